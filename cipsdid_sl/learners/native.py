"""A Super Learner in Python: cross-validate every member, and weight them by NNLS."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module, metadata
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from ..arrays import Array
from ..errors import InputError, show, show_some
from ..options import whole_number
from .protocol import Fit, Installation, Member, Predictor, Task, Training, collected_warnings
from .scikit import Scikit, is_estimator

NATIVE_LIBRARY = ("glm", "lasso", "mars", "splines", "boosting", "forest", "nnet", "mean")
Data = TypeVar("Data", bound=Training)


@dataclass
class NativeSuperLearner:
    """Fit the treatment and outcome models with a weighted mix of learners, without R.

    Give it to an analysis as `learners`. The weights are by non-negative least squares.

    Parameters
    ----------
    library : list or dict, optional
        Built-in names, scikit-learn estimators, or (name, estimator) pairs. The default is all the
        built-in ones: "glm", "lasso", "mars", "splines", "boosting", "forest", "nnet" and "mean".
        Classifiers take no part in the outcome model.
    inner_folds : int, default 5
        The number of cross-validation folds that choose the weights.

    Examples
    --------
    >>> import cipsdid_sl as cd
    >>> from sklearn.linear_model import Ridge
    >>> learners = cd.NativeSuperLearner(["glm", "forest", ("ridge", Ridge())])
    """

    library: Sequence[Any] | Mapping[str, Any] = NATIVE_LIBRARY
    inner_folds: int = 5


def nnls_weights(predictions: Array, y: Array, row_weights: Array | None = None) -> Array:
    """Non-negative least-squares weights, scaled to add up to 1 as by method.NNLS in R."""
    from scipy.optimize import nnls

    if row_weights is not None:
        root = np.sqrt(row_weights)
        predictions, y = predictions * root[:, None], y * root
    scale = np.linalg.norm(y) or 1.0
    weights = nnls(predictions / scale, y / scale, maxiter=100 * predictions.shape[1])[0]
    return weights / weights.sum() if weights.any() else weights


def _member(given: Any) -> tuple[str, Member]:
    if isinstance(given, tuple) and len(given) == 2:
        return str(given[0]), _member(given[1])[1]
    if is_estimator(given):
        member = Scikit.from_estimator(given)
        return member.name, member
    if not isinstance(given, str) or given not in NATIVE_LIBRARY:
        raise InputError(
            f"The native library has no member {show(given)}.",
            f"Use a scikit-learn estimator, or one of {show_some(NATIVE_LIBRARY, 8)}.",
        )
    return given, _BuiltIn(given)


@dataclass(frozen=True)
class _BuiltIn:
    """A built-in member, which loads scikit-learn only in the process that fits."""

    name: str

    def __call__(self, data: Training) -> Predictor:
        from .members import MEMBERS

        return MEMBERS[self.name](data)


def _sklearn_version() -> str:
    """scikit-learn's version, without its slow import, which only the fitting processes need."""
    try:
        return metadata.version("scikit-learn")
    except metadata.PackageNotFoundError:
        return import_module("sklearn").__version__


@cache
def _thread_pools() -> ThreadpoolController:
    """The members' thread pools, which load only after the caller has limited its own."""
    import_module(".members", __package__)
    return ThreadpoolController()


