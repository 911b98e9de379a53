"""Plans for an event study's cells. One split of the clusters serves them all."""

from dataclasses import replace
from typing import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError, option
from ..sample.cells import Cell
from ..sample.waves import Waves
from ..settings import Events, Settings
from .folds import outer_folds, unlearnable
from .plan import Plan, check_sizes, choose_layout

FEWEST_CLUSTERS = 5  # with a treated unit, and with an untreated one


def _fault(cell: Cell, splits: Array, is_split: bool) -> str:
    sample = cell.sample
    usable = sample.seen & (sample.unit_weights > 0)
    for label, kind in (("treated", 1), ("comparison", 0)):
        units = 1.0 * (usable & (sample.treated == kind))
        clusters = np.count_nonzero(sample.cluster_sums(units)) if sample.n_units else 0
        if clusters < FEWEST_CLUSTERS:
            return f"left out: its {label} units lie in fewer than {FEWEST_CLUSTERS} clusters"
    if (is_split and not splits.any(axis=1).all()) or unlearnable(sample, splits):
        return "left out: its treated or comparison units lie in one fold"
    return ""


def plan_cells(
    waves: Waves, cells: Sequence[Cell], settings: Settings, events: Events
) -> tuple[list[Cell], dict[Cell, Plan]]:
    """Every cell, with its fault if it is too thin; and a plan for each of the others."""
    sample = waves.sample
    check_sizes(sample, settings.layout)
    cohorts = np.minimum.reduceat(
        np.minimum(waves.first_treated, len(waves.periods)), sample.starts
    )
    splits = outer_folds(sample, settings.folds, settings.repeats, settings.seed, cohorts)
    judged, plans = [], {}
    faults: dict[tuple[int, bytes], str] = {}  # most cells share their units with another
    for cell in cells:
        own = splits.take(cell.clusters, axis=1)
        key = id(cell.units), cell.sample.seen.tobytes()
        if key not in faults:
            faults[key] = _fault(cell, own, settings.folds != 1)
        judged.append(replace(cell, fault=faults[key]))
        if not faults[key]:
            plans[judged[-1]] = Plan(
                cell.sample, choose_layout(cell.sample, own, settings), own, ()
            )
    if not any(cell.event_time >= 0 for cell in plans):
        later = [cell for cell in judged if cell.event_time >= 0]
        if not later:
            raise InputError(
                f"{option('horizons')} holds no event time from 0 to "
                f"{len(waves.periods) - 1 - waves.cohorts[0]}, which the panel has. Include 0."
            )
        remedy = f", or set {option('comparison')} to 'not-yet'" * (events.comparison == "never")
        raise InputError(
            f"No cohort in column {sample.origin.columns['treatment']!r} can be analysed: that of "
            f"{later[0].labels[0]}, for one, is {later[0].fault}. Check that column and the "
            f"clusters{remedy}."
        )
    return judged, plans
