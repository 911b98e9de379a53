"""The parts that every format version stores alike, field by field, and the checks on them.

The names here are those in users' files. They stay as they are when a class in memory changes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..data.sample import AnalysisSample, Origin
from ..estimator.inference import Inference
from ..estimator.policies import POLICIES
from ..estimator.reasons import Reason, as_words
from ..estimator.support import Support
from ..findings import plain
from ..nuisance.covariate_columns import Layout
from ..nuisance.independence import Independence
from ..nuisance.models import MODELS
from ..nuisance.plan import LARGEST_ENUMERATED, LARGEST_EXCHANGEABLE, Plan
from ..nuisance.predictions import FitRecord
from ..nuisance.run import Provenance
from ..nuisance.strata import Stratum, stratum_of_position
from ..parallel.archive import Reader
from ..settings import Settings

Schema = Mapping[str, Any]  # field -> its type, or [type] for a list, or {str: type} for a dict
NUMBER, NOTHING = (int, float), type(None)
LABEL = (str, *NUMBER)

SETTINGS: Schema = {
    "preset": (str, NOTHING),
    "layout": str,
    "peer_law": str,
    "truncation": (str, float),
    "rare_sizes": str,
    "zero_weights": str,
    "missing": str,
    "folds": (int, str),
    "repeats": int,
    "seed": int,
    "level": float,
}
ORIGIN: Schema = {
    "columns": {str: str},
    "missing": {str: int},
    "dropped_units": int,
    "dropped_clusters": int,
    "notes": [str],
    "warnings": [str],
}
INDEPENDENCE: Schema = {
    "clusters": int,
    "mean_product": NUMBER,
    "statistic": NUMBER,
    "p_value": NUMBER,
    "mixed": int,
    "mixed_expected": NUMBER,
}
PROVENANCE: Schema = {
    "learners": str,
    "inner_folds": int,
    "versions": {str: str},
    "seconds": NUMBER,
    "finished": str,
    "data_hash": str,
}
FIT: Schema = {
    "repeat": int,
    "fold": int,
    "nuisance": str,
    "seed": int,
    "seconds": NUMBER,
    "members": [str],
    "weights": [NUMBER],
    "risks": [NUMBER],
    "failed": [str],
    "warnings": [str],
    "all_zero": bool,
    "parameters": int,  # from version 3
}
GAP_COUNTS: Schema = {"dropped_units": int, "incomplete_covariates": int}
MESSAGE: Schema = {"code": str, "statement": str, "remedy": str}
WEIGHTS: Schema = {"nuisance": [str], "learner": [str], "weight": [float], "cv_risk": [float]}
PLAIN: Schema = {"effect": [str], **dict.fromkeys(["event_time", *plain.COLUMNS], [NUMBER])}
REPORTED = ("estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high", "p_value")
SUPPORT = ("effective_clusters", "weight_sum", "variance_share")
# Before version 3 a reason had no code, and only these words set one kind apart.
POOR_LEARNER = "; the likely cause is the learner"


def require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def typed(value: Any, kind: Any, name: str) -> Any:
    """Lists become tuples."""
    require(
        isinstance(value, type(kind) if isinstance(kind, (list, dict)) else kind),
        f"{name} has the wrong type",
    )
    if isinstance(kind, list):
        return tuple(typed(each, kind[0], name) for each in value)
    if isinstance(kind, dict):
        return {key: typed(each, kind[str], name) for key, each in value.items()}
    return value


def take(saved: Mapping[str, Any], schema: Schema) -> dict[str, Any]:
    return {name: typed(saved[name], kind, name) for name, kind in schema.items()}


def give(item: Any, schema: Schema | Sequence[str]) -> dict[str, Any]:
    return {name: getattr(item, name) for name in schema}


def take_table(saved: Mapping[str, Any], schema: Schema) -> pd.DataFrame:
    return pd.DataFrame({name: list(values) for name, values in take(saved, schema).items()})


def give_table(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: table[name].tolist() for name in table}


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


def read_settings(values: Mapping[str, Any]) -> Settings:
    Settings.from_keywords(values)  # an InputError is a ValueError, and so is reported as damage
    return Settings(**values)


def read_sample(folder: Folder, names: Any, origin: Origin) -> AnalysisSample:
    covariate_names = typed(names, [str], "covariate_names")
    sizes = folder.array("sizes", "i", None)
    in_order = len(sizes) and (np.diff(sizes) >= 0).all()
    require(in_order and 1 <= sizes[0] and sizes[-1] <= LARGEST_EXCHANGEABLE, "sizes are wrong")
    units, labels = int(sizes.sum()), folder.array("group_labels", "U", None)
    sampling_units = folder.indices("groups", len(labels), len(sizes))
    require(len(np.unique(sampling_units)) == len(labels), "some sampling unit has no cluster")
    require({"cluster", "treatment"} <= set(origin.columns), "its columns are not named")
    return AnalysisSample(
        sizes=sizes,
        treated=folder.finite("treated", units),
        change=folder.array("change", "f", units),
        covariates=folder.finite("covariates", units, len(covariate_names)),
        rows=folder.array("rows", "i", units),
        sampling_units=sampling_units,
        sampling_unit_labels=labels,
        given_folds=folder.array("given_folds", "i", None),
        covariate_names=covariate_names,
        origin=origin,
    )


def read_plan(
    folder: Folder, sample: AnalysisSample, layout: Layout, strata: Sequence[Stratum], repeats: int
) -> Plan:
    require(layout.name in ("stacked", "ordered", "exchangeable"), "its layout is unknown")
    require(layout.by_count or sample.sizes[-1] <= LARGEST_ENUMERATED, "sizes are wrong")
    covered = all((each >= 0).all() for each in stratum_of_position(strata, sample.blocks))
    require(covered and len(strata) <= sample.n_units, "its strata do not fit its sizes")
    splits = folder.indices("splits", sample.n_clusters, repeats, sample.n_clusters)
    return Plan(sample, layout, splits, tuple(strata))


def read_records(saved: Any, plan: Plan) -> tuple[FitRecord, ...]:
    """There must be one for every fold and repeat of every model."""
    records = tuple(FitRecord(**take({"parameters": 0, **each}, FIT)) for each in saved)
    models = {record.nuisance for record in records}
    require({"propensity", "outcome"} <= models <= set(MODELS), "its models are wrong")
    require(len(records) == len(models) * len(plan.splits) * plan.n_folds, "some fits are absent")
    return records


def read_independence(saved: Mapping[str, Any]) -> Independence:
    return Independence(**take(saved, INDEPENDENCE))


def read_stacking(provenance: Mapping[str, Any]) -> str | None:
    """Before version 3, every ensemble had inner folds."""
    stacking = provenance.get("stacking", "full" if provenance["inner_folds"] else None)
    require(stacking in ("full", "short", None), "its stacking is unknown")
    return stacking


def take_provenance(saved: Mapping[str, Any], schema: Schema) -> Provenance:
    return Provenance(**take(saved, schema), stacking=read_stacking(saved))


def give_provenance(provenance: Provenance, schema: Schema) -> dict[str, Any]:
    return give(provenance, [*schema, "stacking"])


def read_provenance(saved: Mapping[str, Any], schema: Schema, sample: AnalysisSample) -> Provenance:
    provenance = take_provenance(saved, schema)
    require(sample.digest == provenance.data_hash, "its data do not match their hash")
    return provenance


def read_grid(folder: Folder, policy: str) -> Array:
    values = folder.finite("values", None)
    require(policy in POLICIES and len(values), "a policy is unknown or has no grid")
    return values


def support_arrays(support: Support) -> dict[str, Array]:
    arrays = give(support, SUPPORT)
    for name, reasons in give(support, ("reason", "caution")).items():
        codes = np.array([each.code if each else "" for each in reasons], dtype=str)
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
    """The fields of `Support`. Version 1 has no cautions."""
    arrays = {name: folder.array(name, "f", *shape) for name in SUPPORT}
    has_cautions = folder.version >= 2
    caution = _read_reasons(folder, "caution", *shape) if has_cautions else np.full(shape, None)
    return {**arrays, "reason": _read_reasons(folder, "reason", *shape), "caution": caution}


def joint_arrays(joint: Inference) -> dict[str, Array]:
    return give(joint, ("by_split", "covariance", "degrees")) | support_arrays(joint.support)


def read_joint(
    folder: Folder, points: int, settings: Mapping[str, Any], one_scale: bool
) -> Inference:
    return Inference(
        by_split=folder.array("by_split", "f", settings["repeats"], points),
        covariance=folder.array("covariance", "f", points, points),
        degrees=folder.array("degrees", "f", points),
        one_scale=one_scale,
        level=settings["level"],
        support=Support(**read_support(folder, points)),
    )