@dataclass(frozen=True)
class NativeLearner:
    members: dict[str, Member]
    inner_folds: int

    @classmethod
    def from_settings(cls, settings: NativeSuperLearner, binary: bool) -> "NativeLearner":
        library = settings.library
        given = library.split(",") if isinstance(library, str) else library
        members: dict[str, Member] = {}
        for name, member in map(_member, given.items() if isinstance(given, Mapping) else given):
            if binary or not (isinstance(member, Scikit) and member.is_classifier):
                members[f"{name} {len(members) + 1}" if name in members else name] = member
        if not members:
            raise InputError(
                "The native library has no member that can fit the outcome.",
                f"Add a regressor, or one of {show_some(NATIVE_LIBRARY, 8)}.",
            )
        return cls(members, whole_number("inner_folds", settings.inner_folds, 2))

    @property
    def name(self) -> str:
        standard = self.members == dict(map(_member, NATIVE_LIBRARY))
        return "native" if standard else f"native({', '.join(self.members)})"

    def check(self) -> Installation:
        versions = {"scikit-learn": _sklearn_version()}
        for member in self.members.values():
            versions |= member.check().versions if isinstance(member, Scikit) else {}
        return Installation(versions)

    def unweighted(self, binary: bool) -> tuple[str, ...]:
        members = self.members.items()
        return tuple(name for name, m in members if isinstance(m, Scikit) and not m.takes_weights)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.members)

    def fit_predict(self, task: Task) -> Fit:
        """Cross-validate every member, and fit on all the rows only those that get a weight."""
        validated = [self._attempt(name, _cross_validate, task) for name in self.names]
        return self._stack(task, validated, lambda name: self._attempt(name, _predict, task))

    def divide(self, task: Task) -> Sequence[Any]:
        return self.names

    def fit_part(self, task: Task, part: Any) -> Any:
        return self._attempt(part, _cross_validate, task), self._attempt(part, _predict, task)

    def assemble(self, task: Task, parts: Sequence[Any], done: Sequence[Any]) -> Fit:
        validated, final = zip(*done)
        return self._stack(task, validated, dict(zip(parts, final)).__getitem__)

    def fit_member(self, index: int, task: Task) -> Fit:
        return self._attempt(self.names[index], _predict, task)

    def weigh(self, names: Sequence[str], held_out: Training, predictions: Array) -> Fit:
        validated = list(map(Fit.alone, names, held_out.x.T))
        final = dict(zip(names, map(Fit.alone, names, predictions.T)))
        return self._stack(held_out, validated, final.__getitem__)

    def _attempt(self, name: str, work: Callable[[Member, Task], Array], task: Task) -> Fit:
        """Run `work` on one member. As in R, an error gives a failed fit that reports it."""
        threads = _thread_pools()
        try:
            with threads.limit(limits=1), collected_warnings() as caught:
                values = work(self.members[name], _without_equal_weights(task))
            if not np.isfinite(values).all():
                raise ValueError("it predicted missing or infinite values")
        except Exception as error:
            return Fit.failure(name, [f"Error in {name}: {error}"])
        return Fit.alone(name, values, (f"{name}: {text}" for text in caught))

    @staticmethod
    def _stack(data: Training, validated: Sequence[Fit], fit_all: Callable[[str], Fit]) -> Fit:
        """The ensemble's fit, from cross-validated members and a way to fit each on all rows."""
        data, names = _without_equal_weights(data), [fit.members[0] for fit in validated]
        left = {name: fit.predictions for name, fit in zip(names, validated) if not fit.failed}
        final: dict[str, Fit] = {}
        while left:
            risks = {name: _risk(z, data) for name, z in left.items()}
            solved = nnls_weights(np.column_stack(list(left.values())), data.y, data.weights)
            weights = {name: float(w) for name, w in zip(left, solved) if w > 0}
            needed = list(weights) or [min(risks, key=risks.__getitem__)]
            final |= {name: fit_all(name) for name in needed if name not in final}
            failed = {name for name in needed if final[name].failed}
            if not failed:
                break
            left = {name: z for name, z in left.items() if name not in failed}
        attempts = [*validated, *final.values()]
        messages = tuple(dict.fromkeys(text for fit in attempts for text in fit.warnings))
        if not left:
            raise RuntimeError("Every member failed. " + " ".join(messages))

        first = final[needed[0]].predictions
        combined = np.zeros_like(first)
        for name, weight in weights.items():
            combined += weight * final[name].predictions
        return Fit(
            predictions=combined,
            members=tuple(names),
            weights=tuple(weights.get(name, 0.0) for name in names),
            risks=tuple(risks.get(name, float("nan")) for name in names),
            failed=tuple(name for fit in attempts for name in fit.failed),
            warnings=messages,
            fallback=None if weights else first,
        )


def _without_equal_weights(data: Data) -> Data:
    """The data without their weights if all are equal, so that not even rounding changes."""
    are_equal = data.weights is not None and data.weights.min() == data.weights.max()
    return replace(data, weights=None) if are_equal else data


def _risk(predictions: Array, data: Training) -> float:
    return float(np.average((data.y - predictions) ** 2, weights=data.weights))


def _fit(member: Member, data: Training) -> Predictor:
    return _BuiltIn("mean")(data) if data.y.min() == data.y.max() else member(data)


def _predict(member: Member, task: Task) -> Array:
    return task.predict(_fit(member, task))


def _cross_validate(member: Member, task: Task) -> Array:
    predictions = np.empty(len(task.y))
    for fold in np.unique(task.inner_folds):
        held = task.inner_folds == fold
        predictions[held] = _fit(member, task.subset(~held))(task.x[held])
    return predictions
