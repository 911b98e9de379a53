"""The fitted comparisons of an analysis by exposure: each level's, and their pool."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np

from ..arrays import Array
from ..designs.exposure.cells import ExposureCell
from ..designs.exposure.sample import ExposedSample
from ..effects import EFFECTS, EXPOSED, UNEXPOSED, Group
from ..estimator.averages import TargetPopulation
from ..estimator.dependence import Areas, covariances
from ..estimator.inference import Inference, Moments
from ..estimator.policies import make_policies
from ..estimator.pooling import cell_terms, from_pool, pooled, to_pool
from ..estimator.scores import Scores
from ..estimator.split import Split
from ..estimator.support import Context
from ..estimator.terms import Terms
from ..nuisance.run import Run
from ..settings import Estimand, Settings

Comparison = tuple[ExposureCell, ...]  # one cell; or two, for the first's effect less the second's
WITHOUT_POLICY = "DATT"  # in a cell without peers, this is its target group less its comparison
NAMES = {EXPOSED: "exposed untreated units", UNEXPOSED: "untreated units at the base level"}


def comparisons(cells: Sequence[ExposureCell], effect: str, base: int) -> dict[int, Comparison]:
    """By level. A spillover is 0 by definition at the base level, and has none there."""
    if parts := EFFECTS[effect].observed_parts:
        first, second = (comparisons(cells, part, base) for part in parts)
        return {at: first[at] + second[at] for at in first if at in second and at != base}
    is_total = bool(EFFECTS[effect].parts)
    return {c.level: (c,) for c in cells if c.effect == effect or (is_total and c.level == base)}


def _named(scores: Scores, effect: str) -> Scores:
    """With each set of weights called by its group in this effect."""
    pairs = [EFFECTS[name].observed for name in EFFECTS[effect].observed_parts or (effect,)]
    groups = [group for pair in pairs if pair for group in (pair.target, pair.comparison)]
    named = [Group(NAMES.get(group, group.name), group.treated) for group in groups]
    return replace(
        scores, weights=tuple(replace(w, group=g) for w, g in zip(scores.weights, named))
    )


@dataclass(frozen=True, eq=False)
class ExposurePooling:
    exposed: ExposedSample
    cells: Sequence[ExposureCell]  # those with a fault too
    runs: Mapping[ExposureCell, Run]
    settings: Settings
    estimand: Estimand

    def fitted(self, effect: str) -> dict[int, Comparison]:
        every = comparisons(self.cells, effect, self.exposed.levels.base)
        return {at: each for at, each in every.items() if all(cell in self.runs for cell in each)}

    def pool(self, effect: str) -> list[Comparison]:
        """What the effect over all levels is made of. SATT's is for the unexposed treated too."""
        base, found = self.exposed.levels.base, list(self.fitted(effect).values())
        is_difference = found and EFFECTS[effect].observed_parts
        return found + [(cell, cell) for cell in self.runs if is_difference and cell.level == base]

    @cached_property
    def effects(self) -> list[str]:
        return [effect for effect in self.estimand.effects if self.fitted(effect)]

    def weights(self, among: Array | None) -> Array | None:
        """(units,) how much each counts, beside its survey weight. `among` marks a subgroup."""
        if self.estimand.average == "units":
            return among
        sample = self.exposed.sample
        return (1 if among is None else among) / sample.per_unit(sample.sizes)

    def _terms(self, cell: ExposureCell, repeat: int, weights: Array | None) -> dict[str, Terms]:
        population = TargetPopulation("units", None if weights is None else weights[cell.units])
        split, (policy,) = Split(self.runs[cell], repeat), make_policies(1.0, None)
        terms = cell_terms(split, population, policy, Estimand(), [WITHOUT_POLICY])
        return to_pool(terms, cell.sample, cell.clusters, self.exposed.sample.n_clusters)

    def scores(self, repeat: int, among: Array | None) -> dict[str, Scores]:
        """By effect: at each level that was fitted, and last over them all."""
        sample, kernel, weights = self.exposed.sample, self.exposed.kernel, self.weights(among)
        terms = {cell: self._terms(cell, repeat, weights) for cell in self.runs}
        own = [each[WITHOUT_POLICY] for each in terms.values()]
        areas = Areas.from_terms(own, sample, kernel) if kernel else None

        @cache
        def of_cells(*cells: ExposureCell) -> Scores:
            pool = from_pool(reduce(pooled, [terms[cell] for cell in cells]), sample)
            found = Scores.from_terms(pool[WITHOUT_POLICY], sample)
            return areas.counted(found, list(map([*terms].index, cells))) if areas else found

        def of_pool(pool: Sequence[Comparison]) -> Scores:
            return reduce(Scores.__sub__, [of_cells(*cells) for cells in zip(*pool)])

        found = {}
        for effect in self.effects:
            levels = list(self.fitted(effect).values())
            # Those at the base level dilute SATT, but do nothing to support it.
            overall, basis = of_pool(self.pool(effect)), of_pool(levels)
            overall = replace(overall, degrees=basis.degrees, weights=basis.weights)
            joined = Scores.join([*(of_pool([each]) for each in levels), overall])
            found[effect] = _named(joined, effect)
        return found

    def moments(self, scores: Mapping[str, Scores]) -> dict[str, tuple[Moments, bool]]:
        """By effect, and with whether the overlap kernel had to be used."""
        kernel = self.exposed.kernel
        if kernel is None or not scores:
            return {effect: (Moments.from_scores(each), False) for effect, each in scores.items()}
        found = zip(scores.items(), covariances([*scores.values()], kernel))
        return {
            effect: (replace(Moments.from_scores(each), covariance=covariance), overlaps)
            for (effect, each), (covariance, overlaps) in found
        }

    @cached_property
    def _context(self) -> Context:
        context = Context.from_runs(self.exposed.sample, [*self.runs.values()])
        return replace(context, by_areas=self.exposed.kernel is not None)

    def infer(self, splits: Sequence[tuple[Moments, Any]]) -> Inference:
        moments = [each for each, _ in splits]
        return Inference.from_splits(moments, self._context, self.settings.level, one_scale=False)

    def counts(self, pool: Sequence[Comparison], among: Array | None) -> tuple[int, int]:
        """Of the target units, and of the units that they are compared with."""
        marked = np.zeros((2, self.exposed.sample.n_units), dtype=bool)
        for cell in (cell for each in pool for cell in each):
            marked[1 - cell.sample.treated.astype(int), cell.units] = True
        targets, others = (marked if among is None else marked & among).sum(axis=1)
        return int(targets), int(others)
