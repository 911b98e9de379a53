"""Plans for an event study's cells. One split of the clusters serves them all."""

from dataclasses import replace
from typing import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError, option
from ..sample.analysis_sample import AnalysisSample
from ..sample.cells import Cell
from ..sample.waves import Waves
from ..settings import Events, Settings
from .covariate_columns import CovariateColumns, Layout
from .folds import outer_folds, unlearnable
from .plan import LARGEST_EXCHANGEABLE, Plan, choose_layout

FEWEST_CLUSTERS = 5  # with a treated unit, and with an untreated one
SMALL_COHORT = 10  # clusters with a treated unit, under which no learner can model the treatment
UNBALANCED = "left out: its cohort lacks another event time"
Planned = dict[Cell, Plan | None]  # None for a cell that is left out, which has a `fault`


def split_clusters(waves: Waves, settings: Settings) -> Array:
    """(repeats, clusters) fold numbers, balanced by the wave of each cluster's first start."""
    starts = np.minimum(waves.first_treated, len(waves.periods))
    cohorts = np.minimum.reduceat(starts, waves.sample.starts)
    return outer_folds(waves.sample, settings.folds, settings.repeats, settings.seed, cohorts)


def describing_columns(sample: AnalysisSample) -> Array:
    """(units, columns) what the learners see of a unit and its cluster, whatever its size."""
    crossed, others = CovariateColumns(sample, Layout("exchangeable", "apart")).make()
    return np.vstack([*crossed, *others]).T.astype(float)


def _is_small_cohort(cell: Cell, splits: Array) -> bool:
    """Only a comparison without peers can be made for so few."""
    sample = cell.sample
    if not (sample.n_units and sample.corrected and sample.sizes[-1] == 1):
        return False
    treated = (sample.treated == 1) & (sample.unit_weights > 0)
    return (
        cell.count_clusters(treated) < SMALL_COHORT
        or np.count_nonzero(np.bincount(sample.fold_units[treated])) < FEWEST_CLUSTERS
        or bool(unlearnable(sample, splits, ["treated"]))
    )


def _fault(cell: Cell, splits: Array, is_split: bool, is_small: bool) -> str:
    sample = cell.sample
    usable = sample.seen & (sample.unit_weights > 0)
    fewest_treated = 1 if is_small else FEWEST_CLUSTERS
    for label, kind, fewest in (("treated", 1, fewest_treated), ("comparison", 0, FEWEST_CLUSTERS)):
        clusters = cell.count_clusters(usable & (sample.treated == kind))
        if clusters < fewest:
            few = f"lie in fewer than {FEWEST_CLUSTERS} clusters" if clusters else "have no outcome"
            uncensored = "uncensored " * bool(sample.censored.any())
            return f"left out: its {uncensored}{label} units {few}"
    if sample.sizes[-1] > LARGEST_EXCHANGEABLE:
        return f"left out: no policy is fitted to clusters of over {LARGEST_EXCHANGEABLE}"
    kinds = ["untreated"] if is_small else ["treated", "untreated"]
    if (is_split and not splits.any(axis=1).all()) or unlearnable(sample, splits, kinds):
        return "left out: its treated or comparison units lie in one fold"
    return ""


def plan_cells(cells: Sequence[Cell], splits: Array, settings: Settings, events: Events) -> Planned:
    judged = []
    verdicts: dict[tuple[int, bytes], tuple[bool, str]] = {}  # most cells share their units
    for cell in cells:
        own = splits.take(cell.clusters, axis=1)
        key = id(cell.units), cell.sample.seen.tobytes()
        if key not in verdicts:
            is_small = _is_small_cohort(cell, own)
            verdicts[key] = is_small, _fault(cell, own, settings.folds != 1, is_small)
        is_small, fault = verdicts[key]
        sample = replace(cell.sample, is_small_cohort=True) if is_small else cell.sample
        judged.append((replace(cell, sample=sample, fault=fault), own))
    later = [cell for cell, _ in judged if cell.event_time >= 0]
    broken = {(c.cohort, c.effect) for c in later if c.fault and events.balanced is not None}
    answered = {c.effect for c in later if not c.fault and (c.cohort, c.effect) not in broken}
    planned: Planned = {}
    for cell, own in judged:
        if not cell.fault and cell.effect not in answered and cell.event_time < 0:
            cell = replace(cell, fault="left out: no cell after treatment can be fitted")
        elif not cell.fault and (cell.cohort, cell.effect) in broken:
            cell = replace(cell, fault=UNBALANCED)
        layout = None if cell.fault else choose_layout(cell.sample, own, settings)
        planned[cell] = Plan(cell.sample, layout, own, ()) if layout else None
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
