"""Plain logit and least squares, which treat collinear columns and separation as R's glm does."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..arrays import IN_CACHE, Array, chunks
from .protocol import Fit, Installation, Predictor, Task, Training

COLLINEAR = 1e-11  # the share of a column's variance that earlier columns leave unexplained
NEWTON_STEPS = 25
WELL_POSED = 1e3  # a condition number under which the normal equations lose no digit that matters
MANY_ROWS = 20_000
SEPARATION = "Some fitted probabilities are 0 or 1: the features separate the treated."


def independent_columns(gram: Array) -> Array:
    """A mask of the columns that are not combinations of earlier ones."""
    left = gram.copy()
    keep = np.zeros(len(gram), dtype=bool)
    for column in range(len(gram)):
        if left[column, column] > COLLINEAR * gram[column, column]:
            keep[column] = True
            left -= left[column, :, None] * (left[column] / left[column, column])
    return keep


@dataclass(frozen=True)
class _Piece:
    """Rows few enough to stay in the processor's cache."""

    design: Array  # (1 + columns, rows) the intercept, and the centred features
    y: Array
    weights: Array | float

    def gram(self, weights: Array | float = 1.0) -> Array:
        weights = weights * self.weights
        rooted = self.design * np.sqrt(weights) if np.ndim(weights) else self.design
        return rooted @ rooted.T


def _pieces(data: Training, centre: Array) -> Iterator[_Piece]:
    for rows in chunks(len(data.y), len(centre) + 1, IN_CACHE, fewest=1024):
        design = np.empty((len(centre) + 1, len(data.y[rows])))
        design[0] = 1
        np.subtract(data.x[rows].T, centre[:, None], out=design[1:])
        yield _Piece(design, data.y[rows], 1.0 if data.weights is None else data.weights[rows])


class _Solver:
    """Solves on the standardised columns that are not combinations of earlier ones."""

    def __init__(self, gram: Array):
        self.keep = np.flatnonzero(independent_columns(gram))
        self.scale = np.sqrt(np.diag(gram)[self.keep] / gram[0, 0])

    def __call__(self, matrix: Array, vector: Array, ridge: float = 0.0) -> Array:
        scaled = matrix[self.keep][:, self.keep] / self.scale / self.scale[:, None]
        scaled.flat[:: len(scaled) + 1] += ridge
        solved = np.zeros(len(vector))
        solved[self.keep] = np.linalg.solve(scaled, vector[self.keep] / self.scale) / self.scale
        return solved


def _least_squares(data: Training, centre: Array) -> Array:
    gram, moments = np.zeros((len(centre) + 1,) * 2), np.zeros(len(centre) + 1)
    for piece in _pieces(data, centre):
        gram += piece.gram()
        moments += piece.design @ (piece.weights * piece.y)
    solve = _Solver(gram)
    coefficients = solve(gram, moments)
    scaled = gram[solve.keep][:, solve.keep] / np.outer(solve.scale, solve.scale)
    if np.linalg.cond(scaled) < WELL_POSED:
        return coefficients
    # One step of refinement wins back the digits that the normal equations lose.
    moments[:] = 0
    for piece in _pieces(data, centre):
        moments += piece.design @ (piece.weights * (piece.y - coefficients @ piece.design))
    return coefficients + solve(gram, moments)


def _at(pieces: Sequence[_Piece], coefficients: Array, prior: Array) -> tuple[float, Array, Array]:
    """The logit's deviance, and its log-likelihood's gradient and curvature, with the prior's."""
    gradient, hessian = -prior @ coefficients, prior.copy()
    loss = -float(coefficients @ gradient)
    for piece in pieces:
        index = coefficients @ piece.design
        odds = np.exp(-np.abs(index))  # of the less likely value
        likelier = 1 / (1 + odds)
        fitted = np.where(index > 0, likelier, odds * likelier)
        losses = np.maximum(index, 0) - piece.y * index - np.log(likelier)
        loss += 2 * float(np.sum(piece.weights * losses))
        gradient += piece.design @ (piece.weights * (piece.y - fitted))
        hessian += piece.gram(odds * likelier * likelier)
    return loss, gradient, hessian


def _newton(pieces: Sequence[_Piece], coefficients: Array, prior: Array, solve: _Solver) -> Array:
    """Newton's method, halving any step that does not help."""
    loss, gradient, hessian = _at(pieces, coefficients, prior)
    for _ in range(NEWTON_STEPS):
        step = solve(hessian, gradient, ridge=1e-10)
        if gradient @ step < 1e-11 * (loss + 0.1):
            return coefficients + step
        for _ in range(30):
            trial = _at(pieces, coefficients + step, prior)
            if trial[0] <= loss:
                coefficients, (loss, gradient, hessian) = coefficients + step, trial
                break
            step /= 2
    return coefficients


def _logit(data: Training, centre: Array) -> tuple[Array, list[str]]:
    """The coefficients, and a warning if they separate the two values."""
    pieces, prior = list(_pieces(data, centre)), np.zeros((len(centre) + 1,) * 2)
    prior[1:, 1:] = 0 if data.prior is None else data.prior
    solve = _Solver(np.sum([piece.gram() for piece in pieces], axis=0) + prior)

    def separates(coefficients: Array) -> bool:
        return any(np.abs(coefficients @ piece.design).max() > 18 for piece in pieces)

    start: Array = np.zeros(len(centre) + 1)
    if len(data.y) > MANY_ROWS:  # most of the steps can be taken on a part of them
        part = data.subset(np.arange(0, len(data.y), len(data.y) // (MANY_ROWS // 4)))
        near = _newton(list(_pieces(part, centre)), start, prior, solve)
        start = start if separates(near) else near
    coefficients = _newton(pieces, start, prior, solve)
    return coefficients, [SEPARATION] if separates(coefficients) else []


def _fit(data: Training) -> tuple[Predictor, list[str]]:
    """A GLM's predictor, and its warnings, which threads could not safely catch."""
    centre, binary = data.x.mean(axis=0), data.binary
    coefficients, remarks = _logit(data, centre) if binary else (_least_squares(data, centre), [])

    def predict(rows: Array) -> Array:
        index = coefficients[0] + (rows - centre) @ coefficients[1:]
        return expit(index) if binary else index

    return predict, remarks


def fit_glm(data: Training) -> Predictor:
    predict, remarks = _fit(data)
    for text in remarks:
        warnings.warn(text)
    return predict


@dataclass(frozen=True)
class Glm:
    name: str = "glm"
    inner_folds = 0

    def check(self) -> Installation:
        return Installation({})

    def unweighted(self, binary: bool) -> tuple[str, ...]:
        return ()

    def fit_predict(self, task: Task) -> Fit:
        predict, remarks = _fit(task)
        return Fit.alone(self.name, task.predict(predict, linear=not task.binary), remarks)
