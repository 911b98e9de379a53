"""What keeps intervals honest where normalised weights rest on few sampling units.

Weights are summed by sampling unit, and are (points, sampling units).
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array

MOST_LEVERAGE, MOST_SHORTFALL = 0.9, 2.0  # beyond these an estimate is unsupported anyway
# Dividing by 1 - h already widens an interval that leans on a few sampling units, so
# Satterthwaite's degrees of freedom would count that twice. This factor was chosen by simulation,
# and so was its use with 1 / skewness^2.
CAP_FACTOR = 2.0


def sum_of_squares(values: Array) -> Array:
    return np.einsum("ps,ps->p", values, values)


def effective_count(weights: Array) -> Array:
    """(sum w)^2 / sum w^2: how many equal weights would be as precise."""
    return weights.sum(axis=1) ** 2 / np.maximum(sum_of_squares(weights), np.finfo(float).tiny)


def leverage_factor(weights: Array) -> Array:
    """1 / (1 - h), where h is each sampling unit's share of the weights."""
    total = weights.sum(axis=-1, keepdims=True)
    rest = weights / np.where(total > 0, -total, np.inf)
    rest += 1
    return np.reciprocal(np.maximum(rest, 1 - MOST_LEVERAGE, out=rest), out=rest)


def shortfall_factor(weights: Array, target_total: float) -> Array:
    """sum T / sum w, where the weights add up to too little.

    They then lack a few large ones, for which the outcome model alone stands in.
    """
    total = weights.sum(axis=-1, keepdims=True)
    return np.clip(target_total / np.where(total > 0, total, np.inf), 1, MOST_SHORTFALL)


def in_sample_factor(units: int, parameters: int) -> float:
    """The root of n / (n - k). Residuals are too small on the units that a model was fitted on."""
    return float(np.sqrt(units / max(units - parameters, 1)))


def satterthwaite(weights: Sequence[Array], counts: Sequence[Array]) -> Array:
    """Degrees of freedom of a variance that is a sum of squares under each set's squared weights.

    `counts` are the sets' effective counts. A set adds to the variance in inverse proportion.
    """
    variance = variance_of_variance = np.zeros(1)
    for w, count in zip(weights, counts):
        part = (count > 0) / np.fmax(count, 1)
        variance = variance + part
        variance_of_variance = variance_of_variance + part**2 / effective_count(w**2).clip(1)
    return variance**2 / np.where(variance_of_variance > 0, variance_of_variance, np.nan)


def skewness(moments: Sequence[Array]) -> float:
    """Return the estimate's skewness, if every residual had the whole sample's distribution.

    Each set gives the sums of w, of w^2 times r's variance, and of w^3 times its signed third
    moment. A small set's own residuals would hide the skewness just when they lack the long tail.
    """
    sets = [sums for sums in moments if sums[0] > 0]
    variance, third = (sum(sums[k] / sums[0] ** (k + 1) for sums in sets) for k in (1, 2))
    return float(third / variance**1.5) if variance > 0 else 0.0


def degrees_of_freedom(counts: Sequence[Array], caps: Sequence[Array | float]) -> Array:
    """One less than the least effective count, and at most twice each of the `caps`."""
    limits = [*(count - 1 for count in counts), *(CAP_FACTOR * cap for cap in caps)]
    return np.maximum(np.fmin.reduce(np.broadcast_arrays(*limits)), 1)
