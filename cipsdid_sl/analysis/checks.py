"""The checks of the sample and the estimates that every kind of study gets, in the order reported.

To add a warning, add a function here with its wording.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.fixed_effects import is_constant_within
from ..data.plausibility import fixed_shares
from ..effects import EFFECTS
from ..errors import count, join_words
from ..estimator.truncation import Truncation
from ..nuisance.run import Run
from ..nuisance.strata import COMMON, has_unlike_positions
from ..settings import DEFAULT_FLOOR
from .analysis import Analysis, cached
from .messages import Advice, Check, Facts, registry
from .notes import independence_words, truncation_words
from .series import Series, by_centrality, grouped

MUCH_TRUNCATION = 0.05
NOTABLE_SHARE = 0.02
CHECKS: list[Check] = []
check = registry(CHECKS)


def _by_effect(series: Iterable[Series]) -> list[list[Series]]:
    """Group each effect's policy values, with the one to quote first."""
    return grouped(by_centrality(list(series)), "policy", "effect", "subgroup")


def _flagged(series: Iterable[Series], field: str) -> Facts:
    """Yield, once for each cause, the effects that have a reason in this field of `Support`.

    The first effect's place and reason are quoted, and the `others` follow with their places.
    """

    def reasons(own: Series) -> Any:
        return getattr(own.estimates.support, field)

    causes: dict[str, tuple[Any, dict[tuple[str, str], list[str]]]] = {}
    for first, *others in _by_effect(own for own in series if any(reasons(own))):
        points = np.flatnonzero(reasons(first).astype(bool))
        more = f" and at {count(len(others), 'other policy value')}" if others else ""
        reason = reasons(first)[first.quoted(points)]
        place = first.place(points) + more, first.place(points, brief=True) + more
        causes.setdefault(reason.cause, (reason, {}))[1].setdefault(place, []).append(first.name)
    for reason, places in causes.values():
        ((where, _), names), *rest = places.items()
        further = [f"{join_words(named)} at {brief}" for (_, brief), named in rest]
        yield {
            "effect": join_words(names),
            "verb": "is" if len(names) == 1 else "are",
            "place": where,
            "reason": reason,
            "others": f" The same goes for {'; and for '.join(further)}." if rest else "",
        }


@cached
def _fixed_shares(analysis: Analysis) -> list[float]:
    """Return the shares that clusters treat, if those explain why a curve is unsupported."""
    fails = not all(own.supported.all() for own in analysis.series if own.is_curve)
    return fixed_shares(analysis.sample) if fails else []


@check("{text}")
def input_data(analysis: Analysis) -> Facts:
    """Pass on what was found while the table was read."""
    return ({"text": text} for text in analysis.sample.origin.warnings)


@check(
    "Clusters seem to treat a fixed share of their members ({shares}). The number of a unit's "
    "treated peers then gives its own treatment away, so {effect} not supported by the data."
)
def fixed_share_of_each_cluster(analysis: Analysis) -> Facts:
    if shares := _fixed_shares(analysis):
        names = [*dict.fromkeys(own.effect for own in analysis.series if not own.supported.all())]
        effect = f"{join_words(names)} {'is' if len(names) == 1 else 'are'} wholly or partly"
        yield {"shares": join_words([f"{share:.0%}" for share in shares]), "effect": effect}


@check(
    "{effect} {verb} not supported{by} at {place}: {reason}.{others}{sums}",
    Advice("Ask about the observed allocation, with {}.", "observed", True, "rare_pattern"),
)
def unsupported(analysis: Analysis) -> Facts:
    failing = [own for own in analysis.series if not own.supported.all()]
    if not analysis.has_peers:  # then it goes without saying
        failing = [s for s in failing if not (s.is_observed and EFFECTS[s.effect].needs_peers)]
    # A policy's sum is named only where its parts are not.
    has_parts = any(own.has_policy and not own.is_sum for own in failing)
    sums = [own for own in failing if has_parts and own.has_policy and own.is_sum]
    found = list(_flagged([own for own in failing if own not in sums], "reason"))
    for facts in found:
        by = "" if facts["reason"].blames_learner else " by the data"
        facts.update(by=by, cause=facts["reason"].code, sums="")
    if sums:
        name, parts = sums[0].effect, " or ".join(sorted(EFFECTS[sums[0].effect].parts))
        found[0]["sums"] = f" {name} is unsupported wherever {parts} is."
    yield from () if _fixed_shares(analysis) else found


