"""A study's evidence on trends before treatment: its own earlier periods, or else its placebo."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import to_list
from ..errors import InputError, Remedy, option
from ..estimator.inference import Inference
from ..estimator.policies import POLICIES, Policy, single_value
from ..estimator.scores import Scores
from ..robustness.cases import Case, check_restriction
from ..robustness.intervals import RELATIVE, UNION, Sensitivity, steps_before
from .contrast import Pooling
from .estimation import paired
from .findings import Findings
from .pooler import Pooler
from .series import POLICY_VALUES, Series, Test, effect_labels

NEEDS_TRENDS = "Sensitivity is measured against the trends before treatment"


class PlaceboStep(NamedTuple):
    """An estimate and its placebo, which is the one step before treatment."""

    labels: dict[str, Any]
    is_overall: bool
    joint: Inference  # of the two, in that order


def pretest(series: Series) -> Test:
    """Test that a series along time is 0 at every point before treatment."""
    before = series.joint.take(np.flatnonzero(series.labels <= series.base))
    if not np.isfinite(before.estimate).any():
        return Test(float("nan"), float("nan"), False)
    return Test(*before.test_all_zero(), bool(before.supported.all()))


def has_trend(series: Series, restriction: str = RELATIVE) -> bool:
    """Say whether a series has the estimates before treatment that a sensitivity analysis needs."""
    if series.base is None or series.shares is None or not series.shares.any():
        return False
    return bool(steps_before(series.labels, series.base, restriction))


def has_placebo_steps(findings: Findings) -> bool:
    """Say whether a study and its placebo both have estimates, and their covariance can be had."""
    both = (own and any(s.is_fitted for s in own.series) for own in (findings, findings.placebo))
    return all(both) and bool(findings.analysis or findings.known_steps)


def restriction_used(findings: Findings, given: Any) -> str:
    """Return the restriction. The paper's preset, and results from before 0.3, keep the union."""
    record = findings.record
    is_early = record.provenance.versions.get("cipsdid-sl", "").startswith(("0.1.", "0.2."))
    keeps_numbers = is_early or record.settings.get("preset")
    return UNION if check_restriction(given) == RELATIVE and keeps_numbers else given


def over_time(series: Series, time: int | None, restriction: str) -> Case:
    """Make the case of one point of a series along time, or of its overall effect."""
    times, base, labels = series.labels, series.base, effect_labels(series.effect, series.subgroup)
    assert base is not None and series.shares is not None
    shares = series.shares[:-1] if time is None else 1.0 * (times == time)
    case = Sensitivity.over_time(series.joint, times, base, shares, restriction)
    if time is None:  # it has a point of its own, which is judged as a whole
        return labels, replace(case, target=np.append(-1.0 * (times == base), 1))
    return labels | {series.axis.column: time}, case


def time_cases(
    findings: Findings, series: Sequence[Series], restriction: str, overall: bool
) -> list[Case]:
    restriction = restriction_used(findings, restriction)
    if not (usable := [own for own in series if has_trend(own, restriction)]):
        earlier = f"{series[0].axis.noun} {(series[0].base or 0) - 1}"
        raise InputError(
            f"{NEEDS_TRENDS}, and this study has no estimate at {earlier}.",
            Remedy(f"It needs an earlier period, within {option('horizons')}.", "horizons"),
        )
    return [
        over_time(own, time, restriction)
        for own in usable
        for time in ([None] if overall else to_list(own.labels[own.labels >= 0]))
    ]


def headline_policy(series: Sequence[Series]) -> Policy:
    """Return the one policy value that sentences quote, from the first family's curves."""
    curve = next((own for own in series if own.effect == "SATT"), series[0])
    return POLICIES[curve.policy](curve.labels[[curve.headline]])


def placebo_steps(findings: Findings, policy: Policy | None, observed: bool) -> list[PlaceboStep]:
    """Pair each estimate with its placebo's: at a policy's one value, or with no policy."""
    key = (policy.name, policy.values.item()) if policy else None
    if key not in findings.known_steps:
        both = findings.fitted, findings.fitted.placebo
        analyses = [replace(own, policies=[policy] if policy else []) for own in both if own]
        later, earlier = (
            [p for p in findings.design.poolings(own) if p.is_observed == observed][0]
            for own in analyses
        )
        poolers = map(Pooler, analyses, (_shared(later, earlier), _shared(earlier, later)))
        findings.known_steps[key] = list(_steps(*poolers))
    return findings.known_steps[key]


def _shared(pooling: Pooling, other: Pooling) -> Pooling:
    """Keep the contrasts that the other pooling can estimate too."""
    known = {(name, c.label) for name in other.contrasts for c in other.estimable(name)}
    kept = {
        name: [c for c in pooling.estimable(name) if (name, c.label) in known]
        for name in pooling.contrasts
    }
    return replace(pooling, contrasts={name: own for name, own in kept.items() if own})


def _steps(later: Pooler, earlier: Pooler) -> Iterator[PlaceboStep]:
    axis = later.pooling.axis
    for subgroup, found in paired(later, earlier, lambda *both: Scores.join(both)).items():
        for effect in later.pooling.effects:
            labels, joint = effect_labels(effect, subgroup), found[effect]
            if axis == POLICY_VALUES:
                yield PlaceboStep(labels, True, joint)
                continue
            count = len(later.contrasts[effect])
            for at, contrast in enumerate(later.contrasts[effect]):
                own = labels | {axis.column: contrast.label}
                yield PlaceboStep(own, at == count - 1, joint.take([at, count + at]))


def cases(
    findings: Findings,
    restriction: str = RELATIVE,
    overall: bool = False,
    delta: Any = None,
    alpha: Any = None,
    observed: bool = False,
) -> list[Case]:
    """Return each estimate's sensitivity, at one policy value or at the observed allocation."""
    is_chosen = delta is not None or alpha is not None
    # Curves have their fits, and so can be had at a value that is not on their grid.
    is_curve = findings.series[0].is_curve
    series = findings.at(observed=observed) if is_curve else findings.at(delta, alpha, observed)
    findings.require_estimates(series)
    if series[0].base is not None:
        return time_cases(findings, series, restriction, overall)
    policy = None
    if series[0].is_curve:
        policy = single_value(delta, alpha) if is_chosen else headline_policy(series)
    if findings.placebo is None:
        remedy = f"Run {findings.design.name} again with an earlier outcome as {option('placebo')}."
        raise InputError(f"{NEEDS_TRENDS}, and this result has none.", Remedy(remedy, "placebo"))
    findings.require_estimates(findings.placebo.series)
    restriction = restriction_used(findings, restriction)
    (after, before), one = np.eye(2)[:, None], np.ones(1, dtype=int)
    return [
        (step.labels, Sensitivity(step.joint, after[0], before, after, one, one, restriction))
        for step in placebo_steps(findings, policy, series[0].is_observed)
        if step.is_overall or not overall
    ]
