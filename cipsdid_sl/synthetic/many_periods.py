"""A synthetic panel in which members start at different times, and effects grow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from .two_periods import members

YEARS = np.arange(2010, 2022, 2)
STARTS = np.array([2, 3, 4, np.inf])  # in waves
SPILLOVER = 0.2  # from one treated peer, in its first period


def _start_probabilities(x: Array) -> Array:
    """(units, starts) Members start independently, and sooner or later more often with a high x."""
    odds = np.exp(np.outer(x, [0.5, 0.4, 0.3, 0]) + [-1, -1, -1, 0])
    return odds / odds.sum(axis=1, keepdims=True)


def _direct(x: Array, event_time: Any) -> Array:
    return (0.3 + 0.2 * event_time) * (1 + 0.3 * x)


def _spillover(event_time: Any) -> Array:
    return SPILLOVER * (1 + 0.5 * event_time)


@dataclass(frozen=True, eq=False)
class Staggered:
    """Analyse it with `event_study(sample.frame, **sample.columns)`."""

    frame: pd.DataFrame
    columns: dict[str, Any]

    def truth(self, delta: float = 1.0, comparison: str = "not-yet") -> pd.DataFrame:
        """By effect and event time, and with no event time for the overall effect.

        These are exact, by quadrature: members are independent, and their effects add up.
        """
        x, density = np.polynomial.hermite_e.hermegauss(40)
        density, probabilities = density / density.sum(), _start_probabilities(x)
        totals: dict[float, Array] = {}  # the treated units, and the sums of their two effects
        for index, cohort in enumerate(to_list(STARTS[:-1].astype(int))):
            for wave in (wave for wave in range(len(YEARS)) if wave != cohort - 1):
                later = STARTS > (len(YEARS) if comparison == "never" else max(cohort, wave))
                starts, waits = probabilities[:, index], probabilities[:, later].sum(axis=1)
                eligible = density @ (starts + waits)
                # The probability that a peer is in the cell, and that the policy treats it.
                exposing = density @ ((starts + waits) * delta * starts / (delta * starts + waits))
                with_peers = 1 + 2 * eligible + 3 * eligible**2  # in clusters of 1, 2 and 3
                treated, time = density @ starts, wave - cohort
                direct = density @ (starts * _direct(x, time)) * with_peers
                spillover = treated * (2 + 6 * eligible) * exposing * _spillover(time)
                cell = np.array(
                    [treated * with_peers, direct * (time >= 0), spillover * (time >= 0)]
                )
                for key in (time, np.inf) if time >= 0 else (time,):
                    totals[key] = totals.get(key, 0) + cell
        rows = [
            (effect, np.nan if np.isinf(time) else time, total @ signs / total[0])
            for effect, signs in (("DATT", [0, 1, 0]), ("SATT", [0, 0, 1]), ("TATT", [0, 1, 1]))
            for time, total in sorted(totals.items())
        ]
        return pd.DataFrame(rows, columns=["effect", "event_time", "truth"])


def staggered(clusters: int = 1000, seed: Any = 0, drift: float = 0.0) -> Staggered:
    """Households of one to three, in six waves two years apart.

    Those who are ever treated gain `drift` in every wave, which breaks parallel trends.
    """
    rng = np.random.default_rng(seed)
    household, position = members(rng.integers(1, 4, clusters))
    units, waves = len(household), np.arange(len(YEARS))[:, None]
    x = rng.standard_normal(units)
    drawn = (rng.random((units, 1)) > _start_probabilities(x).cumsum(axis=1)[:, :-1]).sum(axis=1)
    start = STARTS[drawn]
    treated, since = waves >= start, np.maximum(waves - start, 0)
    given = treated * _spillover(since)
    received = np.array([np.bincount(household, each)[household] for each in given]) - given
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
