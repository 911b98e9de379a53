"""Group means and unadjusted differences in differences, which a reader can check by hand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..arrays import Array, to_list
from ..data.sample import AnalysisSample
from ..estimator.dependence import variances
from .analysis import Analysis

GROUPS = ("target", "comparison")
GROUP_COLUMNS = ("units", "before", "after", "change")
COLUMNS = [f"{group}_{name}" for group in GROUPS for name in GROUP_COLUMNS]
COLUMNS += ["estimate", "std_error", "conf_low", "conf_high", "p_value"]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The outcomes of a target group and its comparison group. Arrays run over their units."""

    units: Array  # their indices
    is_target: Array
    change: Array  # NaN for a unit with no outcome, which is left out
    before: Array  # NaN where the data hold no earlier outcome

    @classmethod
    def from_sample(cls, sample: AnalysisSample, units: Array, is_target: Array) -> "Outcomes":
        before = np.full(len(units), np.nan) if sample.before is None else sample.before[units]
        return cls(units, is_target, sample.change[units], before)


# A row's labels, the comparisons that it pools, and its subgroup's mask over the whole sample.
PlainRow = tuple[Mapping[str, Any], Iterable[Outcomes], Array | None]


def _pooled(parts: Iterable[Outcomes], weights: Array) -> tuple[dict[str, float], Array] | None:
    """Return the means, and each unit's influence on their difference.

    A part counts by its targets.
    """
    sums, counts, total = np.zeros((2, 2)), np.zeros((2, len(weights)), dtype=bool), 0.0
    influence, shares = np.zeros((2, len(weights)))
    for part in parts:
        seen = weights[part.units] * ~np.isnan(part.change)
        own = np.array([seen * part.is_target, seen * ~part.is_target])
        if (sizes := own.sum(axis=1)).all():
            own /= sizes[:, None]
            change = np.nan_to_num(part.change)
            means = own @ np.column_stack([np.where(seen > 0, part.before, 0), change])
            residuals = own * (change - means[:, 1:])
            effect = means[0, 1] - means[1, 1]
            influence[part.units] += sizes[0] * (residuals[0] - residuals[1] + own[0] * effect)
            shares[part.units] += sizes[0] * own[0]
            sums, total = sums + sizes[0] * means, total + sizes[0]
            counts[:, part.units] |= own > 0
    if not total:
        return None
    found: dict[str, float] = {}
    for group, units, (before, change) in zip(GROUPS, counts.sum(axis=1), to_list(sums / total)):
        values = int(units), before, before + change, change
        found |= {f"{group}_{name}": value for name, value in zip(GROUP_COLUMNS, values)}
    found["estimate"] = found["target_change"] - found["comparison_change"]
    return found, (influence - found["estimate"] * shares) / total


def plain_table(analysis: Analysis, rows: Iterable[PlainRow]) -> pd.DataFrame:
    """Tabulate the survey-weighted differences, with clustered errors or a kernel's."""
    sample, kernel, level = analysis.sample, analysis.kernel, analysis.settings.level
    counted = (sample.unit_weights > 0) & (sample.has_peers | (not analysis.estimand.with_peers))
    found, influences = [], []
    for labels, parts, among in rows:
        weights = sample.survey_weights * counted * (1 if among is None else among)
        if pooled := _pooled(parts, weights):
            found.append({**labels, **pooled[0]})
            influences.append(sample.sampling_unit_sums(sample.cluster_sums(pooled[1])))
    if not found:
        return pd.DataFrame(columns=["effect", *COLUMNS])
    table, count = pd.DataFrame(found), sample.n_sampling_units
    error = np.sqrt(variances(influences, kernel) * count / max(count - 1, 1))
    half, estimate = special.stdtrit(count - 1, (1 + level) / 2) * error, table["estimate"]
    statistic = np.abs(estimate) / np.where(error > 0, error, np.nan)
    table = table.assign(std_error=error, conf_low=estimate - half, conf_high=estimate + half)
    table["p_value"] = 2 * special.stdtr(count - 1, -statistic)
    if sample.origin.compares_levels:  # what stands in for the change is the later outcome
        for group in GROUPS:
            table[f"{group}_after"], table[f"{group}_change"] = table[f"{group}_change"], np.nan
    return table
