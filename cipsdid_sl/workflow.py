"""The steps from an entry point's keywords to its findings. All is checked before any fit."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from .data.roles import Roles
from .designs.event_study.cells import make_cells
from .designs.event_study.observed_cells import observed_cells
from .designs.event_study.plans import (
    Planned,
    describing_columns,
    has_effects,
    nothing_to_fit,
    plan_cells,
    split_clusters,
)
from .designs.event_study.sample import build_waves
from .designs.exposure.plans import plan_exposures
from .designs.exposure.sample import build_exposed
from .designs.referrals import REFERRALS
from .designs.two_period.sample import build_samples
from .errors import InputError, count
from .estimator.policies import Policy, check_reference, make_policies
from .findings.estimation import populations
from .findings.event_estimation import EventEstimator
from .findings.events import EventFindings
from .findings.exposure_estimation import exposure_findings
from .findings.exposure_pooling import ExposurePooling
from .findings.exposures import ExposureFindings
from .findings.two_periods import Findings
from .learners.stack import Stack, make_stack
from .nuisance.cell_plans import AnyCell
from .nuisance.checkpoint import Checkpoint
from .nuisance.crossfit import CrossFitter
from .nuisance.plan import Plan, check_sizes, for_stack, make_plan
from .nuisance.run import Run
from .parallel.workers import Workers, single_threaded
from .settings import Estimand, Events, Exposures, Settings

LONG_GLM_RUN = 5e6  # rows, over all fits


@contextmanager
def _with_referrals() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.code not in REFERRALS:
            raise
        raise InputError(error.statement, *error.remedies, *REFERRALS[error.code]) from None


@dataclass(frozen=True)
class Arguments:
    """An entry point's keywords, checked and sorted by what they are for."""

    roles: Roles
    settings: Settings
    estimand: Estimand
    events: Events
    policies: tuple[Policy, ...]
    title: str
    workers: Workers
    checkpoint: Checkpoint | None
    progress: bool | None

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> "Arguments":
        settings, estimand = Settings.from_keywords(given), Estimand().changed(given)
        policies = make_policies(given["delta"], given["alpha"])
        check_reference(policies, estimand.reference)
        return cls(
            roles=Roles.from_keywords(given),
            settings=settings,
            estimand=estimand,
            events=Events.from_keywords(given),
            policies=policies,
            title=str(given["title"] or ""),
            workers=Workers(given["n_jobs"], given["scheduler"], given["progress"]),
            checkpoint=None if given["checkpoint"] is None else Checkpoint(given["checkpoint"]),
            progress=given["progress"],
        )

    def fitter(self, stack: Stack) -> CrossFitter:
        return CrossFitter(stack, self.settings, self.workers, self.checkpoint)


@_with_referrals()
def two_periods(data: Any, arguments: Arguments, learners: Sequence[Any]) -> list[Findings]:
    """One for each stack of learners, all on the same folds."""
    settings = arguments.settings
    samples = build_samples(data, arguments.roles, settings.missing, settings.conventions)
    for sample in samples:
        populations(sample, arguments.estimand)  # refuses one that the sample cannot give
    plans = [make_plan(sample, settings) for sample in samples]
    with arguments.workers as workers:
        weighted = any(sample.weights is not None for sample in samples)
        stacks = [make_stack(each, workers, settings.stacking, weighted) for each in learners]
        settled = [[for_stack(plan, stack, settings) for plan in plans] for stack in stacks]
        fitters = [arguments.fitter(stack) for stack in stacks]
        runs = [fitter.fit(own) for fitter, own in zip(fitters, settled)]
        found = [
            Findings.of(r, arguments.policies, arguments.estimand, arguments.title) for r in runs
        ]
        wanted = settings.observed
        if wanted == "auto":
            wanted = any(findings.needs_observed for findings in found)
        if wanted:
            found = [f.with_odds(fitter.add_odds(f.runs)) for f, fitter in zip(found, fitters)]
    return found


