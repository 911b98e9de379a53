"""Plans for an event study's cells. One split of the clusters serves them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...data.sample import AnalysisSample
from ...errors import InputError, option
from ...nuisance.cell_plans import plan_of, with_faults
from ...nuisance.covariate_columns import CovariateColumns, Layout
from ...nuisance.folds import outer_folds
from ...nuisance.plan import Plan
from ...settings import Events, Settings
from .cells import EventCell
from .sample import Waves

UNBALANCED = "left out: its cohort lacks another event time"
Planned = dict[EventCell, Plan | None]  # None for a cell that is left out, which has a `fault`


def split_clusters(waves: Waves, settings: Settings) -> Array:
    """(repeats, clusters) fold numbers, balanced by the wave of each cluster's first start."""
    starts = np.minimum(waves.first_treated, len(waves.periods))
    cohorts = np.minimum.reduceat(starts, waves.sample.starts)
    return outer_folds(waves.sample, settings.folds, settings.repeats, settings.seed, cohorts)


def describing_columns(sample: AnalysisSample) -> Array:
    """(units, columns) what the learners see of a unit and its cluster, whatever its size."""
    crossed, others = CovariateColumns(sample, Layout("exchangeable", "apart")).make()
    return np.vstack([*crossed, *others]).T.astype(float)


def plan_cells(
    cells: Sequence[EventCell], splits: Array, settings: Settings, events: Events
) -> Planned:
    judged = with_faults(cells, splits, settings)
    later = [cell for cell in judged if cell.event_time >= 0]
    broken = {(c.cohort, c.effect) for c in later if c.fault and events.balanced is not None}
    answered = {c.effect for c in later if not c.fault and (c.cohort, c.effect) not in broken}
    planned: Planned = {}
    for cell in judged:
        if not cell.fault and cell.effect not in answered and cell.event_time < 0:
            cell = replace(cell, fault="left out: no cell after treatment can be fitted")
        elif not cell.fault and (cell.cohort, cell.effect) in broken:
            cell = replace(cell, fault=UNBALANCED)
        planned[cell] = plan_of(cell, splits, settings)
    return planned


def has_effects(planned: Planned) -> bool:
    return any(plan and cell.event_time >= 0 for cell, plan in planned.items())


def nothing_to_fit(waves: Waves, planned: Planned, events: Events) -> InputError:
    """Why no cell after treatment has a plan."""
    cohorts = [each for each in waves.cohorts if each > events.anticipation]
    if not cohorts:
        return InputError(
            f"{option('anticipation')} is {events.anticipation}, which leaves no cohort a base "
            f"period. Give at most {waves.cohorts[-1] - 1}."
        )
    longest = len(waves.periods) - 1 - cohorts[0]
    if (events.balanced or 0) > longest:
        return InputError(
            f"{option('balanced')} is {events.balanced}, but no cohort is seen for that long. Give "
            f"at most {longest}."
        )
    later = [cell for cell in planned if cell.event_time >= 0]
    if not later:
        last = longest if events.balanced is None else events.balanced
        return InputError(
            f"{option('horizons')} holds no event time from 0 to {last}, which the panel has. "
            "Include 0."
        )
    cell = next((each for each in later if each.fault != UNBALANCED), later[0])
    has_later_starts = waves.cohorts[-1] > cell.cohort and events.comparison == "never"
    remedy = f", or set {option('comparison')} to 'not-yet'" * has_later_starts
    remedy += f", or lower {option('balanced')}" * (cell is not later[0])
    return InputError(
        f"No cohort in column {waves.sample.origin.columns['treatment']!r} can be analysed: that "
        f"of {cell.labels[0]}, for one, is {cell.fault}. Check that column and the "
        f"clusters{remedy}."
    )
