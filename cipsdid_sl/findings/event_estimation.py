"""From an event study's fitted cells to its findings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..designs.event_study.cells import EventCell
from ..designs.event_study.sample import Waves
from ..estimator.inference import Inference
from ..estimator.policies import Policy
from ..estimator.reasons import Reason
from ..nuisance.run import Run
from ..settings import TWO_PERIODS_ONLY, Estimand, Events, Settings
from .analysis import Analysis
from .checks import messages
from .curves import OBSERVED
from .estimation import populations
from .event_paths import EventPath, by_centrality, for_sentences, headline_paths
from .event_pooling import ByEffect, Pooling
from .event_tables import Fits, cell_rows
from .events import EventFindings
from .notes import event_study_notes, learner_warnings
from .tables import ensemble_weights, mean_over_fits, stack_rows


@dataclass(frozen=True, eq=False)
class Estimated:
    """Under the policies, at the observed allocation, or both."""

    poolings: Sequence[Pooling] = ()
    cells: Sequence[EventCell] = ()  # those left out too
    paths: Sequence[EventPath] = ()
    cell_rows: Sequence[dict[str, Any]] = ()

    def __add__(self, other: "Estimated") -> "Estimated":
        return Estimated(*([*a, *b] for a, b in zip(vars(self).values(), vars(other).values())))

    @property
    def runs(self) -> dict[EventCell, Run]:
        return {cell: run for each in self.poolings for cell, run in each.runs.items()}

    def needs_observed(self, reference: float | None) -> bool:
        """Whether the policies leave the question open, or answer it for few of the periods."""
        later = [bool(cell.fault) for cell in self.cells if cell.event_time >= 0]
        answered = all(path.overall.supported[0] for path in headline_paths(self.paths, reference))
        return not answered or 2 * sum(later) > len(later)


def _path(labels: Mapping[str, Any], **fields: Any) -> EventPath:
    names = {name: labels[name] for name in ("policy", "parameter", "effect")}
    return EventPath(**names, subgroup=labels.get("group"), **fields)


def _paths(
    pooling: Pooling, of_cell: Mapping[EventCell, ByEffect], events: Events
) -> list[EventPath]:
    (found, shares), peers = pooling.over_time(of_cell), pooling.peers_treated()
    return [
        _path(
            pooling.labels(point, effect),
            times=pooling.times,
            joint=found[point][effect],
            shares=shares[effect],
            peer_shares=peers[point],
            anticipation=events.anticipation,
        )
        for point, effect in pooling.rows
    ]


def _empty_paths(
    pooling: Pooling, cells: Sequence[EventCell], settings: Settings, events: Events
) -> list[EventPath]:
    """Where no cell after treatment is fitted, the table still has its rows."""
    times = np.unique([cell.event_time for cell in cells])
    unknown = np.full(len(times) + 1, np.nan)
    joint = Inference.given(unknown, np.outer(unknown, unknown), settings.level, Reason("no_cell"))
    joint = replace(joint, by_split=joint.by_split.repeat(settings.repeats, axis=0))
    fields = {"joint": joint, "shares": 0.0 * times, "peer_shares": unknown}
    return [
        _path(pooling.labels(*row), times=times, **fields, anticipation=events.anticipation)
        for row in pooling.rows
    ]


@dataclass(frozen=True, eq=False)
class EventEstimator:
    waves: Waves
    policies: Sequence[Policy]
    settings: Settings
    estimand: Estimand
    events: Events

    def _poolings(self, policy: Policy, runs: Mapping[EventCell, Run]) -> list[Pooling]:
        sample, everyone = self.waves.sample, replace(self.estimand, with_peers=False)
        return [
            Pooling(sample, runs, policy, self.estimand, subgroup, population.included)
            for subgroup, population in populations(sample, everyone).items()
        ]

    def _estimated(self, poolings: Sequence[Pooling], cells: Sequence[EventCell]) -> Estimated:
        paths, rows = [], []
        for each in poolings:
            of_cell: dict[EventCell, ByEffect] = {cell: defaultdict(list) for cell in cells}
            if each.runs:
                paths += _paths(each, of_cell, self.events)
            else:
                paths += _empty_paths(each, cells, self.settings, self.events)
            rows += [row for cell in cells for row in cell_rows(each, cell, of_cell[cell])]
        return Estimated([each for each in poolings if each.runs], cells, paths, rows)

    def under_policies(
        self, cells: Sequence[EventCell], runs: Mapping[EventCell, Run]
    ) -> Estimated:
        """`runs` has every one of the `cells` that has no fault."""
        return self._estimated(
            [p for each in self.policies for p in self._poolings(each, runs)], cells
        )

    def at_observed(self, cells: Sequence[EventCell], runs: Mapping[EventCell, Run]) -> Estimated:
        found = Estimated()
        for effect in dict.fromkeys(cell.effect for cell in cells):
            own = {cell: run for cell, run in runs.items() if cell.effect == effect}
            poolings = [p.at_observed(effect, own) for p in self._poolings(self.policies[0], own)]
            found += self._estimated(poolings, [cell for cell in cells if cell.effect == effect])
        return found

    def _counts(self, analysis: Analysis) -> dict[str, Any]:
        sample, cells = self.waves.sample, [cell for cell in analysis.cells if not cell.effect]
        if all(cell.fault for cell in cells):
            cells = [cell for cell in analysis.cells if cell.effect == "TATT"]
        fitted = [cell for cell in cells if not cell.fault]
        covered = np.zeros(sample.n_units, dtype=bool)
        for cell in (cell for cell in fitted if cell.event_time >= 0):
            covered[cell.units[cell.sample.treated == 1]] = True
        return {
            "units": sample.n_units,
            "clusters": sample.n_clusters,
            "se_clusters": sample.n_sampling_units,
            "smallest": int(sample.sizes[0]),
            "largest": int(sample.sizes[-1]),
            "periods": list(self.waves.periods),
            "cohorts": len({cell.cohort for cell in fitted}),
            "cells": len(fitted),
            "cells_left_out": len(cells) - len(fitted),
            "fits": len(analysis.records),
            "treated": int(sample.treated.sum()),
            "treated_covered": int(covered.sum()),
            "small_cohorts": len(analysis.small_cohorts),
            **sample.missing_counts,
        }

    def findings(self, found: Estimated, title: str) -> EventFindings:
        runs, sample, reference = [*found.runs.values()], self.waves.sample, self.estimand.reference
        provenance = runs[0].provenance
        seconds = sum({run.provenance.seconds for run in runs})
        observed = [path for path in found.paths if path.policy == OBSERVED]
        paths = [path for path in found.paths if path.policy != OBSERVED]
        used: dict[str, Any] = {"learners": provenance.learners, **asdict(self.settings)}
        used |= {**asdict(self.estimand), **asdict(self.events), "missing": sample.origin.rule}
        used |= {"stacking": provenance.stacking, "observed": bool(observed)}
        used["by"] = None if used["by"] is None else str(used["by"])
        settings = {k: v for k, v in used.items() if k not in TWO_PERIODS_ONLY or k == "average"}
        quoted = [*for_sentences(headline_paths(paths, reference)), *observed]
        series = [*by_centrality(paths, reference), *observed]
        analysis = Analysis(sample, runs, series, settings, paths=quoted, cells=found.cells)
        return EventFindings(
            paths=tuple(paths),
            observed=tuple(observed),
            all_cells=stack_rows(found.cell_rows),
            weights=mean_over_fits(ensemble_weights(analysis.records)),
            sample=self._counts(analysis),
            columns={**sample.origin.columns, "covariates": ", ".join(sample.covariate_names)},
            settings=settings,
            provenance=replace(provenance, seconds=seconds),
            notes=tuple(event_study_notes(analysis)),
            warnings=tuple(messages(analysis)),
            learner_warnings=learner_warnings(analysis.records),
            title=title,
            fits=Fits(found.poolings, self.waves.outcomes),
        )
