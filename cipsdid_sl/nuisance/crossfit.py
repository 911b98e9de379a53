"""Running the fits of every plan, fold and repeat: in parallel, and none of them twice."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..learners.glm import Glm
from ..learners.protocol import Ensemble, Learner
from ..learners.stack import Stack
from ..parallel.steps import Step, run_steps, together
from ..parallel.workers import Workers
from ..settings import Settings
from ..threads import MANY_UNITS, return_freed_memory
from .checkpoint import Checkpoint
from .duration import forecast
from .features import Features
from .independence import Independence, check_independence
from .job import Fitted, Job
from .models import MODELS, ODDS
from .plan import Plan, can_fit_peer_law
from .run import Nuisances, Provenance, Run, gather_held_out, levelled_log_odds
from .short_stack import ShortStack


@dataclass(eq=False)
class _Progress:
    """One plan's fits."""

    plan: Plan
    features: Features
    keys: dict[str, list[list[str]]] = field(default_factory=dict)  # model -> repeat -> fold
    independence: Independence | None = None

    def flat_keys(self, model: str = "propensity") -> list[str]:
        return [key for keys in self.keys[model] for key in keys]


_Fits = list[Job]  # one fit; or under short-stacking every fold's, which share their weights
_Then = Callable[[list[Fitted]], Sequence[Step]]


def _is_short_stacked(learner: Learner) -> bool:
    return not learner.inner_folds and isinstance(learner, Ensemble)


