"""Any scikit-learn estimator, as a learner or as a member of the native ensemble."""

import copy
import inspect
import sys
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np

from ..errors import InputError, show
from .protocol import Fit, Installation, Predictor, Task, Training, collected_warnings


def _with_final_estimators(estimator: Any) -> Any:
    """A copy in which each stack has a final estimator, as it will once it is fitted.

    Until then, a StackingRegressor or StackingClassifier that was given none shows no `predict`.
    """
    settings = {} if isinstance(estimator, type) else estimator.get_params()
    lacking = [k for k, v in settings.items() if k.endswith("final_estimator") and v is None]
    if not lacking:
        return estimator
    from sklearn.base import clone, is_classifier
    from sklearn.linear_model import LogisticRegression, RidgeCV

    stacks = {path: settings.get(path.rpartition("__")[0], estimator) for path in lacking}
    finals = {k: LogisticRegression() if is_classifier(v) else RidgeCV() for k, v in stacks.items()}
    return clone(estimator).set_params(**finals)


def _offers(estimator: Any, method: str) -> bool:
    return hasattr(estimator, method) or hasattr(_with_final_estimators(estimator), method)


def is_estimator(candidate: Any) -> bool:
    can_fit = hasattr(candidate, "fit") and hasattr(candidate, "get_params")
    return can_fit and _offers(candidate, "predict")


def _weight_keywords(estimator: Any) -> list[str]:
    """The keywords under which `fit` takes weights; none if its predictor would not get them."""
    steps = getattr(estimator, "steps", None)
    if steps:
        if not _weight_keywords(steps[-1][1]):
            return []
        fitted = [(name, step) for name, step in steps if hasattr(step, "fit")]
        return [f"{name}__{word}" for name, step in fitted for word in _weight_keywords(step)]
    parameters = inspect.signature(estimator.fit).parameters
    settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
    parts = [part for name, part in settings.items() if "__" not in name and is_estimator(part)]
    inner = [_weight_keywords(part) for part in parts]
    if "sample_weight" not in parameters:
        hands_on = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
        if not (hands_on and parts):
            return []
        if len(parts) == 1 and not hasattr(estimator, "estimators"):  # such as a grid search
            return inner[0]
    return ["sample_weight"] if all("sample_weight" in words for words in inner) else []


def _package(kind: type) -> str:
    return kind.__module__.partition(".")[0]


def _outside_versions(estimator: Any) -> dict[str, str]:
    """The versions of the packages, other than scikit-learn, behind an estimator or its parts."""
    parts = [estimator, *(part for part in estimator.get_params().values() if hasattr(part, "fit"))]
    packages = {_package(kind) for part in parts for kind in type(part).__mro__}
    versions = {}
    for name in sorted(packages - {"sklearn", "cipsdid_sl", "__main__", *sys.stdlib_module_names}):
        with suppress(metadata.PackageNotFoundError):  # the user's own code has no version
            stated = getattr(sys.modules.get(name), "__version__", None)
            versions[name] = str(stated or metadata.version(name))
    return versions


def _repeatable_settings(model: Any, seed: int) -> dict[str, Any]:
    """The settings that add a seed where there is none, and one thread where none was chosen."""
    settings = model.get_params()
    changes: dict[str, Any] = {}
    for path, value in settings.items():
        owner, _, name = path.rpartition("__")
        if name == "random_state" and value is None:
            changes[path] = seed
        elif hasattr(value, "get_n_splits") and getattr(value, "random_state", 0) is None:
            changes[path] = copy.copy(value)  # a splitter, whose settings `get_params` leaves out
            changes[path].random_state = seed
        elif name == "n_jobs" and (value is None or value < 0):
            # LightGBM takes None for every core. In scikit-learn it means one, and a 1 can warn.
            is_sklearn = _package(type(settings.get(owner, model))) == "sklearn"
            changes[path] = None if is_sklearn else 1
    return changes


@dataclass(frozen=True)
class Scikit:
    """A scikit-learn estimator. A classifier fits treatments only; a regressor, outcomes too."""

    estimator: Any
    inner_folds = 0

    @classmethod
    def from_estimator(cls, estimator: Any) -> "Scikit":
        if isinstance(estimator, type):
            name = estimator.__name__
            raise InputError(f"The learner {name} is a class.", f"Give an instance: {name}().")
        learner = cls(estimator)
        if learner.is_classifier and not _offers(estimator, "predict_proba"):
            raise InputError(
                f"The classifier {show(estimator)} gives no probabilities.",
                "Use one that has predict_proba, or wrap it in CalibratedClassifierCV.",
            )
        return learner

    @property
    def name(self) -> str:
        steps = getattr(self.estimator, "steps", None)
        return type(steps[-1][1] if steps else self.estimator).__name__

    @property
    def is_classifier(self) -> bool:
        if _offers(self.estimator, "predict_proba"):
            return True
        from sklearn.base import BaseEstimator, is_classifier

        return isinstance(self.estimator, BaseEstimator) and bool(is_classifier(self.estimator))

    @property
    def takes_weights(self) -> bool:
        return bool(_weight_keywords(self.estimator))

    def check(self) -> Installation:
        from sklearn import __version__

        return Installation({"scikit-learn": __version__, **_outside_versions(self.estimator)})

    def unweighted(self, binary: bool) -> tuple[str, ...]:
        return () if self.takes_weights else (self.name,)

    def __call__(self, data: Training) -> Predictor:
        from sklearn.base import clone

        model = clone(self.estimator)
        if changes := _repeatable_settings(model, data.seed):
            model.set_params(**changes)
        weights = {}
        if data.weights is not None:
            if not self.takes_weights:
                raise InputError(f"{self.name} takes no sample_weight.", "Use a learner that does.")
            weights = dict.fromkeys(_weight_keywords(model), data.weights)
        if self.is_classifier:
            model.fit(data.x, data.y.astype(int), **weights)
            return lambda rows: np.asarray(model.predict_proba(rows), dtype=float)[:, 1]
        model.fit(data.x, data.y, **weights)
        bounds = (0, 1) if data.binary else (-np.inf, np.inf)
        return lambda rows: np.clip(np.asarray(model.predict(rows), dtype=float).ravel(), *bounds)

    def fit_predict(self, task: Task) -> Fit:
        with collected_warnings() as caught:
            predictions = task.predict(self(task))
        return Fit.alone(self.name, predictions, caught)
