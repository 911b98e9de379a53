"""Synthetic designs that stress the paper's settings, each with known true effects."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import cipsdid_sl as cd


@dataclass(frozen=True)
class Design:
    """Each unit has a covariate x of its own, and one, z, that its cluster shares.

    The propensity is logistic in them. Luck shared within clusters or counties enters through a
    Gaussian copula, so it makes treatments dependent and leaves that propensity as it is.
    """

    clusters: int
    size_weights: tuple[float, ...]  # of sizes 1, 2, ...
    take_up: tuple[float, float, float] = (0.0, 0.3, 0.3)  # intercept, x and z, in log-odds
    trend: tuple[float, float] = (0.2, 0.2)  # x and z, in the outcome's change
    direct: float = 0.3
    spillover: float = 0.15  # from each treated peer
    cluster_luck: float = 0.0  # shares of the variance of the luck behind treatment
    county_luck: float = 0.0
    county_shock: float = 0.0  # standard deviation, beside each unit's own of 1
    counties: int = 110

    @property
    def shares(self) -> Any:
        return np.array(self.size_weights) / sum(self.size_weights)

    def propensity(self, x: Any, z: Any) -> Any:
        return expit(self.take_up[0] + self.take_up[1] * x + self.take_up[2] * z)

    def __call__(self, seed: Any) -> "cd.synthetic.Sample":
        rng = np.random.default_rng(seed)
        sizes = 1 + rng.choice(len(self.shares), self.clusters, p=self.shares)
        cluster = np.repeat(np.arange(self.clusters), sizes)
        county = rng.integers(self.counties, size=self.clusters)[cluster]
        x, z = rng.standard_normal(len(cluster)), _uniform(rng, self.clusters)[cluster]
        luck = np.sqrt(1 - self.cluster_luck - self.county_luck) * rng.standard_normal(len(x))
        luck += np.sqrt(self.cluster_luck) * rng.standard_normal(self.clusters)[cluster]
        luck += np.sqrt(self.county_luck) * rng.standard_normal(self.counties)[county]
        treated = (ndtr(luck) < self.propensity(x, z)).astype(int)
        exposure = np.bincount(cluster, treated)[cluster] - treated
        change = self.direct * treated + self.spillover * exposure + rng.standard_normal(len(x))
        change += self.trend[0] * x + self.trend[1] * z
        change += self.county_shock * rng.standard_normal(self.counties)[county]
        frame = pd.DataFrame(
            dict(cluster=cluster, county=county, treated=treated, change=change, x=x, z=z)
        )
        columns = dict(
            cluster="cluster", treatment="treated", change="change", covariates=["x", "z"]
        )
        return cd.synthetic.Sample(frame, columns, self.direct, _populations(self))


def _uniform(rng: np.random.Generator, shape: Any) -> Any:
    """With mean 0 and variance 1."""
    return rng.uniform(-np.sqrt(3), np.sqrt(3), shape)


@cache
def _populations(design: Design) -> list["cd.synthetic.Population"]:
    """Quadrature over z and two members' x.

    Members are exchangeable and effects add up, so one pair whose spillover is scaled by the
    mean number of peers has the SATT of the whole design.
    """
    x, x_weights = np.polynomial.hermite_e.hermegauss(20)
    z, z_weights = np.polynomial.legendre.leggauss(16)
    first, second, shared = (g.ravel() for g in np.meshgrid(x, x, np.sqrt(3) * z, indexing="ij"))
    weights = np.einsum("a,b,c->abc", x_weights, x_weights, z_weights).ravel()
    propensity = design.propensity(np.column_stack([first, second]), shared[:, None])
    peers = design.shares @ np.arange(len(design.shares))
    spillover = np.full(2, design.spillover * peers)
    return [cd.synthetic.Population(weights / weights.sum(), propensity, spillover)]


@dataclass(frozen=True)
class PaperDesign:
    clusters: int

    def __call__(self, seed: Any) -> "cd.synthetic.Sample":
        return cd.synthetic.paper_design(self.clusters, seed)