class CrossFitter:
    """Runs the plans' fits. Plans that share a model share its fits, known by their keys."""

    def __init__(
        self, stack: Stack, settings: Settings, workers: Workers, checkpoint: Checkpoint | None
    ):
        self.stack, self.settings, self.workers = stack, settings, workers
        self.checkpoint = checkpoint
        self._identities = stack.identities if checkpoint else {}
        self._known: dict[str, Fitted | None] = {}  # None while it waits or runs
        self.n_reused = 0  # from the checkpoint

    def fit(
        self,
        plans: Sequence[Plan],
        hashes: Sequence[str],
        announce: Callable[[int, int], None] | None,
    ) -> list[Run]:
        """Fit every plan's models, and return a run for each plan.

        `hashes` are those of the tables that the plans' samples come from. `announce` is told how
        many fits will be run, and how many peer fits might follow.
        """
        started = time.perf_counter()
        shared: dict[tuple[object, ...], Features] = {}
        states = []
        for plan in plans:
            design = plan.sample.design_digest, plan.layout
            states.append(_Progress(plan, Features(plan.sample, plan.layout, shared.get(design))))
            shared.setdefault(design, states[-1].features)
        # The propensity goes first, as the peer model waits for it.
        fits = [group for state in states for group in self._new_fits(state, "propensity")]
        for state in states:
            sample = state.plan.sample
            fits += self._new_fits(state, "outcome")
            fits += self._new_fits(state, "attrition") if sample.lost_outcomes.any() else []
            fits += [] if sample.censors is None else self._new_fits(state, "censoring")
        linked = {key for s in states if s.features.slots > 1 for key in s.flat_keys()}
        peer_fits = 0 if self.settings.peer_law == "product" else len(linked)
        if announce:
            announce(sum(map(len, fits)), peer_fits)
        forecast([*chain(*fits)], self.workers, self.stack, may_grow=peer_fits > 0)

        self._run(fits + self._follow_ups(states), states)
        seconds = time.perf_counter() - started
        runs = [self._finish(state, seconds, digest) for state, digest in zip(states, hashes)]
        self._known.clear()
        return runs

    def add_odds(self, runs: Sequence[Run]) -> list[Run]:
        """The runs, with the odds models behind the effects at the observed allocation added."""
        started = time.perf_counter()
        states = [_Progress(run.plan, Features(run.sample, run.plan.layout)) for run in runs]
        fits = [group for s in states for model in ODDS for group in self._new_fits(s, model)]
        forecast([*chain(*fits)], self.workers, self.stack, may_grow=False)
        self._run(fits, ())
        more = time.perf_counter() - started
        found = []
        for run, state in zip(runs, states):
            provenance = replace(run.provenance, seconds=run.provenance.seconds + more)
            nuisances = self._collect(state, run.nuisances)
            found.append(replace(run, nuisances=nuisances, provenance=provenance))
        return found

    def _from_training(self, plan: Plan) -> bool:
        return bool(plan.strata) and not self.settings.normalised

    def _new_fits(
        self, state: _Progress, model: str, log_odds: Sequence[Array] = ()
    ) -> list[_Fits]:
        """Note a model's fits, and return those that nobody has asked for or stored before."""
        plan, learner = state.plan, self.stack.learner(model)
        everywhere = model == "propensity" or (model == "outcome" and self._from_training(plan))
        state.keys[model], new, splits, folds = [], [], plan.splits, plan.n_folds
        if model == "propensity" and plan.sample.is_small_cohort:
            learner, splits, folds = Glm("small cohorts' logit"), 0 * splits, 1
        for repeat, split in enumerate(splits):
            own_log_odds = log_odds[repeat] if log_odds else None
            about = model, learner, self.settings, everywhere, own_log_odds
            jobs = [Job(state.features, split, repeat, k, *about) for k in range(folds)]
            state.keys[model].append([job.key for job in jobs])
            unknown = [job for job in jobs if job.key not in self._known]
            self._known.update((job.key, self._stored(job)) for job in unknown)
            missing = [job for job in unknown if not self._known[job.key]]
            new += [jobs] if missing and _is_short_stacked(learner) else [[job] for job in missing]
        return new

    def _identity(self, job: Job) -> str:
        return self._identities["outcome" if job.nuisance == "outcome" else "propensity"]

    def _stored(self, job: Job) -> Fitted | None:
        found = self.checkpoint.load(job, self._identity(job)) if self.checkpoint else None
        self.n_reused += found is not None
        return found

    def _store(self, job: Job, fitted: Fitted) -> None:
        if self.checkpoint:
            self.checkpoint.store(job, self._identity(job), fitted)

    def _fitted(self, key: str) -> Fitted:
        found = self._known[key]
        assert found is not None
        return found

    def _by_fold(self, state: _Progress, model: str) -> list[list[Array]]:
        return [[self._fitted(key)[0] for key in keys] for keys in state.keys[model]]

    def _follow_ups(self, states: Sequence[_Progress]) -> list[_Fits]:
        return [fits for state in states for fits in self._peer_fits(state)]

    def _peer_fits(self, state: _Progress) -> list[_Fits]:
        """Once a plan's propensities are in, check independence and fit the peer law if need be."""
        if state.independence or not all(self._known[key] for key in state.flat_keys()):
            return []
        plan, by_fold = state.plan, self._by_fold(state, "propensity")
        held_out = [gather_held_out(plan, "propensity", *pair) for pair in enumerate(by_fold)]
        state.independence = check_independence(plan.sample, np.column_stack(held_out))
        law = self.settings.peer_law
        wanted = law == "fitted" or (law == "auto" and state.independence.rejected)
        if not (wanted and can_fit_peer_law(plan.sample, plan.splits)):
            return []
        log_odds = [levelled_log_odds(plan.sample, *pair) for pair in zip(plan.splits, by_fold)]
        return self._new_fits(state, "peer", log_odds)

    def _run(self, fits: Sequence[_Fits], states: Sequence[_Progress]) -> None:
        """Run the fits, and then those of the peer law that these `states` turn out to need."""
        jobs = [*chain(*fits)]
        large = any(job.features.sample.n_units >= MANY_UNITS for job in jobs)
        last_propensity = next((job for job in jobs[::-1] if job.nuisance == "propensity"), None)
        # Parts cost some time, so fits are divided only where workers would otherwise stand idle.
        divided = self.stack.stacking == "full" and max(len(jobs), 2) < 2 * self.workers.count

        def after(job: Job) -> list[_Fits]:
            if job.nuisance != "propensity":
                return []
            if large and job is last_propensity:
                return_freed_memory()  # before the outcome's wider rows are made
            return self._follow_ups(states)

        first = self._storing_steps(fits, divided, after)
        label = f"{self.stack.name}: fits" + (f" ({self.n_reused} reused)" if self.n_reused else "")
        run_steps(first, self.workers, label, quick=self.stack.is_glm, threads=large)

    def _storing_steps(
        self, fits: Sequence[_Fits], divided: bool, after: Callable[[Job], list[_Fits]]
    ) -> list[Step]:
        """The steps that run and store the fits, and then those that `after` asks for.

        It is a method, as a closure that called itself would keep the features alive afterwards.
        """

        def finished(jobs: Sequence[Job], results: Sequence[Fitted]) -> list[Step]:
            for job, result in zip(jobs, results):
                self._known[job.key] = result
                self._store(job, result)
            return self._storing_steps(after(jobs[-1]), divided, after)

        by_group = (self._steps(jobs, divided, partial(finished, jobs)) for jobs in fits)
        return [*chain(*by_group)]

    def _steps(self, fits: _Fits, divided: bool, then: _Then) -> Sequence[Step]:
        job = fits[0]
        if _is_short_stacked(job.learner):
            return self._short_stacked(fits, then)
        if not (divided and isinstance(job.learner, Ensemble)):
            return together([job], then)

        def fit_parts(division: tuple[Sequence[Any], float]) -> Sequence[Step]:
            works = [partial(job.fit_part, part) for part in division[0]]
            return together(works, partial(assemble, *division))

        def assemble(parts: Sequence[Any], seconds: float, ends: list[Any]) -> Sequence[Step]:
            seconds += sum(spent for _, spent in ends)
            return together([partial(job.assemble, parts, [d for d, _ in ends], seconds)], then)

        return [Step(job.divide, fit_parts)]

    def _short_stacked(self, fits: _Fits, then: _Then) -> Sequence[Step]:
        """The steps that fit and store each member, so that a run resumes, and then weigh them."""
        members = range(len(fits[0].ensemble.names))
        jobs = [[replace(job, member=index) for job in fits] for index in members]
        stored = {job: self._stored(job) for folds in zip(*jobs) for job in folds}
        found = {job: fitted for job, fitted in stored.items() if fitted}

        def weigh() -> Sequence[Step]:
            if len(found) < len(stored):
                return ()
            fitted = [[found[job] for job in folds] for folds in jobs]
            return ShortStack(fits, fitted).steps(then)

        def ended(job: Job, fitted: Fitted) -> Sequence[Step]:
            found[job] = fitted
            self._store(job, fitted)
            return weigh()

        return [Step(job, partial(ended, job)) for job in stored if job not in found] or weigh()

    def _collect(self, state: _Progress, earlier: Nuisances) -> Nuisances:
        plan = state.plan
        held_out, kept, records = dict(earlier.held_out), dict(earlier.by_fold), earlier.records
        for model in sorted(state.keys, key=MODELS.index):
            by_fold = self._by_fold(state, model)
            held_out[model] = [gather_held_out(plan, model, *pair) for pair in enumerate(by_fold)]
            if model in ("propensity", "outcome") and self._from_training(plan):
                kept[model] = [np.stack(folds) for folds in by_fold]
            records += tuple(self._fitted(key)[1] for key in state.flat_keys(model))
        return Nuisances(plan, held_out, kept, records)

    def _finish(self, state: _Progress, seconds: float, data_hash: str) -> Run:
        stack = self.stack
        provenance = Provenance(
            learners=stack.name,
            inner_folds=max(stack.propensity.inner_folds, stack.outcome.inner_folds),
            versions={**stack.versions, "pandas": pd.__version__},
            seconds=seconds,
            finished=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
            data_hash=data_hash,
            library=stack.description,
            stacking=stack.stacking,
        )
        assert state.independence is not None
        nuisances = self._collect(state, Nuisances(state.plan, {}, {}, ()))
        return Run(self.settings, nuisances, state.independence, provenance)
