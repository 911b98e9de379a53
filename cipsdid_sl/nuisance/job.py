"""One nuisance fit on one training set: the unit of work that a worker is sent."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, count_true
from ..errors import FitError, InputError
from ..learners.protocol import Ensemble, Fit, Learner, Task
from ..settings import Settings
from .features import Features
from .folds import fit_seed, inner_folds, trains
from .models import GIVEN_PEERS, MODELS, response
from .rows import Rows
from .run import FitRecord

Fitted = tuple[Array, FitRecord]
T = TypeVar("T")
MEAN = "mean"
HANDFUL = 10  # lost outcomes

# Every setting is part of every fit's key, unless it is listed here with the models that read it.
# So a new setting can at worst cost a refit, and never brings back a stale one.
READ_BY: dict[str, tuple[str, ...]] = {
    "interactions": GIVEN_PEERS,
    "outcome_range": ("outcome",),
    "peer_model": ("peer",),
    "missing": ("attrition",),
    # These act through the sample, the layout, the folds, the learner, or which fits are asked for.
    "stacking": (),
    **dict.fromkeys(("preset", "layout", "folds", "repeats", "peer_law", "observed"), ()),
    # These act on the predictions.
    **dict.fromkeys(("truncation", "rare_sizes", "weighting", "support", "level"), ()),
}


def _varies(columns: Array) -> Array:
    """(columns,) whether each column varies, which most show in a sample of their rows."""
    first = columns[:, :1]
    varies = (columns[:, :: max(columns.shape[1] // 200, 1)] != first).any(axis=1)
    varies[~varies] = (columns[~varies] != first[~varies]).any(axis=1)
    return varies


def _keep(columns: Array, wanted: Array) -> Array:
    """The wanted columns, moved in place, as a copy would be the largest thing in memory."""
    for new, old in enumerate(np.flatnonzero(wanted)):
        if new < old:
            columns[new] = columns[old]
    return columns[: wanted.sum()]


def guarded(name: str, work: Callable[..., T], *arguments: Any) -> T:
    """Return `work(*arguments)`, turning a learner's own error into one that names the fit."""
    try:
        return work(*arguments)
    except InputError:
        raise
    except Exception as error:
        raise FitError(f"{name} failed: {str(error).strip() or repr(error)}") from error


