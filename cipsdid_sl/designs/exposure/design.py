"""Effects by exposure: a cell for each effect and level, each comparing two groups."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...analysis.analysis import Analysis
from ...analysis.arguments import Arguments
from ...analysis.cell import Cell
from ...analysis.contrast import Pooling
from ...analysis.design import Design, Plans
from ...analysis.messages import Check, Facts, registry
from ...analysis.notes import dependence_note
from ...analysis.plain import Outcomes, PlainRow
from ...analysis.series import effect_labels
from ...arrays import count_true
from ...data.exposure.surroundings import NEIGHBOURS, PEERS
from ...effects import EFFECTS, with_own_cells
from ...errors import join_words
from ...settings import Exposures
from ..referrals import REFERRALS
from .cells import plan_exposures
from .contrasts import LEVELS, by_level, effect_contrasts, unit_counts
from .map import has_places, map_marks
from .options import EXPOSURE
from .sample import ExposedSample, build_exposed

CHECKS: list[Check] = []
check = registry(CHECKS)


class _Data(NamedTuple):
    exposed: ExposedSample
    sources: Exposures


@check(
    "{effect} over all levels leaves out {share:.0%} of its target units, as their level of "
    "exposure has too few units to compare them with."
)
def levels_left_out(analysis: Analysis) -> Facts:
    sample, levels = analysis.sample, analysis.data.exposed.levels
    for effect in analysis.estimand.effects:
        if pooled := unit_counts(analysis, effect, None)["targets"][-1]:
            are_treated = EFFECTS[effect].target.treated
            is_target = (sample.treated == are_treated) & (sample.unit_weights > 0)
            is_target &= are_treated | (levels.codes != levels.base)
            if (share := 1 - pooled / count_true(is_target)) >= 0.005:
                yield {"effect": effect, "share": share}


def _level_counts(exposed: ExposedSample) -> pd.DataFrame:
    sample, levels, count = exposed.sample, exposed.levels, len(exposed.levels.labels)
    kinds = {"treated": sample.treated == 1, "untreated": sample.treated == 0}
    counted = sample.unit_weights > 0
    counts = {k: np.bincount(levels.codes[v & counted], minlength=count) for k, v in kinds.items()}
    is_base = np.arange(count) == levels.base
    return pd.DataFrame({"exposure": list(levels.labels), "base": is_base, **counts})


class ByExposure(Design):
    name, axis, checks, referrals = "exposure_effects", LEVELS, CHECKS, REFERRALS
    lacks, facts = EXPOSURE.lacks, ("targets", "comparisons", "compares")

    def prepare(self, frame: Any, arguments: Arguments) -> list[Analysis]:
        sources = Exposures.from_keywords(arguments.keywords)
        by_cluster = arguments.estimand.average == "clusters"
        rule = arguments.settings.missing
        return [
            arguments.analysis(own.sample, own.digest, own.kernel, _Data(own, sources))
            for own in build_exposed(frame, arguments.roles, sources, rule, by_cluster)
        ]

    def plan(self, analysis: Analysis) -> Plans:
        return plan_exposures(analysis.data.exposed, analysis.estimand.effects, analysis.settings)

    def poolings(self, analysis: Analysis) -> list[Pooling]:
        return [by_level(analysis)]

    def plain_rows(self, analysis: Analysis) -> Iterator[PlainRow]:
        """Compare the groups of the effects that are one cell at each level."""

        def outcomes(cell: Cell) -> Outcomes:
            return Outcomes.from_sample(analysis.sample, cell.units, cell.target)

        for subgroup, among in analysis.subgroups.items():
            for effect in with_own_cells(analysis.estimand.effects):
                for contrast in effect_contrasts(analysis, effect):
                    labels = {"exposure": contrast.label, **effect_labels(effect, subgroup)}
                    yield labels, map(outcomes, contrast.added), among

    def tables(self, analysis: Analysis) -> dict[str, Callable[[], pd.DataFrame]]:
        exposed = analysis.data.exposed
        places = {"places": partial(map_marks, exposed)} if has_places(exposed) else {}
        return {"levels": partial(_level_counts, exposed), **places}

    def settings(self, analysis: Analysis) -> dict[str, Any]:
        rings, kernel = analysis.data.sources.rings_km, analysis.kernel
        return {"rings_km": rings, "conley_km": kernel and kernel.km}

    def counts(self, analysis: Analysis) -> dict[str, Any]:
        kernel = analysis.kernel
        return {"comparisons": len(analysis.runs), "links": kernel.links if kernel else 0}

    def details(self, analysis: Analysis) -> dict[str, Any]:
        has_counts = not {NEIGHBOURS, PEERS}.isdisjoint(analysis.sample.covariate_names)
        return {"meaning": analysis.data.exposed.levels.meaning, "adjusts_for_counts": has_counts}

    def notes(self, analysis: Analysis) -> list[str]:
        notes = [dependence_note(analysis)]
        estimated = {series.effect for series in analysis.series}
        if absent := [effect for effect in analysis.estimand.effects if effect not in estimated]:
            effects = join_words(absent)
            notes.append(f"No level of exposure has the units that {effects} would compare.")
        return notes


BY_EXPOSURE = ByExposure()
