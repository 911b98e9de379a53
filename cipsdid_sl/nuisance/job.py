"""One nuisance fit on one training set: the unit of work that a worker is sent."""

import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..arrays import Array
from ..sample.panel import Block, Panel
from ..errors import FitError, InputError
from ..learners.protocol import Fit, Learner, Task
from .features import Features, Rows
from .folds import fit_seed, inner_folds
from .predictions import FitRecord


@dataclass(frozen=True, eq=False)
class Job:
    panel: Panel
    layout: str
    split: Array  # (clusters,) fold numbers
    repeat: int
    fold: int
    nuisance: str
    learner: Learner
    seed: int
    zero_weights: str
    log_odds: Array | None  # (units,) held-out, for the peer model

    def __call__(self) -> tuple[Array, FitRecord]:
        started = time.perf_counter()
        task = self._task()
        fit = self._fit(task)
        all_zero = not any(fit.weights)
        if all_zero and self.zero_weights == "best" and fit.fallback is not None:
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
            seed=task.seed,
            seconds=time.perf_counter() - started,
            members=fit.members,
            weights=fit.weights,
            risks=fit.risks,
            failed=fit.failed,
            warnings=fit.warnings,
            all_zero=all_zero,
        )
        return np.clip(fit.predictions, 0, 1) if task.binary else fit.predictions, record

    @property
    def _name(self) -> str:
        return f"The {self.nuisance} model of fold {self.fold + 1} ({self.learner.name})"

    def _task(self) -> Task:
        panel = self.panel
        features = Features(panel, self.layout)
        training = panel.per_unit(self.split != self.fold)
        observed: Callable[[Block], Array]
        wanted: Callable[[Block], Array]
        observed = wanted = features.propensity
        if self.nuisance == "outcome":
            observed, wanted = features.outcome, features.counterfactual
        elif self.log_odds is not None:
            observed = wanted = partial(features.peer, log_odds=self.log_odds)
            training &= panel.positions > 0
        x = np.concatenate(list(Rows(features, observed)))[training]
        varies = (x != x[0]).any(axis=0)  # constant columns upset several of R's learners
        inner: Array = np.zeros(len(x), dtype=int)
        if self.learner.inner_folds:
            drawn = inner_folds(
                panel, self.split, self.fold, self.learner.inner_folds, self.repeat, self.seed
            )
            inner = np.unique(panel.per_unit(drawn)[training], return_inverse=True)[1]
        return Task(
            x=x[:, varies],
            y=(panel.change if self.nuisance == "outcome" else panel.treated)[training],
            binary=self.nuisance != "outcome",
            groups=panel.per_unit(panel.groups)[training],
            inner_folds=inner,
            new_rows=Rows(features, wanted, varies),
            seed=fit_seed(self.seed, self.repeat, self.fold, self.nuisance),
        )

    def _fit(self, task: Task) -> Fit:
        if task.x.shape[1] == 0 or task.y.min() == task.y.max():  # nothing to learn
            return Fit.alone("mean", task.predict(lambda rows: np.full(len(rows), task.y.mean())))
        try:
            return self.learner.fit_predict(task)
        except InputError:
            raise
        except Exception as error:
            raise FitError(f"{self._name} failed: {str(error).strip() or repr(error)}") from error
