"""Writing an analysis by exposure, and reading one from format version 3 on."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..arrays import Array
from ..effects import EFFECTS
from ..findings.exposures import ExposureFindings, LevelEffects
from ..findings.warnings import Message
from ..parallel.archive import Reader
from . import fields, result
from .fields import LABEL, MESSAGE, NOTHING, WEIGHTS, Folder, Schema, give, require, take, typed

TEXTS: Schema = {
    "title": str,
    "meaning": str,
    "columns": {str: str},
    "notes": [str],
    "learner_warnings": [str],
}
SETTINGS: Schema = {
    "learners": str,
    **{k: fields.SETTINGS[k] for k in "truncation zero_weights missing folds repeats".split()},
    **{"seed": int, "level": float, "average": str, "effects": [str], "by": (str, NOTHING)},
    **{"rings_km": (list, NOTHING), "conley_km": (float, NOTHING)},
}
COUNTS = "units clusters se_clusters smallest largest treated comparisons fits links".split()
SAMPLE: Schema = {**dict.fromkeys(COUNTS, int), **fields.GAP_COUNTS}
ESTIMATE: Schema = {"effect": str, "subgroup": result.SUBGROUP, "levels": [LABEL]}
LEVELS: Schema = {"exposure": [LABEL], "base": [bool], "treated": [int], "untreated": [int]}
PLAIN: Schema = {**fields.PLAIN, "exposure": [LABEL], "group": [LABEL]}
EQUALITIES: Schema = {
    "effect": [str],
    "statistic": [float],
    "p_value": [float],
    "supported": [bool],
}


def write(
    findings: ExposureFindings, arrays: dict[str, Array], prefix: str = "main"
) -> dict[str, Any]:
    """The manifest's fields. The arrays are added to `arrays`."""
    for index, each in enumerate(findings.estimates):
        stored = give(each, ("targets", "comparisons")) | fields.joint_arrays(each.joint)
        arrays.update({f"{prefix}/{index}/{name}": values for name, values in stored.items()})
    if findings.places is not None:
        arrays[f"{prefix}/places"] = findings.places
    tests = findings.equalities
    return {
        **give(findings, TEXTS),
        "warnings": [give(each, MESSAGE) for each in findings.warnings],
        "settings": {name: findings.settings[name] for name in SETTINGS},
        "sample": {name: findings.sample[name] for name in SAMPLE},
        "provenance": fields.give_provenance(findings.provenance, result.PROVENANCE),
        "estimates": [give(each, ESTIMATE) for each in findings.estimates],
        "levels": fields.give_table(findings.levels),
        "equalities": None if tests is None else fields.give_table(tests),
        "weights": fields.give_table(findings.weights),
        "plain": fields.give_table(findings.plain),
        "has_places": findings.places is not None,
        "placebo": findings.placebo and write(findings.placebo, arrays, "placebo"),
    }


def _estimate(
    saved: Mapping[str, Any], folder: Folder, settings: Mapping[str, Any]
) -> LevelEffects:
    labels = take(saved, ESTIMATE)
    points = len(labels["levels"])
    require(labels["effect"] in EFFECTS and points > 1, "an effect is unknown")
    return LevelEffects(
        **labels,
        joint=fields.read_joint(folder, points, settings, one_scale=False),
        targets=folder.array("targets", "i", points),
        comparisons=folder.array("comparisons", "i", points),
    )


def _findings(saved: Mapping[str, Any], folder: Folder) -> ExposureFindings:
    provenance = fields.take_provenance(saved["provenance"], result.PROVENANCE)
    settings = {**take(saved["settings"], SETTINGS), "stacking": provenance.stacking}
    settings["rings_km"] = settings["rings_km"] and typed(settings["rings_km"], [float], "rings")
    stored = enumerate(saved["estimates"])
    estimates = tuple(_estimate(each, folder / str(index), settings) for index, each in stored)
    levels: pd.DataFrame = fields.take_table(saved["levels"], LEVELS)
    known = all(set(each.levels[:-1]) <= set(levels["exposure"]) for each in estimates)
    require(estimates and known and levels["base"].sum() == 1, "its levels are wrong")
    require({"treatment", "treated_value"} <= set(saved["columns"]), "its columns are not named")
    tests, plain = saved["equalities"], saved["plain"]
    return ExposureFindings(
        estimates=estimates,
        levels=levels,
        equalities=None if tests is None else fields.take_table(tests, EQUALITIES),
        places=folder.finite("places", None, 3) if saved["has_places"] else None,
        saved_plain=fields.take_table(plain, {name: PLAIN[name] for name in plain}),
        weights=fields.take_table(saved["weights"], WEIGHTS),
        sample=take(saved["sample"], SAMPLE),
        settings=settings,
        provenance=provenance,
        warnings=tuple(Message(**take(each, MESSAGE)) for each in saved["warnings"]),
        placebo=saved["placebo"] and _findings(saved["placebo"], Folder(folder.reader, "placebo")),
        **take(saved, TEXTS),
    )


def read(reader: Reader) -> ExposureFindings:
    return _findings(reader.manifest, Folder(reader, "main"))
