"""Reading effects by exposure in format version 3."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.design import Design
from ...analysis.findings import Findings
from ...analysis.record import Record
from ...analysis.series import Series
from ...analysis.tables import label_array
from ...effects import EFFECTS
from ...estimator.families import NO_POLICY
from ..fields import (
    LABEL,
    OPTIONAL_LABEL,
    Folder,
    deserialise,
    read_joint,
    read_warnings,
    require,
    typed,
)
from .shared import read_record, read_table

ESTIMATE = {"effect": str, "subgroup": OPTIONAL_LABEL, "levels": [LABEL]}
COUNTS = {"(number of neighbours)", "(number of peers)"}  # the covariates that were added


def _series(saved: Mapping[str, Any], folder: Folder, design: Design, record: Record) -> Series:
    effect, subgroup, (*levels, overall) = deserialise(saved, ESTIMATE).values()
    require(effect in EFFECTS and levels, "an effect is unknown")
    points = len(levels) + 1
    facts = {name: folder.array(name, "i", points) for name in ("targets", "comparisons")}
    facts["compares"] = np.full(points, "levels" if record.compares_levels else "changes")
    about = design.axis, NO_POLICY, effect, subgroup, label_array(levels)
    joint = read_joint(folder, points, record.settings)
    return Series(*about, joint, overall_label=overall, facts=facts)


def read(
    saved: Mapping[str, Any], folder: Folder, design: Design, placebo: Findings | None
) -> Findings:
    has_counts = not COUNTS.isdisjoint(saved["columns"]["covariates"].split(", "))
    details = {"meaning": typed(saved["meaning"], str, "meaning"), "adjusts_for_counts": has_counts}
    record = read_record(saved, saved["settings"], saved["sample"], details)
    estimates = enumerate(saved["estimates"])
    series = [_series(own, folder / str(i), design, record) for i, own in estimates]
    levels = read_table(saved["levels"], ("exposure", "base", "treated", "untreated"))
    is_known = all(set(own.labels) <= set(levels["exposure"]) for own in series)
    require(series and is_known and levels["base"].sum() == 1, "its levels are wrong")
    tables = {"levels": levels, "plain": read_table(saved["plain"])}
    if saved["equalities"] is not None:
        tables["equality"] = read_table(saved["equalities"])
    if saved["has_places"]:
        places = folder.finite("places", None, 3)
        tables["places"] = pd.DataFrame(places, columns=["latitude", "longitude", "kind"])
    return Findings(
        design,
        typed(saved["title"], str, "title"),
        series,
        placebo=placebo,
        saved_record=record,
        saved_warnings=read_warnings(saved),
        known_tables=tables,
    )
