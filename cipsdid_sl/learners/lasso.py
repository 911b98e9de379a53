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
from .glm import deviance
from .protocol import Predictor, Training

PENALTIES = np.geomspace(1, 1e-3, 20)  # as shares of the least one that leaves no coefficient
FOLDS = 5


def _weighted_path(x: Array, y: Array, weights: Array, penalties: Array, start: Array) -> Array:
    """(penalties, 1 + columns) intercepts and slopes of the weighted linear lasso."""
    centre, mean = weights @ x / weights.sum(), weights @ y / weights.sum()
    root = np.sqrt(weights)
    design, target = np.asfortranarray((x - centre) * root[:, None]), (y - mean) * root
    with warnings.catch_warnings():
        # Collinear columns keep the coefficients drifting long after the fit has settled.
        warnings.simplefilter("ignore", ConvergenceWarning)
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


def lasso_path(data: Training, penalties: Array, steps: int = 1) -> Array:
    """(penalties, 1 + columns). The logit takes `steps` Newton steps from each fit to the next."""
    x, y = data.x, data.y
    if not data.binary:
        return _weighted_path(x, y, np.ones(len(y)), penalties, np.zeros(x.shape[1]))
    current = np.append(logit(np.clip(y.mean(), 1e-6, 1 - 1e-6)), np.zeros(x.shape[1]))
    path = []
    for penalty in penalties[:, None]:
        for _ in range(steps):
            index = current[0] + x @ current[1:]
            fitted = expit(index)
            weights = np.maximum(fitted * (1 - fitted), 1e-4)
            working = index + (y - fitted) / weights
            current = _weighted_path(x, working, weights, penalty, current[1:])[0]
        path.append(current)
    return np.array(path)


def fit_lasso(data: Training) -> Predictor:
    largest = np.abs(data.x.T @ (data.y - data.y.mean())).max() / len(data.y)
    penalties = max(largest, 1e-9) * PENALTIES
    folds = data.draw_folds(FOLDS)
    losses = np.zeros(len(penalties))
    for fold in range(folds.max() + 1 if folds.any() else 0):
        held = data.subset(folds == fold)
        path = lasso_path(data.subset(folds != fold), penalties)
        index = path[:, :1] + path[:, 1:] @ held.x.T
        losses += deviance(held.y, index) if data.binary else ((held.y - index) ** 2).sum(axis=1)
    chosen = lasso_path(data, penalties[: int(np.argmin(losses)) + 1], steps=2)[-1]
    link = expit if data.binary else np.asarray
    return lambda rows: link(chosen[0] + rows @ chosen[1:])
