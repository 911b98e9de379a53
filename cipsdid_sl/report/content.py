"""What every kind of report says about a two-period result, before any markup."""

from typing import Any, Iterable, Sequence

import numpy as np

from ..errors import count, listed
from ..estimator.policies import PARAMETER
from ..estimator.sensitivity import Sensitivity
from ..estimator.support import BLAME
from ..findings.advice import name_of, where
from ..findings.analysis import Findings
from ..findings.curves import Curve, shown_points
from ..findings.notes import span
from . import formats
from .formats import UNSUPPORTED, Table, in_words, number

POLICY_NAMES = {
    "cips": "CIPS policy: every peer's odds of treatment are multiplied by delta",
    "type_b": "Type-B policy: every peer is treated with probability alpha",
}
OBSERVED_NAME = "At the observed allocation: with everyone's treatment as it was"


def _points(curve: Curve, whole_grid: bool) -> list[int]:
    """A long grid is thinned, but keeps the ends of the part that is supported."""
    if whole_grid:
        return list(range(len(curve.values)))
    supported = np.flatnonzero(curve.numbers.supported).tolist()
    points = shown_points(curve.policy, curve.values)
    if curve.group is not None and len(points) < len(curve.values):
        points = points[::2]
    return sorted({*points, *supported[:1], *supported[-1:]})


def _label_cells(curve: Curve) -> list[str]:
    return [curve.effect] if curve.group is None else [curve.effect, str(curve.group)]


def _label_header(findings: Findings) -> list[str]:
    return ["effect"] if findings.question.by is None else ["effect", "group"]


def _by_effect(curves: Iterable[Curve], supported_only: bool) -> list[Curve]:
    kept = [curve for curve in curves if curve.numbers.supported.any() or not supported_only]
    order = list(formats.EFFECT_NAMES)
    return sorted(kept, key=lambda curve: order.index(curve.effect))


def relative_words(findings: Findings, policy: str) -> str:
    reference = findings.question.reference
    return (
        "" if reference is None else f", less the effect at {PARAMETER[policy]} = {reference:.3g}"
    )


def estimate_table(
    findings: Findings, policy: str, whole_grid: bool = False, supported_only: bool = False
) -> Table:
    """`supported_only` leaves out the curves that are supported nowhere."""
    has_peers = bool(findings.run.panel.sizes[-1] > 1)
    rows = [
        [
            *_label_cells(curve),
            f"{curve.values[point]:.3g}",
            *([formats.share(findings.peer_share(curve)[point])] if has_peers else []),
            *formats.number_cells(curve.numbers, point),
        ]
        for curve in _by_effect(findings.curves.where(policy=policy), supported_only)
        for point in _points(curve, whole_grid)
    ]
    header = [*_label_header(findings), PARAMETER[policy], *["peers treated"] * has_peers]
    header += formats.number_header(findings.run.settings.level)
    return Table(POLICY_NAMES[policy] + relative_words(findings, policy), header, rows)


def observed_table(findings: Findings, supported_only: bool = False) -> Table:
    rows = [
        [*_label_cells(curve), *formats.number_cells(curve.numbers, 0, band=False)]
        for curve in _by_effect(findings.observed, supported_only)
    ]
    header = _label_header(findings) + formats.number_header(findings.run.settings.level, False)
    return Table(OBSERVED_NAME, header, rows)


def lead_tables(findings: Findings) -> list[tuple[Table, str]]:
    """What the data can carry, in the order to read it, each table with a remark."""
    tables = [
        (estimate_table(shown, policy, supported_only=True), _remarks(shown, policy))
        for shown in filter(None, [findings.relative, findings])
        for policy in shown.curves.grids
    ]
    if findings.observed:
        place = int(bool(findings.relative)) if findings.leads_with_observed else len(tables)
        tables.insert(place, (observed_table(findings, supported_only=True), ""))
    return [(table, remark) for table, remark in tables if table.rows]


