"""An event study's two-period problems: one for each cohort and each period but its base."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...analysis.cell import Cell
from ...arrays import Array, count_true
from ...data.sample import AnalysisSample
from .cohorts import Cohort, Selection
from .options import Events
from .sample import Waves


@dataclass(frozen=True, eq=False, kw_only=True)
class EventCell(Cell):
    cohort: int  # the wave in which its treated units start
    period: int
    labels: tuple[Any, Any]  # of those two waves
    lost: int  # units that missing values took out

    @classmethod
    def from_selection(
        cls, cohort: Cohort, period: int, chosen: Selection, sample: AnalysisSample
    ) -> "EventCell":
        labels = cohort.waves.periods[cohort.wave], cohort.waves.periods[period]
        about: dict[str, Any] = {"cohort": cohort.wave, "period": period, "labels": labels}
        return cls(sample, chosen.units, chosen.clusters, lost=chosen.lost, **about)

    @property
    def event_time(self) -> int:
        return self.period - self.cohort

    def counts(self, among: Array | None = None) -> dict[str, Any]:
        """Describe it for the table of cells. `among` marks a subgroup in the whole sample."""
        sample = self.sample
        units = np.ones(sample.n_units, dtype=bool) if among is None else among[self.units]
        treated = units & self.target
        count = count_true(treated)
        return {
            "cohort": self.labels[0],
            "period": self.labels[1],
            "event_time": self.event_time,
            "clusters": self.count_clusters(units),
            "units": count_true(units),
            "treated": count,
            "untreated": count_true(units) - count,
            "censored": count_true(treated & sample.censored) / max(count, 1),
        }


def _censored_cells(cohort: Cohort) -> Iterator[EventCell]:
    """Yield cells that share one policy and population: the clusters with no earlier start.

    A cluster in which someone starts later, or may have, stays in with no outcomes.
    """
    for period in cohort.periods:
        change, horizon = cohort.change(period), cohort.horizon(period)
        chosen = cohort.select(*cohort.at_start(change))
        censors = ~(cohort.starts | (cohort.not_yet_treated(horizon) & cohort.is_known(horizon)))
        sample = chosen.sample.with_change(change[chosen.units], censors[chosen.units])
        yield EventCell.from_selection(cohort, period, chosen, sample)


def _uncensored_cells(cohort: Cohort) -> Iterator[EventCell]:
    """Yield cells of the clusters whose members all start with the cohort, or are yet untreated."""

    @cache
    def members(horizon: int) -> tuple[Array, Array]:
        eligible = ~cohort.sample.in_clusters_of(~(cohort.starts | cohort.not_yet_treated(horizon)))
        unknown = eligible & ~(cohort.starts | cohort.is_known(horizon))
        if cohort.rule == "auto":
            # An untreated unit that leaves may have started since, and must go. So a treated
            # one goes too, or those who remain would be treated too often.
            unknown |= cohort.waves.last_known < min(horizon, len(cohort.waves.periods) - 1)
        return eligible, unknown

    for period in cohort.periods:
        change, (eligible, unknown) = cohort.change(period), members(cohort.horizon(period))
        lost = cohort.lost(unknown, change)
        chosen = cohort.select(eligible, lost if cohort.rule == "auto" else eligible & lost)
        sample = chosen.sample.with_change(change[chosen.units])
        yield EventCell.from_selection(cohort, period, chosen, sample)


def is_censored(sample: AnalysisSample) -> bool:
    """Say whether later starters are censored. Without peers, they are simply left out.

    The paper's preset leaves them out even with peers, as its numbers never change.
    """
    return sample.conventions.censoring and sample.any_peers


def make_cells(waves: Waves, events: Events) -> list[EventCell]:
    make = _censored_cells if is_censored(waves.sample) else _uncensored_cells
    return [cell for cohort in Cohort.with_base_period(waves, events) for cell in make(cohort)]
