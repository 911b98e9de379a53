"""Whether a cell can be fitted, and its plan. One split of the whole sample serves all cells."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..arrays import Array, count_true
from ..nuisance.folds import unlearnable
from ..nuisance.plan import LARGEST_EXCHANGEABLE, Plan, choose_layout
from ..settings import Settings
from .cell import Cell

FEWEST_CLUSTERS = 5  # with a treated unit, and with an untreated one
SMALL_COHORT = 10  # clusters with a treated unit, under which no learner can model the treatment
AnyCell = TypeVar("AnyCell", bound=Cell)


def _is_small_cohort(cell: Cell, splits: Array) -> bool:
    """Say whether a cell without peers has too few targets for a learner to model."""
    sample = cell.sample
    if not (sample.n_units and sample.conventions.small_group_logit and not sample.any_peers):
        return False
    treated = cell.target & (sample.unit_weights > 0)
    return (
        cell.count_clusters(treated) < SMALL_COHORT
        or count_true(np.bincount(sample.fold_units[treated])) < FEWEST_CLUSTERS
        or bool(unlearnable(sample, splits, ["treated"]))
    )


def _problem(cell: Cell, splits: Array, is_split: bool, is_small: bool) -> str:
    sample = cell.sample
    usable = sample.seen & (sample.unit_weights > 0)
    fewest_treated = 1 if is_small else FEWEST_CLUSTERS
    for label, kind, fewest in (("treated", 1, fewest_treated), ("comparison", 0, FEWEST_CLUSTERS)):
        clusters = cell.count_clusters(usable & (sample.treated == kind))
        if clusters < fewest:
            few = f"lie in fewer than {FEWEST_CLUSTERS} clusters" if clusters else "have no outcome"
            uncensored = "uncensored " if sample.censored.any() else ""
            return f"left out: its {uncensored}{label} units {few}"
    if sample.sizes[-1] > LARGEST_EXCHANGEABLE:
        return f"left out: no policy is fitted to clusters of over {LARGEST_EXCHANGEABLE}"
    kinds = ["untreated"] if is_small else ["treated", "untreated"]
    if (is_split and not splits.any(axis=1).all()) or unlearnable(sample, splits, kinds):
        return "left out: its treated or comparison units lie in one fold"
    return ""


def with_problems(cells: Sequence[AnyCell], splits: Array, settings: Settings) -> list[AnyCell]:
    """Return the cells, each with any `problem`, and marked if its targets are too few to model."""
    judged = []
    verdicts: dict[tuple[int, bytes], tuple[bool, str]] = {}  # many cells share their units
    for cell in cells:
        key = id(cell.units), cell.sample.seen.tobytes()
        if key not in verdicts:
            own = splits.take(cell.clusters, axis=1)
            is_small = _is_small_cohort(cell, own)
            verdicts[key] = is_small, _problem(cell, own, settings.folds != 1, is_small)
        is_small, problem = verdicts[key]
        sample = replace(cell.sample, is_small_cohort=True) if is_small else cell.sample
        judged.append(replace(cell, sample=sample, problem=problem))
    return judged


def plan_cell(cell: Cell, splits: Array, settings: Settings) -> Plan | None:
    if cell.problem:
        return None
    own = splits.take(cell.clusters, axis=1)
    return Plan(cell.sample, choose_layout(cell.sample, own, settings), own, ())
