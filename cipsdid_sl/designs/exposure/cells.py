"""The comparisons behind the effects by exposure. Each is a cell without peers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.cell import Cell, without_peers
from ...effects import EFFECTS
from ...errors import InputError, option, show
from .sample import ExposedSample


@dataclass(frozen=True, eq=False, kw_only=True)
class ExposureCell(Cell):
    """Its "treated" are the effect's target group at one level of exposure."""

    level: int


def with_own_cells(effects: Sequence[str]) -> list[str]:
    """The effects that these are made of."""
    needed = {part for name in effects for part in EFFECTS[name].observed_parts or (name,)}
    return [name for name in EFFECTS if name in needed]


def _nobody_unexposed(exposed: ExposedSample) -> InputError:
    levels, columns = exposed.levels, exposed.sample.origin.columns
    remedy = f"Give a column of coarser levels, such as a trial's arms, as {option('exposure')}"
    if "exposure" in columns:
        remedy = f"Name another level as {option('unexposed')}"
    elif levels.base:
        remedy = f"Make the last of {option('rings_km')} smaller"
    return InputError(
        f"Nobody is left unexposed to compare with. Exposure is {levels.meaning}, and no untreated "
        f"unit with an outcome is at its base level, {show(levels.labels[levels.base])}. {remedy}; "
        f"or set {option('effects')} to 'DATT', which needs no base."
    )


def exposure_cells(exposed: ExposedSample, effects: Sequence[str]) -> list[ExposureCell]:
    """A comparison that lacks one of its groups is left out.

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
    for level in range(len(levels.labels)):
        here = levels.codes == level
        for name in names if level != levels.base else ["DATT"] * (names != ["SATU"]):
            groups = EFFECTS[name].observed
            assert groups is not None
            target = here & (untreated != groups.target.treated)
            comparison = here & untreated if groups.comparison.exposed is None else unexposed
            if all((each & counted & sample.seen).any() for each in (target, comparison)):
                own, units, _ = apart.select((target | comparison) & counted, target)
                cells.append(ExposureCell(own, units, clusters[units], name, level=level))
    return cells
