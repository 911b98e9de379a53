"""Writing an event study, and reading one from format version 2 on."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..effects import EFFECTS
from ..estimator.policies import POLICIES
from ..findings.curves import OBSERVED
from ..findings.event_paths import EventPath
from ..findings.events import EventFindings
from ..findings.warnings import Message
from ..parallel.archive import Reader
from . import fields, result
from .fields import LABEL, MESSAGE, NOTHING, WEIGHTS, Folder, Schema, give, require, take, typed

TEXTS: Schema = {
    "title": str,
    "columns": {str: str},
    "notes": [str],
    "learner_warnings": [str],
}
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
# Version 3 added these, and a study in version 2 had these values.
LATER_SETTINGS: Schema = {
    "anticipation": int,
    "base": (int, str),
    "balanced": (int, NOTHING),
    "by": (str, NOTHING),
    "observed": bool,
}
EARLIER_VALUES = {"anticipation": 0, "base": 1, "balanced": None, "by": None, "observed": False}
LATER_SAMPLE: Schema = {"small_cohorts": int, **fields.GAP_COUNTS}
PATH: Schema = {"policy": str, "parameter": float, "effect": str}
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
OTHER_COLUMNS: Schema = {
    **dict.fromkeys(("censored", "band_low", "band_high", "statistic"), [float]),
    "group": [LABEL],
    **fields.PLAIN,
}


def write(findings: EventFindings, arrays: dict[str, Array]) -> dict[str, Any]:
    """The manifest's fields. The arrays are added to `arrays`."""
    paths = (*findings.paths, *findings.observed)
    for index, path in enumerate(paths):
        stored = give(path, ("times", "shares", "peer_shares")) | fields.joint_arrays(path.joint)
        arrays.update({f"paths/{index}/{name}": each for name, each in stored.items()})
    return {
        **give(findings, TEXTS),
        "warnings": [give(each, MESSAGE) for each in findings.warnings],
        "settings": {name: findings.settings[name] for name in (*SETTINGS, *LATER_SETTINGS)},
        "sample": {name: findings.sample[name] for name in (*SAMPLE, *LATER_SAMPLE)},
        "provenance": fields.give_provenance(findings.provenance, result.PROVENANCE),
        "paths": [give(path, (*PATH, "subgroup")) for path in paths],
        "cells": fields.give_table(findings.all_cells),
        "tables": {name: fields.give_table(table) for name, table in findings.tables.items()},
        "weights": fields.give_table(findings.weights),
    }


def _path(saved: Mapping[str, Any], folder: Folder, settings: Mapping[str, Any]) -> EventPath:
    labels = take(saved, PATH)
    is_known = labels["policy"] in (*POLICIES, OBSERVED) and labels["effect"] in EFFECTS
    require(is_known, "an effect is unknown")
    times = folder.array("times", "i", None)
    points = len(times) + 1
    joint = fields.read_joint(folder, points, settings, one_scale=settings["weighting"] == "raw")
    if folder.version == 2:  # it has only the overall share
        overall = typed(saved["peers_treated"], float, "peers_treated")
        peer_shares: Array = np.append(np.full(len(times), np.nan), overall)
    else:
        peer_shares = folder.array("peer_shares", "f", points)
    return EventPath(
        **labels,
        subgroup=typed(saved.get("subgroup"), result.SUBGROUP, "subgroup"),
        times=times,
        joint=joint,
        shares=folder.finite("shares", len(times)),
        peer_shares=peer_shares,
        anticipation=settings["anticipation"],
    )


def _table(saved: Mapping[str, Any], schema: Schema) -> pd.DataFrame:
    """It must have the columns of the `schema`, and may have others that we know."""
    known, names = {**CELLS, **OTHER_COLUMNS, **schema}, dict.fromkeys([*saved, *schema])
    return fields.take_table(saved, {name: known[name] for name in names})


def _warnings(saved: Mapping[str, Any]) -> tuple[Message, ...]:
    if saved["format_version"] == 2:  # each was one text
        return tuple(Message("", text) for text in typed(saved["warnings"], [str], "warnings"))
    return tuple(Message(**take(each, MESSAGE)) for each in saved["warnings"])


def _sample(saved: Mapping[str, Any]) -> dict[str, Any]:
    if saved["format_version"] > 2:
        return take(saved["sample"], {**SAMPLE, **LATER_SAMPLE})
    said = " ".join(map(str, _warnings(saved)))  # version 2 tells of gaps there alone
    dropped = re.search(r"Dropped (\d[\d,]*) unit", said)
    dummies = take(saved, TEXTS)["columns"].get("covariates", "").split(", ")
    covariates = {name.partition("=")[0] for name in dummies}
    return {
        **take(saved["sample"], SAMPLE),
        "small_cohorts": 0,
        "dropped_units": int(dropped[1].replace(",", "")) if dropped else 0,
        "incomplete_covariates": sum(f"{name!r} (" in said for name in covariates),
    }


def read(reader: Reader) -> EventFindings:
    saved = reader.manifest
    provenance = fields.take_provenance(saved["provenance"], result.PROVENANCE)
    settings = take(saved["settings"], SETTINGS)
    is_earlier = saved["format_version"] == 2
    settings |= EARLIER_VALUES if is_earlier else take(saved["settings"], LATER_SETTINGS)
    settings["stacking"] = provenance.stacking
    settings["horizons"] = settings["horizons"] and tuple(settings["horizons"])
    stored = enumerate(saved["paths"])
    paths = tuple(_path(each, Folder(reader, f"paths/{i}"), settings) for i, each in stored)
    require(any(path.policy != OBSERVED for path in paths), "it has no estimates")
    tables = {} if is_earlier else typed(saved["tables"], {str: dict}, "tables")
    return EventFindings(
        paths=tuple(path for path in paths if path.policy != OBSERVED),
        observed=tuple(path for path in paths if path.policy == OBSERVED),
        all_cells=_table(saved["cells"], CELLS),
        known={name: _table(columns, {"effect": [str]}) for name, columns in tables.items()},
        weights=_table(saved["weights"], WEIGHTS),
        sample=_sample(saved),
        settings=settings,
        provenance=provenance,
        warnings=_warnings(saved),
        **take(saved, TEXTS),
    )
