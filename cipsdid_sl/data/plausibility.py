"""Signs in a table that it does not mean what it says. Each brings a warning."""

import numpy as np

from ..arrays import Array
from ..errors import option
from .sample import AnalysisSample

PLACEHOLDERS = (-99, -999, -9999, -99999, 999, 9999, 99999, 999999, 9999999)
SORTED_SHARE, SORTED_CLUSTERS = 0.99, 20  # of the clusters with mixed treatment


def placeholder_warnings(columns: dict[str, Array]) -> list[str]:
    """Point out values such as -999 that lie far from all the others."""
    warnings = []
    for name, values in columns.items():
        extreme = max(values.min(), values.max(), key=abs)
        code = min(PLACEHOLDERS, key=lambda placeholder: abs(placeholder - extreme))
        rest = np.abs(values[np.abs(values) < 0.9 * abs(code)])
        if abs(extreme - code) <= 0.05 * abs(code) and len(rest) and rest.max() < abs(code) / 5:
            warnings.append(
                f"The value {extreme:g} in {name} lies far from all others. If {code} stands for "
                f"a missing value, name it in {option('missing_values')}: it was analysed as a "
                "number."
            )
    return warnings


def sorted_row_warnings(sample: AnalysisSample) -> list[str]:
    """A warning if rows seem sorted by treatment, where no `unit` sets members' positions."""
    mixed = sample.is_mixed
    if "unit" in sample.origin.columns or mixed.sum() < SORTED_CLUSTERS:
        return []
    steps = np.diff(sample.treated, prepend=0) * (sample.positions > 0)
    in_order = [(sample.cluster_sums(1.0 * (steps == way)) == 0)[mixed].mean() for way in (1, -1)]
    if max(in_order) < SORTED_SHARE:
        return []
    return [
        f"Within clusters, the rows seem sorted by {sample.origin.columns['treatment']!r}. "
        "Row order then sets positions that depend on treatment, which biases the estimates. Name "
        f"a column that orders members regardless of it as {option('unit')}, or shuffle the rows."
    ]
