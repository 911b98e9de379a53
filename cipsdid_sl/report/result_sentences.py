"""The sentences that a report says about a two-period result."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..effects import EFFECTS, SPILLOVER, without_sums
from ..errors import count
from ..estimator.policies import PARAMETER
from ..findings.curves import OBSERVED, Curve
from ..findings.series import name_of
from ..findings.two_periods import Findings
from . import formats, sentences
from .formats import UNSUPPORTED, number
from .result_paper import informative
from .study import averaging_sentence

FEW_ALONE = 0.02  # of the clusters
MOST_SUBGROUPS = 3  # in the headline


def sample_sentence(findings: Findings) -> str:
    sample, columns = findings.run.sample, findings.run.sample.origin.columns
    sizes = sentences.size_words(sample.n_units, sample.n_clusters, [b.size for b in sample.blocks])
    value = columns.get("treated_value")
    taken = "" if value is None else f" ({columns['treatment']} = {value})"
    return f"{sizes}; {sample.treated.mean():.1%} treated{taken}.{_change_words(columns)}"


def _change_words(columns: Mapping[str, str]) -> str:
    if "periods" in columns:
        return f" The change is from {columns['time']} {columns['periods']}."
    return f" The change is from {columns['pre']} to {columns['post']}." if "pre" in columns else ""


def about(findings: Findings) -> str:
    run, estimand = findings.run, findings.estimand
    said = [
        sample_sentence(findings),
        f"Learners: {sentences.learner_words(findings.settings)};",
        f"{sentences.split_words(run.plan.n_folds, run.settings.seed)}.",
    ]
    if estimand.by is not None:
        said.append(f"Groups are the values of {estimand.by}.")
    return " ".join(said)


def _opening(findings: Findings, curve: Curve, at: int) -> str:
    """Where an estimate is, with what that means."""
    value, reference = curve.values[at], findings.estimand.reference
    if findings.run.sample.sizes[-1] == 1:
        return ""
    if curve.policy == OBSERVED:
        return "At the observed allocation, with everyone's treatment as it was"
    meaning = "that is each peer's chance of treatment"
    if curve.policy == "cips":
        meaning = f"peers' odds of treatment are multiplied by {value:.3g}"
        meaning = "peers keep their own odds of treatment" if value == 1 else meaning
    against = "" if reference is None else f" against {reference:.3g}"
    return f"At {curve.place([at])}{against}" + f", where {meaning}" * (reference is None)


def _statement(findings: Findings, curves: Sequence[Curve], at: int) -> str:
    """The supported ones among one subgroup's curves, at one point."""
    curves = [curve for curve in curves if curve.numbers.supported[at]]
    if not curves:
        return ""
    run, first, is_observed = findings.run, curves[0], curves[0].policy == OBSERVED
    group = "" if first.subgroup is None else f"in group {first.subgroup}"
    effects = sentences.effect_words(
        {curve.effect: curve.numbers for curve in curves},
        at,
        run.sample.origin.columns,
        run.settings.level,
        findings.estimand.reference is not None and not is_observed,
        "the untreated" + " who have a treated peer" * is_observed,
    )
    said = ", ".join(filter(None, [_opening(findings, first, at), group, effects]))
    return f"{said[0].upper()}{said[1:]}."


def _statements(findings: Findings, curves: Sequence[Curve], at: int) -> list[str]:
    subgroups = list(dict.fromkeys(curve.subgroup for curve in curves))
    if len(subgroups) > MOST_SUBGROUPS:  # the table says it better
        return []
    return [
        _statement(findings, [c for c in curves if c.subgroup == subgroup], at)
        for subgroup in subgroups
    ]


def _under_policy(findings: Findings) -> tuple[list[Curve], int]:
    """The curves that sentences quote, and the point."""
    effects = without_sums(findings.estimand.effects)
    curves = informative(findings, [c for c in findings.leading if c.effect in effects])
    return curves, curves[0].values.tolist().index(findings.headline.values[0])


