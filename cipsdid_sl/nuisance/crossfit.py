"""Running the fits of every plan, fold and repeat: in parallel, and none of them twice."""

import time
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from typing import Callable, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..learners.stack import Stack
from ..settings import Settings
from .checkpoint import Checkpoint
from .features import Features
from .independence import Independence, check_independence
from .job import Fitted, Job
from .models import MODELS, ODDS
from .plan import Plan, can_fit_peer_law
from .predictions import Nuisances, gather_held_out, levelled_log_odds
from .run import Provenance, Run
from .threads import return_freed_memory
from .workers import Workers

MANY_UNITS = 30_000  # from which GLMs gain from threads


@dataclass(eq=False)
class _Progress:
    """One plan's fits."""

    plan: Plan
    features: Features
    keys: dict[str, list[list[str]]] = field(default_factory=dict)  # model -> repeat -> fold
    independence: Independence | None = None


class CrossFitter:
    """Fits are known by their keys, so plans that share a model share its fits."""

    def __init__(
        self, stack: Stack, settings: Settings, workers: Workers, checkpoint: Checkpoint | None
    ):
        self.stack, self.settings, self.workers = stack, settings, workers
        self.checkpoint = checkpoint
        self._identities = {
            model: stack.identity(model) for model in ("propensity", "outcome") if checkpoint
        }
        self._known: dict[str, Fitted | None] = {}  # None while it waits or runs
        self.n_reused = 0  # from the checkpoint

    def fit(
        self, plans: Sequence[Plan], announce: Callable[[int, int], None] | None = None
    ) -> list[Run]:
        """`announce` is told how many fits will be run, and how many peer fits might follow."""
        started = time.perf_counter()
        shared: dict[tuple[object, ...], Features] = {}
        states = []
        for plan in plans:
            design = plan.sample.design_digest, plan.layout
            states.append(_Progress(plan, Features(plan.sample, plan.layout, shared.get(design))))
            shared.setdefault(design, states[-1].features)
        # The propensity goes first, as the peer model waits for it.
        jobs = [job for state in states for job in self._new_jobs(state, "propensity")]
        for state in states:
            jobs += self._new_jobs(state, "outcome")
            jobs += [] if state.plan.sample.seen.all() else self._new_jobs(state, "attrition")
        if announce:
            linked = {key for s in states if s.features.slots > 1 for key in self._flat(s)}
            announce(len(jobs), 0 if self.settings.peer_law == "product" else len(linked))

        def follow_ups() -> list[Job]:
            return [job for state in states for job in self._peer_jobs(state)]

        self._run(jobs + follow_ups(), follow_ups)
        seconds = time.perf_counter() - started
        runs = [self._finish(state, seconds) for state in states]
        self._known.clear()
        return runs

    def add_odds(self, runs: Sequence[Run]) -> list[Run]:
        """Fit the models behind the effects at the observed allocation too."""
        started = time.perf_counter()
        states = [_Progress(run.plan, Features(run.sample, run.plan.layout)) for run in runs]
        self._run([job for s in states for m in ODDS for job in self._new_jobs(s, m)], list)
        more = time.perf_counter() - started
        return [
            replace(
                run,
                nuisances=self._collect(state, run.nuisances),
                provenance=replace(run.provenance, seconds=run.provenance.seconds + more),
            )
            for run, state in zip(runs, states)
        ]

    @staticmethod
    def _flat(state: _Progress, model: str = "propensity") -> list[str]:
        return [key for keys in state.keys[model] for key in keys]

    def _from_training(self, plan: Plan) -> bool:
        return bool(plan.strata) and not self.settings.normalised

    def _new_jobs(self, state: _Progress, model: str, log_odds: Sequence[Array] = ()) -> list[Job]:
        """Note a model's fits, and return those that nobody has asked for or stored before."""
        plan, learner = state.plan, self.stack.learner(model)
        everywhere = model == "propensity" or (model == "outcome" and self._from_training(plan))
        state.keys[model], new = [], []
        for repeat, split in enumerate(plan.splits):
            state.keys[model].append([])
            odds = log_odds[repeat] if log_odds else None
            for fold in range(plan.n_folds):
                job = Job(
                    state.features,
                    split,
                    repeat,
                    fold,
                    model,
                    learner,
                    self.settings,
                    everywhere,
                    odds,
                )
                state.keys[model][repeat].append(job.key)
                if job.key not in self._known:
                    self._known[job.key] = self._stored(job)
                    new += [] if self._known[job.key] else [job]
        return new

    def _identity(self, job: Job) -> str:
        return self._identities["outcome" if job.nuisance == "outcome" else "propensity"]

    def _stored(self, job: Job) -> Fitted | None:
        found = self.checkpoint.load(job, self._identity(job)) if self.checkpoint else None
        self.n_reused += found is not None
        return found

    def _fitted(self, key: str) -> Fitted:
        found = self._known[key]
        assert found is not None
        return found

    def _by_fold(self, state: _Progress, model: str) -> list[list[Array]]:
        return [[self._fitted(key)[0] for key in keys] for keys in state.keys[model]]

    def _peer_jobs(self, state: _Progress) -> list[Job]:
        """Once a plan's propensities are in, check independence and fit the peer law if need be."""
        if state.independence or not all(self._known[key] for key in self._flat(state)):
            return []
        plan, by_fold = state.plan, self._by_fold(state, "propensity")
        held_out = [gather_held_out(plan, "propensity", r, each) for r, each in enumerate(by_fold)]
        state.independence = check_independence(plan.sample, np.column_stack(held_out))
        law = self.settings.peer_law
        wanted = law == "fitted" or (law == "auto" and state.independence.rejected)
        if not (wanted and can_fit_peer_law(plan.sample, plan.splits)):
            return []
        log_odds = [levelled_log_odds(plan.sample, *each) for each in zip(plan.splits, by_fold)]
        return self._new_jobs(state, "peer", log_odds)

    def _run(self, jobs: list[Job], follow_ups: Callable[[], list[Job]]) -> None:
        queue = list(jobs)
        large = any(job.features.sample.n_units >= MANY_UNITS for job in jobs)

        def finished(index: int, result: Fitted) -> list[Job]:
            job = queue[index]
            self._known[job.key] = result
            if self.checkpoint:
                self.checkpoint.store(job, self._identity(job), result)
            if large and job.nuisance == "propensity" and job.fold == job.split.max():
                return_freed_memory()  # before the outcome's wider rows are made
            more = follow_ups() if job.nuisance == "propensity" else []
            queue.extend(more)
            return more

        label = f"{self.stack.name}: fits" + f" ({self.n_reused} reused)" * bool(self.n_reused)
        self.workers.run(jobs, finished, label, quick=self.stack.is_glm, threads=large)

    def _collect(self, state: _Progress, earlier: Nuisances) -> Nuisances:
        plan = state.plan
        held_out, kept, records = dict(earlier.held_out), dict(earlier.by_fold), earlier.records
        for model in sorted(state.keys, key=MODELS.index):
            by_fold = self._by_fold(state, model)
            held_out[model] = [gather_held_out(plan, model, *each) for each in enumerate(by_fold)]
            if model in ("propensity", "outcome") and self._from_training(plan):
                kept[model] = [np.stack(each) for each in by_fold]
            records += tuple(self._fitted(key)[1] for key in self._flat(state, model))
        return Nuisances(plan, held_out, kept, records)

    def _finish(self, state: _Progress, seconds: float) -> Run:
        stack = self.stack
        provenance = Provenance(
            learners=stack.name,
            inner_folds=max(stack.propensity.inner_folds, stack.outcome.inner_folds),
            versions={**stack.versions, "pandas": pd.__version__},
            seconds=seconds,
            finished=datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M UTC"),
            data_hash=state.plan.sample.digest,
            library=stack.description,
        )
        assert state.independence is not None
        nuisances = self._collect(state, Nuisances(state.plan, {}, {}, ()))
        return Run(self.settings, nuisances, state.independence, provenance)
