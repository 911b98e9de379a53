"""Writing an event study, and reading one from format version 2 on."""

from typing import Any, Mapping

import pandas as pd

from ..arrays import Array
from ..effects import EFFECTS
from ..estimator.inference import Inference
from ..estimator.policies import POLICIES
from ..estimator.support import Support
from ..findings.events import EventFindings, EventPath
from ..findings.warnings import Message
from ..nuisance.archive import Reader
from . import fields, result
from .fields import NOTHING, NUMBER, Folder, Schema, give, require, take, typed

LABEL = (str, *NUMBER)
TEXTS: Schema = {
    "title": str,
    "columns": {str: str},
    "notes": [str],
    "learner_warnings": [str],
}
MESSAGE: Schema = {"code": str, "statement": str, "remedy": str}
SETTINGS: Schema = {
    "learners": str,
    **{k: v for k, v in result.SETTINGS.items() if k not in ("observed", "rare_sizes")},
    **{k: v for k, v in result.ESTIMAND.items() if k != "by"},
    "comparison": str,
    "horizons": (list, NOTHING),
}
SAMPLE: Schema = {
    **dict.fromkeys(("units", "clusters", "se_clusters", "smallest", "largest"), int),
    "periods": list,
    **dict.fromkeys(
        ("cohorts", "cells", "cells_left_out", "fits", "treated", "treated_covered"), int
    ),
}
PATH: Schema = {"policy": str, "parameter": float, "effect": str, "peers_treated": float}
JOINT = ("by_split", "covariance", "degrees")
CELLS: Schema = {
    "policy": [str],
    "parameter": [float],
    "effect": [str],
    "cohort": [LABEL],
    "period": [LABEL],
    **dict.fromkeys(("event_time", "clusters", "units", "treated", "untreated"), [int]),
    "fitted": [bool],
    **dict.fromkeys(("estimate", "std_error", "conf_low", "conf_high", "p_value"), [float]),
    "supported": [bool],
    "reason": [str],
}
WEIGHTS: Schema = {"nuisance": [str], "learner": [str], "weight": [float], "cv_risk": [float]}


def write(findings: EventFindings, arrays: dict[str, Array]) -> dict[str, Any]:
    """The manifest's fields. The arrays are added to `arrays`."""
    for index, path in enumerate(findings.paths):
        stored = give(path, ("times", "shares")) | give(path.joint, JOINT)
        stored |= fields.support_arrays(path.joint.support)
        arrays.update({f"paths/{index}/{name}": each for name, each in stored.items()})
    return {
        **give(findings, TEXTS),
        "warnings": [give(each, MESSAGE) for each in findings.warnings],
        "settings": {name: findings.settings[name] for name in SETTINGS},
        "sample": {name: findings.sample[name] for name in SAMPLE},
        "provenance": fields.give_provenance(findings.provenance, result.PROVENANCE),
        "paths": [give(path, PATH) for path in findings.paths],
        "cells": {name: findings.cells[name].tolist() for name in CELLS},
        "weights": {name: findings.weights[name].tolist() for name in WEIGHTS},
    }


def _path(saved: Mapping[str, Any], folder: Folder, settings: Mapping[str, Any]) -> EventPath:
    labels = take(saved, PATH)
    require(labels["policy"] in POLICIES and labels["effect"] in EFFECTS, "an effect is unknown")
    times = folder.array("times", "i", None)
    points = len(times) + 1
    joint = Inference(
        by_split=folder.array("by_split", "f", settings["repeats"], points),
        covariance=folder.array("covariance", "f", points, points),
        degrees=folder.array("degrees", "f", points),
        one_scale=settings["weighting"] == "raw",
        level=settings["level"],
        support=Support(**fields.read_support(folder, points)),
    )
    return EventPath(**labels, times=times, joint=joint, shares=folder.finite("shares", len(times)))


def _table(saved: Mapping[str, Any], schema: Schema) -> pd.DataFrame:
    return pd.DataFrame({name: list(values) for name, values in take(saved, schema).items()})


def _warnings(saved: Mapping[str, Any]) -> tuple[Message, ...]:
    if saved["format_version"] == 2:  # each was one text
        return tuple(Message("", text) for text in typed(saved["warnings"], [str], "warnings"))
    return tuple(Message(**take(each, MESSAGE)) for each in saved["warnings"])


def read(reader: Reader) -> EventFindings:
    saved = reader.manifest
    provenance = fields.take_provenance(saved["provenance"], result.PROVENANCE)
    settings = take(saved["settings"], SETTINGS)
    settings["stacking"] = provenance.stacking
    settings["horizons"] = settings["horizons"] and tuple(settings["horizons"])
    stored = enumerate(saved["paths"])
    paths = tuple(_path(each, Folder(reader, f"paths/{i}"), settings) for i, each in stored)
    require(paths, "it has no estimates")
    return EventFindings(
        paths=paths,
        cells=_table(saved["cells"], CELLS),
        weights=_table(saved["weights"], WEIGHTS),
        sample=take(saved["sample"], SAMPLE),
        settings=settings,
        provenance=provenance,
        warnings=_warnings(saved),
        **take(saved, TEXTS),
    )
