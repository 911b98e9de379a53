"""What every kind of report says, before any markup."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Sequence

import numpy as np
import pandas as pd

from ..findings.advice import PARAMETER
from ..errors import count
from ..estimator.curves import Curves
from ..estimator.scores import EFFECTS

if TYPE_CHECKING:
    from ..results.comparison import Comparison
    from ..synthetic import Sample
    from ..results.result import Result

EFFECT_NAMES = {"DATT": "Direct effect", "SATT": "Spillover effect", "TATT": "Total effect"}
POLICY_NAMES = {
    "cips": "CIPS policy: every peer's odds of treatment are multiplied by delta",
    "type_b": "Type-B policy: every peer is treated with probability alpha",
}
UNSUPPORTED = "not supported"
SHORT_GRID = 7


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(value: float, error: float) -> str:
    """With the decimals that a standard error of this size warrants."""
    if max(abs(value), error) >= 1e9 or 0 < error < 1e-6:
        return f"{value:.3g}"
    magnitude = math.floor(math.log10(error)) if error > 0 else 0
    decimals = max(3, 1 - magnitude) if magnitude <= 0 else max(2 - magnitude, 0)
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def cell(value: Any) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, (int, np.integer)):
        return f"{value:,}"
    if isinstance(value, (float, np.floating)):
        return "" if math.isnan(value) else f"{value + 0.0:.4g}"
    return str(value)


def as_table(caption: str, frame: pd.DataFrame) -> Table:
    header = [str(name).replace("_", " ") for name in frame.columns]
    return Table(caption, header, [list(map(cell, row)) for row in frame.itertuples(index=False)])


def shown_points(curves: Curves) -> list[int]:
    """All of a short grid. Of a long one: the ends, the middle, and the points halfway to it."""
    last, middle = len(curves.values) - 1, curves.middle
    if last < SHORT_GRID:
        return list(range(last + 1))
    pivot = middle if 0 < middle < last else last // 2
    return sorted({0, pivot // 2, pivot, (pivot + last) // 2, last})


def estimate_table(curves: Curves, level: float, whole_grid: bool = False) -> Table:
    rows = []
    for index, effect in enumerate(EFFECTS):
        for point in range(len(curves.values)) if whole_grid else shown_points(curves):
            at = index, point
            error = curves.std_error[at]
            estimate, std_error, low, high, band_low, band_high = (
                number(getattr(curves, name)[at], error)
                for name in (
                    "estimate",
                    "std_error",
                    "conf_low",
                    "conf_high",
                    "band_low",
                    "band_high",
                )
            )
            rows.append(
                [
                    effect,
                    f"{curves.values[point]:.3g}",
                    estimate,
                    std_error,
                    f"[{low}, {high}]",
                    f"[{band_low}, {band_high}]",
                    p_value(curves.p_value[at]) if error else "",
                    "" if curves.supported[at] else UNSUPPORTED,
                ]
            )
    header = ["effect", PARAMETER[curves.policy], "estimate", "SE", f"{percent(level)} interval"]
    return Table(POLICY_NAMES[curves.policy], [*header, "uniform band", "p", ""], rows)


def flatness_sentence(curves: Curves) -> str:
    if len(curves.values) < 2:
        return ""
    tests = []
    for effect, (statistic, p), supported in zip(EFFECTS, curves.flatness, curves.supported):
        verdict = f"p {'= ' * int(p >= 0.001)}{p_value(p)}" if supported.all() else UNSUPPORTED
        if statistic:
            tests.append(f"{effect} {verdict}")
    return f"Test that the curve is flat: {'; '.join(tests)}." if tests else ""


def sample_sentence(result: "Result") -> str:
    sample = result.diagnostics.sample
    sizes = list(sample["sizes"])
    span = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0])
    return (
        f"{count(sample['units'], 'unit')} in {count(sample['clusters'], 'cluster')} of size "
        f"{span}; {sample['treated'] / sample['units']:.1%} treated."
    )


def method_sentence(result: "Result") -> str:
    run = result._run
    return (
        f"Learners: {run.provenance.learners}; {run.nuisances.n_folds} folds; "
        f"seed {run.settings.seed}."
    )


def outcome_name(result: "Result") -> str:
    columns = result._run.panel.origin.columns
    return columns.get("outcome") or columns.get("post") or columns["change"]


def finding(result: "Result") -> str:
    """The result in one sentence."""
    curves, level = result._curves[0], result._run.settings.level

    def clause(index: int) -> str:
        at = index, curves.middle
        error = curves.std_error[at]
        if not curves.supported[at]:
            return f"cannot be told from these data ({curves.support.reason[at]})"
        if error == 0:
            return "is 0 by definition"
        estimate, low, high = (
            number(values[at], error)
            for values in (curves.estimate, curves.conf_low, curves.conf_high)
        )
        doubt = ", which includes zero" if curves.conf_low[at] <= 0 <= curves.conf_high[at] else ""
        return f"is {estimate} ({percent(level)} interval {low} to {high}{doubt})"

    return (
        f"At {PARAMETER[curves.policy]} = {curves.values[curves.middle]:.3g}, among the treated, "
        f"the direct effect of {result._run.panel.origin.columns['treatment']} on "
        f"{outcome_name(result)} {clause(0)}, and the spillover from peers' treatment {clause(1)}."
    )


def placebo_sentence(result: "Result") -> str:
    if result.placebo is None:
        return ""
    curves = result.placebo._curves[0]
    effects = [
        f"{effect} {number(curves.estimate[at], curves.std_error[at])} "
        f"(SE {number(curves.std_error[at], curves.std_error[at])}"
        + (")" if curves.supported[at] else f"; {UNSUPPORTED}: {curves.support.reason[at]})")
        for effect, at in zip(EFFECTS, [(0, curves.middle), (1, curves.middle)])
    ]
    return (
        f"Placebo on {result._run.panel.origin.columns['placebo']}, at "
        f"{PARAMETER[curves.policy]} = {curves.values[curves.middle]:.3g}, where both effects "
        f"should be 0: {', '.join(effects)}; {count(result.placebo._run.panel.n_units, 'unit')}."
    )


def truth_table(result: "Result", sample: "Sample") -> Table:
    """A synthetic sample's true effects beside their estimates."""
    grids = {PARAMETER[c.policy]: list(c.values[shown_points(c)]) for c in result._curves}
    both = result.tidy().merge(sample.truth(**grids)).sort_values(["policy", "effect", "parameter"])
    rows = [
        [
            row.effect,
            f"{PARAMETER[row.policy]} = {row.parameter:.3g}",
            *(number(value, row.std_error) for value in (row.truth, row.estimate, row.std_error)),
            cell(row.conf_low <= row.truth <= row.conf_high),
        ]
        for row in both.itertuples()
    ]
    header = ["effect", "policy", "truth", "estimate", "SE", "interval covers it"]
    return Table("The true effects of this synthetic sample", header, rows)


