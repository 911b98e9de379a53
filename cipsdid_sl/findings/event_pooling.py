"""An event study's fitted cells, pooled by event time, by cohort or by period."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Array, to_list
from ..data.sample import AnalysisSample
from ..designs.event_study.cells import EventCell
from ..effects import EFFECTS, with_formulas
from ..estimator.averages import TargetPopulation
from ..estimator.by_effect import infer
from ..estimator.inference import Inference, Moments
from ..estimator.policies import Policy, make_policies
from ..estimator.policy_effects import peer_share
from ..estimator.pooling import (
    cell_terms,
    from_pool,
    needed,
    pooled,
    pooled_faults,
    scores_of,
    to_pool,
)
from ..estimator.scores import Scores
from ..estimator.split import Split
from ..estimator.support import Context, cluster_kinds, design_faults
from ..estimator.terms import Terms
from ..nuisance.run import Run
from ..settings import Estimand, Settings
from ..threads import map_on_threads
from .curves import OBSERVED, effect_labels

Pool = dict[str, Terms]  # by effect, over all the clusters
ByEffect = dict[str, list[Moments]]  # with one for each split
Cells = Sequence[EventCell]


@dataclass(frozen=True, eq=False)
class Pooling:
    """One policy family's effects on one subgroup; or one effect at the observed allocation."""

    sample: AnalysisSample
    runs: Mapping[EventCell, Run]
    policy: Policy
    estimand: Estimand
    subgroup: Any = None
    among: Array | None = None  # (units,) who is averaged, if not all
    observed: str = ""  # the effect, which is the DATT of its cells

    def at_observed(self, effect: str, runs: Mapping[EventCell, Run]) -> "Pooling":
        estimand = replace(self.estimand, effects=("DATT",), reference=None)
        (policy,) = make_policies(1.0, None)
        return replace(self, runs=runs, policy=policy, estimand=estimand, observed=effect)

    @property
    def settings(self) -> Settings:
        return next(iter(self.runs.values())).settings

    @cached_property
    def times(self) -> Array:
        return np.unique([cell.event_time for cell in self.runs])

    def labels(self, point: int, effect: str) -> dict[str, Any]:
        found = {"policy": self.policy.name, "parameter": float(self.policy.values[point])}
        found = {"policy": OBSERVED, "parameter": np.nan} if self.observed else found
        return {**found, **effect_labels(self.observed or effect, self.subgroup)}

    @property
    def rows(self) -> list[tuple[int, str]]:
        """Each policy value's index with each effect, in the order of a table."""
        return [
            (at, name) for at in range(len(self.policy.values)) for name in self.estimand.effects
        ]

    def _population(self, cell: EventCell) -> TargetPopulation:
        included = None if self.among is None else self.among[cell.units]
        population = TargetPopulation("units", included)
        has_peers = self.sample.has_peers[cell.units] if self.observed else cell.sample.has_peers
        return population.among(has_peers) if self.estimand.with_peers else population

    def _terms(self, cell: EventCell, repeat: int) -> Pool:
        names, split = needed(self.estimand.effects, self.sample), Split(self.runs[cell], repeat)
        terms = cell_terms(split, self._population(cell), self.policy, self.estimand, names)
        if groups := self.observed and EFFECTS[self.observed].observed:
            sets = zip(terms["DATT"].sets, (groups.target, groups.comparison))
            terms["DATT"] = replace(terms["DATT"], sets=tuple(replace(s, group=g) for s, g in sets))
        return terms

    def _scores(self, terms: Pool, sample: AnalysisSample) -> dict[str, Scores]:
        return scores_of(terms, sample, self.policy, self.estimand)

    def scores(self, pool: Pool) -> dict[str, Scores]:
        return self._scores(from_pool(pool, self.sample), self.sample)

    def _pool(
        self, repeat: int, of_cell: Mapping[EventCell, ByEffect] | None, cells: Cells
    ) -> Pool:
        pool: Pool = {}
        for cell in cells:
            terms = self._terms(cell, repeat)
            placed = to_pool(terms, cell.sample, cell.clusters, self.sample.n_clusters)
            if of_cell is not None:
                own = self.scores(placed) if self.observed else self._scores(terms, cell.sample)
                for effect, scores in own.items():
                    of_cell[cell][effect].append(Moments.from_scores(scores))
            pool = pooled(pool, placed)
        return pool

    def pools(
        self,
        groups: Sequence[Cells],
        repeat: int,
        of_cell: Mapping[EventCell, ByEffect] | None = None,
    ) -> Iterator[Pool]:
        """For each group of cells. Each cell's own moments are added to `of_cell`."""
        return map_on_threads(partial(self._pool, repeat, of_cell), groups, self.sample.n_units)

    @cached_property
    def by_time(self) -> list[Cells]:
        return [[cell for cell in self.runs if cell.event_time == time] for time in self.times]

    @cached_property
    def treated_cells(self) -> Cells:
        return [cell for cell in self.runs if cell.event_time >= 0]

    def time_pools(
        self, repeat: int, of_cell: Mapping[EventCell, ByEffect] | None = None
    ) -> Iterator[Pool]:
        """For each event time, and last overall."""
        overall: Pool = {}
        for pool, time in zip(self.pools(self.by_time, repeat, of_cell), self.times):
            yield pool
            overall = pooled(overall, pool) if time >= 0 else overall
        yield overall

    @cached_property
    def _context(self) -> Context:
        return Context.from_runs(self.sample, [*self.runs.values()])

    def joint(
        self, groups: Sequence[Cells], scores_of_split: Callable[[int], Iterable[dict[str, Scores]]]
    ) -> list[dict[str, Inference]]:
        """For each policy value and effect, inference over the groups of cells."""
        by_point: list[ByEffect] = [defaultdict(list) for _ in self.policy.values]
        for repeat in range(self.settings.repeats):
            by_group = list(scores_of_split(repeat))
            for point, moments in enumerate(by_point):
                for effect in by_group[0]:
                    joined = Scores.join([scores[effect].take([point]) for scores in by_group])
                    moments[effect].append(Moments.from_scores(joined))
        designs = [
            pooled_faults([(self.runs[c], c.clusters) for c in cells], self.sample.n_clusters)
            for cells in groups
        ]
        return [infer(moments, designs, self._context, self.settings) for moments in by_point]

    def over_time(
        self, of_cell: Mapping[EventCell, ByEffect]
    ) -> tuple[list[dict[str, Inference]], dict[str, Array]]:
        """Over the event times and overall; and by effect, each time's share in the overall one."""
        totals: list[dict[str, float]] = []

        def scores_of_split(repeat: int) -> Iterator[dict[str, Scores]]:
            totals.clear()
            for pool in self.time_pools(repeat, of_cell):
                totals.append({name: each.denominator.sum() for name, each in pool.items()})
                yield self.scores(pool)

        found, shares = self.joint([*self.by_time, self.treated_cells], scores_of_split), {}
        for effect in self.estimand.effects:
            name = with_formulas([effect])[0]
            targets = np.array([each[name if name in each else "DATT"] for each in totals])
            shares[effect] = targets[:-1] * (self.times >= 0) / (targets[-1] or 1)
        return found, shares

    def peers_treated(self) -> Array:
        """(policy values, event times and overall) the share of a treated unit's peers."""
        sums = np.zeros((len(self.policy.values) + 1, len(self.times)))
        known: dict[int, Array] = {}  # a cohort's cells share their units and propensities
        for cell, run in self.runs.items() if self.sample.sizes[-1] > 1 else ():
            if id(cell.units) not in known:
                sample, population = cell.sample, self._population(cell)
                treated = population.weights(sample) @ (sample.treated * sample.has_peers)
                shares = peer_share(self.policy, Split(run, 0), population)
                known[id(cell.units)] = treated * np.append(np.nan_to_num(shares), 1)
            sums[:, to_list(self.times).index(cell.event_time)] += known[id(cell.units)]
        sums = np.column_stack([sums, sums[:, self.times >= 0].sum(axis=1)])
        return sums[:-1] / np.where(sums[-1] > 0, sums[-1], np.nan)

    def of_one_cell(self, cell: EventCell, moments: ByEffect) -> dict[str, Inference]:
        run = self.runs[cell]
        context = Context.from_runs(self.sample if self.observed else run.sample, [run])
        return infer(moments, [design_faults(cluster_kinds(run.sample))], context, run.settings)
