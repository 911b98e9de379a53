"""An event study's two-period problems: one for each cohort and each period but its base."""

from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..settings import Events
from .gaps import gap_weights, sort_units
from .missing import lost_units
from .analysis_sample import AnalysisSample
from .start_values import NEVER
from .waves import Waves


@dataclass(frozen=True, eq=False)
class Cell:
    cohort: int  # the wave in which its treated units start
    period: int
    labels: tuple[Any, Any]  # of those two waves
    sample: AnalysisSample
    units: Array  # the indices of its units, and of its clusters, in the whole sample
    clusters: Array
    lost: int  # units that gaps took out
    fault: str = ""  # why it cannot be fitted

    @property
    def event_time(self) -> int:
        return self.period - self.cohort

    def facts(self) -> dict[str, Any]:
        treated = int(self.sample.treated.sum())
        return {
            "cohort": self.labels[0],
            "period": self.labels[1],
            "event_time": self.event_time,
            "clusters": self.sample.n_clusters,
            "units": self.sample.n_units,
            "treated": treated,
            "untreated": self.sample.n_units - treated,
        }


def _members(waves: Waves, cohort: int, horizon: int, never: bool) -> tuple[Array, Array, Array]:
    """(units,) who is in a cell's clusters; who is treated there; and whose status is unknown.

    A cluster is in if every member starts with the cohort, or may be untreated up to `horizon`.
    """
    after, by = waves.last_untreated, waves.first_treated  # a unit starts in (after, by]
    starts = (after == cohort - 1) & (by == cohort)
    could_wait = by == NEVER if never else by > horizon
    waits = could_wait & (after >= horizon)
    sample = waves.sample
    eligible = sample.per_unit(sample.cluster_sums(1.0 * ~(starts | could_wait)) == 0)
    return eligible, starts, ~(starts | waits)


def _representing(sample: AnalysisSample, lost: Array) -> AnalysisSample:
    """With the units that are not lost weighted to represent them all.

    That is done over the whole sample, as nobody knows whether a leaver would be in the cell.
    """
    cluster, fixed = sample.per_unit(np.arange(sample.n_clusters)), sample.fixed_columns
    columns = sample.covariates if fixed is None else sample.covariates[:, ~fixed]
    weights = gap_weights(cluster, ~lost, sample.unit_weights, list(columns.T))
    return replace(
        sample,
        gap_weights=weights if sample.gap_weights is None else weights * sample.gap_weights,
        listed_sizes=sample.original_sizes,
        listed_positions=sample.original_positions,
    )


def make_cells(waves: Waves, events: Events) -> list[Cell]:
    """Cells with the same units and treatment share all of their samples but the outcome."""
    sample, rule, cells = waves.sample, waves.sample.origin.rule, []
    cluster = sample.per_unit(np.arange(sample.n_clusters))
    for cohort in waves.cohorts:
        made: dict[bytes, tuple[AnalysisSample, Array, Array]] = {}
        members = cache(partial(_members, waves, cohort, never=events.comparison == "never"))
        for period in range(len(waves.periods)):
            wanted = events.horizons is None or period - cohort in events.horizons
            if period == cohort - 1 or not wanted:
                continue
            horizon = max(cohort, period)
            eligible, starts, unknown = members(horizon)
            change = waves.outcomes[period] - waves.outcomes[cohort - 1]
            if rule == "auto":
                # An untreated unit that leaves may have started since, and must go. So a treated
                # one goes too, or those who remain would be treated too often.
                lost = (eligible & unknown) | (waves.last_known < horizon)
                lost = sort_units(cluster, lost, np.zeros_like(lost))[0] if lost.any() else lost
            else:
                lost = eligible & lost_units(rule, cluster, unknown, np.isnan(change))
            key = np.packbits([eligible, lost]).tobytes()
            if key not in made:
                whole = _representing(sample, lost) if rule == "auto" and lost.any() else sample
                made[key] = whole.select(eligible & ~lost, starts)
            shared, units, clusters = made[key]
            labels = waves.periods[cohort], waves.periods[period]
            own = shared.with_change(change[units])
            gone = np.count_nonzero(eligible & lost)
            cells.append(Cell(cohort, period, labels, own, units, clusters, int(gone)))
    return cells
