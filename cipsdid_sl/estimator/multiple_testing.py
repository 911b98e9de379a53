"""P-values that allow for testing several outcomes."""

import numpy as np

from ..arrays import Array, count_true

METHODS = {
    "holm": "Holm's method, which controls the family-wise error rate",
    "bh": "Benjamini and Hochberg's method, which controls the false discovery rate",
}


def adjusted(p_values: Array, method: str) -> Array:
    """Return the adjusted p-values. A NaN is no test, and stays as it is."""
    order = np.argsort(p_values)[: count_true(~np.isnan(p_values))]
    ranks, found = np.arange(1, len(order) + 1), np.full(len(p_values), np.nan)
    if method == "holm":
        found[order] = np.maximum.accumulate(p_values[order] * ranks[::-1])
    else:
        found[order] = np.minimum.accumulate((p_values[order] * len(order) / ranks)[::-1])[::-1]
    return np.minimum(found, 1)
