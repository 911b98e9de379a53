"""What keeps intervals honest where normalised weights rest on few sampling units.

Weights are summed by sampling unit, and are (points, sampling units).
"""

from typing import Sequence

import numpy as np

from ..arrays import Array

MOST_LEVERAGE, MOST_SHORTFALL = 0.9, 2.0  # beyond these an estimate is unsupported anyway
# Dividing by 1 - h already widens an interval that leans on a few sampling units, so
# Satterthwaite's degrees of freedom would count that twice. This factor was chosen by simulation.
SATTERTHWAITE_FACTOR = 2.0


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


def satterthwaite(weights: Sequence[Array], counts: Sequence[Array]) -> Array:
    """Degrees of freedom of a variance that is a sum of squares under each set's squared weights.

    `counts` are the sets' effective counts. A set adds to the variance in inverse proportion.
    """
    variance = variance_of_variance = np.zeros(1)
    for each, count in zip(weights, counts):
        part = (count > 0) / np.fmax(count, 1)
        variance = variance + part
        variance_of_variance = variance_of_variance + part**2 / effective_count(each**2).clip(1)
    return variance**2 / np.where(variance_of_variance > 0, variance_of_variance, np.nan)


def degrees_of_freedom(counts: Sequence[Array], cap: Array | None) -> Array:
    """One less than the least effective count, and at most twice the `cap`, if there is one."""
    fewest = np.fmin.reduce(np.broadcast_arrays(*counts))
    degrees = fewest - 1 if cap is None else np.fmin(fewest - 1, SATTERTHWAITE_FACTOR * cap)
    return np.maximum(degrees, 1)