def finding(findings: Findings) -> str:
    """The result in a few sentences. It leads with what the data can carry."""
    curves, at = _under_policy(findings)
    failing = {name_of(c): reason for c in curves if (reason := c.numbers.support.reason[at])}
    said, place = [], curves[0].place([at]) * bool(findings.run.sample.sizes[-1] > 1)
    if findings.leads_with_observed:
        # Own treatment and the spillover come first, and the total only adds to them.
        observed = [
            c for name in ("DATT", "SATU", "TATT") for c in findings.observed.where(effect=name)
        ]
        said += _statements(findings, informative(findings, observed), 0)
        told = {EFFECTS[c.effect].contrast for c in observed if c.numbers.supported[0]}
        curves = [curve for curve in curves if EFFECTS[curve.effect].contrast not in told]
        failing = {name_of(c): failing[name_of(c)] for c in curves if name_of(c) in failing}
    said += _statements(findings, curves, at)
    if len({curve.subgroup for curve in findings.curves}) > MOST_SUBGROUPS:
        said.append(f"The table gives the effects for each value of {findings.estimand.by}.")
    said.append(sentences.cannot_be_told(failing, place))
    if (relative := findings.relative) and any(
        EFFECTS[c.effect].contrast == SPILLOVER for c in curves
    ):
        said += _statements(relative, *_under_policy(relative))
    sample = findings.run.sample
    said.append(
        averaging_sentence(findings.settings, sample.origin.columns, bool(sample.sizes[-1] > 1))
    )
    return " ".join(filter(None, said))


def _brief(curve: Curve, at: int) -> str:
    numbers, error = curve.numbers, curve.numbers.std_error[at]
    if not numbers.supported[at]:
        return f"{name_of(curve)} {UNSUPPORTED}"
    return f"{name_of(curve)} {number(numbers.estimate[at], error)} (SE {number(error, error)})"


def _lone_sentence(findings: Findings) -> str:
    """Units that live alone dilute a spillover."""
    curves, at = _under_policy(findings)
    spillovers = [curve for curve in curves if EFFECTS[curve.effect].contrast == SPILLOVER]
    if not any(c.numbers.supported[at] for c in spillovers) or not findings.among_units_with_peers:
        return ""
    if (alone := float(np.mean(findings.run.sample.sizes == 1))) < FEW_ALONE:
        return ""
    return (
        f"{formats.share(alone)} of clusters have one member, who counts as 0 in a spillover. "
        f"Among units with peers, at {curves[0].place([at])}: "
        f"{', '.join(_brief(curve, 0) for curve in findings.among_units_with_peers)}."
    )


def equality_sentence(findings: Findings) -> str:
    curves, at = _under_policy(findings)
    if not findings.curves.equalities:
        return ""
    tested = [e for e in findings.curves.equalities if e.policy == curves[0].policy]
    value = min((e.parameter for e in tested), key=lambda each: abs(each - curves[0].values[at]))
    places = {
        f"{PARAMETER[curves[0].policy]} = {value:.3g}": [e for e in tested if e.parameter == value],
        "the observed allocation": list(findings.observed.equalities),
    }
    return " ".join(
        f"Test that the groups' effects are equal, at {place}: "
        f"{'; '.join(f'{e.effect} {formats.verdict(e.test)}' for e in tests)}."
        for place, tests in places.items()
        if tests
    )


def _placebo_sentence(findings: Findings) -> str:
    placebo = findings.placebo
    if placebo is None:
        return ""
    curves, at = _under_policy(findings)
    if findings.leads_with_observed:
        curves, at = list(findings.observed), 0
    earlier = filter(None, map((placebo.curves + placebo.observed).like, curves))
    return (
        f"Placebo on {findings.run.sample.origin.columns['placebo']}, at {curves[0].place([at])}, "
        f"where every effect should be 0: {', '.join(_brief(curve, at) for curve in earlier)}; "
        f"{count(placebo.run.sample.n_units, 'unit')}."
    )


def remarks(findings: Findings) -> list[str]:
    """What follows the tables."""
    found = [_lone_sentence(findings), equality_sentence(findings), _placebo_sentence(findings)]
    if findings.placebo:
        cases = sentences.worth_showing(findings.headline_violations)
        found.append(sentences.breakdown_sentence(cases))
    return list(filter(None, found))
