"""From an event study's fitted cells to its findings."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from ..effects import with_formulas
from ..estimator.averages import TargetPopulation
from ..estimator.by_effect import infer
from ..estimator.inference import Inference, Moments
from ..estimator.policies import Policy
from ..estimator.policy_effects import peer_share
from ..estimator.pooling import cell_terms, needed, pooled, pooled_faults, scores_of
from ..estimator.reasons import as_words
from ..estimator.scores import Scores
from ..estimator.split import Split
from ..estimator.terms import Terms
from ..estimator.support import Context, cluster_kinds, design_faults
from ..nuisance.run import Run
from ..nuisance.threads import MANY_UNITS, map_on_threads
from ..sample.analysis_sample import AnalysisSample
from ..sample.cells import Cell
from ..sample.waves import Waves
from ..settings import TWO_PERIODS_ONLY, Estimand, Events, Settings
from .analysis import Analysis
from .checks import messages
from .curves import NUMBERS
from .events import EventFindings, EventPath, by_centrality, for_sentences, headline_paths
from .influence_table import influence_table
from .notes import event_study_notes, learner_warnings
from .tables import ensemble_weights, mean_over_fits, stack_rows

CELL_NUMBERS = [name for name in NUMBERS if not name.startswith("band")]
Pool = dict[str, Terms]  # by effect, over all the clusters
ByEffect = dict[str, list[Moments]]  # with one for each split


@dataclass(frozen=True, eq=False)
class _Study:
    """One policy family's estimates, for each cell and pooled."""

    sample: AnalysisSample
    runs: Mapping[Cell, Run]
    policy: Policy
    estimand: Estimand

    @property
    def settings(self) -> Settings:
        return next(iter(self.runs.values())).settings

    @cached_property
    def times(self) -> Array:
        return np.unique([cell.event_time for cell in self.runs])

    def _pool(self, repeat: int, of_cell: Mapping[Cell, ByEffect] | None, time: int) -> Pool:
        names, count = needed(self.estimand.effects, self.sample), self.sample.n_clusters
        pool: Pool = {}
        for cell in (cell for cell in self.runs if cell.event_time == time):
            terms = cell_terms(Split(self.runs[cell], repeat), self.policy, self.estimand, names)
            if of_cell is not None:
                for effect, scores in self.scores(terms, cell.sample).items():
                    of_cell[cell][effect].append(Moments.of(scores))
            pool = pooled(pool, {k: each.among(cell.clusters, count) for k, each in terms.items()})
        return pool

    def pools(self, repeat: int, of_cell: Mapping[Cell, ByEffect] | None = None) -> Iterator[Pool]:
        """For each event time, and last overall. Each cell's own moments are added to `of_cell`."""
        overall: Pool = {}
        work, is_large = partial(self._pool, repeat, of_cell), self.sample.n_units >= MANY_UNITS
        pools = map_on_threads(work, self.times) if is_large else map(work, self.times)
        for pool, time in zip(pools, self.times):
            yield pool
            overall = pooled(overall, pool) if time >= 0 else overall
        yield overall

    def scores(self, pool: Pool, sample: AnalysisSample | None = None) -> dict[str, Scores]:
        return scores_of(pool, sample or self.sample, self.policy, self.estimand)

    def paths(self, of_cell: Mapping[Cell, ByEffect]) -> list[EventPath]:
        by_point: list[ByEffect] = [defaultdict(list) for _ in self.policy.values]
        for repeat in range(self.settings.repeats):
            by_time, totals = [], []
            for pool in self.pools(repeat, of_cell):
                by_time.append(self.scores(pool))
                totals.append({name: each.denominator.sum() for name, each in pool.items()})
            for point, moments in enumerate(by_point):
                for effect in by_time[0]:
                    joined = Scores.join([scores[effect].take([point]) for scores in by_time])
                    moments[effect].append(Moments.of(joined))

        cells = [[c for c in self.runs if c.event_time == time] for time in self.times]
        cells.append([cell for cell in self.runs if cell.event_time >= 0])
        designs = [
            pooled_faults([(self.runs[c], c.clusters) for c in each], self.sample.n_clusters)
            for each in cells
        ]
        context = Context.of(self.sample, [*self.runs.values()])
        peers_treated, paths = self._peers_treated(cells[-1]), []
        for point, value in enumerate(to_list(self.policy.values)):
            found = infer(by_point[point], designs, context, self.settings)
            for effect in self.estimand.effects:
                name = with_formulas([effect])[0]
                targets = np.array([each[name if name in each else "DATT"] for each in totals])
                shares = targets[:-1] * (self.times >= 0) / (targets[-1] or 1)
                labels = self.policy.name, value, effect, self.times
                paths.append(EventPath(*labels, found[effect], shares, peers_treated[point]))
        return paths

    def _peers_treated(self, cells: Sequence[Cell]) -> list[float]:
        total, weight = np.zeros(len(self.policy.values)), 0.0
        for cell in cells:
            sample, split = cell.sample, Split(self.runs[cell], 0)
            if treated := float(sample.unit_weights @ (sample.treated * sample.has_peers)):
                total += treated * peer_share(self.policy, split, TargetPopulation("units"))
                weight += treated
        return list(total / (weight or np.nan))

    def cell_rows(self, cell: Cell, moments: ByEffect) -> list[dict[str, Any]]:
        found: Mapping[str, Inference] = {}
        if run := self.runs.get(cell):
            context = Context.of(run.sample, [run])
            found = infer(
                moments, [design_faults(cluster_kinds(run.sample))], context, run.settings
            )
        rows = []
        for effect in self.estimand.effects:
            size = len(self.policy.values)
            numbers: Array = np.full((len(CELL_NUMBERS), size), np.nan)
            reason: Array = np.full(size, cell.fault)
            if each := found.get(effect):
                numbers = np.array([each.estimate, each.std_error, *each.interval(), each.p_value])
                reason = as_words(each.support.reason)
            rows.append(
                {
                    "policy": self.policy.name,
                    "parameter": self.policy.values,
                    "effect": effect,
                    **cell.facts(),
                    "fitted": run is not None,
                    **dict(zip(CELL_NUMBERS, numbers + 0.0)),
                    "supported": reason == "",
                    "reason": reason,
                }
            )
        return rows