def _announce(
    plans: Sequence[Plan], stack: Stack, progress: bool | None, fits: int, more: int
) -> None:
    rows = fits * sum(plan.sample.n_units for plan in plans) / len(plans)
    if progress or (progress is None and fits and (not stack.is_glm or rows > LONG_GLM_RUN)):
        peers = f", and up to {more:,} more for the peer law" * bool(more)
        print(f"{count(len(plans), 'cell')}: {count(fits, 'fit')} to run{peers}.", file=sys.stderr)


def _fit_cells(
    planned: Mapping[AnyCell, Plan | None], fitter: CrossFitter, digest: str, progress: bool | None
) -> dict[AnyCell, Run]:
    stack = fitter.stack
    plans = {c: for_stack(plan, stack, fitter.settings) for c, plan in planned.items() if plan}
    if not plans:
        return {}
    announce = partial(_announce, [*plans.values()], stack, progress)
    return dict(zip(plans, fitter.fit([*plans.values()], announce, digest)))


@_with_referrals()
def many_periods(data: Any, arguments: Arguments, learners: Any) -> EventFindings:
    settings, events = arguments.settings, arguments.events
    estimand = replace(arguments.estimand, average="units")
    has_horizons = events.horizons is not None
    waves = build_waves(data, arguments.roles, settings.missing, settings.conventions, has_horizons)
    sample = waves.sample
    populations(sample, estimand)
    is_automatic = settings.observed == "auto" and sample.sizes[-1] > 1
    if settings.observed is False or settings.layout in ("stacked", "ordered"):
        check_sizes(sample, settings.layout)  # the observed allocation takes any size
    splits = split_clusters(waves, settings)
    planned = plan_cells(make_cells(waves, events), splits, settings, events)

    @cache
    def at_observed() -> Planned:
        return plan_cells(
            observed_cells(waves, events, describing_columns), splits, settings, events
        )

    if not has_effects(planned):
        if not ((is_automatic or settings.observed is True) and has_effects(at_observed())):
            raise nothing_to_fit(waves, planned, events)
    estimator = EventEstimator(waves, arguments.policies, settings, estimand, events)
    with arguments.workers as workers:
        stack = make_stack(learners, workers, settings.stacking, sample.weights is not None)
        fit = partial(
            _fit_cells,
            fitter=arguments.fitter(stack),
            digest=waves.digest,
            progress=arguments.progress,
        )
        found = single_threaded(partial(estimator.under_policies, list(planned), fit(planned)))
        if settings.observed is True or (is_automatic and found.needs_observed(estimand.reference)):
            cells = at_observed()
            found += single_threaded(partial(estimator.at_observed, list(cells), fit(cells)))
    return single_threaded(partial(estimator.findings, found, arguments.title))


@_with_referrals()
def by_exposure(
    data: Any, arguments: Arguments, given: Exposures, learners: Any
) -> ExposureFindings:
    settings, estimand = arguments.settings, arguments.estimand
    by_cluster = estimand.average == "clusters"
    samples = build_exposed(data, arguments.roles, given, settings.missing, by_cluster)
    for exposed in samples:
        populations(exposed.sample, estimand)
    planned = [plan_exposures(exposed, estimand.effects, settings) for exposed in samples]
    with arguments.workers as workers:
        weighted = any(exposed.sample.weights is not None for exposed in samples)
        fitter = arguments.fitter(make_stack(learners, workers, settings.stacking, weighted))
        every = {cell: plan for each in planned for cell, plan in each.items()}
        runs = _fit_cells(every, fitter, samples[0].digest, arguments.progress)
    poolings = [
        ExposurePooling(exposed, [*own], {c: runs[c] for c in own if c in runs}, settings, estimand)
        for exposed, own in zip(samples, planned)
    ]
    return single_threaded(partial(exposure_findings, poolings, given, arguments.title))