@dataclass(frozen=True, eq=False)
class Job:
    features: Features
    split: Array  # (clusters,) fold numbers
    repeat: int
    fold: int
    nuisance: str
    learner: Learner
    settings: Settings
    everywhere: bool  # predict for the training clusters too
    log_odds: Array | None = None  # (units,) held-out, for the peer model
    member: int | None = None  # of a short-stacked ensemble, to fit by itself

    @cached_property
    def key(self) -> str:
        """A hash of all that this fit depends on, but for the learner and the code."""
        sample, model = self.features.sample, self.nuisance
        chosen = {**vars(self.settings), **vars(self.features.layout)}
        settings = {k: value for k, value in chosen.items() if model in READ_BY.get(k, MODELS)}
        place = self.repeat, self.fold, self.everywhere, self.member
        parts = sample.design_digest, model, *place, settings
        digest = hashlib.sha256(repr(parts).encode() + self.split.astype(np.int16).tobytes())
        if model == "outcome":
            digest.update(sample.change_digest.encode())
        if model == "attrition":
            digest.update(sample.seen.tobytes() + sample.censored.tobytes())
        if model == "censoring":
            digest.update(np.asarray(sample.censors).tobytes())
        if self.log_odds is not None:
            digest.update(self.log_odds.tobytes())
        return digest.hexdigest()

    @property
    def ensemble(self) -> Ensemble:
        assert isinstance(self.learner, Ensemble)
        return self.learner

    @property
    def seed(self) -> int:
        return fit_seed(self.settings.seed, self.repeat, self.fold, self.nuisance)

    @property
    def training(self) -> Array:
        """The indices of the units that it learns from."""
        sample = self.features.sample
        counts = response(sample, self.nuisance)[1]
        return np.flatnonzero((counts > 0) & sample.per_unit(trains(self.split, self.fold)))

    @property
    def wanted(self) -> Array:
        """The indices of the units that it predicts for."""
        held = self.features.sample.per_unit(self.split == self.fold)
        return np.flatnonzero(held | self.everywhere)

    def __call__(self) -> Fitted:
        if self.member is None:
            return self._run(self.learner.fit_predict)
        return self._run(partial(self.ensemble.fit_member, self.member))

    # The same fit in three stages, of which the second has many parts. Each gives its seconds too.

    def divide(self) -> tuple[Sequence[Any], float]:
        started, task = time.perf_counter(), self.task(self.training, self.wanted)
        parts = () if self.plain_fit(task) else guarded(self._name, self.ensemble.divide, task)
        return parts, time.perf_counter() - started

    def fit_part(self, part: Any) -> tuple[Any, float]:
        started, task = time.perf_counter(), self.task(self.training, self.wanted)
        done = guarded(self._name, self.ensemble.fit_part, task, part)
        return done, time.perf_counter() - started

    def assemble(self, parts: Sequence[Any], done: Sequence[Any], seconds: float) -> Fitted:
        return self._run(lambda task: self.ensemble.assemble(task, parts, done), seconds)

    def _run(self, fit_predict: Callable[[Task], Fit], seconds: float = 0.0) -> Fitted:
        started, task = time.perf_counter(), self.task(self.training, self.wanted)
        fit = self.plain_fit(task) or guarded(self._name, fit_predict, task)
        return self.finished(fit, seconds + time.perf_counter() - started, task)

    def finished(self, fit: Fit, seconds: float, task: Task | None = None) -> Fitted:
        """Apply the settings to a learner's fit. The `task` is given if it is at hand."""
        all_zero = not any(fit.weights)
        if all_zero and self.settings.zero_weights == "best" and fit.fallback is not None:
            best = np.nanargmin(fit.risks)
            weights = tuple(float(index == best) for index in range(len(fit.members)))
            fit = replace(fit, predictions=fit.fallback, weights=weights)
        if not np.isfinite(fit.predictions).all():
            raise FitError(
                f"{self._name} predicted missing or infinite values. Try other learners."
            )
        record = FitRecord(
            repeat=self.repeat,
            fold=self.fold,
            nuisance=self.nuisance,
            seed=self.seed,
            seconds=seconds,
            members=fit.members,
            weights=fit.weights,
            risks=fit.risks,
            failed=fit.failed,
            warnings=fit.warnings,
            all_zero=all_zero,
            parameters=task.x.shape[1] + 1 if task and self.settings.folds == 1 else 0,
        )
        return self._bounded(fit.predictions, task), record

    def _bounded(self, predictions: Array, task: Task | None) -> Array:
        if self.member is not None:  # only the ensemble's predictions are bounded
            return predictions
        if self.nuisance != "outcome":
            return np.clip(predictions, 0, 1)
        if self.settings.outcome_range == "free":
            return predictions
        y = task.y if task else self.features.sample.change[self.training]
        return np.clip(predictions, y.min(), y.max())

    @property
    def _is_moot(self) -> bool:
        """Whether so few outcomes are lost or censored that a model would find only noise."""
        sample = self.features.sample
        if self.nuisance == "censoring":
            return count_true(np.asarray(sample.censors)) < HANDFUL
        is_attrition = self.nuisance == "attrition" and sample.origin.rule == "auto"
        return is_attrition and count_true(sample.lost_outcomes) < HANDFUL

    @property
    def _name(self) -> str:
        return f"The {self.nuisance} model of fold {self.fold + 1} ({self.learner.name})"

    def task(self, training: Array, wanted: Array) -> Task:
        sample, seed = self.features.sample, self.settings.seed
        values, counts = response(sample, self.nuisance)
        x = self.features.observed(self.nuisance, training, self.log_odds)
        varies = _varies(x)  # constant columns upset several of R's learners
        inner: Array = np.zeros(len(training), dtype=int)
        if self.learner.inner_folds:
            folds = self.learner.inner_folds
            drawn = inner_folds(sample, self.split, self.fold, folds, self.repeat, seed)
            inner = np.unique(sample.per_unit(drawn)[training], return_inverse=True)[1]
        weights = None
        if sample.weights is not None and len(training):
            weights = counts[training] / counts[training].mean()
        return Task(
            x=_keep(x, varies).T,
            y=values[training],
            binary=self.nuisance != "outcome",
            sampling_units=sample.per_unit(sample.fold_units)[training],
            inner_folds=inner,
            new_rows=Rows(self.features, self.nuisance, wanted, varies, self.log_odds),
            seed=self.seed,
            weights=weights,
            prior=self.features.prior(self.nuisance, varies),
        )

    def plain_fit(self, task: Task) -> Fit | None:
        """A fit of the mean where there is nothing for a learner to do, and else None."""
        if not (self.everywhere or (self.split == self.fold).any()):  # nothing to predict
            return Fit.alone(MEAN, np.zeros(0))
        no_validation = self.learner.inner_folds and not task.inner_folds.any()
        if task.x.shape[1] == 0 or task.y.min() == task.y.max() or no_validation or self._is_moot:
            mean = np.average(task.y, weights=task.weights) if len(task.y) else 0.0
            return Fit.alone(MEAN, task.predict(lambda rows: np.full(len(rows), mean)))
        return None
