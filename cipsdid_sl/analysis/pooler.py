"""The one pooler: from fitted cells to each contrast's scores, and from scores to inference."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..arrays import Array
from ..data.exposure.kernel import Kernel
from ..effects import with_formulas
from ..estimator.dependence import Areas, covariances
from ..estimator.inference import Inference, Moments
from ..estimator.reasons import Reason
from ..estimator.scores import Scores
from ..estimator.split import Split
from ..estimator.support import Context, cluster_kinds
from ..estimator.terms import Terms, with_leverage
from ..threads import map_on_threads
from .analysis import Analysis
from .cell import Cell
from .contrast import Contrast, Pool, Pooling


def _add(total: Mapping[str, Terms], terms: Mapping[str, Terms]) -> dict[str, Terms]:
    return {name: total[name] + own if total else own for name, own in terms.items()}


class SplitMoments:
    """Some effects' moments in every split. Scores grow with the sample, and are not kept."""

    def __init__(self, kernel: Kernel | None):
        self.kernel = kernel
        self.by_effect: dict[str, list[Moments]] = defaultdict(list)
        self.used_overlap_kernel = False

    def add(self, scores: Mapping[str, Scores]) -> None:
        moments = [Moments.from_scores(own) for own in scores.values()]
        if self.kernel is not None and scores:
            through_kernel = covariances([*scores.values()], self.kernel)
            for at, (covariance, overlaps) in enumerate(through_kernel):
                moments[at] = replace(moments[at], covariance=covariance)
                self.used_overlap_kernel |= overlaps
        for effect, own in zip(scores, moments):
            self.by_effect[effect].append(own)


