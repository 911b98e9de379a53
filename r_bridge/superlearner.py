"""Checking a SuperLearner library, and fitting it."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .session import call

Array = NDArray[Any]


@dataclass(frozen=True)
class Library:
    wrappers: tuple[str, ...]
    code: str = ""  # R source that defines the user's own wrappers


@dataclass(frozen=True)
class Ensemble:
    predictions: Array  # (new rows,)
    weights: Array  # (wrappers,)
    risks: Array  # (wrappers,) cross-validated; NaN for a wrapper that failed
    least_risk_predictions: Array  # (new rows,) of the best single wrapper
    failed: tuple[str, ...]
    warnings: tuple[str, ...]


def describe(library: Library) -> tuple[dict[str, str], str]:
    """Check that the library can run. Returns package versions, and its wrappers' R code."""
    reply = call("describe_library", wrappers=list(library.wrappers), code=[library.code])
    return dict(zip(reply["packages"], reply["versions"])), "\n".join(reply["definitions"])


def fit(
    library: Library,
    x: Array,
    y: Array,
    new_x: Array,
    *,
    binary: bool,
    ids: Array,
    folds: Array,
    seed: int,
) -> Ensemble:
    """Fit with NNLS weights over the given inner folds, and predict at `new_x`."""
    reply = call(
        "fit_library",
        wrappers=list(library.wrappers),
        code=[library.code],
        x=x,
        y=y,
        new_x=new_x,
        binary=binary,
        ids=ids,
        folds=folds,
        seed=seed,
    )
    return Ensemble(
        predictions=reply["predictions"],
        weights=reply["weights"],
        risks=reply["risks"],
        least_risk_predictions=reply["least_risk_predictions"],
        failed=tuple(name for name, bad in zip(library.wrappers, reply["failed"]) if bad),
        warnings=tuple(" ".join(text.split()) for text in reply.get("warnings", ())),
    )
