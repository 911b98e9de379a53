"""Rambachan and Roth's fixed-length interval, where the bias changes its slope by at most m.

The estimator is the effect less a weighted sum of the steps before treatment, with weights that
cancel a linear trend. The unknowns are the weights' running sums, u. The worst bias is m times the
sum of their sizes, plus a part that the periods after treatment add whatever the weights.
"""

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import ndtr, ndtri

from ..arrays import Array
from .steps import Steps


def _folded_quantile(mean: float, level: float) -> float:
    """Return a quantile of |N(mean, 1)|."""
    lowest, highest = ndtri(level) - 0.1, ndtri((1 + level) / 2) + 0.1
    return float(mean + brentq(lambda x: ndtr(x) - ndtr(-x - 2 * mean) - level, lowest, highest))


def interval(steps: Steps, m: float, level: float) -> tuple[float, float]:
    """Return the shortest interval. The steps before treatment must be consecutive."""
    used = slice(steps.before.stop)
    covariance, count = steps.covariance[used, used], steps.before.stop - 2
    scale = np.sqrt(covariance[0, 0]) or 1.0
    by_period = np.repeat(steps.loadings, steps.lengths)
    fixed_bias = np.cumsum(by_period[::-1]).sum()

    def weights(u: Array) -> Array:
        return np.append(1, -np.diff(np.concatenate([[0], u, [by_period.sum()]])))

    def half_length(parts: Array) -> tuple[float, Array]:
        """Return the half-length and its gradient. `parts` is u+ then u-, with none negative."""
        own = weights(parts[:count] - parts[count:])
        slopes = covariance @ own / scale**2
        error = np.sqrt(max(float(own @ slopes), 1e-24))
        bias = m * (fixed_bias + parts.sum()) / scale / error
        multiple = _folded_quantile(bias, level)
        by_bias = np.tanh(bias * multiple)
        by_u = (multiple - bias * by_bias) * np.diff(slopes[1:]) / error
        return error * multiple, np.concatenate([by_u, -by_u]) + by_bias * m / scale

    best: Array = np.zeros(2 * count)
    if count:
        exactly = {"ftol": 1e-14, "gtol": 1e-9}
        bounds = [(0, None)] * len(best)
        best = minimize(half_length, best, jac=True, bounds=bounds, options=exactly).x
    centre = float(weights(best[:count] - best[count:]) @ steps.estimate[used])
    half = float(scale * half_length(best)[0])
    return centre - half, centre + half
