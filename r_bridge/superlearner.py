"""Checking a SuperLearner library, and fitting it."""

from collections.abc import Sequence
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
        """The members' names; with any screener, SuperLearner's own, such as SL.glm_All."""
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


@dataclass(frozen=True)
class Ensemble:
    predictions: Array  # (new rows,)
    weights: Array  # (wrappers,)
    risks: Array  # (wrappers,) cross-validated; NaN for a wrapper that failed
    least_risk_predictions: Array  # (new rows,) of the best single wrapper
    failed: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Part:
    """One call of a wrapper within a fit, which another process can run."""

    draft: list[str]  # R's record of each call
    number: int  # from 1


def load_packages() -> None:
    """Load the standard wrappers' packages, which would else load during the first fit."""
    call("load_packages")


def describe(library: Library) -> Description:
    """The library's package versions and R code, after checking that it can run."""
    reply = call("describe_library", **library.as_arguments())
    return Description(
        versions=dict(zip(reply["packages"], reply["versions"])),
        definitions="\n".join(reply["definitions"]),
    )


def ignoring_weights(library: Library, binary: bool) -> tuple[str, ...]:
    """The wrappers, and the method, whose results obsWeights do not change in a trial."""
    given = {name: value for name, value in library.as_arguments().items() if name != "screeners"}
    return tuple(call("ignoring_weights", **given, binary=binary).get("names", ()))


def _ensemble(names: Sequence[str], reply: dict[str, Any]) -> Ensemble:
    return Ensemble(
        predictions=reply["predictions"],
        weights=reply["weights"],
        risks=reply["risks"],
        least_risk_predictions=reply["least_risk_predictions"],
        failed=tuple(name for name, bad in zip(names, reply["failed"]) if bad),
        warnings=_warnings(reply),
    )


def _warnings(reply: dict[str, Any]) -> tuple[str, ...]:
    return tuple(" ".join(text.split()) for text in reply.get("warnings", ()))


def _call(function: str, **arguments: Any) -> dict[str, Any]:
    """Call one of our R functions, with R's default for any argument that is None."""
    return call(function, **{name: value for name, value in arguments.items() if value is not None})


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
    data: dict[str, Any] = dict(x=x, y=y, new_x=new_x, binary=binary, ids=ids, folds=folds)
    reply = _call("fit_library", **library.as_arguments(), **data, seed=seed, weights=weights)
    return _ensemble(library.names, reply)


def divide(library: Library, **data: Any) -> list[Part]:
    """The slow calls within `fit`, whose keywords these are. There may be none."""
    reply = _call("draft_library", **library.as_arguments(), **data)
    return [Part(reply["draft"], int(number)) for number in reply.get("parts", ())]


def fit_part(library: Library, part: Part, **data: Any) -> str:
    reply = _call("fit_part", **library.as_arguments(), **data, draft=part.draft, part=part.number)
    return str(reply["outcome"][0])


def assemble(library: Library, parts: Sequence[Part], done: Sequence[str], **data: Any) -> Ensemble:
    """What `fit` gives, from what `fit_part` gave for each part."""
    if not parts:
        return fit(library, **data)
    outcomes = list(parts[0].draft)
    for part, outcome in zip(parts, done):
        outcomes[part.number - 1] = outcome
    reply = _call("assemble_library", **library.as_arguments(), **data, outcomes=outcomes)
    return _ensemble(library.names, reply)


def fit_member(library: Library, index: int, **data: Any) -> tuple[Array | None, tuple[str, ...]]:
    """One member's predictions, or None if it fails; and its warnings.

    The keywords are those of `fit`, without `folds`.
    """
    given = library.as_arguments()
    member = {"wrapper": [given["wrappers"][index]], "screener": [given["screeners"][index]]}
    reply = _call("fit_member", **data, **member, code=given["code"])
    return reply.get("predictions"), _warnings(reply)


def weigh(
    library: Library,
    names: Sequence[str],
    z: Array,
    y: Array,
    predictions: Array,
    weights: Array | None = None,
) -> Ensemble:
    """Weight the named members by the library's method, and combine their `predictions`.

    `z` holds their held-out predictions of `y`. Both matrices have a column for each name.
    """
    method = {"names": list(names), "method": [library.method], "code": [library.code]}
    reply = _call("weigh_members", **method, z=z, y=y, predictions=predictions, weights=weights)
    return _ensemble(names, reply)
