"""Reading an event study in format version 2 or 3."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.design import Design
from ...analysis.findings import Findings
from ...analysis.messages import Message
from ...analysis.record import Record
from ...analysis.series import Axis, Series
from ...effects import EFFECTS
from ...estimator.families import OBSERVED
from ...estimator.policies import POLICIES
from ..fields import OPTIONAL_LABEL, Folder, deserialise, read_joint, read_warnings, require, typed
from .shared import read_record, read_table

# Version 3 added these, and a study in version 2 had these values.
EARLIER_SETTINGS = {"anticipation": 0, "base": 1, "balanced": None, "by": None, "observed": False}
PATH = {"policy": str, "parameter": float, "effect": str, "subgroup": OPTIONAL_LABEL}
CELLS = "policy parameter effect cohort period event_time treated fitted".split()


def _series(
    saved: Mapping[str, Any], folder: Folder, axis: Axis, record: Record, cells: pd.DataFrame
) -> Series:
    about, settings = deserialise({"subgroup": None, **saved}, PATH), record.settings
    is_known = about["policy"] in (*POLICIES, OBSERVED) and about["effect"] in EFFECTS
    require(is_known, "an effect is unknown")
    times, is_observed = folder.array("times", "i", None), about["policy"] == OBSERVED
    own = cells[(cells["policy"] == about["policy"]) & (cells["effect"] == about["effect"])]
    own = own if about["subgroup"] is None else own[own["group"] == about["subgroup"]]
    own = own.drop_duplicates(["cohort", "event_time"])
    by_time = [own[own["event_time"] == time] for time in (*times, np.inf)]  # the last is empty
    facts = {
        "targets" if is_observed else "treated": np.array([t["treated"].sum() for t in by_time]),
        "cohorts": np.array([", ".join(map(str, rows["cohort"])) for rows in by_time]),
        "cohort_count": np.array(list(map(len, by_time))),
    }
    if folder.version == 2:  # it has only the overall share of peers
        overall = typed(saved["peers_treated"], float, "peers_treated")
        facts["peers_treated"] = np.append(np.full(len(times), np.nan), overall)
    elif not is_observed:
        facts["peers_treated"] = folder.array("peer_shares", "f", len(times) + 1)
    return Series(
        axis,
        **about,
        labels=times,
        estimates=read_joint(folder, len(times) + 1, settings),
        reference=None if is_observed else settings["reference"],
        base=-1 - settings["anticipation"],
        shares=np.append(folder.finite("shares", len(times)), 1),
        facts=facts,
    )


def _censored(cells: pd.DataFrame) -> list[tuple[Any, float]]:
    """Recover each cohort's share of the treated that is censored in its last cell."""
    cells = cells[(cells["policy"] != OBSERVED) & (cells["event_time"] >= 0)]
    if "censored" not in cells or not cells["censored"].any():
        return []
    cells = cells[cells["event_time"] == cells.groupby("cohort")["event_time"].transform("max")]
    sums = cells.assign(censored=cells["censored"] * cells["treated"]).groupby("cohort", sort=False)
    return list((sums["censored"].sum() / sums["treated"].sum()).items())


def _counts_in_warnings(saved: Mapping[str, Any], warnings: Sequence[Message]) -> dict[str, int]:
    """Recover the counts of missing values, which version 2 has in its warnings alone."""
    said = " ".join(map(str, warnings))
    dropped = re.search(r"Dropped (\d[\d,]*) unit", said)
    features = saved["columns"].get("covariates", "").split(", ")
    covariates = {name.partition("=")[0] for name in features}
    return {
        "small_cohorts": 0,
        "dropped_units": int(dropped[1].replace(",", "")) if dropped else 0,
        "incomplete_covariates": sum(f"{name!r} (" in said for name in covariates),
    }


def read(
    saved: Mapping[str, Any], folder: Folder, design: Design, placebo: Findings | None
) -> Findings:
    settings, sample = saved["settings"], saved["sample"]
    if folder.version == 2:  # each warning was one text
        warnings = [Message("", text) for text in typed(saved["warnings"], [str], "warnings")]
        settings = settings | EARLIER_SETTINGS
        sample = sample | _counts_in_warnings(saved, warnings)
    else:
        warnings = read_warnings(saved)
    tables = {name: read_table(table) for name, table in saved.get("tables", {}).items()}
    tables["cells"] = read_table(saved["cells"], CELLS)
    fitted = tables["cells"].query("fitted and treated > 0")
    record = read_record(saved, settings, sample, {"censored": _censored(fitted)})
    series = [
        _series(own, folder / str(i), design.axis, record, fitted)
        for i, own in enumerate(saved["paths"])
    ]
    require(any(own.has_policy for own in series), "it has no estimates")
    title = typed(saved["title"], str, "title")
    return Findings(
        design, title, series, saved_record=record, saved_warnings=warnings, known_tables=tables
    )
