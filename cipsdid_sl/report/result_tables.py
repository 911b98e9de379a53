"""A two-period result's tables, before any markup."""

from typing import Any, Iterable

import numpy as np

from ..arrays import to_list
from ..estimator.policies import PARAMETER
from ..findings.advice import name_of
from ..findings.analysis import Findings
from ..findings.curves import Curve, shown_points
from . import formats
from .formats import Table, number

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
    if curve.group is not None and len(points) < len(curve.values):
        points = points[::2]
    return sorted({*points, *supported[:1], *supported[-1:]})


def _label_cells(curve: Curve) -> list[str]:
    return [curve.effect] if curve.group is None else [curve.effect, str(curve.group)]


def _label_header(findings: Findings) -> list[str]:
    return ["effect"] if findings.estimand.by is None else ["effect", "group"]


def _by_effect(curves: Iterable[Curve], supported_only: bool) -> list[Curve]:
    kept = [curve for curve in curves if curve.numbers.supported.any() or not supported_only]
    order = list(formats.EFFECT_NAMES)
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
        if findings.estimand.reference is not None:
            place = f"reference={findings.estimand.reference:.3g} gives all in tidy()"
        remarks.append(f"Some of {len(curves[0].values)} grid values are shown; {place}.")
    return " ".join(remarks)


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
