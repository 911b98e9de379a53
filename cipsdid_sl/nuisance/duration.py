"""Saying how long a slow run will take, from a trial of its learners on some of the rows."""

import sys
from collections.abc import Sequence
from functools import partial
from time import perf_counter

import numpy as np

from ..arrays import Array
from ..errors import count, option
from ..learners.protocol import Ensemble
from ..learners.r import RLearner
from ..learners.stack import Stack
from ..parallel.workers import Workers
from .job import Job

LONG_RUN = 180.0  # seconds
FIRST_UNITS, LONGEST_TRIAL = 400, 1.5  # a trial's units double until it takes so many seconds
# A run is not tried unless it could be long. These allow for a machine three times as slow as ours.
SLOWEST_SECONDS_A_UNIT, SLOWEST_GLM_SECONDS_A_UNIT = 1.5e-3, 3e-6


def _passes(job: Job) -> int:
    """How many times over a job fits its members on all its rows, given its inner folds."""
    return max(job.learner.inner_folds, 1)


def _units(job: Job) -> int:
    return job.features.sample.n_units


def _typical(job: Job) -> tuple[bool, int]:
    """A sort key that picks the job to time: the largest that is not a small cohort's logit."""
    return not job.features.sample.is_small_cohort, _units(job)


def _one_pass(job: Job, share: float) -> float:
    """The seconds that it takes to fit every member once, on a share of the units."""

    def some(units: Array, share: float) -> Array:
        drawn = np.random.default_rng(0).permutation(units)
        return np.sort(drawn[: max(round(share * len(units)), 1)])

    task = job.task(some(job.training, share), some(job.wanted, share / _passes(job)))
    started, learner = perf_counter(), job.learner
    if job.plain_fit(task):
        return 0.0
    if isinstance(learner, Ensemble):
        for index in range(len(learner.names)):
            learner.fit_member(index, task)
    else:
        learner.fit_predict(task)
    return perf_counter() - started


def _seconds_a_unit(job: Job, harmless: float) -> float:
    """A fit's seconds for each unit, from trials that grow until the figure is `harmless`."""
    units = min(FIRST_UNITS, _units(job))
    try:
        _one_pass(job, units / _units(job))  # loads the libraries
        while True:
            seconds = _one_pass(job, units / _units(job))
            if units == _units(job) or seconds > LONGEST_TRIAL or seconds / units < harmless:
                return seconds / units
            units = min(2 * units, _units(job))
    except Exception:  # a learner may need more rows; any other error comes again in the fits
        return 0.0


def _expected_seconds(jobs: Sequence[Job], workers: Workers, is_glm: bool) -> float:
    """The jobs' expected wall time; any figure under `LONG_RUN` if the run is not long."""
    at_once = 1 if is_glm else workers.count
    slowest = SLOWEST_GLM_SECONDS_A_UNIT if is_glm else SLOWEST_SECONDS_A_UNIT
    longest = slowest * sum(_passes(job) * (_units(job) + FIRST_UNITS) for job in jobs)
    if longest < LONG_RUN * at_once:
        return 0.0
    kinds = [[job for job in jobs if (job.nuisance == "outcome") == k] for k in (False, True)]
    kinds = [kind for kind in kinds if kind]  # the two may have different learners
    sizes = [sum(_passes(job) * _units(job) for job in kind) / at_once for kind in kinds]
    harmless = LONG_RUN / sum(sizes)
    trials = [partial(_seconds_a_unit, max(kind, key=_typical), harmless) for kind in kinds]
    seconds: list[float] = []
    workers.run(trials, lambda index, rate: seconds.append(rate * sizes[index]), "", quick=is_glm)
    return sum(seconds)


def _about(seconds: float) -> str:
    minutes = seconds / 60
    if minutes < 90:
        return count(round(minutes) if minutes < 15 else 5 * round(minutes / 5), "minute")
    return count(round(minutes / 60), "hour")


def forecast(jobs: Sequence[Job], workers: Workers, stack: Stack, may_grow: bool) -> None:
    """Print a notice if the run is long. `may_grow` says whether peer-law fits may follow."""
    seconds = 0.0 if workers.is_silent else _expected_seconds(jobs, workers, stack.is_glm)
    if seconds <= LONG_RUN:
        return
    settings = jobs[0].settings
    quicker = []
    if stack.stacking == "full":
        quicker.append(f"{option('stacking')} 'short', which fits each learner far less often")
    if not stack.is_glm:
        is_r = any(isinstance(learner, RLearner) for learner in (stack.propensity, stack.outcome))
        quicker.append(f"{option('learners')} " + ("'native' or 'glm'" if is_r else "'glm'"))
    elif settings.folds != 1:
        quicker.append(f"{option('folds')} 1")
    if settings.repeats > 1:
        quicker.append(f"fewer {option('repeats')}")
    more = ", and longer if the peer law is fitted" if may_grow else ""
    choices = f" Quicker choices are {'; '.join(quicker)}." if quicker else ""
    notice = f"The fits with {stack.name} will take about {_about(seconds)}{more}.{choices}"
    print(notice, file=sys.stderr)
