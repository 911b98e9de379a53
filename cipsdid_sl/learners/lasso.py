"""The cross-validated lasso, linear or logistic, on standardised columns.

scikit-learn's coordinate descent does the solving. The logistic case wraps it in Newton steps,
as glmnet does: scikit-learn's own L1 logit solvers are many times slower along a path.
"""

import warnings

import numpy as np
from scipy.special import expit, logit
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path

from ..arrays import Array
from .protocol import Predictor, Training

PENALTIES = np.geomspace(1, 1e-3, 20)  # as shares of the least one that leaves no coefficient
FOLDS = 5


def _weights(data: Training) -> Array:
    return np.ones(len(data.y)) if data.weights is None else data.weights


def _weighted_path(x: Array, y: Array, weights: Array, penalties: Array, start: Array) -> Array:
    """(penalties, 1 + columns) intercepts and slopes of the weighted linear lasso."""
    total, root = weights.sum(), np.sqrt(weights)
    centre, mean = weights @ x / total, weights @ y / total
    design, target = np.array(x, order="F"), (y - mean) * root
    design -= centre
    design *= root[:, None]
    slopes = enet_path(
        design,
        target,
        l1_ratio=1.0,
        alphas=penalties,
        precompute=np.ascontiguousarray(design.T @ design),
        Xy=design.T @ target,
        coef_init=start.copy(),
        check_input=False,
        tol=1e-5,
        max_iter=300,
    )[1].T
    return np.column_stack([mean - slopes @ centre, slopes])


def _logit_path(x: Array, y: Array, weights: Array, penalties: Array, steps: int) -> Array:
    share = np.clip(np.average(y, weights=weights), 1e-6, 1 - 1e-6)
    current = np.append(logit(share), np.zeros(x.shape[1]))
    path = []
    for penalty in penalties[:, None]:
        for _ in range(steps):
            index = current[0] + x @ current[1:]
            fitted = expit(index)
            variance = np.maximum(fitted * (1 - fitted), 1e-4)
            working = index + (y - fitted) / variance
            current = _weighted_path(x, working, weights * variance, penalty, current[1:])[0]
        path.append(current)
    return np.array(path)


def lasso_path(data: Training, penalties: Array, steps: int = 1) -> Array:
    """(penalties, 1 + columns) coefficients. A logit takes `steps` Newton steps for each."""
    x = data.x
    with warnings.catch_warnings():
        # Collinear columns keep the coefficients drifting long after the fit has settled.
        warnings.simplefilter("ignore", ConvergenceWarning)
        if data.binary:
            return _logit_path(x, data.y, _weights(data), penalties, steps)
        return _weighted_path(x, data.y, _weights(data), penalties, np.zeros(x.shape[1]))


def fit_lasso(data: Training) -> Predictor:
    weights = _weights(data)
    residuals = weights * (data.y - np.average(data.y, weights=weights))
    penalties = max(np.abs(data.x.T @ residuals).max() / len(data.y), 1e-9) * PENALTIES
    folds = data.draw_folds(FOLDS)
    losses = np.zeros(len(penalties))
    for fold in range(folds.max() + 1 if folds.any() else 0):
        held = folds == fold
        path = lasso_path(data.subset(~held), penalties)
        y, index = data.y[held], path[:, :1] + path[:, 1:] @ data.x[held].T
        loss = np.logaddexp(0, index) - y * index if data.binary else (y - index) ** 2
        losses += (loss * weights[held]).sum(axis=1)
    chosen = lasso_path(data, penalties[: int(np.argmin(losses)) + 1], steps=2)[-1]
    link = expit if data.binary else np.asarray
    return lambda rows: link(chosen[0] + rows @ chosen[1:])
