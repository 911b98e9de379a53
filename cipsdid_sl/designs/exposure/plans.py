"""Plans for the comparisons behind the effects by exposure."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, option, show, show_some
from ...nuisance.cell_plans import plan_of, with_faults
from ...nuisance.folds import outer_folds
from ...nuisance.plan import Plan
from ...settings import Settings
from .cells import ExposureCell, exposure_cells
from .sample import ExposedSample


def plan_exposures(
    exposed: ExposedSample, effects: Sequence[str], settings: Settings
) -> dict[ExposureCell, Plan | None]:
    """None for a cell with a `fault`. The folds get equal shares of each level."""
    sample, levels = exposed.sample, exposed.levels
    cells = exposure_cells(exposed, effects)
    kinds = np.minimum.reduceat(levels.codes, sample.starts)
    splits = outer_folds(sample, settings.folds, settings.repeats, settings.seed, kinds)
    cells = with_faults(cells, splits, settings)
    if all(cell.fault for cell in cells):
        why = "No level has both of the groups that they compare"
        if cells:
            why = f"{cells[0].effect} at {show(levels.labels[cells[0].level])} is {cells[0].fault}"
        raise InputError(
            f"None of the effects {show_some(effects)} can be estimated, where exposure is "
            f"{levels.meaning}. {why}. Check column {sample.origin.columns['treatment']!r} and the "
            f"clusters, or ask for other {option('effects')}."
        )
    return {cell: plan_of(cell, splits, settings) for cell in cells}
