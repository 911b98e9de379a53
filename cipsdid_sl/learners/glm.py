"""Plain logit and least squares, which treat collinear columns and separation as R's glm does."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..arrays import Array
from .protocol import Fit, Installation, Predictor, Task, Training, collected_warnings

COLLINEAR = 1e-11  # the share of a column's variance that earlier columns leave unexplained
NEWTON_STEPS = 25


@dataclass(frozen=True)
class Scaler:
    centre: Array
    scale: Array

    @classmethod
    def of(cls, values: Array) -> "Scaler":
        constant = (values == values[0]).all(axis=0)
        centre = np.where(constant, values[0], values.mean(axis=0))
        return cls(centre, np.where(constant, 1.0, values.std(axis=0)))

    def __call__(self, values: Array) -> Array:
        return (values - self.centre) / self.scale


def independent_columns(gram: Array) -> Array:
    """A mask of the columns that are not combinations of earlier ones."""
    left = gram.copy()
    keep = np.zeros(len(gram), dtype=bool)
    for column in range(len(gram)):
        if left[column, column] > COLLINEAR * gram[column, column]:
            keep[column] = True
            left -= np.outer(left[column], left[column] / left[column, column])
    return keep


def deviance(y: Array, index: Array, weights: Array | float = 1.0) -> Array:
    return 2 * np.sum(weights * (np.logaddexp(0, index) - y * index), axis=-1)


def _least_squares(design: Array, gram: Array, y: Array) -> Array:
    coefficients = np.linalg.solve(gram, design.T @ y)
    # One step of refinement wins back the digits that the normal equations lose.
    return coefficients + np.linalg.solve(gram, design.T @ (y - design @ coefficients))


def _logit(design: Array, y: Array, weights: Array | float) -> Array:
    """Newton's method, halving any step that does not help."""
    coefficients: Array = np.zeros(design.shape[1])
    index: Array = np.zeros(len(y))
    loss = deviance(y, index, weights)
    for _ in range(NEWTON_STEPS):
        fitted = expit(index)
        gradient = design.T @ (weights * (y - fitted))
        hessian = design.T @ (design * (weights * fitted * (1 - fitted))[:, None])
        step = np.linalg.solve(hessian + 1e-10 * np.eye(len(hessian)), gradient)
        converged = gradient @ step < 1e-11 * (loss + 0.1)
        for _ in range(30):
            trial_index = design @ (coefficients + step)
            trial_loss = deviance(y, trial_index, weights)
            if converged or trial_loss <= loss:
                coefficients, index, loss = coefficients + step, trial_index, trial_loss
                break
            step /= 2
        if converged:
            break
    if np.abs(index).max() > 18:
        warnings.warn("Some fitted probabilities are 0 or 1: the features separate the treated.")
    return coefficients


def fit_glm(data: Training) -> Predictor:
    scaler = Scaler.of(data.x)
    design = np.column_stack([np.ones(len(data.y)), scaler(data.x)])
    y = data.y
    if data.weights is not None and not data.binary:
        design, y = design * np.sqrt(data.weights)[:, None], y * np.sqrt(data.weights)
    gram = design.T @ design
    keep = independent_columns(gram)
    design = design if keep.all() else design[:, keep]
    coefficients = np.zeros(len(keep))
    if data.binary:
        coefficients[keep] = _logit(design, y, 1.0 if data.weights is None else data.weights)
    else:
        coefficients[keep] = _least_squares(design, gram[keep][:, keep], y)
    slopes, binary = coefficients[1:] / scaler.scale, data.binary

    def predict(rows: Array) -> Array:
        index = coefficients[0] + (rows - scaler.centre) @ slopes
        return expit(index) if binary else index

    return predict


@dataclass(frozen=True)
class Glm:
    name = "glm"
    inner_folds = 0

    def check(self) -> Installation:
        return Installation({})

    def fit_predict(self, task: Task) -> Fit:
        with collected_warnings() as caught:
            predictions = task.predict(fit_glm(task))
        return Fit.alone(self.name, predictions, caught)
