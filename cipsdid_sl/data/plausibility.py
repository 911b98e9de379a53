"""Patterns in a table that bring a warning: placeholders, sorted rows and fixed shares treated."""

import numpy as np

from ..arrays import Array, to_list
from ..errors import option
from .sample import AnalysisSample

PLACEHOLDERS = (-99, -999, -9999, -99999, 999, 9999, 99999, 999999, 9999999)
SORTED_SHARE, SORTED_CLUSTERS = 0.99, 20  # of the clusters with mixed treatment
MOST_ARMS, CLUSTERS_IN_AN_ARM = 4, 10
LEAST_VARIANCE = 2.0  # of a binomial count; smaller clusters have few shares whatever the design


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


def fixed_shares(sample: AnalysisSample) -> list[float]:
    """The few shares that clusters with mixed treatment have, if chance cannot explain that.

    Rounding binomial shares to k values leaves about 1 / k^2 of their variance. What is left here
    must be three standard errors less.
    """
    sizes, treated = sample.sizes[sample.is_mixed], sample.n_treated[sample.is_mixed]
    if not len(sizes) or sizes.mean() / 4 < LEAST_VARIANCE:  # which it has at a share of a half
        return []
    from scipy.cluster.vq import kmeans  # slow to load

    shares = treated / sizes
    for arms in range(1, min(MOST_ARMS, len(shares) // CLUSTERS_IN_AN_ARM) + 1):
        starts = np.quantile(shares, (np.arange(arms) + 0.5) / arms)
        centres = np.array([shares.mean()])  # newer SciPy takes a single start for a count
        if arms > 1:
            centres = kmeans(shares[:, None], starts[:, None])[0].ravel()
        nearest = centres[np.abs(shares[:, None] - centres).argmin(axis=1)]
        variance = np.mean(sizes * nearest * (1 - nearest))
        left = np.mean((treated - sizes * nearest) ** 2)
        least_by_chance = variance / arms**2 * (1 - 3 * np.sqrt(2 * arms / len(shares)))
        if variance >= LEAST_VARIANCE and left < least_by_chance:
            return to_list(np.sort(centres))
    return []