def _influence(studies: Sequence[_Study], overall: bool) -> pd.DataFrame:
    """In the order of the rows of `tidy`, or of `overall`."""
    first, effects = studies[0], studies[0].estimand.effects
    wanted = slice(-1, None) if overall else slice(-1)

    def of_split(repeat: int) -> Scores:
        parts = []
        for study in studies:
            by_time = list(map(study.scores, study.pools(repeat)))[wanted]
            points = range(len(study.policy.values))
            parts += [s[name].take([at]) for at in points for name in effects for s in by_time]
        return Scores.side_by_side(parts)

    rows = [(s.policy.name, v, name) for s in studies for v in s.policy.values for name in effects]
    labels = pd.DataFrame(rows, columns=["policy", "parameter", "effect"])
    if not overall:
        labels = labels.merge(pd.DataFrame({"event_time": first.times}), how="cross")
    return influence_table(map(of_split, range(first.settings.repeats)), labels, first.sample)


def _counts(waves: Waves, analysis: Analysis) -> dict[str, Any]:
    sample, fitted = waves.sample, [cell for cell in analysis.cells if not cell.fault]
    covered = np.zeros(sample.n_units, dtype=bool)
    for cell in (cell for cell in fitted if cell.event_time >= 0):
        covered[cell.units[cell.sample.treated == 1]] = True
    return {
        "units": sample.n_units,
        "clusters": sample.n_clusters,
        "se_clusters": sample.n_sampling_units,
        "smallest": int(sample.sizes[0]),
        "largest": int(sample.sizes[-1]),
        "periods": list(waves.periods),
        "cohorts": len({cell.cohort for cell in fitted}),
        "cells": len(fitted),
        "cells_left_out": len(analysis.cells) - len(fitted),
        "fits": len(analysis.records),
        "treated": int(sample.treated.sum()),
        "treated_covered": int(covered.sum()),
    }


def event_findings(
    waves: Waves,
    cells: Sequence[Cell],
    runs: Mapping[Cell, Run],
    policies: Sequence[Policy],
    estimand: Estimand,
    events: Events,
    title: str,
) -> EventFindings:
    """`runs` has every one of the `cells` that could be fitted."""
    first, sample = next(iter(runs.values())), waves.sample
    studies = [_Study(sample, runs, policy, estimand) for policy in policies]
    paths, rows = [], []
    for study in studies:
        of_cell: dict[Cell, ByEffect] = {cell: defaultdict(list) for cell in cells}
        paths += study.paths(of_cell)
        rows += [row for cell in cells for row in study.cell_rows(cell, of_cell[cell])]

    used: dict[str, Any] = {"learners": first.provenance.learners}
    used |= {**asdict(first.settings), **asdict(estimand)}
    used |= {**asdict(events), "missing": sample.origin.rule, "stacking": first.provenance.stacking}
    settings = {k: v for k, v in used.items() if k not in TWO_PERIODS_ONLY or k == "average"}
    quoted = for_sentences(headline_paths(paths, estimand.reference))
    series, pretests = by_centrality(paths, estimand.reference), [
        (p.effect, p.pretest) for p in quoted
    ]
    analysis = Analysis(sample, [*runs.values()], series, settings, pretests=pretests, cells=cells)
    return EventFindings(
        paths=tuple(paths),
        cells=stack_rows(rows),
        weights=mean_over_fits(ensemble_weights(analysis.records)),
        sample=_counts(waves, analysis),
        columns={**sample.origin.columns, "covariates": ", ".join(sample.covariate_names)},
        settings=settings,
        provenance=first.provenance,
        notes=tuple(event_study_notes(analysis)),
        warnings=tuple(messages(analysis)),
        learner_warnings=learner_warnings(analysis.records),
        title=title,
        influence=partial(_influence, studies),
    )
