"""Any scikit-learn estimator, as a learner or as a member of the native ensemble."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, show
from .protocol import Fit, Installation, Predictor, Task, Training, collected_warnings


def is_estimator(candidate: Any) -> bool:
    return all(hasattr(candidate, name) for name in ("fit", "predict", "get_params"))


def sklearn_installation() -> Installation:
    import sklearn

    return Installation({"scikit-learn": sklearn.__version__})


@dataclass(frozen=True)
class Scikit:
    """A classifier fits treatments only. A regressor fits treatments or outcomes."""

    estimator: Any
    inner_folds = 0

    @classmethod
    def of(cls, estimator: Any) -> "Scikit":
        if isinstance(estimator, type):
            name = estimator.__name__
            raise InputError(f"The learner {name} is a class. Give an instance: {name}().")
        learner = cls(estimator)
        if learner.is_classifier and not hasattr(estimator, "predict_proba"):
            raise InputError(
                f"The classifier {show(estimator)} gives no probabilities. Use one that has "
                "predict_proba, or wrap it in CalibratedClassifierCV."
            )
        return learner

    @property
    def name(self) -> str:
        steps = getattr(self.estimator, "steps", None)
        return type(steps[-1][1] if steps else self.estimator).__name__

    @property
    def is_classifier(self) -> bool:
        if hasattr(self.estimator, "predict_proba"):
            return True
        from sklearn.base import BaseEstimator, is_classifier

        return isinstance(self.estimator, BaseEstimator) and bool(is_classifier(self.estimator))

    def check(self) -> Installation:
        return sklearn_installation()

    def __call__(self, data: Training) -> Predictor:
        from sklearn.base import clone

        model = clone(self.estimator)
        unseeded = [
            name
            for name, value in model.get_params().items()
            if name.split("__")[-1] == "random_state" and value is None
        ]
        if unseeded:
            model.set_params(**dict.fromkeys(unseeded, data.seed))
        if self.is_classifier:
            model.fit(data.x, data.y.astype(int))
            return lambda rows: np.asarray(model.predict_proba(rows), dtype=float)[:, 1]
        model.fit(data.x, data.y)
        bounds = (0, 1) if data.binary else (-np.inf, np.inf)
        return lambda rows: np.clip(np.asarray(model.predict(rows), dtype=float).ravel(), *bounds)

    def fit_predict(self, task: Task) -> Fit:
        with collected_warnings() as caught:
            predictions = task.predict(self(task))
        return Fit.alone(self.name, predictions, caught)