def _remarks(findings: Findings, policy: str) -> str:
    curves = _by_effect(findings.curves.where(policy=policy), supported_only=True)
    tests = [f"{name_of(c)} {formats.verdict(c.flatness)}" for c in curves if c.flatness.statistic]
    remarks = []
    if any(curve.flatness.statistic and curve.flatness.supported for curve in curves):
        remarks.append(f"Test that the curve is flat: {'; '.join(tests)}.")
    if any(len(_points(curve, False)) < len(curve.values) for curve in curves):
        place = "tidy() and --out have all"
        if findings.question.reference is not None:
            place = f"reference={findings.question.reference:.3g} gives all in tidy()"
        remarks.append(f"Some of {len(curves[0].values)} grid values are shown; {place}.")
    return " ".join(remarks)


def sample_sentence(findings: Findings) -> str:
    sample, columns = findings.diagnostics.sample, findings.run.panel.origin.columns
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
    run, question = findings.run, findings.question
    sentence = (
        f"Learners: {run.provenance.learners}; {run.plan.n_folds} folds; seed {run.settings.seed}."
    )
    if question.average == "units":
        sentence += " Every unit counts equally."
    if question.with_peers:
        sentence += " Only units with peers are averaged."
    if question.by is not None:
        sentence += f" Groups are the values of {question.by}."
    return sentence


def outcome_name(findings: Findings) -> str:
    columns = findings.run.panel.origin.columns
    return next((columns[r] for r in ("outcome", "post", "change") if r in columns), "the outcome")


def subject(effect: str, treatment: str, outcome: str, first: bool) -> str:
    """An effect as a sentence names it. The `first` one says what acts on what."""
    of = f" of {treatment} on {outcome}" * first
    return {
        "DATT": f"the direct effect{of}",
        "SATT": "the spillover" + (of or " from peers' treatment"),
        "TATT": f"the total effect{of}",
        "SATU": f"the spillover{of} among the untreated"
        if first
        else "the spillover on the untreated",
    }[effect]


def _statement(findings: Findings, curves: Sequence[Curve], at: int) -> str:
    """The supported ones among one group's curves, at one point."""
    curves = [curve for curve in curves if curve.numbers.supported[at]]
    if not curves:
        return ""
    names = findings.run.panel.origin.columns["treatment"], outcome_name(findings)
    level = findings.run.settings.level
    clauses = [
        f"{subject(c.effect, *names, c is curves[0])} {in_words(c.numbers, at, level)}"
        for c in curves
    ]
    first, opening = curves[0], f"At {where(curves[0], at)}"
    if findings.question.reference is not None and first.policy in PARAMETER:
        opening += f" against {findings.question.reference:.3g}"
        clauses = [f"the change in {clause}" for clause in clauses]
    if first.group is not None:
        opening += f", in group {first.group}"
    among = ", among the treated" * (first.effect != "SATU")
    return f"{opening}{among}, {listed(clauses, comma=True)}."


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
            f"{listed([name_of(curve) for curve in failing])} at {where(curves[0], at)} cannot be "
            f"told {'with this learner' if blamed else 'from these data'}."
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
    alone = formats.share(float(np.mean(findings.run.panel.sizes == 1)))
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
        f"Placebo on {findings.run.panel.origin.columns['placebo']}, at {where(curves[0], at)}, "
        f"where every effect should be 0: {', '.join(_brief(curve, at) for curve in earlier)}; "
        f"{count(placebo.run.panel.n_units, 'unit')}."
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


def truth_table(estimates: Any, truths: Any) -> Table:
    """A synthetic sample's true effects beside their estimates. Both are tidy tables."""
    both = estimates.merge(truths).sort_values(["policy", "effect", "parameter"])
    rows = [
        [
            row.effect,
            f"{PARAMETER[row.policy]} = {row.parameter:.3g}",
            *(number(value, row.std_error) for value in (row.truth, row.estimate, row.std_error)),
            formats.cell(row.conf_low <= row.truth <= row.conf_high),
        ]
        for row in both.itertuples()
    ]
    header = ["effect", "policy", "truth", "estimate", "SE", "interval covers it"]
    return Table("The true effects of this synthetic sample", header, rows)
