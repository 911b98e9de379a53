"""A two-period result's tables, before any markup."""

from dataclasses import replace
from typing import Any, Callable, Iterable

import numpy as np

from ..arrays import to_list
from ..effects import EFFECTS
from ..estimator.policies import PARAMETER
from ..findings.curves import Curve, shown_points
from ..findings.series import name_of
from ..findings.two_periods import Findings
from . import formats
from .formats import number
from .report import Table

POLICY_NAMES = {
    "cips": "CIPS policy: every peer's odds of treatment are multiplied by delta",
    "type_b": "Type-B policy: every peer is treated with probability alpha",
}
SHORT_NAMES = {"cips": "CIPS policy", "type_b": "type-B policy"}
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


def _in_reading_order(
    findings: Findings, of_policy: Callable[[Findings, str], Table], observed: Table
) -> list[Table]:
    """Those with rows. What stands in for an unsupported spillover comes first."""
    shown = filter(None, [findings.relative, findings])
    tables = [of_policy(each, policy) for each in shown for policy in each.curves.grids]
    place = int(bool(findings.relative)) if findings.leads_with_observed else len(tables)
    return [table for table in (*tables[:place], observed, *tables[place:]) if table.rows]


def lead_tables(findings: Findings) -> list[Table]:
    """What the data can carry."""

    def of_policy(shown: Findings, policy: str) -> Table:
        table = estimate_table(shown, policy, supported_only=True)
        return replace(table, remark=_remarks(shown, policy))

    return _in_reading_order(findings, of_policy, observed_table(findings, supported_only=True))


def paper_parts(findings: Findings) -> list[Table]:
    def of_policy(shown: Findings, policy: str) -> Table:
        caption = SHORT_NAMES[policy] + relative_words(shown, policy)
        return replace(estimate_table(shown, policy), caption=caption)

    observed = replace(observed_table(findings), caption="at the observed allocation")
    return _in_reading_order(findings, of_policy, observed)


def _remarks(findings: Findings, policy: str) -> str:
    curves = _by_effect(findings.curves.where(policy=policy), supported_only=True)
    tests = [f"{name_of(c)} {formats.verdict(c.flatness)}" for c in curves if c.flatness.statistic]
    remarks = []
    if any(curve.flatness.statistic and curve.flatness.supported for curve in curves):
        remarks.append(f"Test that the curve is flat: {'; '.join(tests)}.")
    if any(len(_points(curve, False)) < len(curve.values) for curve in curves):
        place = "tidy() and --out have all"
        if findings.estimand.reference is not None:
            place = f"reference={findings.estimand.reference:.3g} gives all in tidy()"
        remarks.append(f"Some of {len(curves[0].values)} grid values are shown; {place}.")
    return " ".join(remarks)


def weight_tables(findings: Findings) -> list[Table]:
    """For each model, its learners' weights in every fit."""
    weights = findings.diagnostics.weights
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
