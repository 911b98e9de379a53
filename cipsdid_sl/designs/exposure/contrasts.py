"""Each effect by exposure as a contrast of cells: at each level, and over them all."""

import numpy as np

from ...analysis.analysis import Analysis
from ...analysis.contrast import Contrast, Pooling
from ...analysis.series import Axis
from ...arrays import Array
from ...effects import EFFECTS, EXPOSED, UNEXPOSED
from ...estimator.families import NO_POLICY, TwoGroups
from ...estimator.reasons import Reason
from ...reading.spelling import unlike_any
from .cells import ExposureCell

LEVELS = Axis(
    "exposure", "exposure", "any level", "all levels together", overall_is_row=True, leads=True
)
NAMES = {EXPOSED: "exposed untreated units", UNEXPOSED: "untreated units at the base level"}
Cells = tuple[ExposureCell, ...]  # one; or two, for the first's effect less the second's


def cells_by_level(analysis: Analysis, effect: str) -> dict[int, Cells]:
    """Return an effect's cells by level. A spillover has none at the base, where it is 0."""
    base = analysis.data.exposed.levels.base
    if parts := EFFECTS[effect].observed_parts:
        first, second = (cells_by_level(analysis, part) for part in parts)
        return {at: first[at] + second[at] for at in first if at in second and at != base}
    is_total = bool(EFFECTS[effect].parts)
    own = (c for c in analysis.plans if c.effect == effect or (is_total and c.level == base))
    return {cell.level: (cell,) for cell in own}


def _overall(analysis: Analysis, effect: str) -> list[Cells]:
    """Return the fitted levels' cells. SATT's are followed by the base level's, where it is 0."""
    every, base = cells_by_level(analysis, effect).values(), analysis.data.exposed.levels.base
    found = [cells for cells in every if not any(cell.problem for cell in cells)]
    if found and EFFECTS[effect].observed_parts:
        found += [(cell, cell) for cell in analysis.runs if cell.level == base]
    return found


def effect_contrasts(analysis: Analysis, effect: str) -> list[Contrast]:
    """Return an effect's contrasts by level and overall; none if no level has both its groups."""
    labels, found = analysis.data.exposed.levels.labels, []
    for level, cells in cells_by_level(analysis, effect).items():
        if problem := max(cell.problem for cell in cells):
            found.append(Contrast(labels[level], reason=Reason("thin_cell", {"problem": problem})))
        else:
            found.append(Contrast(labels[level], cells[:1], cells[1:]))
    label, every = unlike_any("all", labels), _overall(analysis, effect)
    if not every:
        return found and [*found, Contrast(label, reason=found[0].reason)]
    added, subtracted = (tuple(cell for own in every for cell in own[at : at + 1]) for at in (0, 1))
    # The treated at the base level dilute SATT, but do nothing to support it.
    judged_as = Contrast(label, added[:-1], subtracted[:-1]) if added[-1] in subtracted else None
    return [*found, Contrast(label, added, subtracted, judged_as)]


def unit_counts(analysis: Analysis, effect: str, among: Array | None) -> dict[str, Array]:
    """Count the target units, and those that they are compared with, at each level and overall."""
    counts, sample = [], analysis.sample
    for cells in [*cells_by_level(analysis, effect).values(), sum(_overall(analysis, effect), ())]:
        marked = np.zeros((2, sample.n_units), dtype=bool)
        for cell in cells:
            marked[1 * cell.comparison, cell.units] = True
        counts.append((marked if among is None else marked & among).sum(axis=1))
    targets, comparisons = np.transpose(counts)
    compares = np.full(len(counts), "levels" if sample.origin.compares_levels else "changes")
    return {"targets": targets, "comparisons": comparisons, "compares": compares}


def by_level(analysis: Analysis) -> Pooling:
    effects = analysis.estimand.effects
    contrasts = {name: own for name in effects if (own := effect_contrasts(analysis, name))}

    def facts(among: Array | None) -> dict[str, dict[str, Array]]:
        return {effect: unit_counts(analysis, effect, among) for effect in contrasts}

    family = TwoGroups(NO_POLICY, effects, NAMES)
    return Pooling(family, LEVELS, contrasts, list(analysis.runs), facts=facts)