class Pooler:
    def __init__(self, analysis: Analysis, pooling: Pooling):
        self.analysis, self.pooling = analysis, pooling
        self.sample, self.family = analysis.sample, pooling.family
        estimable = {effect: pooling.estimable(effect) for effect in pooling.contrasts}
        self.contrasts = {effect: own for effect, own in estimable.items() if own}
        self._whole_split: Split | None = None  # the subgroups share it
        self._sizes: dict[Pool, dict[str, float]] = {}  # the targets' weights, in the last `scores`
        self._problems: dict[Pool, dict[str, Reason | None]] = {}

    def scores(self, repeat: int, among: Array | None) -> dict[str, list[Scores]]:
        """Return, by effect, each estimable contrast's scores over the policy's values."""
        every = (contrast for own in self.contrasts.values() for contrast in own)
        pools = dict.fromkeys(pool for contrast in every for pool in contrast.pools)
        by_pool = self._pool_scores(list(pools), repeat, among)

        def signed_sum(effect: str, contrast: Contrast) -> Scores:
            scores = by_pool[contrast.added]
            if contrast.subtracted:
                scores = {k: scores[k] - less for k, less in by_pool[contrast.subtracted].items()}
            found = self.family.select(scores, effect)
            if contrast.judged_as is None:
                return found
            judged = signed_sum(effect, contrast.judged_as)
            return replace(found, degrees=judged.degrees, weights=judged.weights)

        return {name: [signed_sum(name, c) for c in own] for name, own in self.contrasts.items()}

    def _pool_scores(
        self, pools: list[Pool], repeat: int, among: Array | None
    ) -> dict[Pool, dict[str, Scores]]:
        if self.analysis.is_whole:
            (cell,) = pools[0]
            if self._whole_split is None or self._whole_split.repeat != repeat:
                self._whole_split = Split(self.analysis.run, repeat)
            population = self.analysis.population(cell, among)
            return {(cell,): self.family.unpooled_scores(self._whole_split, population)}
        # Cells that lie in the same pools form a block, which is added up once.
        holders: dict[Cell, list[int]] = defaultdict(list)
        for index, pool in enumerate(pools):
            for cell in pool:
                holders[cell].append(index)
        blocks: dict[tuple[int, ...], list[Cell]] = defaultdict(list)
        for cell, held in holders.items():
            blocks[tuple(held)].append(cell)
        work = partial(self._sum_cells, repeat, among)
        sums = map_on_threads(work, blocks.values(), self.sample.n_units)
        if (kernel := self.analysis.kernel) is None:
            return dict(self._sum_blocks(pools, [*blocks], sums))
        by_block = list(sums)
        every = [own for terms in by_block for own in terms.values()]
        areas, found = Areas.from_terms(every, self.sample, kernel), {}
        for pool, scores in self._sum_blocks(pools, [*blocks], by_block):
            own = [number for number, held in enumerate(blocks) if pools.index(pool) in held]
            found[pool] = {name: areas.counted(scores[name], own) for name in scores}
        return found

    def _sum_cells(self, repeat: int, among: Array | None, cells: list[Cell]) -> dict[str, Terms]:
        """Add up the cells' terms, cluster by cluster of the whole sample."""
        total: dict[str, Terms] = {}
        for cell in cells:
            split, clusters = Split(self.analysis.runs[cell], repeat), self.sample.n_clusters
            terms = self.family.terms(split, self.analysis.population(cell, among))
            terms = {name: with_leverage(own, cell.sample, -1) for name, own in terms.items()}
            total = _add(total, {k: own.among(cell.clusters, clusters) for k, own in terms.items()})
        return total

    def _sum_blocks(
        self, pools: list[Pool], holders: list[tuple[int, ...]], sums: Iterable[dict[str, Terms]]
    ) -> Iterator[tuple[Pool, dict[str, Scores]]]:
        """Yield each pool with its scores once its last block is in, as terms are large."""
        waiting = Counter(index for held in holders for index in held)
        totals: dict[int, dict[str, Terms]] = defaultdict(dict)
        for terms, held in zip(sums, holders):
            for index in held:
                totals[index] = _add(totals[index], terms)
                waiting[index] -= 1
                if not waiting[index]:
                    pool, total = pools[index], totals.pop(index)
                    self._sizes[pool] = {k: own.denominator.sum() for k, own in total.items()}
                    total = {k: with_leverage(own, self.sample, 1) for k, own in total.items()}
                    yield pool, self.family.scores(total, self.sample)

    def shares(self, effect: str) -> Array:
        """Return each contrast's share of the last one's targets, in the latest scores."""
        pools, name = [c.added for c in self.pooling.contrasts[effect]], with_formulas([effect])[0]
        sizes = [self._sizes.get(pool, {"DATT": 0.0}) for pool in pools]
        weights, last = np.array([size.get(name, size.get("DATT")) for size in sizes]), {*pools[-1]}
        return weights * [last.issuperset(pool) for pool in pools] / (weights[-1] or 1)

    @cached_property
    def _context(self) -> Context:
        analysis = self.analysis
        context = Context.from_runs(self.sample, [analysis.runs[c] for c in self.pooling.cells])
        is_strict = analysis.settings.support == "strict"
        return replace(context, strict=is_strict, by_areas=analysis.kernel is not None)

    def _problem(self, effect: str, pool: Pool) -> Reason | None:
        """Say why a pool's clusters cannot identify the effect. Each cluster counts once."""
        if pool not in self._problems:
            kinds = np.zeros((3, self.sample.n_clusters), dtype=bool)
            for cell in (cell for cell in pool if cell.sample.any_peers):
                for kind, own in zip(kinds, cluster_kinds(cell.sample)):
                    kind[cell.clusters[own]] = True
            self._problems[pool] = self.family.problems(kinds)
        return self._problems[pool][effect]

    def infer(
        self, moments: SplitMoments, contrasts: slice = slice(None), labels: Array | None = None
    ) -> dict[str, Inference]:
        """Return each effect's inference, over points that cycle through these of its contrasts.

        `labels` names the sampling units, where they are not the sample's own.
        """
        settings = self.analysis.settings
        found: dict[str, Inference] = {}
        for effect in sorted(moments.by_effect, key=lambda name: bool(self.family.parts(name))):
            design = [self._problem(effect, c.added) for c in self.contrasts[effect][contrasts]]
            for reasons in (found[part].support.reason for part in self.family.parts(effect)):
                design = [design[at % len(design)] or reason for at, reason in enumerate(reasons)]
            context = replace(self._context, design=design)
            context = context if labels is None else replace(context, labels=labels)
            splits, is_raw = moments.by_effect[effect], not settings.normalised
            found[effect] = Inference.from_splits(splits, context, settings.level, is_raw)
        return found
