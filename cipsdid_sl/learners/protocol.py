"""What a learner is given, and what it gives back."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..arrays import Array

Predictor = Callable[[Array], Array]  # (rows, columns) -> (rows,)


@dataclass(frozen=True, eq=False)
class Training:
    x: Array  # (rows, columns)
    y: Array  # (rows,)
    binary: bool
    sampling_units: Array  # (rows,) the rows of one must not be separated for validation
    seed: int
    weights: Array | None = field(default=None, kw_only=True)  # (rows,) positive, with mean 1
    # (columns, columns) the precision of a normal prior on the slopes, for our own logit
    prior: Array | None = field(default=None, kw_only=True)

    def subset(self, rows: Array) -> "Training":
        x, y, units = self.x[rows], self.y[rows], self.sampling_units[rows]
        weights = None if self.weights is None else self.weights[rows] / self.weights[rows].mean()
        return Training(x, y, self.binary, units, self.seed, weights=weights, prior=self.prior)

    def draw_folds(self, folds: int) -> Array:
        """(rows,) folds by sampling unit, for a learner's own tuning."""
        sampling_units, index = np.unique(self.sampling_units, return_inverse=True)
        return (np.random.default_rng(self.seed).permutation(len(sampling_units)) % folds)[index]


Member = Callable[[Training], Predictor]  # of the native ensemble


@dataclass(frozen=True, eq=False)
class Task(Training):
    inner_folds: Array  # (rows,) 0, 1, ...
    new_rows: Iterable[Array]  # the rows to predict, in pieces

    def predict(self, predictor: Predictor, linear: bool = False) -> Array:
        """Predictions for the new rows, by a quicker way if the predictor is `linear`."""
        if linear and hasattr(self.new_rows, "predict_linear"):
            return self.new_rows.predict_linear(predictor)  # type: ignore[attr-defined]
        return np.concatenate([predictor(rows) for rows in self.new_rows])


@dataclass(frozen=True, eq=False)
class Fit:
    predictions: Array
    members: tuple[str, ...]
    weights: tuple[float, ...]
    risks: tuple[float, ...]  # cross-validated mean squared errors; NaN where there is none
    failed: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    fallback: Array | None = None  # the least-risk member's predictions, if all weights are 0

    @classmethod
    def alone(cls, name: str, predictions: Array, warnings: Iterable[str] = ()) -> "Fit":
        return cls(predictions, (name,), (1.0,), (float("nan"),), warnings=tuple(warnings))

    @classmethod
    def failure(cls, name: str, warnings: Iterable[str]) -> "Fit":
        return replace(cls.alone(name, np.zeros(0), warnings), failed=(name,))


@dataclass(frozen=True)
class Installation:
    versions: dict[str, str]
    definitions: str = ""  # code that the learner runs and Python cannot see


@runtime_checkable
class Learner(Protocol):
    @property
    def name(self) -> str:
        """The learner's name in messages and reports."""

    @property
    def inner_folds(self) -> int:
        """How many inner folds it wants; 0 for none."""

    def check(self) -> Installation:
        """Return the versions that it runs with, or raise InputError if it cannot run here."""

    def unweighted(self, binary: bool) -> tuple[str, ...]:
        """The names of the members that would ignore observation weights."""

    def fit_predict(self, task: Task) -> Fit:
        """Fit on the task's training rows, and predict its new ones."""


@runtime_checkable
class Ensemble(Learner, Protocol):
    """A weighted library. With no inner folds it is short-stacked, over the outer ones."""

    @property
    def names(self) -> tuple[str, ...]:
        """The members' names."""

    def fit_member(self, index: int, task: Task) -> Fit:
        """Fit one member by itself. If it fails, the fit says so and has no predictions."""

    def weigh(self, names: Sequence[str], held_out: Training, predictions: Array) -> Fit:
        """Weight some members, and combine their (rows, members) `predictions`.

        The columns of `held_out` are their predictions for rows that they were not fitted on.
        """

    def divide(self, task: Task) -> Sequence[Any]:
        """The parts of `fit_predict` that can run side by side."""

    def fit_part(self, task: Task, part: Any) -> Any:
        """Run one of the parts from `divide`, and return what `assemble` needs of it."""

    def assemble(self, task: Task, parts: Sequence[Any], done: Sequence[Any]) -> Fit:
        """Combine the parts' results into exactly the fit that `fit_predict` gives."""


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep a fit's warnings for its record. The list is filled when the block ends."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    texts += dict.fromkeys(" ".join(str(warning.message).split()) for warning in caught)
