"""A Super Learner in Python: cross-validate every member, and weight them by NNLS."""

from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module, metadata
from typing import Any, Callable, Mapping, Sequence

import numpy as np
from threadpoolctl import ThreadpoolController

from ..arrays import Array
from ..errors import InputError, show, show_some
from ..options import whole_number
from .protocol import Fit, Installation, Member, Predictor, Task, Training, collected_warnings
from .scikit import Scikit, is_estimator

NATIVE_LIBRARY = ("glm", "lasso", "mars", "splines", "boosting", "forest", "nnet", "mean")


@dataclass
class NativeSuperLearner:
    """A Super Learner that needs no R.

    `library` holds built-in names, scikit-learn estimators, or (name, estimator) pairs; the
    default is the counterparts of the paper's eight. Classifiers take part in the treatment
    models only. `inner_folds` is the number of folds that choose the weights.
    """

    library: Sequence[Any] | Mapping[str, Any] = NATIVE_LIBRARY
    inner_folds: int = 5


def nnls_weights(predictions: Array, y: Array, row_weights: Array | None = None) -> Array:
    """As SuperLearner's method.NNLS: non-negative least squares, then scaled to add up to 1."""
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
        member = Scikit.of(given)
        return member.name, member
    if not isinstance(given, str) or given not in NATIVE_LIBRARY:
        raise InputError(
            f"The native library has no member {show(given)}. Use a scikit-learn estimator, or "
            f"one of {show_some(NATIVE_LIBRARY, 8)}."
        )
    return given, _BuiltIn(given)


@dataclass(frozen=True)
class _BuiltIn:
    """Loads scikit-learn only in the process that fits."""

    name: str

    def __call__(self, data: Training) -> Predictor:
        from .members import MEMBERS

        return MEMBERS[self.name](data)


def _sklearn_version() -> str:
    """Read without the import, which is slow and which only the fitting processes need."""
    try:
        return metadata.version("scikit-learn")
    except metadata.PackageNotFoundError:
        return import_module("sklearn").__version__


@cache
def _thread_pools() -> ThreadpoolController:
    """The members' libraries load with the first fit, after its caller has limited threads."""
    import_module(".members", __package__)
    return ThreadpoolController()


@dataclass(frozen=True)
class NativeLearner:
    members: dict[str, Member]
    inner_folds: int

    @classmethod
    def of(cls, settings: NativeSuperLearner, binary: bool) -> "NativeLearner":
        library = settings.library
        given = library.split(",") if isinstance(library, str) else library
        members: dict[str, Member] = {}
        for name, member in map(_member, given.items() if isinstance(given, Mapping) else given):
            if binary or not (isinstance(member, Scikit) and member.is_classifier):
                members[f"{name} {len(members) + 1}" if name in members else name] = member
        if not members:
            raise InputError(
                "The native library has no member that can fit the outcome. Add a regressor, or "
                f"one of {show_some(NATIVE_LIBRARY, 8)}."
            )
        return cls(members, whole_number("inner_folds", settings.inner_folds, 2))

    @property
    def name(self) -> str:
        standard = self.members == dict(map(_member, NATIVE_LIBRARY))
        return "native" if standard else f"native({', '.join(self.members)})"

    def check(self) -> Installation:
        versions = {"scikit-learn": _sklearn_version()}
        unweighted = []
        for name, member in self.members.items():
            if isinstance(member, Scikit):
                found = member.check()
                versions.update(found.versions)
                if found.unweighted:
                    unweighted.append(name)
        return Installation(versions, unweighted=tuple(unweighted))

    def fit_predict(self, task: Task) -> Fit:
        if task.weights is not None and task.weights.min() == task.weights.max():
            task = replace(task, weights=None)  # so that they change nothing, not even rounding
        with _thread_pools().limit(limits=1):
            return self._combine(task)

    def _combine(self, task: Task) -> Fit:
        failed: list[str] = []
        messages: list[str] = []

        def attempt(name: str, work: Callable[[Member], Array]) -> Array | None:
            """A member that fails is left out and reported, as in R."""
            try:
                with collected_warnings() as caught:
                    values = work(self.members[name])
                if not np.isfinite(values).all():
                    raise ValueError("it predicted missing or infinite values")
            except Exception as error:
                failed.append(name)
                messages.append(f"Error in {name}: {error}")
                return None
            messages.extend(f"{name}: {text}" for text in caught)
            return values

        validated = {
            name: values
            for name in self.members
            if (values := attempt(name, lambda member: _cross_validate(member, task))) is not None
        }
        final: dict[str, Array] = {}
        while validated:
            risks = {name: _risk(z, task) for name, z in validated.items()}
            solved = nnls_weights(np.column_stack(list(validated.values())), task.y, task.weights)
            weights = {name: float(w) for name, w in zip(validated, solved) if w > 0}
            best = min(risks, key=risks.__getitem__)
            # Only members that count are fitted on all the rows.
            wanted = [name for name in weights or [best] if name not in final]
            if not wanted:
                break
            for name in wanted:
                values = attempt(name, lambda member: task.predict(_fit(member, task)))
                if values is None:
                    del validated[name]
                else:
                    final[name] = values
        else:
            raise RuntimeError("Every member failed. " + " ".join(messages))

        combined = np.zeros_like(next(iter(final.values())))
        for name, weight in weights.items():
            combined += weight * final[name]
        return Fit(
            predictions=combined,
            members=tuple(self.members),
            weights=tuple(weights.get(name, 0.0) for name in self.members),
            risks=tuple(risks.get(name, float("nan")) for name in self.members),
            failed=tuple(failed),
            warnings=tuple(dict.fromkeys(messages)),
            fallback=None if weights else final[best],
        )


def _risk(predictions: Array, data: Training) -> float:
    return float(np.average((data.y - predictions) ** 2, weights=data.weights))


def _fit(member: Member, data: Training) -> Predictor:
    return _BuiltIn("mean")(data) if data.y.min() == data.y.max() else member(data)


def _cross_validate(member: Member, task: Task) -> Array:
    predictions = np.empty(len(task.y))
    for fold in np.unique(task.inner_folds):
        held = task.inner_folds == fold
        predictions[held] = _fit(member, task.subset(~held))(task.x[held])
    return predictions
