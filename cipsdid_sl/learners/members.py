"""The native ensemble's built-in members. docs/learners.md says where each differs from R's."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from itertools import islice
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Array
from .glm import fit_glm
from .lasso import fit_lasso
from .mars import select_terms
from .protocol import Member, Predictor, Training

MOST_ROWS = 20_000  # for one tree of the forest, the net, and MARS's search for terms
MOST_TREES = 1000  # for boosting
FOREST_TREES = 40


def _centre_and_scale(values: Array, weights: Array | None) -> tuple[Array, Array]:
    """Each column's weighted mean and standard deviation; 1 for that of a constant column."""
    constant = (values == values[0]).all(axis=0)
    centre = np.where(constant, values[0], values.mean(axis=0))
    scale = np.where(constant, 1.0, values.std(axis=0))
    if weights is None:
        return centre, scale
    scaled = (values - centre) / scale  # a constant column is now exactly 0
    shift = np.average(scaled, axis=0, weights=weights)
    spread = np.sqrt(np.average((scaled - shift) ** 2, axis=0, weights=weights))
    return centre + scale * shift, scale * np.where(spread, spread, 1)


def standardised(member: Member) -> Member:
    """Fit on standardised features and outcome, so that their units never matter."""

    @wraps(member)
    def fit(data: Training) -> Predictor:
        centre, scale = _centre_and_scale(data.x, data.weights)
        mean, spread = (0.0, 1.0) if data.binary else _centre_and_scale(data.y, data.weights)
        # Rounding keeps trees and searches from turning on the last bit of a rescaled value.
        y = ((data.y - mean) / spread).round(9)
        predict = member(replace(data, x=(data.x - centre) / scale, y=y))
        return lambda rows: mean + spread * predict((rows - centre) / scale)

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


def _counts(data: Training, sample_size: int, random: np.random.RandomState) -> Array:
    """(rows,) how often each row is drawn for one tree.

    Weights set the probability of each. Merely weighting the few rows of a leaf would leave much
    of the bias that they are there to remove.
    """
    rows = len(data.y)
    if data.weights is None:
        drawn = random.randint(0, rows, sample_size)
    else:
        drawn = random.choice(rows, sample_size, p=data.weights / data.weights.sum())
    return np.bincount(drawn, minlength=rows).astype(float)


def grow_forest(data: Training, sample_size: int) -> Predictor:
    """Fit a forest in which each tree sees `sample_size` rows, drawn with replacement.

    On a 0/1 target it is a probability forest. Without weights it predicts exactly what
    scikit-learn's RandomForestRegressor does, by drawing the same random numbers. That class spends
    longer preparing a tree of this size than growing it.
    """
    x = data.x.astype(np.float32)
    random = np.random.RandomState(data.seed)  # seeding one again is far quicker than making one
    seeds = [random.randint(np.iinfo(np.int32).max) for _ in range(FOREST_TREES)]
    trees = []
    for seed in seeds:
        random.seed(seed)
        counts = _counts(data, sample_size, random)
        random.seed(seed)
        tree = DecisionTreeRegressor(max_features=1 / 3, min_samples_leaf=5, random_state=random)
        trees.append(tree.fit(x, data.y, sample_weight=counts, check_input=False))

    def predict(new: Array) -> Array:
        new = np.ascontiguousarray(new, dtype=np.float32)
        total = np.zeros(len(new))
        for tree in trees:
            total += tree.predict(new, check_input=False)
        return total / FOREST_TREES

    return predict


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