@check(
    "{effect} may be wrong at {place}: {reason}.{others}",
    Advice("With {} set to 'strict', it is marked unsupported.", "support", "strict", "finer"),
)
def finer_support(analysis: Analysis) -> Facts:
    """Yield the cautions, but not weights' sums where another warning has given their cause."""
    told = {r.cause for own in analysis.series for r in own.estimates.support.reason if r}
    if any(dependent_treatments(analysis)) or _fixed_shares(analysis):
        told.add("poor_overlap")
    for facts in _flagged((own for own in analysis.series if not own.is_sum), "caution"):
        only_warns = facts["reason"].code in ("poor_overlap", "poor_learner")
        if not (only_warns and facts["reason"].code in told):
            yield {**facts, "cause": "weight sum" if only_warns else "finer"}


@check(
    "The product peer law is in use, but{place} {evidence}. Estimates and intervals may be wrong.",
    Advice("Set {} to 'fitted'.", "peer_law", "fitted"),
)
def dependent_treatments(analysis: Analysis) -> Facts:
    tests = [r.independence for r in analysis.runs.values() if r.peer_law == "product"]
    if rejected := [test for test in tests if test.rejected]:
        clearest = min(rejected, key=lambda test: test.p_value)
        yield {"place": analysis.in_cells(len(rejected)), "evidence": independence_words(clearest)}


@check(
    "Truncation changed {shares}, which can bias the estimates.",
    Advice("Set {} to 'default'.", "truncation", DEFAULT_FLOOR, cause="high bounds"),
    Advice("Overlap is poor: look at the propensities."),
)
def much_truncation(analysis: Analysis) -> Facts:
    if shares := truncation_words(analysis.truncated, MUCH_TRUNCATION):
        is_high = Truncation(analysis.settings.truncation).bound > DEFAULT_FLOOR
        yield {"shares": shares, "cause": "high bounds" if is_high else "poor overlap"}


@check("There are only {count} independent clusters, so intervals may be too narrow.")
def few_sampling_units(analysis: Analysis) -> Facts:
    if analysis.sample.n_sampling_units < COMMON:
        yield {"count": analysis.sample.n_sampling_units}


@check(
    "Only {count} clusters have size {size}, so their treated shares are noisy.",
    Advice("Set {} to 'pool'.", "rare_sizes", "pool"),
)
def rare_size(analysis: Analysis) -> Facts:
    sample = analysis.sample
    is_refused = analysis.is_whole and analysis.settings.rare_sizes == "refuse"
    if is_refused and sample.n_sampling_units >= COMMON:
        yield from ({"count": b.count, "size": b.size} for b in sample.blocks if b.count < COMMON)


@check(
    "Positions with unlike treated shares are pooled, so the one that is treated more often counts "
    "for more than in the paper's average.",
    Advice("Set {} to 'apart'.", "positions", "apart"),
    Advice("One has too few treated to stand alone: set {} to 'units'.", "average", "units"),
)
def unlike_positions(analysis: Analysis) -> Facts:
    by_position = analysis.runs.values() if analysis.estimand.average == "clusters" else ()
    if any(has_unlike_positions(run.plan.strata, run.sample) for run in by_position):
        yield {}


