"""A two-period result's tables, before any markup."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import to_list
from ..effects import EFFECTS
from ..estimator.policies import PARAMETER
from ..findings.curves import Curve, shown_points
from ..findings.series import name_of
from ..findings.two_periods import Findings
from . import formats
from .formats import number
from .plain_tables import plain_table
from .report import Table
from .result_paper import few_exposed, informative

POLICY_NAMES = {
    "cips": "CIPS policy: every peer's odds of treatment are multiplied by delta",
    "type_b": "Type-B policy: every peer is treated with probability alpha",
}
OBSERVED_NAME = "At the observed allocation: with everyone's treatment as it was"


def _points(curve: Curve, whole_grid: bool) -> list[int]:
    """A long grid is thinned, but keeps the ends of the part that is supported."""
    if whole_grid:
        return list(range(len(curve.values)))
    supported = to_list(np.flatnonzero(curve.numbers.supported))
    points = shown_points(curve.policy, curve.values)
    if curve.subgroup is not None and len(points) < len(curve.values):
        points = points[::2]
    return sorted({*points, *supported[:1], *supported[-1:]})


def _label_cells(curve: Curve) -> list[str]:
    return [curve.effect] if curve.subgroup is None else [curve.effect, str(curve.subgroup)]


def _label_header(findings: Findings) -> list[str]:
    return ["effect"] if findings.estimand.by is None else ["effect", "group"]


def _by_effect(curves: Iterable[Curve], supported_only: bool) -> list[Curve]:
    kept = [curve for curve in curves if curve.numbers.supported.any() or not supported_only]
    order = list(EFFECTS)
    return sorted(kept, key=lambda curve: order.index(curve.effect))


def relative_words(findings: Findings, policy: str) -> str:
    reference = findings.estimand.reference
    return (
        "" if reference is None else f", less the effect at {PARAMETER[policy]} = {reference:.3g}"
    )


def estimate_table(
    findings: Findings, policy: str, whole_grid: bool = False, supported_only: bool = False
) -> Table:
    """`supported_only` leaves out the curves that are supported nowhere."""
    has_peers = bool(findings.run.sample.sizes[-1] > 1)
    curves = _by_effect(findings.curves.where(policy=policy), supported_only)
    points = [(curve, at) for curve in curves for at in _points(curve, whole_grid)]
    if supported_only and not has_peers:  # then the policy changes nothing
        points = [(curve, curve.middle) for curve in informative(findings, curves)]
        return _table(findings, "The effect", [], [(curve, at, []) for curve, at in points], False)
    rows = []
    for curve, at in points:
        share = [formats.share(findings.peer_share(curve)[at])] if has_peers else []
        rows.append((curve, at, [f"{curve.values[at]:.3g}", *share]))
    names = [PARAMETER[policy], *["peers treated"] * has_peers]
    caption = POLICY_NAMES[policy] + relative_words(findings, policy)
    return _table(findings, caption, names, rows, True)


def _table(
    findings: Findings,
    caption: str,
    names: list[str],
    rows: list[tuple[Curve, int, list[str]]],
    band: bool,
) -> Table:
    """Each row is a curve's point, with its cells under these `names`."""
    level = findings.run.settings.level
    header = [*_label_header(findings), *names, *formats.number_header(level, band)]
    cells = [
        [*_label_cells(c), *own, *formats.number_cells(c.numbers, at, band)] for c, at, own in rows
    ]
    degrees = [curve.numbers.degrees(at, level) for curve, at, _ in rows]
    return formats.with_degrees(Table(caption, header, cells), degrees)


def observed_table(findings: Findings, supported_only: bool = False) -> Table:
    rows = [(curve, 0, list[str]()) for curve in _by_effect(findings.observed, supported_only)]
    table = _table(findings, OBSERVED_NAME, [], rows, False)
    return replace(table, remark=f"{table.remark} {few_exposed(findings)}".strip())


def beside_plain(findings: Findings) -> list[Table]:
    """A policy's effects stand in where none were fitted at the observed allocation."""
    ours = {(c.effect, c.subgroup): (c.numbers, 0) for c in findings.observed}
    remark, has_peers = "", findings.run.sample.sizes[-1] > 1
    if not ours and findings.estimand.reference is None:
        treated = [curve for curve in findings.leading if EFFECTS[curve.effect].target.treated]
        ours = {(c.effect, c.subgroup): (c.numbers, c.middle) for c in treated}
        first = findings.leading[0]
        remark = f" Ours are at {first.place([first.middle])}." * bool(has_peers)
    if has_peers and findings.run.sample.sizes[0] == 1:
        remark = f" SATU compares only units with peers.{remark}"
    if has_peers:
        remark = f"Exposed units have a treated peer. In the means, each unit counts alike.{remark}"
    return plain_table(findings.plain, ours, remark)


def _under_policies(findings: Findings) -> list[Table]:
    tables = []
    for policy in findings.curves.grids:
        table = estimate_table(findings, policy, supported_only=True)
        tables.append(replace(table, remark=f"{_remarks(findings, policy)} {table.remark}".strip()))
    return tables


def lead_tables(findings: Findings) -> list[Table]:
    """What the data can carry. What stands in for an unsupported spillover comes after the rest."""
    policies, observed = _under_policies(findings), [observed_table(findings, supported_only=True)]
    tables = observed + policies if findings.leads_with_observed else policies + observed
    tables += _under_policies(findings.relative) if findings.relative else []
    tables = [table for table in tables if table.rows]
    return tables + beside_plain(findings)


def _remarks(findings: Findings, policy: str) -> str:
    curves = _by_effect(findings.curves.where(policy=policy), supported_only=True)
    tests = [f"{name_of(c)} {formats.verdict(c.flatness)}" for c in curves if c.flatness.statistic]
    remarks = []
    if any(curve.flatness.statistic and curve.flatness.supported for curve in curves):
        remarks.append(f"Test that the curve is flat: {'; '.join(tests)}.")
    is_thinned = any(len(_points(curve, False)) < len(curve.values) for curve in curves)
    if is_thinned and findings.run.sample.sizes[-1] > 1:
        remarks.append(f"These are some of the grid's {len(curves[0].values)} values.")
    return " ".join(remarks)


def weight_tables(findings: Findings) -> list[Table]:
    """For each model, its learners' weights in every fit. A single learner has none to show."""
    weights = findings.diagnostics.weights
    weights = weights[weights.groupby("nuisance")["learner"].transform("nunique") > 1].copy()
    weights["fit"] = weights["fold"].astype(str)
    if findings.run.settings.repeats > 1:
        weights["fit"] = weights["repeat"].astype(str) + "." + weights["fit"]
    tables = []
    for nuisance, part in weights.groupby("nuisance", sort=False):
        fits = list(part["fit"].unique())
        rows = []
        for learner, each in part.groupby("learner", sort=False):
            shown = {r.fit: "failed" if r.failed else f"{r.weight:.3f}" for r in each.itertuples()}
            risk = formats.cell(each["cv_risk"].mean())
            rows.append([learner, *(shown.get(fit, "") for fit in fits), risk])
        header = ["learner", *(f"fold {fit}" for fit in fits), "mean CV risk"]
        risk = formats.cell(findings.diagnostics.risks.get(nuisance, float("nan")))
        where = "in-sample" if findings.run.settings.folds == 1 else "held-out"
        caption = f"The {nuisance} model ({where} mean squared error {risk})"
        tables.append(Table(caption, header, rows))
    return tables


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
