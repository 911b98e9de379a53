"""Rambachan and Roth's interval for relative magnitudes, by their conditional hybrid test.

Suppose that one step c before treatment, with one sign, is the largest. Then each later step of the
bias lies between -m c and m c. Once the other effects are minimised out, the test's statistic is
the largest of a few linear forms, the dual's vertices. Each is in c and in e, the estimate less a
candidate effect:

    (e - A c) / d+      the bias is too high, where A c is the most that it can be
    (-e - A c) / d-     it is too low
    -r c                c is negative, with an r for each later step

Arrays have a row for each supposition.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri

from ..arrays import Array
from .steps import Steps

FIRST_STAGE = 0.1  # its share of the test's size
ANGLES = np.linspace(0, 2 * np.pi, 96, endpoint=False)
GRID, REFINEMENTS = np.linspace(0, 1, 17), 6
TINY = 1e-150


def _vertices(steps: Steps, m: float, step: Array, sign: Array) -> Array:
    """(suppositions, 4, 2) the weights on e and c. Only the least and the largest r matter."""
    bound = m * steps.lengths
    variance = np.diag(steps.covariance)
    both = variance[steps.after] + bound**2 * variance[step, None]
    cross = 2 * bound * sign[:, None] * steps.covariance[step, steps.after]
    above, below = (np.sqrt(np.maximum(both + term, TINY)) for term in (-cross, cross))
    A, r, zero = steps.loadings @ bound, 2 * bound / (above + below), np.zeros(len(step))
    high, low = above @ steps.loadings, below @ steps.loadings
    forms = [[1 / high, -A / high], [-1 / low, -A / low], [zero, -r.min(1)], [zero, -r.max(1)]]
    return np.moveaxis(np.array(forms), -1, 0)


def _least_favourable(vertices: Array, covariance: Array, size: float) -> Array:
    """The statistic's upper quantile where all means are 0, by integrating over directions."""
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(values.clip(0))[:, None]
    reach = (vertices @ root @ np.array([np.cos(ANGLES), np.sin(ANGLES)])).max(axis=1)
    longest = reach.max(axis=1, keepdims=True).clip(TINY)
    rate = 0.5 / (reach / longest).clip(1e-3) ** 2
    squared = np.full((len(rate), 1), ndtri(size) ** 2)
    for _ in range(6):  # Newton's method, from the quantile of the most variable vertex
        beyond = np.exp(-rate * squared)
        total = beyond.sum(axis=1, keepdims=True)
        slope = (rate * beyond).sum(axis=1, keepdims=True)
        squared += np.log(total / len(ANGLES) / size) * total / slope
    return (longest * np.sqrt(squared))[:, 0]


def _upper_limit(vertices: Array, covariance: Array, c: Array, level: float) -> float:
    """By how much the largest candidate that is accepted exceeds the estimate.

    There the second vertex wins. So the search is over its value, from where it starts to win.
    """
    first_stage = FIRST_STAGE * (1 - level)
    size = (1 - level - first_stage) / (1 - first_stage)
    critical = _least_favourable(vertices, covariance, first_stage)
    winner, others = vertices[:, 1], vertices[:, [0, 2, 3]]
    with_winner = (vertices @ covariance @ winner[..., None])[..., 0]
    variance = with_winner[:, 1:2].clip(TINY)
    rho = (with_winner[:, [0, 2, 3]] / variance)[..., None]
    # Each other vertex is a line in the winner's value.
    slope = others[..., 0] / winner[:, :1]
    intercept = (others[..., 1] - slope * winner[:, 1:]) * c[:, None]
    low, high = (intercept / (1 - slope)).max(axis=1).clip(0), critical
    is_possible = low <= critical
    low, rows = np.minimum(low, critical), np.arange(len(c))

    def accepts(value: Array) -> Array:
        residual = intercept[..., None] + (slope[..., None] - rho) * value[:, None]
        ties = residual / np.where(np.abs(1 - rho) > 1e-12, 1 - rho, np.inf)
        floor = np.where(rho < 1 - 1e-12, ties, -np.inf).max(axis=1)
        ceiling = np.minimum(np.where(rho > 1 + 1e-12, ties, np.inf).min(axis=1), critical[:, None])
        ends = np.minimum(floor, value), value, np.maximum(ceiling, value)
        least, own, most = (log_ndtr(-end / np.sqrt(variance)) for end in ends)
        return np.exp(own - least) - np.exp(most - least) >= -size * np.expm1(most - least)

    for _ in range(REFINEMENTS):
        values = low[:, None] + (high - low)[:, None] * GRID
        accepted = accepts(values[:, :-1]) | (GRID[:-1] == 0)
        last = accepted.shape[1] - 1 - accepted[:, ::-1].argmax(axis=1)
        low, high = values[rows, last], values[rows, last + 1]
    excess = (winner[:, 1] * c - (low + high) / 2) / winner[:, 0]
    return float(excess[is_possible].max())


def interval(steps: Steps, m: float, level: float) -> tuple[float, float]:
    """Return the interval that spans the candidates accepted under any supposition."""
    step = np.tile(np.arange(len(steps.estimate))[steps.before], 2)
    sign = np.repeat([1.0, -1.0], len(step) // 2)
    vertices, c = _vertices(steps, m, step, sign), sign * steps.estimate[step]
    covariance = np.empty((len(step), 2, 2))
    covariance[:, 0, 0], covariance[:, 1, 1] = steps.covariance[0, 0], steps.covariance[step, step]
    covariance[:, 0, 1] = covariance[:, 1, 0] = sign * steps.covariance[0, step]
    above = _upper_limit(vertices, covariance, c, level)
    flip = np.array([-1.0, 1.0])  # the lower limit is the upper one of minus the effect
    mirrored = vertices[:, [1, 0, 2, 3]] * flip
    below = _upper_limit(mirrored, covariance * np.outer(flip, flip), c, level)
    return float(steps.estimate[0] - below), float(steps.estimate[0] + above)
