"""The comparisons behind the effects by exposure. Each is a cell without peers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.cell import Cell, without_peers
from ...analysis.design import Plans
from ...analysis.planning import plan_cell, with_problems
from ...effects import EFFECTS, with_own_cells
from ...errors import InputError, Remedy, option, show, show_some
from ...nuisance.folds import outer_folds
from ...settings import Settings
from .sample import ExposedSample


@dataclass(frozen=True, eq=False, kw_only=True)
class ExposureCell(Cell):
    """A cell whose target is an effect's target group at one level of exposure."""

    level: int


def _nobody_unexposed(exposed: ExposedSample) -> InputError:
    levels, columns = exposed.levels, exposed.sample.origin.columns
    remedy, keyword = "Give a column of coarser levels, such as a trial's arms, as {}", "exposure"
    if "exposure" in columns:
        remedy, keyword = "Name another level as {}", "unexposed"
    elif levels.base:
        remedy, keyword = "Make the last of {} smaller", "rings_km"
    otherwise = f"; or set {option('effects')} to 'DATT', which needs no base."
    return InputError(
        f"Nobody is left unexposed to compare with. Exposure is {levels.meaning}, and no untreated "
        f"unit with an outcome is at its base level, {show(levels.labels[levels.base])}.",
        Remedy(remedy.format(option(keyword)) + otherwise, keyword, "effects"),
    )


def _make_cells(exposed: ExposedSample, effects: Sequence[str]) -> list[ExposureCell]:
    """Make a cell for each effect and level that has both of its groups.

    At the base level the total effect is the direct one, and a single cell is made for both.
    """
    sample, levels, names = exposed.sample, exposed.levels, with_own_cells(effects)
    counted, untreated = sample.unit_weights > 0, sample.treated == 0
    unexposed = untreated & (levels.codes == levels.base)
    if names != ["DATT"] and not (unexposed & counted & sample.seen).any():
        raise _nobody_unexposed(exposed)
    if levels.neighbours is not None:  # a unit with none is like no exposed one
        could_be_exposed = unexposed & (levels.neighbours > 0)
        unexposed = could_be_exposed if could_be_exposed.any() else unexposed
    apart = without_peers(sample, sample.covariates)
    clusters, cells = sample.per_unit(np.arange(sample.n_clusters)), []
    at_base = [] if names == ["SATU"] else ["DATT"]
    for level in range(len(levels.labels)):
        here = levels.codes == level
        for name in at_base if level == levels.base else names:
            groups = EFFECTS[name].observed
            assert groups is not None
            target = here & (untreated != groups.target.treated)
            comparison = here & untreated if groups.comparison.exposed is None else unexposed
            if all((group & counted & sample.seen).any() for group in (target, comparison)):
                own, units, _ = apart.select((target | comparison) & counted, target)
                cells.append(ExposureCell(own, units, clusters[units], name, level=level))
    return cells


def plan_exposures(exposed: ExposedSample, effects: Sequence[str], settings: Settings) -> Plans:
    """Make the cells and their plans. The folds get equal shares of each level."""
    sample, levels = exposed.sample, exposed.levels
    cells = _make_cells(exposed, effects)
    kinds = np.minimum.reduceat(levels.codes, sample.starts)
    splits = outer_folds(sample, settings.folds, settings.repeats, settings.seed, kinds)
    cells = with_problems(cells, splits, settings)
    if all(cell.problem for cell in cells):
        why = "No level has both of the groups that they compare"
        if cells:
            first = cells[0]
            why = f"{first.effect} at {show(levels.labels[first.level])} is {first.problem}"
        column = sample.origin.columns["treatment"]
        remedy = f"Check column {column!r} and the clusters, or ask for other {option('effects')}."
        raise InputError(
            f"None of the effects {show_some(effects)} can be estimated, where exposure is "
            f"{levels.meaning}. {why}.",
            Remedy(remedy, "effects"),
        )
    return {cell: plan_cell(cell, splits, settings) for cell in cells}
