"""From an event study's fitted cells to its findings."""

from collections import defaultdict
from dataclasses import asdict, replace
from typing import Any, Mapping, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from ..estimator.averages import TargetPopulation
from ..estimator.effects import context_of, infer
from ..estimator.inference import Inference, Moments
from ..estimator.policies import Policy
from ..estimator.policy_effects import peer_share
from ..estimator.pooling import Pool, cell_terms, pooled_faults, scores_of
from ..estimator.scores import Scores
from ..estimator.split import Split
from ..estimator.support import Context, faults_of, poor_learner
from ..nuisance.run import Run
from ..sample.cells import Cell
from ..sample.waves import Waves
from ..settings import Events, Estimand
from . import event_advice
from .curves import NUMBERS
from .events import EventFindings, EventPath
from .tables import stack_rows

CELL_NUMBERS = [name for name in NUMBERS if not name.startswith("band")]


class _Study:
    """One policy family's estimates, for each cell and pooled."""

    def __init__(self, waves: Waves, runs: Mapping[Cell, Run], policy: Policy, estimand: Estimand):
        self.sample, self.runs, self.policy, self.estimand = waves.sample, runs, policy, estimand
        self.times = np.unique([cell.event_time for cell in runs])
        self.settings = next(iter(runs.values())).settings
        self.of_cell: dict[Cell, dict[str, list[Moments]]] = {c: defaultdict(list) for c in runs}
        self.pooled: list[dict[str, list[Moments]]] = [defaultdict(list) for _ in policy.values]
        self.treated: dict[str, list[float]] = defaultdict(list)  # by effect, at each event time
        for repeat in range(self.settings.repeats):
            self._add_split(repeat)

    def _add_split(self, repeat: int) -> None:
        policy, estimand, overall = self.policy, self.estimand, Pool()
        by_time = []
        self.treated.clear()
        for time in self.times:
            pool = Pool()
            for cell in (cell for cell in self.runs if cell.event_time == time):
                terms = cell_terms(Split(self.runs[cell], repeat), policy, estimand)
                for effect, scores in scores_of(terms, cell.sample, policy, estimand).items():
                    self.of_cell[cell][effect].append(Moments.of(scores))
                pool.add(
                    {k: t.among(cell.clusters, self.sample.n_clusters) for k, t in terms.items()}
                )
            by_time.append(scores_of(pool.terms, self.sample, policy, estimand))
            for effect in by_time[-1]:
                bottom = pool.terms["DATT" if effect == "TATT" else effect].bottom
                self.treated[effect].append(float(bottom.sum()) * (time >= 0))
            if time >= 0:
                overall.add(pool.terms)
        by_time.append(scores_of(overall.terms, self.sample, policy, estimand))
        for point, moments in enumerate(self.pooled):
            for effect in by_time[0]:
                joined = Scores.join([scores[effect].take([point]) for scores in by_time])
                moments[effect].append(Moments.of(joined))

    def paths(self) -> list[EventPath]:
        cells = [[c for c in self.runs if c.event_time == time] for time in self.times]
        cells.append([cell for cell in self.runs if cell.event_time >= 0])
        by_point = [
            pooled_faults([(self.runs[c], c.clusters) for c in each], self.sample.n_clusters)
            for each in cells
        ]
        faults = {effect: [each[effect] for each in by_point] for effect in by_point[0]}
        blamed = sorted(map(poor_learner, self.runs.values()))
        context = Context(self.sample.sampling_unit_labels, "", blamed[(len(blamed) - 1) // 2])
        peers_treated, paths = self._peers_treated(cells[-1]), []
        for point, value in enumerate(to_list(self.policy.values)):
            found = infer(self.pooled[point], faults, context, self.settings)
            for effect in self.estimand.effects:
                shares = np.array(self.treated[effect]) / (sum(self.treated[effect]) or 1)
                labels = self.policy.name, value, effect
                paths.append(
                    EventPath(*labels, self.times, found[effect], shares, peers_treated[point])
                )
        return paths

    def _peers_treated(self, cells: Sequence[Cell]) -> list[float]:
        total, weight = np.zeros(len(self.policy.values)), 0.0
        for cell in cells:
            sample = cell.sample
            if treated := float(sample.unit_weights @ (sample.treated * sample.has_peers)):
                total += treated * peer_share(
                    self.policy, Split(self.runs[cell], 0), TargetPopulation("units")
                )
                weight += treated
        return list(total / (weight or np.nan))

    def cell_rows(self, cell: Cell) -> list[dict[str, Any]]:
        found: Mapping[str, Inference] = {}
        if run := self.runs.get(cell):
            found = infer(self.of_cell[cell], faults_of(run.sample), context_of(run), self.settings)
        rows = []
        for effect in self.estimand.effects:
            size = len(self.policy.values)
            numbers: Array = np.full((len(CELL_NUMBERS), size), np.nan)
            reason: Array = np.full(size, cell.fault)
            if each := found.get(effect):
                numbers = np.array([each.estimate, each.std_error, *each.interval(), each.p_value])
                reason = each.support.reason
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
    paths, rows = [], []
    for policy in policies:
        study = _Study(waves, runs, policy, estimand)
        paths += study.paths()
        rows += [row for cell in cells for row in study.cell_rows(cell)]
    first, sample = next(iter(runs.values())), waves.sample
    # Cells that share a fit hold the same record of it.
    records = list({id(r): r for run in runs.values() for r in run.nuisances.records}.values())
    members = pd.DataFrame(
        [(r.nuisance, *each) for r in records for each in zip(r.members, r.weights, r.risks)],
        columns=["nuisance", "learner", "weight", "cv_risk"],
    )
    covered = np.zeros(sample.n_units, dtype=bool)
    for cell in (cell for cell in runs if cell.event_time >= 0):
        covered[cell.units[cell.sample.treated == 1]] = True
    counts = {
        "units": sample.n_units,
        "clusters": sample.n_clusters,
        "se_clusters": sample.n_sampling_units,
        "smallest": int(sample.sizes[0]),
        "largest": int(sample.sizes[-1]),
        "periods": list(waves.periods),
        "cohorts": len({cell.cohort for cell in runs}),
        "cells": len(runs),
        "cells_left_out": len(cells) - len(runs),
        "fits": len(records),
        "treated": int(sample.treated.sum()),
        "treated_covered": int(covered.sum()),
    }
    settings = {"learners": first.provenance.learners, **asdict(first.settings), **asdict(estimand)}
    for name in ("observed", "by", "rare_sizes"):
        del settings[name]
    return EventFindings(
        paths=tuple(paths),
        cells=stack_rows(rows),
        weights=members.groupby(["nuisance", "learner"], sort=False).mean().reset_index(),
        sample=counts,
        columns={**sample.origin.columns, "covariates": ", ".join(sample.covariate_names)},
        settings={**settings, **asdict(events), "missing": sample.origin.rule},
        provenance=replace(first.provenance, data_hash=waves.digest),
        notes=tuple(event_advice.choices(waves, runs, events, records)),
        warnings=tuple(event_advice.worries(waves, cells, runs, paths, records)),
        learner_warnings=tuple(
            dict.fromkeys(f"{r.nuisance}: {t}" for r in records for t in r.warnings)
        ),
        title=title,
    )
