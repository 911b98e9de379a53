"""The one set of checks, for every kind of result. Each yields concerns under its own name.

To add a warning, add a function here with its wording. They are reported in this order.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.fixed_effects import is_constant_within
from ..designs.referrals import BY_EXPOSURE
from ..effects import EFFECTS
from ..errors import count, join_words, option, show_some
from ..estimator.support import poor_learner
from ..estimator.truncation import Truncation
from ..nuisance.run import Run
from ..nuisance.strata import COMMON, has_unlike_positions
from ..settings import DEFAULT_FLOOR
from .analysis import Analysis, Tested
from .curves import OBSERVED
from .notes import independence_words, truncation_words
from .series import by_effect, flagged, is_sum, name_of, quoted_point
from .warnings import Concern, Message, Remedy, Wording

MUCH_TRUNCATION = 0.05
UNITS_FOR_A_PARAMETER = 10  # without sample splitting
POOR_RISK = 1.5  # times the held-out error of a constant
PRETEST_LEVEL = 0.05
NOTABLE_SHARE = 0.02
SHIFT = 1.2  # the largest share of peers treated over the least

Facts = Iterator[dict[str, Any]]  # each has a concern's detail, and perhaps its effect and place
Check = Callable[[Analysis], Facts]
CHECKS: list[Check] = []
WORDINGS: dict[str, Wording] = {}


def check(statement: str, *remedies: Remedy) -> Callable[[Check], Check]:
    def add(function: Check) -> Check:
        CHECKS.append(function)
        WORDINGS[function.__name__] = Wording(statement, remedies)
        return function

    return add


def concerns(analysis: Analysis, checks: Iterable[Check] = CHECKS) -> list[Concern]:
    return [
        Concern(each.__name__, facts.pop("effect", ""), facts.pop("place", ""), facts)
        for each in checks
        for facts in each(analysis)
    ]


def messages(
    analysis: Analysis, checks: Iterable[Check] = CHECKS, keywords: Collection[str] | None = None
) -> list[Message]:
    """With `keywords`, no remedy names any other."""
    settings = {k: v for k, v in analysis.settings.items() if keywords is None or k in keywords}
    return [WORDINGS[c.code].of(c, settings) for c in concerns(analysis, checks)]


@check("{text}")
def input_data(analysis: Analysis) -> Facts:
    """What was found while the table was read."""
    return ({"text": text} for text in analysis.sample.origin.warnings)


@check(
    "Clusters seem to treat a fixed share of their members ({shares}). The number of a unit's "
    "treated peers then gives its own treatment away, so {effect} not supported by the data.",
    Remedy(f"Use {BY_EXPOSURE}, with any column of arms as {option('exposure')}."),
)
def fixed_share_of_each_cluster(analysis: Analysis) -> Facts:
    if shares := analysis.fixed_shares:
        names = [*dict.fromkeys(s.effect for s in analysis.series if not s.points.supported.all())]
        effect = f"{join_words(names)} {'is' if len(names) == 1 else 'are'} wholly or partly"
        yield {"shares": join_words([f"{share:.0%}" for share in shares]), "effect": effect}


@check(
    "{effect} {verb} not supported{by} at {place}: {reason}.{others}{sums}",
    Remedy("Ask about the observed allocation, with {}.", "observed", True, "rare_pattern"),
)
def unsupported(analysis: Analysis) -> Facts:
    failing = [each for each in analysis.series if not each.points.supported.all()]
    if analysis.sample.sizes[-1] == 1 and not analysis.left_out:  # then it goes without saying
        failing = [s for s in failing if s.policy != OBSERVED or not EFFECTS[s.effect].needs_peers]
    # A policy's sum is named only where its parts are not.
    sums = [each for each in failing if each.policy != OBSERVED and is_sum(each)]
    has_parts = any(each.policy != OBSERVED and each not in sums for each in failing)
    found = list(flagged([each for each in failing if not (has_parts and each in sums)], "reason"))
    for facts in found:
        by = "" if facts["reason"].blames_learner else " by the data"
        facts.update(by=by, cause=facts["reason"].code, sums="")
    if has_parts and sums:
        name, of_parts = sums[0].effect, " or ".join(sorted(EFFECTS[sums[0].effect].parts))
        found[0]["sums"] = f" {name} is unsupported wherever {of_parts} is."
    yield from () if analysis.fixed_shares else found


@check(
    "{effect} over all levels leaves out {share:.0%} of its target units, as their level of "
    "exposure has too few units to compare them with."
)
def levels_left_out(analysis: Analysis) -> Facts:
    shares = analysis.left_out.items()
    return ({"effect": effect, "share": share} for effect, share in shares if share >= 0.005)


@check(
    "Where whole clusters start together, the total effect can still be had.",
    Remedy("Ask about the observed allocation, with {}.", "observed", True),
)
def clusters_start_together(analysis: Analysis) -> Facts:
    reasons = (reason for each in analysis.series for reason in each.points.support.reason)
    is_open = analysis.cells and not analysis.settings["observed"]
    if is_open and any(each and each.code == "few_mixed_clusters" for each in reasons):
        yield {}


@check(
    "{effect} may be wrong at {place}: {reason}.{others}",
    Remedy("With {} set to 'strict', it is marked unsupported.", "support", "strict", "finer"),
)
def finer_support(analysis: Analysis) -> Facts:
    """Weights that do not add up go unsaid where another warning has given their cause."""
    told = {reason.cause for s in analysis.series for reason in s.points.support.reason if reason}
    if any(dependent_treatments(analysis)) or analysis.fixed_shares:
        told.add("poor_overlap")
    for facts in flagged((each for each in analysis.series if not is_sum(each)), "caution"):
        only_warns = facts["reason"].code in ("poor_overlap", "poor_learner")
        if not (only_warns and facts["reason"].code in told):
            yield {**facts, "cause": "weight sum" if only_warns else "finer"}


@check(
    "The product peer law is in use, but{place} {evidence}. Estimates and intervals may be wrong.",
    Remedy("Set {} to 'fitted'.", "peer_law", "fitted"),
)
def dependent_treatments(analysis: Analysis) -> Facts:
    checks = [r.independence for r in analysis.runs if r.peer_law == "product"]
    if rejected := [each for each in checks if each.rejected]:
        clearest = min(rejected, key=lambda each: each.p_value)
        yield {"place": analysis.in_runs(len(rejected)), "evidence": independence_words(clearest)}


@check(
    "Truncation changed {shares}, which can bias the estimates.",
    Remedy("Set {} to 'default'.", "truncation", DEFAULT_FLOOR, cause="high bounds"),
    Remedy("Overlap is poor: look at the propensities."),
)
def much_truncation(analysis: Analysis) -> Facts:
    if shares := truncation_words(analysis.truncated, MUCH_TRUNCATION):
        is_high = Truncation(analysis.settings["truncation"]).bound > DEFAULT_FLOOR
        yield {"shares": shares, "cause": "high bounds" if is_high else "poor overlap"}


@check("There are only {count} independent clusters, so intervals may be too narrow.")
def few_sampling_units(analysis: Analysis) -> Facts:
    if analysis.sample.n_sampling_units < COMMON:
        yield {"count": analysis.sample.n_sampling_units}


@check(
    "Only {count} clusters have size {size}, so their treated shares are noisy.",
    Remedy("Set {} to 'pool'.", "rare_sizes", "pool"),
)
def rare_size(analysis: Analysis) -> Facts:
    sample = analysis.sample
    if analysis.settings.get("rare_sizes") == "refuse" and sample.n_sampling_units >= COMMON:
        yield from ({"count": b.count, "size": b.size} for b in sample.blocks if b.count < COMMON)


@check(
    "Positions with unlike treated shares are pooled, so the one that is treated more often counts "
    "for more than in the paper's average.",
    Remedy("Set {} to 'apart'.", "positions", "apart"),
    Remedy("One has too few treated to stand alone: set {} to 'units'.", "average", "units"),
)
def unlike_positions(analysis: Analysis) -> Facts:
    by_position = analysis.runs if analysis.settings["average"] == "clusters" else ()
    if any(has_unlike_positions(run.plan.strata, run.sample) for run in by_position):
        yield {}


@check(
    "In {column!r}, the levels of {share:.0%} of the treated units lie within one fold each. A "
    "model fitted without that fold cannot learn them, so they are not adjusted for.",
    Remedy("Leave out {} and any column of folds, which deals them within levels.", "preset"),
    Remedy("Group the small levels, or give a number of folds."),
)
def unlearnt_levels(analysis: Analysis) -> Facts:
    def in_one_fold(run: Run, codes: Array) -> Array:
        is_split = run.settings.folds != 1
        return is_split & is_constant_within(codes, run.sample.per_unit(run.plan.splits[0]))

    return _levels_of_the_treated(analysis, in_one_fold)


@check(
    "In {column!r}, {share:.0%} of the treated units lie in levels where everyone is treated. "
    "Nobody there can be compared with them, so their effects are extrapolated from other levels.",
    Remedy("To estimate the effects on the others alone, leave those levels out of the table."),
)
def wholly_treated_levels(analysis: Analysis) -> Facts:
    return _levels_of_the_treated(
        analysis, lambda run, codes: np.bincount(codes, 1 - run.sample.treated) == 0
    )


def _levels_of_the_treated(analysis: Analysis, is_odd: Callable[[Run, Array], Array]) -> Facts:
    """The categorical covariates in which a notable share of the treated lie in odd levels."""
    for column in analysis.sample.categories:
        odd = treated = 0.0
        for run in (run for run in analysis.runs if not run.sample.is_small_cohort):
            codes, targets = run.sample.categories[column].codes + 1, run.sample.treated
            odd, treated = odd + targets @ is_odd(run, codes)[codes], treated + targets.sum()
        if odd > NOTABLE_SHARE * treated:
            yield {"column": column, "share": odd / treated}


@check(
    "{effect} depends much on the random split: its spread between splits is {spread:.2g}, in a "
    "standard error of {error:.2g}.",
    Remedy("Use more repeats."),
)
def random_split(analysis: Analysis) -> Facts:
    for first, *_ in by_effect(each for each in analysis.series if not is_sum(each)):
        points, at = first.points, first.middle
        spread, error = points.by_split[:, at].std(), points.std_error[at]
        if points.supported[at] and spread > error / 2:
            yield {"effect": name_of(first), "spread": spread, "error": error}


@check(
    "The sample is not split, and the outcome model has {parameters:,} parameters for {units:,} "
    "units. So many can bias the estimates.",
    Remedy("Leave out {}, or use fewer covariates.", "folds", 5),
)
def many_parameters(analysis: Analysis) -> Facts:
    sizes = [
        {"parameters": record.parameters, "units": int(run.sample.seen.sum())}
        for run in analysis.runs
        for record in run.nuisances.records
        if record.nuisance == "outcome"
    ]
    worst = max(sizes, key=lambda each: each["parameters"] / each["units"])
    if worst["units"] < UNITS_FOR_A_PARAMETER * worst["parameters"]:
        yield worst


@check("The learner {name} failed in {count} of {fits} fits and got no weight there. {error}")
def failed_learner(analysis: Analysis) -> Facts:
    records = analysis.records
    for name, fits in Counter(name for record in records for name in record.failed).items():
        texts = (text for each in records if name in each.failed for text in each.warnings)
        error = next((t for t in texts if t.startswith("Error")), "It predicted missing values.")
        yield {"name": name, "count": fits, "fits": len(records), "error": error}


@check(
    "In {fits} of the {model} model every ensemble weight was 0, so it predicts 0, as in R.",
    Remedy("Set {} to 'best' to use the best learner.", "zero_weights", "best"),
)
def zero_weights(analysis: Analysis) -> Facts:
    zeros = Counter(record.nuisance for record in analysis.records if record.all_zero)
    if analysis.settings["zero_weights"] == "zero":
        yield from ({"model": model, "fits": count(fits, "fit")} for model, fits in zeros.items())


@check(
    "The learner {name} predicts held-out units' treatment worse than a constant does. It "
    "overfits, which makes the weights noisy whatever the data.",
    Remedy(
        "Make it a member of an ensemble, wrap it in CalibratedClassifierCV, or use fewer "
        "covariates or 'native'."
    ),
)
def poor_treatment_learner(analysis: Analysis) -> Facts:
    if name := poor_learner(analysis.runs):
        yield {"name": name}


@check(
    "The treatment model is a single classifier, {name}. Its probabilities may be too extreme, "
    "which by itself keeps the weights from adding up.",
    Remedy("Wrap it in CalibratedClassifierCV, or make it a member of an ensemble."),
)
def uncalibrated_classifier(analysis: Analysis) -> Facts:
    learner = analysis.runs[0].provenance.library.get("propensity", {})
    supports = [each.points.support for each in analysis.series]
    found = {r.code for each in supports for r in (*each.reason, *each.caution) if r}
    if learner.get("classifier") and "poor_overlap" in found:
        yield from [{"name": learner["name"]}] * (learner["name"] != "CalibratedClassifierCV")


@check(
    "On held-out units the {model} model's squared error is {ratio:.2g} times a constant's: a "
    "learner overfits or extrapolates wildly, which can move the estimates.",
    Remedy("Use fewer covariates, other learners, or more {}.", "repeats"),
)
def poor_model(analysis: Analysis) -> Facts:
    """Over several runs, each counts by its units."""
    errors: dict[str, Any] = {}
    for run in analysis.runs:
        for model, risk in run.nuisances.risks.items():
            own = run.sample.n_units * np.nan_to_num([risk.model, risk.constant])
            errors[model] = errors.get(model, 0) + own
    for model, (ours, constant) in errors.items():
        is_reported = model == "propensity" and poor_learner(analysis.runs)
        if ours > POOR_RISK * constant > 0 and not is_reported:
            yield {"model": model, "ratio": ours / constant}


OF_FITS = failed_learner, zero_weights, poor_treatment_learner, poor_model


@check(
    "The placebo is a warning sign: before anyone was treated, {signs}. {doubt}, so the "
    "estimates may not be causal."
)
def placebo_effect(analysis: Analysis) -> Facts:
    """Each effect is named at most once. A sum under a policy is left to its parts."""
    asked = {each.effect for each in analysis.series if each.policy != OBSERVED}
    found: dict[str, dict[str, Any]] = {}
    for placebo, main in analysis.placebos:
        has_parts = main.policy != OBSERVED and asked & set(EFFECTS[main.effect].parts)
        if not has_parts and main.effect not in found:
            found.update({main.effect: facts for facts in _placebo_sign(placebo, main)})
    compares_levels = analysis.sample.origin.compares_levels
    doubt = "The groups may not be alike" if compares_levels else "Parallel trends is doubtful"
    words = "{effect} was {estimate:.3g} (SE {error:.2g}) at {place}, {why}"
    if found:
        yield {"signs": "; and ".join(words.format(**f) for f in found.values()), "doubt": doubt}


def _placebo_sign(placebo: Tested, main: Tested) -> Facts:
    """A placebo too noisy to differ from 0 can still be large enough to explain a finding."""
    earlier, later = placebo.numbers, main.numbers
    away = (earlier.band_low > 0) | (earlier.band_high < 0)
    found = later.supported & (later.conf_low * later.conf_high > 0)
    large = found & (earlier.estimate * later.estimate >= later.estimate**2 / 2)
    for signs, why in ((away, "which is beyond chance"), (large, "over half the estimate")):
        if len(points := np.flatnonzero(signs & earlier.supported)):
            at = quoted_point(placebo, points)
            facts = {"estimate": earlier.estimate[at], "error": earlier.std_error[at], "why": why}
            yield {"effect": name_of(placebo), "place": placebo.place([at]), **facts}
            return


@check(
    "The pretest is a warning sign: before treatment, {effect} {verb} from 0 by more than chance. "
    "Parallel trends is doubtful, so the estimates may not be causal."
)
def pretest(analysis: Analysis) -> Facts:
    names = [
        f"{name_of(path)}{' at the observed allocation' * (path.policy == OBSERVED)} "
        f"(p = {path.pretest.p_value:.2g})"
        for path in analysis.paths
        if path.pretest.supported and path.pretest.p_value < PRETEST_LEVEL
    ]
    if names:
        yield {"effect": join_words(names), "verb": "departs" if len(names) == 1 else "depart"}


@check(
    "The policy treats {first:.0%} of peers at event time {early} and {second:.0%} at {late}, as "
    "cohorts differ. So a spillover can change over event time with no change in its strength.",
    Remedy(
        f"To hold the share still, give {option('alpha')}, or keep the same cohorts with "
        f"{option('balanced')}."
    ),
)
def shifting_policy(analysis: Analysis) -> Facts:
    for path in analysis.paths:
        shares = np.where(path.times >= 0, path.peer_shares[:-1], np.nan)
        if np.fmax.reduce(shares) > SHIFT * np.fmin.reduce(shares):
            ends = np.sort([np.nanargmin(shares), np.nanargmax(shares)])
            yield dict(
                zip(("first", "second", "early", "late"), (*shares[ends], *path.times[ends]))
            )
            return


@check(
    "Under the paper's settings each cell has a policy and a population of its own, so a path can "
    "show dynamics that are not there.",
    Remedy("Leave out {}.", "preset"),
    Remedy("Use the default settings."),
)
def cells_of_their_own(analysis: Analysis) -> Facts:
    sample, later = analysis.sample, {c.event_time for c in analysis.cells if c.event_time > 0}
    if later and sample.sizes[-1] > 1 and not sample.conventions.censoring:
        yield {}


@check(
    "{count} of {cells}{kind} are too thin to fit and are left out, in the cohorts {cohorts}. The "
    "table of cells lists them."
)
def thin_cells(analysis: Analysis) -> Facts:
    for is_observed, kind in ((False, ""), (True, " at the observed allocation")):
        cells = [cell for cell in analysis.cells if bool(cell.effect) == is_observed]
        thin = [cell for cell in cells if cell.fault]
        if 0 < len(thin) < len(cells):
            cohorts = show_some(dict.fromkeys(cell.labels[0] for cell in thin), 8)
            yield {
                "count": len(thin),
                "cells": count(len(cells), "cell"),
                "kind": kind,
                "cohorts": cohorts,
            }


@check("Gaps in the panel took {share:.1%} of the units out of their cells (missing={rule!r}).")
def gaps_in_cells(analysis: Analysis) -> Facts:
    fitted = [cell for cell in analysis.cells if not cell.fault]
    if lost := sum(cell.lost for cell in fitted):
        share = lost / (lost + sum(len(cell.units) for cell in fitted))
        yield {"share": share, "rule": analysis.sample.origin.rule}
