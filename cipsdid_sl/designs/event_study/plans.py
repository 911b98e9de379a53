"""Plans for an event study's cells. One split of the clusters serves them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.planning import plan_cell, with_problems
from ...arrays import Array
from ...errors import InputError, Remedy, option
from ...nuisance.folds import outer_folds
from ...nuisance.plan import Plan
from ...settings import Settings
from .cells import EventCell
from .options import Events
from .sample import Waves

UNBALANCED = "left out: its cohort lacks another event time"
Planned = dict[EventCell, Plan | None]  # None for a cell that is left out, which has a `problem`


def split_clusters(waves: Waves, settings: Settings) -> Array:
    """Deal (repeats, clusters) fold numbers, balanced by the wave of each cluster's first start."""
    starts = np.minimum(waves.first_treated, len(waves.periods))
    cohorts = np.minimum.reduceat(starts, waves.sample.starts)
    return outer_folds(waves.sample, settings.folds, settings.repeats, settings.seed, cohorts)


def plan_cells(
    cells: Sequence[EventCell], splits: Array, settings: Settings, events: Events
) -> Planned:
    judged = with_problems(cells, splits, settings)
    later = [cell for cell in judged if cell.event_time >= 0]
    broken = {(c.cohort, c.effect) for c in later if c.problem and events.balanced is not None}
    answered = {c.effect for c in later if not c.problem and (c.cohort, c.effect) not in broken}
    planned: Planned = {}
    for cell in judged:
        if not cell.problem and cell.effect not in answered and cell.event_time < 0:
            cell = replace(cell, problem="left out: no cell after treatment can be fitted")
        elif not cell.problem and (cell.cohort, cell.effect) in broken:
            cell = replace(cell, problem=UNBALANCED)
        planned[cell] = plan_cell(cell, splits, settings)
    return planned


def has_effects(planned: Planned) -> bool:
    return any(plan and cell.event_time >= 0 for cell, plan in planned.items())


def nothing_to_fit(waves: Waves, planned: Planned, events: Events) -> InputError:
    """Say why no cell after treatment has a plan."""
    cohorts = [cohort for cohort in waves.cohorts if cohort > events.anticipation]
    if not cohorts:
        return InputError(
            f"{option('anticipation')} is {events.anticipation}, which leaves no cohort a base "
            "period.",
            f"Give at most {waves.cohorts[-1] - 1}.",
        )
    longest = len(waves.periods) - 1 - cohorts[0]
    if (events.balanced or 0) > longest:
        return InputError(
            f"{option('balanced')} is {events.balanced}, but no cohort is seen for that long.",
            f"Give at most {longest}.",
        )
    later = [cell for cell in planned if cell.event_time >= 0]
    if not later:
        last = longest if events.balanced is None else events.balanced
        return InputError(
            f"{option('horizons')} holds no event time from 0 to {last}, which the panel has.",
            "Include 0.",
        )
    cell = next((cell for cell in later if cell.problem != UNBALANCED), later[0])
    others = {}
    if waves.cohorts[-1] > cell.cohort and events.comparison == "never":
        others["comparison"] = f", or set {option('comparison')} to 'not-yet'"
    if cell is not later[0]:
        others["balanced"] = f", or lower {option('balanced')}"
    return InputError(
        f"No cohort in column {waves.sample.origin.columns['treatment']!r} can be analysed: that "
        f"of {cell.labels[0]}, for one, is {cell.problem}.",
        Remedy(f"Check that column and the clusters{''.join(others.values())}.", *others),
    )
