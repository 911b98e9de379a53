"""A synthetic panel in which members start at different times, and effects grow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from .two_periods import members

YEARS = np.arange(2010, 2022, 2)
STARTS = np.array([2, 3, 4, np.inf])  # in waves
SIZES = (1, 2, 3)  # which are equally common
SPILLOVER = 0.2  # from one treated peer, in its first period


def _start_probabilities(x: Array) -> Array:
    """Return each unit's probability of each start. A high x makes one likelier, and sooner."""
    odds = np.exp(np.outer(x, [0.5, 0.4, 0.3, 0]) + [-1, -1, -1, 0])
    return odds / odds.sum(axis=1, keepdims=True)


def _direct(x: Array, event_time: Any) -> Array:
    return (0.3 + 0.2 * event_time) * (1 + 0.3 * x)


def _spillover(event_time: Any) -> Array:
    return SPILLOVER * (1 + 0.5 * event_time)


def _outcome(x: Array, wave: int, own: float, peers: Sequence[float]) -> Array:
    """The potential outcome under these starts, less that with nobody treated."""
    direct = _direct(x, wave - own) if own <= wave else 0 * x
    return direct + sum(_spillover(wave - start) for start in peers if start <= wave)


def _allocations(peers: int, starts: Array, probabilities: Array) -> Iterator[tuple[Any, float]]:
    """Every way in which so many independent peers can start, with its probability."""
    for chosen in product(range(len(starts)), repeat=peers):
        yield starts[list(chosen)], probabilities[list(chosen)].prod()


Cases = Iterator[tuple[str, Array, Array]]  # an effect; and at each x, its weight and its size


def _under_policy(x: Array, density: Array, cohort: int, wave: int, delta: float) -> Cases:
    """The effects where nobody started earlier, and each peer starts with the cohort or never."""
    probabilities = _start_probabilities(x)
    starts, waits = (probabilities @ mask for mask in (STARTS == cohort, STARTS > cohort))
    tilted = delta * starts / (delta * starts + waits)
    of_peer = np.array([tilted, 1 - tilted]) @ (density * (starts + waits))
    for size in SIZES:
        for peers, probability in _allocations(size - 1, np.array([cohort, np.inf]), of_peer):
            both, exposed = (_outcome(x, wave, own, peers) for own in (cohort, np.inf))
            for effect, value in (("DATT", both - exposed), ("SATT", exposed), ("TATT", both)):
                yield effect, size * probability * starts, value


def _as_observed(x: Array, density: Array, cohort: int, wave: int) -> Cases:
    """The effects where the cohort's start is the first, and peers start as they really do."""
    probabilities, is_later = _start_probabilities(x), STARTS >= cohort
    starts, waits = probabilities @ (STARTS == cohort), probabilities @ (STARTS > max(cohort, wave))
    of_peer = density @ probabilities[:, is_later]
    for size in SIZES:
        for peers, probability in _allocations(size - 1, STARTS[is_later], of_peer):
            yield "TATT", size * probability * starts, _outcome(x, wave, cohort, peers)
            if cohort in peers:
                yield "SATU", size * probability * waits, _outcome(x, wave, np.inf, peers)


@dataclass(frozen=True, eq=False)
class Staggered:
    """A synthetic panel with staggered adoption, whose true effects are known.

    Analyse it with `cd.event_study(sample.frame, **sample.columns)`.

    Attributes
    ----------
    frame : pandas.DataFrame
        The data, with a row for each unit and period.
    columns : dict
        The keywords that tell `event_study` each column's role, and a title.
    """

    frame: pd.DataFrame
    columns: dict[str, Any]

    def truth(
        self, delta: float = 1.0, comparison: str = "not-yet", observed: bool = False
    ) -> pd.DataFrame:
        """Compute the true effects at each event time, and overall.

        Parameters
        ----------
        delta : float, default 1
            The factor by which the policy multiplies each peer's odds of treatment.
        comparison : str, default "not-yet"
            Has no effect: true effects are the same for either comparison group.
        observed : bool, default False
            Give the effects with peers treated as they really were, in place of the policy's.

        Returns
        -------
        pandas.DataFrame
            `effect`, `event_time` and `truth`. The overall effect has a missing event time.
        """
        x, density = np.polynomial.hermite_e.hermegauss(40)
        density = density / density.sum()
        sums: dict[str, dict[float, Any]] = {}  # of the weighted sizes, and of the weights
        for cohort, wave in product(to_list(STARTS[:-1].astype(int)), range(len(YEARS))):
            where, time = (x, density, cohort, wave), wave - cohort
            cases = _as_observed(*where) if observed else _under_policy(*where, delta)
            for effect, weight, value in cases if time != -1 else ():
                own = sums.setdefault(effect, {})
                for key in (time, np.inf) if time >= 0 else (time,):  # inf is the overall effect
                    own[key] = own.get(key, 0) + np.array([weight * value, weight]) @ density
        rows = [
            (effect, np.nan if np.isinf(time) else time, total / weight)
            for effect, own in sums.items()
            for time, (total, weight) in sorted(own.items())
        ]
        return pd.DataFrame(rows, columns=["effect", "event_time", "truth"])


def staggered(clusters: int = 1000, seed: Any = 0, drift: float = 0.0) -> Staggered:
    """Draw a panel of households whose members start treatment in different years.

    Households have one to three members, and are seen in six waves two years apart. Effects grow
    with the time since treatment.

    Parameters
    ----------
    clusters : int, default 1000
        The number of households.
    seed : int, default 0
        The seed of the random draws, or anything else that `numpy.random.default_rng` takes.
    drift : float, default 0
        What those who are ever treated gain in every wave, which breaks parallel trends.

    Returns
    -------
    Staggered

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> cd.synthetic.staggered(100).frame["year"].unique().tolist()
    [2010, 2012, 2014, 2016, 2018, 2020]
    """
    rng = np.random.default_rng(seed)
    household, position = members(rng.integers(1, 4, clusters))
    units, waves = len(household), np.arange(len(YEARS))[:, None]
    x = rng.standard_normal(units)
    drawn = (rng.random((units, 1)) > _start_probabilities(x).cumsum(axis=1)[:, :-1]).sum(axis=1)
    start = STARTS[drawn]
    treated, since = waves >= start, np.maximum(waves - start, 0)
    given = treated * _spillover(since)
    received = np.array([np.bincount(household, wave)[household] for wave in given]) - given
    trend = waves * (0.1 + 0.15 * x + drift * np.isfinite(start))
    shocks = 0.3 * rng.standard_normal((len(YEARS), clusters))[:, household]
    shocks += 0.7 * rng.standard_normal(treated.shape) + rng.standard_normal(units)
    first_year = np.append(YEARS[STARTS[:-1].astype(int)], 0)[drawn]
    frame = pd.DataFrame(
        {
            "household": np.tile(household + 1, len(YEARS)),
            "member": np.tile(position + 1, len(YEARS)),
            "year": np.repeat(YEARS, units),
            "enrolled": treated.ravel().astype(int),
            "first_year": np.tile(first_year, len(YEARS)),
            "x": np.tile(x, len(YEARS)),
            "income": (trend + treated * _direct(x, since) + received + shocks).ravel(),
        }
    )
    columns = {
        "cluster": "household",
        "unit": "member",
        "time": "year",
        "outcome": "income",
        "treatment": "enrolled",
        "covariates": ["x"],
        "title": "Synthetic staggered panel",
    }
    return Staggered(frame, columns)
