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
    screeners: tuple[str, ...] = ()  # one for each wrapper, with "All" for none; or none at all
    method: str = "method.NNLS"

    @property
    def names(self) -> tuple[str, ...]:
        """Of the members. With any screener they are SuperLearner's own, such as SL.glm_All."""
        return tuple(map("_".join, zip(self.wrappers, self.screeners))) or self.wrappers

    def as_arguments(self) -> dict[str, list[str]]:
        return {
            "wrappers": list(self.wrappers),
            "screeners": list(self.screeners or ["All"] * len(self.wrappers)),
            "method": [self.method],
            "code": [self.code],
        }


@dataclass(frozen=True)
class Description:
    versions: dict[str, str]  # of R and of the packages that the library uses
    definitions: str  # the R code that it runs
    unweighted: tuple[str, ...]  # the wrappers, and the method, that ignore obsWeights


@dataclass(frozen=True)
class Ensemble:
    predictions: Array  # (new rows,)
    weights: Array  # (wrappers,)
    risks: Array  # (wrappers,) cross-validated; NaN for a wrapper that failed
    least_risk_predictions: Array  # (new rows,) of the best single wrapper
    failed: tuple[str, ...]
    warnings: tuple[str, ...]


def describe(library: Library) -> Description:
    """Check that the library can run."""
    reply = call("describe_library", **library.as_arguments())
    return Description(
        versions=dict(zip(reply["packages"], reply["versions"])),
        definitions="\n".join(reply["definitions"]),
        unweighted=tuple(reply.get("unweighted", ())),
    )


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
    weights: Array | None = None,
) -> Ensemble:
    """Weight the members over the given inner folds, and predict at `new_x`."""
    reply = call(
        "fit_library",
        **library.as_arguments(),
        x=x,
        y=y,
        new_x=new_x,
        binary=binary,
        ids=ids,
        folds=folds,
        seed=seed,
        **({} if weights is None else {"weights": weights}),
    )
    return Ensemble(
        predictions=reply["predictions"],
        weights=reply["weights"],
        risks=reply["risks"],
        least_risk_predictions=reply["least_risk_predictions"],
        failed=tuple(name for name, bad in zip(library.names, reply["failed"]) if bad),
        warnings=tuple(" ".join(text.split()) for text in reply.get("warnings", ())),
    )
