"""An event study: a cell for each cohort and period, pooled by event time."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.analysis import Analysis
from ...analysis.arguments import Arguments
from ...analysis.contrast import Pooling
from ...analysis.design import Design, Plans
from ...analysis.notes import NO_PEERS, sampling_unit_notes
from ...analysis.plain import Outcomes, PlainRow
from ...analysis.series import effect_labels, leading
from ...arrays import Array
from ...errors import count, show_some
from ...nuisance.plan import check_sizes
from ...settings import Settings
from ..referrals import REFERRALS
from . import tables
from .cells import EventCell, make_cells
from .checks import CHECKS
from .observed_cells import observed_cells
from .options import Events
from .plans import Planned, has_effects, nothing_to_fit, plan_cells, split_clusters
from .poolings import CALENDAR, EVENT_TIME, by_event_time, families
from .sample import Waves, build_waves


@dataclass(frozen=True, eq=False)
class _Data:
    waves: Waves
    events: Events
    settings: Settings

    @cached_property
    def splits(self) -> Array:
        return split_clusters(self.waves, self.settings)

    @cached_property
    def observed_plans(self) -> Planned:
        cells = observed_cells(self.waves, self.events)
        return plan_cells(cells, self.splits, self.settings, self.events)


def _small_cohorts(analysis: Analysis) -> list[Any]:
    small = (cell.labels[0] for cell in analysis.runs if cell.sample.is_small_cohort)
    return list(dict.fromkeys(small))


def _base_words(base: int | str, anticipation: int) -> str:
    last, some = f"wave {-1 - anticipation}", "all its" if base == "all" else f"up to {base}"
    return f"its {last}" if base == 1 else f"the mean of {some} waves that end with {last}"


class EventStudyDesign(Design):
    name, axis, checks, referrals = "event_study", EVENT_TIME, CHECKS, REFERRALS
    lacks, facts = ("rare_sizes",), ("treated", "targets", "cohorts", "peers_treated")

    def prepare(self, frame: Any, arguments: Arguments) -> list[Analysis]:
        settings, events = arguments.settings, Events.from_keywords(arguments.keywords)
        rule, has_horizons = settings.missing, events.horizons is not None
        waves = build_waves(frame, arguments.roles, rule, settings.conventions, has_horizons)
        return [arguments.analysis(waves.sample, waves.digest, data=_Data(waves, events, settings))]

    def plan(self, analysis: Analysis) -> Plans:
        data, settings = analysis.data, analysis.settings
        if settings.observed is False or settings.layout in ("stacked", "ordered"):
            check_sizes(analysis.sample, settings.layout)  # the observed allocation takes any size
        cells = make_cells(data.waves, data.events)
        planned = plan_cells(cells, data.splits, settings, data.events)
        may_observe = analysis.has_peers if settings.observed == "auto" else settings.observed
        if not has_effects(planned) and not (may_observe and has_effects(data.observed_plans)):
            raise nothing_to_fit(data.waves, planned, data.events)
        return planned

    def plan_observed(self, analysis: Analysis) -> Plans:
        return analysis.data.observed_plans

    def needs_observed(self, analysis: Analysis) -> bool:
        """Say whether the policies leave the question open, or answer it for few periods."""
        later = [bool(cell.problem) for cell in analysis.plans if cell.event_time >= 0]
        answered = all(series.supported[-1] for series in leading(analysis.series))
        return analysis.has_peers and (not answered or 2 * sum(later) > len(later))

    def poolings(self, analysis: Analysis) -> list[Pooling]:
        return [by_event_time(analysis, family, cells) for family, cells in families(analysis)]

    def plain_rows(self, analysis: Analysis) -> Iterator[PlainRow]:
        """Compare the cells' groups by event time, and overall. Policies share their cells."""

        def outcomes(cell: Any) -> Outcomes:
            change, after = cell.sample.change, analysis.data.waves.outcomes[cell.period]
            return Outcomes(cell.units, cell.target, change, after[cell.units] - change)

        poolings = {p.cells[0].effect or "DATT": p for p in self.poolings(analysis) if p.cells}
        for effect, pooling in poolings.items():
            for subgroup, among in analysis.subgroups.items():
                for contrast in pooling.contrasts[pooling.effects[0]]:
                    time = np.nan if contrast.label is None else float(contrast.label)
                    labels = {**effect_labels(effect, subgroup), "event_time": time}
                    yield labels, map(outcomes, contrast.added), among

    def tables(self, analysis: Analysis) -> dict[str, Callable[[], pd.DataFrame]]:
        pooled = {name: partial(tables.pooled, analysis, name) for name in CALENDAR}
        return {"cells": partial(tables.cells, analysis), **pooled}

    def settings(self, analysis: Analysis) -> dict[str, Any]:
        return asdict(analysis.data.events)

    def counts(self, analysis: Analysis) -> dict[str, Any]:
        cells: list[EventCell] = [cell for cell in analysis.plans if not cell.effect]
        if all(cell.problem for cell in cells):
            cells = [cell for cell in analysis.plans if cell.effect == "TATT"]
        fitted = [cell for cell in cells if not cell.problem]
        covered = np.zeros(analysis.sample.n_units, dtype=bool)
        for cell in (cell for cell in fitted if cell.event_time >= 0):
            covered[cell.units[cell.target]] = True
        return {
            "periods": list(analysis.data.waves.periods),
            "cohorts": len({cell.cohort for cell in fitted}),
            "cells": len(fitted),
            "cells_left_out": len(cells) - len(fitted),
            "treated_covered": int(covered.sum()),
            "small_cohorts": len(_small_cohorts(analysis)),
        }

    def details(self, analysis: Analysis) -> dict[str, Any]:
        """If any cell is censored, give the share of each cohort that is, in its last cell."""
        later = [cell for cell in analysis.runs if not cell.effect and cell.event_time >= 0]
        if not any((cell.target & cell.sample.censored).any() for cell in later):
            return {"censored": []}
        last = {cell.labels[0]: cell for cell in later}
        return {"censored": [(cohort, cell.counts()["censored"]) for cohort, cell in last.items()]}

    def notes(self, analysis: Analysis) -> list[str]:
        events = analysis.data.events
        runs = [r for r in analysis.runs.values() if r.sample.any_peers]
        base = _base_words(events.base, events.anticipation)
        notes = [
            "Event time counts waves, from 0 at a cohort's first treated one. Each cohort is "
            f"compared with units {events.comparison.replace('-', ' ')} treated, in the change "
            f"from {base}."
        ]
        if early := events.anticipation:
            notes[-1] += (
                f" Outcomes may respond {count(early, 'wave')} before a start, so a unit is "
                "no comparison from then on, and a cohort with no earlier wave is left out."
            )
        if events.balanced is not None:
            notes.append(f"Only cohorts that are seen to event time {events.balanced} are kept.")
        if not analysis.has_peers:
            notes.append(NO_PEERS)
        elif runs:
            fitted = analysis.in_cells(sum(run.peer_law == "fitted" for run in runs))
            layouts = " or ".join(sorted({run.plan.layout.name for run in runs}))
            notes.append(f"Layout {layouts}; the peer law is fitted{fitted}.")
        if small := _small_cohorts(analysis):
            notes.append(
                f"The cohorts {show_some(small, 8)} are too small for a learner to model who "
                "starts, so a logit with shrunken slopes does that, with no sample splitting."
            )
        return notes + sampling_unit_notes(analysis)


EVENT_STUDY = EventStudyDesign()
