"""Writing and reading the fields of a saved file, with a check of every type and shape.

The names here are those in users' files. They stay as they are when a class in memory changes.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..analysis.messages import Message
from ..arrays import Array
from ..estimator.inference import Inference
from ..estimator.reasons import Reason, as_words
from ..estimator.support import Support
from ..nuisance.run import Provenance
from ..parallel.archive import Reader

Schema = Mapping[str, Any]  # field -> its type, or [type] for a list, or {str: type} for a dict
NUMBER, NOTHING = (int, float), type(None)
LABEL = (str, *NUMBER)
OPTIONAL_LABEL = (*LABEL, NOTHING)

PROVENANCE: Schema = {
    "learners": str,
    "inner_folds": int,
    "versions": {str: str},
    "seconds": NUMBER,
    "finished": str,
    "data_hash": str,
}
MESSAGE: Schema = {"code": str, "statement": str, "remedy": str}
TEST: Schema = {"statistic": NUMBER, "p_value": NUMBER, "supported": bool}
SUPPORT = ("effective_clusters", "weight_sum", "variance_share")
# Before version 3 a reason had no code, and only these words set one kind apart.
POOR_LEARNER = "; the likely cause is the learner"


def require(condition: Any, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def typed(value: Any, kind: Any, name: str) -> Any:
    """Return the value if it is of this kind, with lists as tuples."""
    expected = type(kind) if isinstance(kind, (list, dict)) else kind
    require(isinstance(value, expected), f"{name} has the wrong type")
    if isinstance(kind, list):
        return tuple(typed(item, kind[0], name) for item in value)
    if isinstance(kind, dict):
        return {key: typed(item, kind[str], name) for key, item in value.items()}
    return value


def deserialise(saved: Mapping[str, Any], schema: Schema) -> dict[str, Any]:
    return {name: typed(saved[name], kind, name) for name, kind in schema.items()}


def serialise(item: Any, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}


@dataclass(frozen=True)
class Folder:
    """The arrays under one name in the archive."""

    reader: Reader
    prefix: str

    @property
    def version(self) -> int:
        return int(self.reader.manifest["format_version"])

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.reader, f"{self.prefix}/{name}")

    def array(self, name: str, kinds: str, *shape: int | None) -> Array:
        return self.reader.array(f"{self.prefix}/{name}", kinds, shape)

    def finite(self, name: str, *shape: int | None) -> Array:
        values = self.array(name, "f", *shape)
        require(np.isfinite(values).all(), f"{name} has values that are not finite")
        return values

    def indices(self, name: str, below: int, *shape: int) -> Array:
        values = self.array(name, "i", *shape)
        require(((values >= 0) & (values < below)).all(), f"{name} has values out of range")
        return values


@dataclass(frozen=True)
class NewFolder:
    """Gathers the arrays that are to go under one name in the archive."""

    arrays: dict[str, Array]
    prefix: str

    def __truediv__(self, name: str) -> "NewFolder":
        return NewFolder(self.arrays, f"{self.prefix}/{name}")

    def put(self, arrays: Mapping[str, Array]) -> None:
        self.arrays.update({f"{self.prefix}/{name}": values for name, values in arrays.items()})


def write_provenance(provenance: Provenance) -> dict[str, Any]:
    return serialise(provenance, [*PROVENANCE, "library", "stacking"])


def read_provenance(saved: Mapping[str, Any]) -> Provenance:
    """Read how fits were made. Version 1 has no library; before 3, ensembles had inner folds."""
    stacking = saved.get("stacking", "full" if saved["inner_folds"] else None)
    require(stacking in ("full", "short", None), "its stacking is unknown")
    library = typed(saved.get("library", {}), dict, "library")
    return Provenance(**deserialise(saved, PROVENANCE), library=library, stacking=stacking)


def read_warnings(saved: Mapping[str, Any]) -> list[Message]:
    return [Message(**deserialise(message, MESSAGE)) for message in saved["warnings"]]


def support_arrays(support: Support) -> dict[str, Array]:
    arrays = serialise(support, SUPPORT)
    for name, reasons in serialise(support, ("reason", "caution")).items():
        codes = np.array([reason.code if reason else "" for reason in reasons], dtype=str)
        arrays |= {name: as_words(reasons), f"{name}_code": codes}
    return arrays


def _read_reasons(folder: Folder, name: str, *shape: int) -> Array:
    words = folder.array(name, "U", *shape)
    codes = np.where(np.char.find(words, POOR_LEARNER) >= 0, "poor_learner", "")
    codes = folder.array(f"{name}_code", "U", *shape) if folder.version >= 3 else codes
    pairs = zip(codes.flat, words.flat)
    reasons = [Reason(str(code), saved_words=str(text)) if text else None for code, text in pairs]
    return np.array(reasons, dtype=object).reshape(shape)


def read_support(folder: Folder, *shape: int) -> dict[str, Array]:
    """Return the fields of `Support`. Version 1 has no cautions."""
    arrays = {name: folder.array(name, "f", *shape) for name in SUPPORT}
    has_cautions = folder.version >= 2
    caution = _read_reasons(folder, "caution", *shape) if has_cautions else np.full(shape, None)
    return {**arrays, "reason": _read_reasons(folder, "reason", *shape), "caution": caution}


def joint_arrays(joint: Inference) -> dict[str, Array]:
    return serialise(joint, ("by_split", "covariance", "degrees")) | support_arrays(joint.support)


def read_joint(folder: Folder, points: int, settings: Mapping[str, Any]) -> Inference:
    return Inference(
        by_split=folder.array("by_split", "f", settings["repeats"], points),
        covariance=folder.array("covariance", "f", points, points),
        degrees=folder.array("degrees", "f", points),
        one_scale=settings.get("weighting") == "raw",
        level=settings["level"],
        support=Support(**read_support(folder, points)),
    )
