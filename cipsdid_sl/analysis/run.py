"""The steps from an entry point's keywords to its findings. All is checked before any fit."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..errors import InputError, count
from ..learners.stack import Stack, make_stack
from ..nuisance.crossfit import CrossFitter
from ..nuisance.plan import Plan, for_stack
from .analysis import Analysis
from .arguments import Arguments
from .design import Design, Plans
from .estimation import with_estimates
from .findings import Findings

LONG_GLM_RUN = 5e6  # rows, over all fits


def run(
    design: Design, frame: Any, keywords: Mapping[str, Any], learners: Sequence[Any]
) -> list[Findings]:
    """Return the findings for each stack of learners, all on the same folds."""
    try:
        by_stack = _analyse(design, frame, Arguments.from_keywords(keywords), learners)
    except InputError as error:
        if error.code not in design.referrals:
            raise
        raise InputError(error.statement, *error.remedies, *design.referrals[error.code]) from None
    analyses = [replace(main, placebo=next(iter(placebo), None)) for main, *placebo in by_stack]
    return [Findings.from_analysis(design, own, str(keywords["title"] or "")) for own in analyses]


def estimated(design: Design, analysis: Analysis) -> Analysis:
    """Estimate each family that has been fitted but has no series yet."""
    done = {series.policy for series in analysis.series}
    waiting = [pooling for pooling in design.poolings(analysis) if pooling.family.name not in done]
    return with_estimates(analysis, waiting)


def _analyse(
    design: Design, frame: Any, arguments: Arguments, learners: Sequence[Any]
) -> list[list[Analysis]]:
    """Return, for each stack, the analysis and then any placebo's."""
    settings, progress = arguments.settings, arguments.keywords["progress"]
    planned = [replace(own, plans=design.plan(own)) for own in design.prepare(frame, arguments)]
    weighted = any(analysis.sample.weights is not None for analysis in planned)
    with arguments.workers as workers:
        stacks = [make_stack(stack, workers, settings.stacking, weighted) for stack in learners]
        settled = [[_with_plans(own, own.plans, stack) for own in planned] for stack in stacks]
        fitters = [CrossFitter(stack, settings, workers, arguments.checkpoint) for stack in stacks]
        fitted = [_fit(analyses, fitter, progress) for analyses, fitter in zip(settled, fitters)]
        found = [[estimated(design, own) for own in analyses] for analyses in fitted]
        wanted = settings.observed
        if wanted == "auto":
            wanted = any(design.needs_observed(main) for main, *_ in found)
        if not wanted:
            return found
        fitted = [_fit_observed(design, *own, progress) for own in zip(found, fitters)]
    return [[estimated(design, own) for own in analyses] for analyses in fitted]


def _with_plans(analysis: Analysis, plans: Plans, stack: Stack) -> Analysis:
    settings = analysis.settings
    settled = {cell: plan and for_stack(plan, stack, settings) for cell, plan in plans.items()}
    return replace(analysis, plans={**analysis.plans, **settled})


def _fit(analyses: list[Analysis], fitter: CrossFitter, progress: bool | None) -> list[Analysis]:
    """Fit the cells that have a plan and no run, all in one go."""
    waiting = {
        cell: (plan, analysis.data_hash)
        for analysis in analyses
        for cell, plan in analysis.plans.items()
        if plan and cell not in analysis.runs
    }
    if not waiting:
        return analyses
    plans, hashes = zip(*waiting.values())
    announce = None if analyses[0].is_whole else partial(_announce, plans, fitter.stack, progress)
    runs = dict(zip(waiting, fitter.fit(plans, hashes, announce)))
    return [
        replace(own, runs={**own.runs, **{c: runs[c] for c in own.plans if c in runs}})
        for own in analyses
    ]


def _fit_observed(
    design: Design, analyses: list[Analysis], fitter: CrossFitter, progress: bool | None
) -> list[Analysis]:
    """Fit what the observed allocation needs: a whole sample's odds, or else further cells."""
    if analyses[0].is_whole:
        runs = fitter.add_odds([analysis.run for analysis in analyses])
        return [replace(own, runs=dict.fromkeys(own.runs, run)) for own, run in zip(analyses, runs)]
    planned = [_with_plans(own, design.plan_observed(own), fitter.stack) for own in analyses]
    return _fit(planned, fitter, progress)


def _announce(
    plans: Sequence[Plan], stack: Stack, progress: bool | None, fits: int, more: int
) -> None:
    rows = fits * sum(plan.sample.n_units for plan in plans) / len(plans)
    if progress or (progress is None and fits and (not stack.is_glm or rows > LONG_GLM_RUN)):
        peers = f", and up to {more:,} more for the peer law" if more else ""
        print(f"{count(len(plans), 'cell')}: {count(fits, 'fit')} to run{peers}.", file=sys.stderr)