def mean_weights(weights: pd.DataFrame) -> pd.DataFrame:
    """Learners down, nuisances across."""
    means = weights.groupby(["learner", "nuisance"], sort=False)["weight"].mean().round(3)
    table = means.unstack().reindex(weights["learner"].unique())
    return table[weights["nuisance"].unique()].rename_axis("learner").reset_index()


def comparison_tables(comparison: "Comparison") -> list[Table]:
    reference = comparison.results[comparison.reference]
    differences = comparison.differences().set_index(["stack", "policy", "effect", "parameter"])
    tables = []
    for family, base in enumerate(reference._curves):
        rows = []
        for index, effect in enumerate(EFFECTS[:2]):
            for point in sorted({0, base.middle, len(base.values) - 1}):
                for name, result in comparison.results.items():
                    curves, at = result._curves[family], (index, point)
                    error = curves.std_error[at]
                    row = [effect, f"{base.values[point]:.3g}", name]
                    row += [number(curves.estimate[at], error), number(error, error), "", "", ""]
                    if result is not reference:
                        gap = differences.loc[name, base.policy, effect, base.values[point]]
                        row[5:7] = [number(v, error / 10) for v in (gap.difference, gap.std_error)]
                        row[7] = f"{gap.share_of_se:+.2f}"
                    rows.append(row + ["" if curves.supported[at] else UNSUPPORTED])
        header = ["effect", PARAMETER[base.policy], "stack", "estimate", "SE"]
        header += [f"less {comparison.reference}", "paired SE", "share of SE", ""]
        tables.append(Table(POLICY_NAMES[base.policy], header, rows))
    risks = comparison.risks().round({"seconds": 1})
    tables.append(as_table("Held-out mean squared error of each nuisance, and time", risks))
    for name, result in comparison.results.items():
        weights = result.diagnostics.weights
        if weights["learner"].nunique() > 1:
            tables.append(as_table(f"Mean ensemble weights: {name}", mean_weights(weights)))
    return tables


def comparison_finding(comparison: "Comparison") -> str:
    gaps = comparison.differences()
    gaps = gaps[gaps["supported"] & (gaps["effect"] != "TATT")]
    if gaps.empty:
        return "The data support none of these estimates, so the stacks cannot be compared."
    worst = gaps.loc[gaps["share_of_se"].abs().idxmax()]
    return (
        f"Among the supported estimates, the largest difference from {comparison.reference} is "
        f"{abs(worst['share_of_se']):.2f} standard errors: {worst['effect']} with "
        f"{worst['stack']}, at {PARAMETER[worst['policy']]} = {worst['parameter']:.3g}."
    )
