"""The native ensemble's built-in members. docs/learners.md says where each differs from R's."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from itertools import islice
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor

from ..arrays import Array
from .forest import grow_forest
from .glm import fit_glm
from .lasso import fit_lasso
from .mars import select_terms
from .protocol import Member, Predictor, Training

MOST_ROWS = 20_000  # for one tree of the forest, the net, and MARS's search for terms
MOST_TREES = 1000


@dataclass(frozen=True)
class Scaler:
    centre: Array
    scale: Array

    @classmethod
    def from_values(cls, values: Array) -> "Scaler":
        constant = (values == values[0]).all(axis=0)
        centre = np.where(constant, values[0], values.mean(axis=0))
        return cls(centre, np.where(constant, 1.0, values.std(axis=0)))

    def __call__(self, values: Array) -> Array:
        return (values - self.centre) / self.scale


def _scaler(values: Array, weights: Array | None) -> Scaler:
    plain = Scaler.from_values(values)
    if weights is None:
        return plain
    scaled = plain(values)  # a constant column is now exactly 0
    centre = np.average(scaled, axis=0, weights=weights)
    spread = np.sqrt(np.average((scaled - centre) ** 2, axis=0, weights=weights))
    return Scaler(plain.centre + plain.scale * centre, plain.scale * np.where(spread, spread, 1))


def standardised(member: Member) -> Member:
    """Fit on standardised features and outcome, so that their units never matter."""

    @wraps(member)
    def fit(data: Training) -> Predictor:
        inputs = _scaler(data.x, data.weights)
        output = Scaler(np.zeros(1), np.ones(1)) if data.binary else _scaler(data.y, data.weights)
        # Rounding keeps trees and searches from turning on the last bit of a rescaled value.
        predict = member(replace(data, x=inputs(data.x), y=output(data.y).round(9)))
        return lambda rows: output.centre + output.scale * predict(inputs(rows))

    return fit


def _thinned(data: Training) -> Training:
    if len(data.y) <= MOST_ROWS:
        return data
    return data.subset(np.random.default_rng(data.seed).choice(len(data.y), MOST_ROWS, False))


def _resampled(data: Training, weights: Array) -> Training:
    """Unweighted rows, each repeated as often as its weight, rounded up or down at random."""
    marks = np.arange(len(weights)) + np.random.default_rng(data.seed).random()
    rows = np.searchsorted(np.cumsum(weights)[:-1], marks, side="right")
    return replace(data.subset(rows), weights=None)


def _on_basis(data: Training, basis: Callable[[Array], Array]) -> Predictor:
    predict = fit_glm(replace(data, x=basis(data.x), prior=None))
    return lambda rows: predict(basis(rows))


def _predictor(model: Any, binary: bool) -> Predictor:
    return (lambda rows: model.predict_proba(rows)[:, 1]) if binary else model.predict


def fit_mean(data: Training) -> Predictor:
    mean = np.average(data.y, weights=data.weights)
    return lambda rows: np.full(len(rows), mean)


def fit_mars(data: Training) -> Predictor:
    sample = _thinned(data)
    return _on_basis(data, select_terms(sample.x, sample.y, sample.weights))


def fit_splines(data: Training) -> Predictor:
    """A GLM on natural cubic splines of every column that has more than four values."""
    splines = {}
    for index, column in enumerate(data.x.T):
        values = np.unique(column)
        if len(values) > 4:
            knots = np.quantile(values, [0.03, 0.35, 0.65, 0.97])
            splines[index] = CubicSpline(knots, np.eye(4)[:, 1:3], bc_type="natural")

    def basis(rows: Array) -> Array:
        columns = [rows]
        for index, spline in splines.items():
            inside = np.clip(rows[:, index], spline.x[0], spline.x[-1])
            columns.append(spline(inside) + spline(inside, 1) * (rows[:, index] - inside)[:, None])
        return np.hstack(columns)

    return _on_basis(data, basis)


def fit_boosting(data: Training) -> Predictor:
    """Boosted trees, as many as improve the fit on held-out clusters, fitted on all the rows."""
    kind = HistGradientBoostingClassifier if data.binary else HistGradientBoostingRegressor
    settings = dict(max_depth=4, learning_rate=0.15, min_samples_leaf=20, max_bins=63)
    settings = {**settings, "early_stopping": False, "random_state": data.seed}
    held = data.draw_folds(4) == 0
    rest = data.subset(~held)
    if len(np.unique(rest.y)) < 2:
        return fit_mean(data)

    check = data.subset(held)
    probe = kind(warm_start=True, **settings)
    risks: list[float] = []
    trees = best = 0
    while best >= 0.75 * trees and trees < MOST_TREES:
        trees = min(max(2 * trees, 16), MOST_TREES)
        probe.set_params(max_iter=trees).fit(rest.x, rest.y, sample_weight=rest.weights)
        stages = (probe.staged_predict_proba if data.binary else probe.staged_predict)(check.x)
        for stage in islice(stages, len(risks), None):
            errors = check.y - (stage[:, 1] if data.binary else stage)
            risks.append(np.average(errors**2, weights=check.weights))
        best = int(np.argmin(risks)) + 1
    model = kind(max_iter=best, **settings).fit(data.x, data.y, sample_weight=data.weights)
    return _predictor(model, data.binary)


def fit_forest(data: Training) -> Predictor:
    return grow_forest(data, sample_size=min(max(len(data.y) // 2, 1), MOST_ROWS))


def fit_nnet(data: Training) -> Predictor:
    kind = MLPClassifier if data.binary else MLPRegressor
    net = kind(hidden_layer_sizes=(4,), activation="tanh", solver="lbfgs", alpha=1.0, max_iter=60)
    sample = _thinned(data)
    if sample.weights is not None:  # scikit-learn's nets take weights only from version 1.7
        sample = _resampled(sample, sample.weights)
        if sample.y.min() == sample.y.max():
            return fit_mean(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is intended
        net.set_params(random_state=data.seed).fit(sample.x, sample.y)
    return _predictor(net, data.binary)


MEMBERS: dict[str, Member] = {
    "glm": fit_glm,
    "lasso": standardised(fit_lasso),
    "mars": standardised(fit_mars),
    "splines": standardised(fit_splines),
    "boosting": standardised(fit_boosting),
    "forest": standardised(fit_forest),
    "nnet": standardised(fit_nnet),
    "mean": fit_mean,
}