@check(
    "In {column!r}, the levels of {share:.0%} of the treated units lie within one fold each. A "
    "model fitted without that fold cannot learn them, so they are not adjusted for.",
    Advice("Leave out {} and any column of folds, which deals them within levels.", "preset"),
    Advice("Group the small levels, or give a number of folds."),
)
def unlearnt_levels(analysis: Analysis) -> Facts:
    def in_one_fold(run: Run, codes: Array) -> Array:
        is_split = run.settings.folds != 1
        return is_split & is_constant_within(codes, run.sample.per_unit(run.plan.splits[0]))

    return _odd_levels(analysis, in_one_fold)


@check(
    "In {column!r}, {share:.0%} of the treated units lie in levels where everyone is treated. "
    "Nobody there can be compared with them, so their effects are extrapolated from other levels.",
    Advice("To estimate the effects on the others alone, leave those levels out of the table."),
)
def wholly_treated_levels(analysis: Analysis) -> Facts:
    return _odd_levels(analysis, lambda run, codes: np.bincount(codes, 1 - run.sample.treated) == 0)


def _odd_levels(analysis: Analysis, is_odd: Callable[[Run, Array], Array]) -> Facts:
    """Yield the categorical covariates with a notable share of the treated in odd levels."""
    for column in analysis.sample.categories:
        odd = treated = 0.0
        for run in (run for run in analysis.runs.values() if not run.sample.is_small_cohort):
            codes, targets = run.sample.categories[column].codes + 1, run.sample.treated
            odd, treated = odd + targets @ is_odd(run, codes)[codes], treated + targets.sum()
        if odd > NOTABLE_SHARE * treated:
            yield {"column": column, "share": odd / treated}


@check(
    "{effect} depends much on the random split: its spread between splits is {spread:.2g}, in a "
    "standard error of {error:.2g}.",
    Advice("Use more repeats."),
)
def random_split(analysis: Analysis) -> Facts:
    for first, *_ in _by_effect(own for own in analysis.series if not own.is_sum):
        points, at = first.estimates, first.middle
        spread, error = points.by_split[:, at].std(), points.std_error[at]
        if points.supported[at] and spread > error / 2:
            yield {"effect": first.name, "spread": spread, "error": error}


@check(
    "The placebo is a warning sign: before anyone was treated, {signs}. {doubt}, so the "
    "estimates may not be causal."
)
def placebo_effect(analysis: Analysis) -> Facts:
    """Name each effect whose placebo is not 0, once. A sum under a policy is left to its parts."""
    asked = {own.effect for own in analysis.series if own.has_policy}
    signs: dict[str, str] = {}
    for main in analysis.series:
        placebo = analysis.placebo and main.like(analysis.placebo.series)
        has_parts = main.has_policy and asked & set(EFFECTS[main.effect].parts)
        is_alike = placebo and (main.is_observed or placebo.labels.tolist() == main.labels.tolist())
        if placebo and is_alike and not has_parts and (sign := _placebo_sign(placebo, main)):
            signs.setdefault(main.effect, sign)
    if signs:
        compares_levels = analysis.sample.origin.compares_levels
        doubt = "The groups may not be alike" if compares_levels else "Parallel trends is doubtful"
        yield {"signs": "; and ".join(signs.values()), "doubt": doubt}


def _placebo_sign(placebo: Series, main: Series) -> str:
    """Describe a placebo that differs from 0, or is large enough to explain a finding."""
    earlier, later = placebo.numbers, main.numbers
    away = (earlier.band_low > 0) | (earlier.band_high < 0)
    found = later.supported & (later.conf_low * later.conf_high > 0)
    large = found & (earlier.estimate * later.estimate >= later.estimate**2 / 2)
    for signs, why in ((away, "which is beyond chance"), (large, "over half the estimate")):
        if len(points := np.flatnonzero(signs & earlier.supported)):
            at = placebo.quoted(points)
            value = f"{earlier.estimate[at]:.3g} (SE {earlier.std_error[at]:.2g})"
            return f"{placebo.name} was {value} at {placebo.place([at])}, {why}"
    return ""
