"""Synthetic samples of two periods: the paper's simulation design, and a pension survey."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Population:
    """The clusters of one size in a simulation design, from which true spillovers are computed.

    Spillovers add up over the treated peers.

    Attributes
    ----------
    weights : array of shape (clusters,)
        Each cluster's probability. Together they make this size's share of all clusters.
    propensity : array of shape (clusters, size)
        Each member's probability of treatment.
    spillover : array of shape (size,)
        The effect of each member's treatment on each of the others.
    """

    weights: Array
    propensity: Array
    spillover: Array

    def spillover_effect(self, policy: Array) -> float:
        """Compute these clusters' part of the spillover effect on the treated (SATT).

        Parameters
        ----------
        policy : array of shape (clusters, size)
            Each member's probability of treatment under the policy.

        Returns
        -------
        float
            The parts of all the cluster sizes add up to SATT.
        """
        given = policy * self.spillover
        received = given.sum(axis=1, keepdims=True) - given
        treated = self.weights[:, None] * self.propensity
        return float(self.weights.sum() * np.mean((treated * received).sum(0) / treated.sum(0)))


@dataclass(frozen=True, eq=False)
class Sample:
    """A synthetic two-period data set whose true effects are known.

    Analyse it with `cd.estimate(sample.frame, **sample.columns)`.

    Attributes
    ----------
    frame : pandas.DataFrame
        The data, with a row for each unit.
    columns : dict
        The keywords that tell `estimate` each column's role, and a title.
    direct : float
        The true direct effect, which is the same for every unit.
    populations : list of Population
        What the true spillovers are computed from, for each cluster size.
    """

    frame: pd.DataFrame
    columns: dict[str, Any]
    direct: float
    populations: Sequence[Population]

    def truth(self, delta: Sequence[float] = (), alpha: Sequence[float] = ()) -> pd.DataFrame:
        """Compute the true direct, spillover and total effects on the treated under each policy.

        Parameters
        ----------
        delta : list of float
            Policies that multiply each peer's odds of treatment by this factor.
        alpha : list of float
            Policies that treat each peer with this probability.

        Returns
        -------
        pandas.DataFrame
            `policy`, `parameter`, `effect` and `truth`, in the order of `Result.tidy`.
        """
        rows = []
        for policy, values in (("cips", delta), ("type_b", alpha)):
            for value in sorted(set(map(float, values))):
                spillover = 0.0
                for population in self.populations:
                    q = population.propensity
                    shifted = value * q / (value * q + 1 - q) if policy == "cips" else 0 * q + value
                    spillover += population.spillover_effect(shifted)
                effects = {"DATT": self.direct, "SATT": spillover, "TATT": self.direct + spillover}
                rows += [(policy, value, effect, truth) for effect, truth in effects.items()]
        return pd.DataFrame(rows, columns=["policy", "parameter", "effect", "truth"])


def members(sizes: Array) -> tuple[Array, Array]:
    """Return each unit's cluster and position, from 0."""
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    return cluster, np.arange(len(cluster)) - (np.cumsum(sizes) - sizes)[cluster]


def paper_design(clusters: int = 1000, seed: Any = 0) -> Sample:
    """Draw a sample from Li and Matsushita's simulation design, with clusters of one to three.

    The true effects are the population's, computed by Gauss-Hermite quadrature.

    Parameters
    ----------
    clusters : int, default 1000
        The number of clusters.
    seed : int, default 0
        The seed of the random draws, or anything else that `numpy.random.default_rng` takes.

    Returns
    -------
    Sample

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> truth = cd.synthetic.paper_design(200).truth(delta=[1])
    >>> truth["effect"].tolist(), truth["truth"].round(2).tolist()
    (['DATT', 'SATT', 'TATT'], [0.3, 0.07, 0.37])
    """
    shares = {1: 0.3, 2: 0.4, 3: 0.3}

    def propensity(total: Array, size: Any, position: Array) -> Array:
        return expit(-0.20 + 0.10 * (size - 1) + 0.15 * position + 0.35 * total)

    def spillover(position: Array) -> Array:
        return 0.10 + 0.04 * position

    rng = np.random.default_rng(seed)
    sizes = rng.choice(list(shares), clusters, p=list(shares.values()))
    cluster, position = members(sizes)
    size, x = sizes[cluster], rng.standard_normal(len(cluster))
    total = np.bincount(cluster, x)[cluster]
    treated = (rng.random(len(x)) < propensity(total, size, position)).astype(int)
    given = spillover(position) * treated
    change = 0.30 * treated + np.bincount(cluster, given)[cluster] - given
    change += 0.30 * total + 0.05 * position + 0.05 * (size - 1) + rng.standard_normal(len(x))

    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    populations = []
    for n, share in shares.items():
        at_nodes = propensity(np.sqrt(n) * nodes[:, None], n, np.arange(n))
        probabilities = share * weights / weights.sum()
        populations.append(Population(probabilities, at_nodes, spillover(np.arange(n))))
    frame = pd.DataFrame({"cluster": cluster + 1, "member": position + 1})
    frame = frame.assign(treated=treated, change=change, x=x)
    columns = {
        "cluster": "cluster",
        "unit": "member",
        "treatment": "treated",
        "change": "change",
        "covariates": ["x"],
        "title": "Synthetic data from the paper's simulation design",
    }
    return Sample(frame, columns, 0.30, populations)


