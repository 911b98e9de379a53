"""The sentences that a report says about a two-period result."""

from typing import Mapping, Sequence

import numpy as np

from ..effects import EFFECTS, SPILLOVER, without_sums
from ..errors import count
from ..estimator.policies import PARAMETER
from ..findings.curves import OBSERVED, Curve
from ..findings.series import name_of
from ..findings.two_periods import Findings
from . import formats, sentences
from .formats import UNSUPPORTED, number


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
    if estimand.average == "units":
        said.append("Every unit counts equally.")
    if estimand.with_peers:
        said.append("Only units with peers are averaged.")
    if estimand.by is not None:
        said.append(f"Groups are the values of {estimand.by}.")
    return " ".join(said)


def _statement(findings: Findings, curves: Sequence[Curve], at: int) -> str:
    """The supported ones among one subgroup's curves, at one point."""
    curves = [curve for curve in curves if curve.numbers.supported[at]]
    if not curves:
        return ""
    run, first, reference = findings.run, curves[0], findings.estimand.reference
    opening, is_relative = f"At {first.place([at])}", False
    if reference is not None and first.policy != OBSERVED:
        opening, is_relative = f"{opening} against {reference:.3g}", True
    if first.subgroup is not None:
        opening += f", in group {first.subgroup}"
    if EFFECTS[first.effect].target.treated:
        opening += ", among the treated"
    estimates, columns = {c.effect: c.numbers for c in curves}, run.sample.origin.columns
    effects = sentences.effect_words(estimates, at, columns, run.settings.level, is_relative)
    return f"{opening}, {effects}."


def _statements(findings: Findings, curves: Sequence[Curve], at: int) -> list[str]:
    subgroups = list(dict.fromkeys(curve.subgroup for curve in curves))
    if len(subgroups) > 3:  # the table says it better
        return []
    return [
        _statement(findings, [c for c in curves if c.subgroup == subgroup], at)
        for subgroup in subgroups
    ]


def _under_policy(findings: Findings) -> tuple[list[Curve], int]:
    """The curves that sentences quote, and the point."""
    effects = without_sums(findings.estimand.effects)
    curves = [curve for curve in findings.leading if curve.effect in effects]
    return curves, curves[0].values.tolist().index(findings.headline.values[0])


def finding(findings: Findings) -> str:
    """The result in a few sentences. It leads with what the data can carry."""
    curves, at = _under_policy(findings)
    said = _statements(findings, curves, at)
    if findings.leads_with_observed:
        # The comparisons with unexposed units come first, as they hold the spillover.
        compared = [(c, each) for c in findings.observed if (each := EFFECTS[c.effect].observed)]
        compared.sort(key=lambda pair: pair[1].comparison.exposed is None)
        said[:0] = _statements(findings, [curve for curve, _ in compared], 0)
    if relative := findings.relative:
        said[:0] = _statements(relative, *_under_policy(relative))
    failing = {name_of(c): reason for c in curves if (reason := c.numbers.support.reason[at])}
    said.append(sentences.cannot_be_told(failing, curves[0].place([at])))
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
    alone = formats.share(float(np.mean(findings.run.sample.sizes == 1)))
    return (
        f"{alone} of clusters have one member, who counts as 0 in a spillover. "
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
