"""Running the fits of every fold and repeat, in parallel and from where a run left off."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Sequence

from ..arrays import Array
from ..learners.stack import Stack
from .workers import Workers
from ..settings import Settings
from .checkpoint import Checkpoint
from .job import Job
from .predictions import FitRecord, Nuisances


@dataclass(frozen=True)
class CrossFitter:
    stack: Stack
    settings: Settings
    workers: Workers
    checkpoint: Checkpoint | None

    def add(self, fitted: Nuisances, layout: str, nuisances: Sequence[str]) -> Nuisances:
        """Fit these nuisances too. The peer model needs the propensity to be there already."""
        repeats = range(len(fitted.splits) if "peer" in nuisances else 0)
        log_odds = [fitted.levelled_log_odds(repeat) for repeat in repeats]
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
                log_odds[repeat] if nuisance == "peer" else None,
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
        self.workers.run(waiting, finished, label, quick=self.stack.is_glm)

        predictions = {(job.repeat, job.fold, job.nuisance): done[job][0] for job in jobs}
        return replace(
            fitted,
            predictions={**fitted.predictions, **predictions},
            records=fitted.records + tuple(done[job][1] for job in jobs),
        )
