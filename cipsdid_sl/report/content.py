"""The sentences that every kind of report says about a two-period result."""

from typing import Any, Iterable, Sequence

import numpy as np

from ..errors import count, join_words
from ..estimator.policies import PARAMETER
from ..estimator.sensitivity import Sensitivity
from ..estimator.support import BLAME
from ..findings.advice import name_of, where
from ..findings.analysis import Findings
from ..findings.curves import Curve
from ..findings.notes import span
from . import formats
from .formats import UNSUPPORTED, in_words, number


def sample_sentence(findings: Findings) -> str:
    sample, columns = findings.diagnostics.sample, findings.run.sample.origin.columns
    taken = (
        f" ({columns['treatment']} = {columns['treated_value']})"
        if "treated_value" in columns
        else ""
    )
    return (
        f"{count(sample['units'], 'unit')} in {count(sample['clusters'], 'cluster')} of size "
        f"{span(list(sample['sizes']))}; {sample['treated'] / sample['units']:.1%} treated{taken}."
    )


def method_sentence(findings: Findings) -> str:
    run, estimand = findings.run, findings.estimand
    sentence = (
        f"Learners: {run.provenance.learners}; {run.plan.n_folds} folds; seed {run.settings.seed}."
    )
    if estimand.average == "units":
        sentence += " Every unit counts equally."
    if estimand.with_peers:
        sentence += " Only units with peers are averaged."
    if estimand.by is not None:
        sentence += f" Groups are the values of {estimand.by}."
    return sentence


def outcome_name(findings: Findings) -> str:
    columns = findings.run.sample.origin.columns
    return next((columns[r] for r in ("outcome", "post", "change") if r in columns), "the outcome")


def subject(effect: str, treatment: str, outcome: str, first: bool) -> str:
    """An effect as a sentence names it. The `first` one says what acts on what."""
    of = f" of {treatment} on {outcome}" * first
    return {
        "DATT": f"the direct effect{of}",
        "SATT": "the spillover" + (of or " from peers' treatment"),
        "TATT": f"the total effect{of}",
        "SATU": f"the spillover{of} {'among' if first else 'on'} the untreated",
    }[effect]


def _statement(findings: Findings, curves: Sequence[Curve], at: int) -> str:
    """The supported ones among one group's curves, at one point."""
    curves = [curve for curve in curves if curve.numbers.supported[at]]
    if not curves:
        return ""
    names = findings.run.sample.origin.columns["treatment"], outcome_name(findings)
    level = findings.run.settings.level
    clauses = [
        f"{subject(c.effect, *names, c is curves[0])} {in_words(c.numbers, at, level)}"
        for c in curves
    ]
    first, opening = curves[0], f"At {where(curves[0], at)}"
    if findings.estimand.reference is not None and first.policy in PARAMETER:
        opening += f" against {findings.estimand.reference:.3g}"
        clauses = [f"the change in {clause}" for clause in clauses]
    if first.group is not None:
        opening += f", in group {first.group}"
    among = ", among the treated" * (first.effect != "SATU")
    return f"{opening}{among}, {join_words(clauses, comma=True)}."


def _statements(findings: Findings, curves: Sequence[Curve], at: int) -> list[str]:
    groups = list(dict.fromkeys(curve.group for curve in curves))
    if len(groups) > 3:  # the table says it better
        return []
    return [_statement(findings, [c for c in curves if c.group == group], at) for group in groups]


def _under_policy(findings: Findings) -> tuple[list[Curve], int]:
    """The curves that sentences quote, and the point."""
    curves = findings.leading
    if {"DATT", "SATT"} <= {curve.effect for curve in curves}:
        curves = [curve for curve in curves if curve.effect != "TATT"]
    return curves, curves[0].values.tolist().index(findings.headline.values[0])


def finding(findings: Findings) -> str:
    """The result in a few sentences. It leads with what the data can carry."""
    curves, at = _under_policy(findings)
    sentences = _statements(findings, curves, at)
    if findings.leads_with_observed:
        order = ["TATT", "SATU", "DATT", "SATT"]
        observed = sorted(findings.observed, key=lambda curve: order.index(curve.effect))
        sentences[:0] = _statements(findings, [c for c in observed if c.effect != "SATT"], 0)
    if relative := findings.relative:
        sentences[:0] = _statements(relative, *_under_policy(relative))
    if failing := [curve for curve in curves if not curve.numbers.supported[at]]:
        blamed = all(BLAME in curve.numbers.support.reason[at] for curve in failing)
        sentences.append(
            f"{join_words([name_of(curve) for curve in failing])} at {where(curves[0], at)} "
            f"cannot be told {'with this learner' if blamed else 'from these data'}."
        )
    return " ".join(filter(None, sentences))


def _brief(curve: Curve, at: int) -> str:
    numbers, error = curve.numbers, curve.numbers.std_error[at]
    if not numbers.supported[at]:
        return f"{name_of(curve)} {UNSUPPORTED}"
    return f"{name_of(curve)} {number(numbers.estimate[at], error)} (SE {number(error, error)})"


def peered_sentence(findings: Findings) -> str:
    """Units that live alone dilute a spillover."""
    curves, at = _under_policy(findings)
    if not any(c.numbers.supported[at] for c in curves if c.effect in ("SATT", "SATU")):
        return ""
    if not findings.among_peered:
        return ""
    alone = formats.share(float(np.mean(findings.run.sample.sizes == 1)))
    return (
        f"{alone} of clusters have one member, who counts as 0 in a spillover. "
        f"Among units with peers, at {where(curves[0], at)}: "
        f"{', '.join(_brief(curve, 0) for curve in findings.among_peered)}."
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


def placebo_sentence(findings: Findings) -> str:
    placebo = findings.placebo
    if placebo is None:
        return ""
    curves, at = _under_policy(findings)
    if findings.leads_with_observed:
        curves, at = list(findings.observed), 0
    earlier = filter(None, map((placebo.curves + placebo.observed).like, curves))
    return (
        f"Placebo on {findings.run.sample.origin.columns['placebo']}, at {where(curves[0], at)}, "
        f"where every effect should be 0: {', '.join(_brief(curve, at) for curve in earlier)}; "
        f"{count(placebo.run.sample.n_units, 'unit')}."
    )


def case_name(labels: dict[str, Any]) -> str:
    return labels["effect"] + (f" in group {labels['group']}" if "group" in labels else "")


def telling(cases: Iterable[tuple[dict[str, Any], Sensitivity]]) -> dict[str, Sensitivity]:
    """By name, the cases that are supported and not 0 by definition."""
    return {
        case_name(labels): case
        for labels, case in cases
        if case.supported and case.joint.std_error.any()
    }


def breakdown_sentence(cases: dict[str, Sensitivity]) -> str:
    values = [f"{case.breakdown():.2g} for {name}" for name, case in cases.items()]
    if not values:
        return ""
    return (
        f"Breakdown values: {'; '.join(values)}. An interval excludes 0 while trends after "
        "treatment depart from parallel by less than that many times the most that they did "
        "before; at 0, it holds 0 already."
    )


def remarks(findings: Findings) -> list[str]:
    """What follows the tables."""
    found = [peered_sentence(findings), equality_sentence(findings), placebo_sentence(findings)]
    if findings.placebo:
        found.append(breakdown_sentence(telling(findings.headline_violations[1])))
    return list(filter(None, found))
