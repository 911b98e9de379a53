"""Running the fits of every fold and repeat, in parallel and from where a run left off."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Sequence

from ..arrays import Array
from ..learners.stack import Stack
from ..parallel import Workers
from ..settings import Settings
from .checkpoint import Checkpoint
from .job import Job
from .predictions import FitRecord, Nuisances

QUICK_PREDICTIONS = 20_000_000  # GLMs predict this many rows sooner than workers start


@dataclass(frozen=True)
class CrossFitter:
    stack: Stack
    settings: Settings
    workers: Workers
    checkpoint: Checkpoint | None

    def add(self, fitted: Nuisances, layout: str, nuisances: Sequence[str]) -> Nuisances:
        """Fit these nuisances too. "peer" comes by itself, after the propensity."""
        propensity = fitted.held_out("propensity") if "peer" in nuisances else None
        jobs = [
            Job(
                fitted.panel,
                layout,
                split,
                repeat,
                fold,
                nuisance,
                self.stack.learner(nuisance),
                self.settings.seed,
                self.settings.zero_weights,
                None if propensity is None else propensity[repeat],
            )
            for nuisance in nuisances
            for repeat, split in enumerate(fitted.splits)
            for fold in range(fitted.n_folds)
        ]
        paths: dict[Job, Path] = {}
        done: dict[Job, tuple[Array, FitRecord]] = {}
        if self.checkpoint:
            identities = {nuisance: self.stack.identity(nuisance) for nuisance in nuisances}
            paths = {job: self.checkpoint.path(job, identities[job.nuisance]) for job in jobs}
            done = {job: found for job in jobs if (found := Checkpoint.load(paths[job]))}
        waiting = [job for job in jobs if job not in done]

        def finished(index: int, result: tuple[Array, FitRecord]) -> None:
            done[waiting[index]] = result
            if self.checkpoint:
                Checkpoint.store(paths[waiting[index]], *result)

        label = f"{self.stack.name}: {' and '.join(nuisances)} fits"
        label += f" ({len(done)} reused)" if done else ""
        rows = len(jobs) * sum(
            b.count * b.size * len(fitted.configurations(b)) for b in fitted.panel.blocks
        )
        quick = self.stack.is_glm and rows < QUICK_PREDICTIONS
        self.workers.run(waiting, finished, label, quick)

        predictions = {(job.repeat, job.fold, job.nuisance): done[job][0] for job in jobs}
        return replace(
            fitted,
            predictions={**fitted.predictions, **predictions},
            records=fitted.records + tuple(done[job][1] for job in jobs),
        )