def pension(seed: Any = 0) -> Sample:
    """Draw an invented household survey with the counts of the paper's pension application.

    It has 3,217 members in 2,335 households; 88 of the 882 couples differ in treatment. A pension
    lowers the chance of farm work by 0.08, and a spouse's pension by 0.04. The true SATT is
    the one for this sample's covariates.

    Parameters
    ----------
    seed : int, default 0
        The seed of the random draws, or anything else that `numpy.random.default_rng` takes.

    Returns
    -------
    Sample

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> sample = cd.synthetic.pension()
    >>> len(sample.frame), sample.columns["treatment"], sample.direct
    (3217, 'pension', -0.08)
    """
    direct, spillover = -0.08, -0.04
    rng = np.random.default_rng(seed)
    sizes = rng.permutation(np.repeat([1, 2], [2335 - 882, 882]))
    household, position = members(sizes)
    units, in_couple = len(household), sizes[household] == 2
    county = rng.integers(110, size=len(sizes))[household]
    low_income = rng.permutation(np.arange(110) % 2)[county]
    female = (rng.integers(2, size=len(sizes))[household] + position) % 2
    age = 60 + rng.gamma(1.5, 4.5, len(sizes))[household] + rng.uniform(0, 3, units)
    age = np.minimum(age, 95).astype(int)
    schooling = rng.standard_normal(units) - 0.7 * female - 0.03 * (age - 68)
    primary, junior_high = (schooling > 0) & (schooling <= 0.9), schooling > 0.9

    index = 0.35 * low_income - 0.04 * (age - 68) + 0.1 * female - 0.15 * junior_high
    propensity = expit(index + 0.64)
    while True:  # spouses share most of their luck; draw until the counts are the published ones
        luck = 0.97 * rng.standard_normal(len(sizes))[household]
        treated = ndtr(luck + np.sqrt(1 - 0.97**2) * rng.standard_normal(units)) < propensity
        in_household = np.bincount(household, treated)
        if treated.sum() == 2236 and np.sum(in_household[sizes == 2] == 1) == 88:
            break

    farming = -0.09 * (age - 68) - 0.4 * female + 0.3 * low_income + rng.logistic(size=units)
    before = farming >= np.sort(farming)[-1837]
    probability = 0.26 + 0.62 * before - 0.004 * (age - 68) + 0.02 * low_income
    probability += direct * treated + spillover * (in_household[household] - treated)
    frame = pd.DataFrame(
        {
            "household": household + 1,
            "member": position + 1,
            "county": county + 1,
            "pension": treated,
            "farm_2011": before,
            "farm_2013": rng.random(units) < probability,
            "female": female,
            "age": age,
            "age_squared": age**2,
            "primary": primary,
            "junior_high": junior_high,
            "low_income": low_income,
        }
    ).astype(int)
    columns = {
        "cluster": "household",
        "unit": "member",
        "treatment": "pension",
        "pre": "farm_2011",
        "post": "farm_2013",
        "covariates": list(frame.columns[-6:]),
        "title": "Synthetic pension sample: not CHARLS, and not the paper's results",
    }
    couples = Population(
        np.full(882, 1 / len(sizes)), propensity[in_couple].reshape(-1, 2), np.full(2, spillover)
    )
    return Sample(frame, columns, direct, [couples])
