"""What every kind of report says about a comparison of stacks, before any markup."""

import pandas as pd

from ..estimator.policies import PARAMETER
from ..findings.advice import name_of
from ..findings.comparison import Compared
from ..findings.curves import OBSERVED, Curve
from . import content, result_tables
from .formats import UNSUPPORTED, Table, as_table, mean_weights, number


def _all_differences(compared: Compared) -> pd.DataFrame:
    return pd.concat([compared.differences, compared.observed_differences], ignore_index=True)


def _rows(compared: Compared, base: Curve, gaps: pd.DataFrame) -> list[list[str]]:
    gaps = gaps[(gaps["policy"] == base.policy) & (gaps["effect"] == base.effect)]
    gaps = gaps if base.group is None else gaps[gaps["group"] == base.group]
    rows = []
    for point in sorted({0, base.middle, len(base.values) - 1}):
        for name, findings in compared.stacks.items():
            curve = (findings.curves + findings.observed).like(base)
            assert curve is not None
            numbers, error = curve.numbers, curve.numbers.std_error[point]
            row = [name_of(base), *[f"{base.values[point]:.3g}"] * (base.policy != OBSERVED), name]
            row += [number(numbers.estimate[point], error), number(error, error)]
            if curve is base:
                row += ["", "", ""]
            else:
                gap = gaps[gaps["stack"] == name].iloc[point]
                row += [number(value, error / 10) for value in (gap.difference, gap.std_error)]
                row.append("" if pd.isna(gap.share_of_se) else f"{gap.share_of_se:+.2f}")
            rows.append(row + ["" if numbers.supported[point] else UNSUPPORTED])
    return rows


def tables(compared: Compared) -> list[Table]:
    first, gaps = compared.first, _all_differences(compared)
    header = [
        "stack",
        "estimate",
        "SE",
        f"less {compared.reference}",
        "paired SE",
        "share of SE",
        "",
    ]
    found = []
    for policy in first.curves.grids:
        curves = first.curves.where(policy=policy)
        curves = [curve for curve in curves if curve.effect != "TATT"] or curves
        rows = [row for curve in curves for row in _rows(compared, curve, gaps)]
        caption = result_tables.POLICY_NAMES[policy] + result_tables.relative_words(first, policy)
        found.append(Table(caption, ["effect", PARAMETER[policy], *header], rows))
    if compared.observed_differences is not None:
        rows = [row for curve in first.observed for row in _rows(compared, curve, gaps)]
        place = 0 if first.leads_with_observed else len(found)
        found.insert(place, Table(result_tables.OBSERVED_NAME, ["effect", *header], rows))
    risks = compared.risks().round({"seconds": 1})
    found.append(as_table("Held-out mean squared error of each nuisance, and time", risks))
    for name, findings in compared.stacks.items():
        weights = findings.diagnostics.weights
        if weights["learner"].nunique() > 1:
            found.append(as_table(f"Mean ensemble weights: {name}", mean_weights(weights)))
    return found


def sample_sentence(compared: Compared) -> str:
    return f"{content.sample_sentence(compared.first)} All stacks share their folds."


def finding(compared: Compared) -> str:
    gaps = _all_differences(compared)
    is_sum = (gaps["effect"] == "TATT") & (gaps["policy"] != OBSERVED)
    gaps = gaps[gaps["supported"] & (~is_sum | (compared.first.estimand.effects == ("TATT",)))]
    if gaps.empty:
        return "The data support none of these estimates, so the stacks cannot be compared."
    worst = gaps.loc[gaps["share_of_se"].abs().idxmax()]
    place = "the observed allocation"
    if worst["policy"] != OBSERVED:
        place = f"{PARAMETER[worst['policy']]} = {worst['parameter']:.3g}"
    return (
        f"Among the supported estimates, the largest difference from {compared.reference} is "
        f"{abs(worst['share_of_se']):.2f} standard errors: {worst['effect']} with "
        f"{worst['stack']}, at {place}."
    )
