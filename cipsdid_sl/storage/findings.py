"""The current format, which is the same for every kind of study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..analysis import sensitivity
from ..analysis.analysis import Analysis
from ..analysis.design import Design
from ..analysis.findings import Findings
from ..analysis.record import Record
from ..analysis.series import NUMBERS, POLICY_VALUES, Axis, Numbers, Series, Test, grouped
from ..analysis.tables import label_array
from ..effects import EFFECTS
from ..estimator.families import NO_POLICY, OBSERVED
from ..estimator.policies import POLICIES
from ..estimator.support import Support
from ..nuisance.run import Run
from ..settings import Estimand
from . import fields, fits
from .fields import (
    LABEL,
    MESSAGE,
    NOTHING,
    OPTIONAL_LABEL,
    TEST,
    Folder,
    NewFolder,
    Schema,
    deserialise,
    require,
    serialise,
    typed,
)

RECORD: Schema = {
    "columns": {str: str},
    "covariates": [str],
    "settings": {str: (*OPTIONAL_LABEL, list)},
    "sample": {str: (int, list)},
    "notes": [str],
    "learner_warnings": [str],
    "details": dict,
}
# What every design has among those.
COLUMNS: Schema = {"cluster": str, "treatment": str}
SETTINGS: Schema = {"learners": str, "average": str, "effects": [str], "by": (str, NOTHING)} | {
    name: fits.SETTINGS[name] for name in "truncation missing folds repeats seed level".split()
}
COUNTS = "units clusters se_clusters smallest largest treated fits".split()
COUNTS += "dropped_units", "incomplete_covariates"
SERIES: Schema = {
    "policy": str,
    "effect": str,
    "subgroup": OPTIONAL_LABEL,
    "parameter": float,
    "reference": (float, NOTHING),
    "overall_label": OPTIONAL_LABEL,
    "base": (int, NOTHING),
}


def _write_table(table: pd.DataFrame, folder: NewFolder) -> list[tuple[str, list[Any] | None]]:
    """Put a table's numeric columns in the folder, and return the others for the manifest."""
    numeric = {name: str(at) for at, name in enumerate(table) if table[name].dtype.kind in "bif"}
    folder.put({at: table[name].to_numpy() for name, at in numeric.items()})
    return [(name, None if name in numeric else table[name].tolist()) for name in table]


def _read_table(saved: Sequence[Any], folder: Folder) -> pd.DataFrame:
    def column(at: int, name: str, values: Any) -> Any:
        if values is None:
            return folder.array(str(at), "bif", None)
        return list(typed(values, [LABEL], name))

    return pd.DataFrame({name: column(at, name, own) for at, (name, own) in enumerate(saved)})


def _write_series(series: Series, folder: NewFolder) -> dict[str, Any]:
    if isinstance(numbers := series.estimates, Numbers):
        folder.put(serialise(numbers, ("by_split", *NUMBERS, "degrees")))
        folder.put(fields.support_arrays(numbers.support))
    else:
        folder.put(fields.joint_arrays(series.joint))
    folder.put({} if series.shares is None else {"shares": series.shares})
    (folder / "facts").put(series.facts)
    flatness = series.flatness and serialise(series.flatness, TEST)
    points = {"labels": series.labels.tolist(), "facts": list(series.facts)}
    return {**serialise(series, SERIES), **points, "flatness": flatness}


def _read_series(saved: Mapping[str, Any], folder: Folder, axis: Axis, record: Record) -> Series:
    about = deserialise(saved, SERIES)
    labels = label_array(typed(saved["labels"], [LABEL], "labels"))
    is_known = about["policy"] in (*POLICIES, OBSERVED, NO_POLICY) and about["effect"] in EFFECTS
    require(is_known and len(labels), "an effect is unknown")
    points = len(labels) + bool(axis.overall)
    about["facts"] = {k: (folder / "facts").array(k, "ifU", points) for k in saved["facts"]}
    if axis == POLICY_VALUES:
        about["flatness"] = Test(**deserialise(saved["flatness"], TEST))
        about["estimates"] = Numbers(
            folder.array("by_split", "f", record.settings["repeats"], points),
            **{name: folder.array(name, "f", points) for name in (*NUMBERS, "degrees")},
            support=Support(**fields.read_support(folder, points)),
        )
    else:
        about["estimates"] = fields.read_joint(folder, points, record.settings)
        about["shares"] = None if about["base"] is None else folder.finite("shares", points)
    return Series(axis, labels=labels, **about)


def write(findings: Findings, folder: NewFolder) -> dict[str, Any]:
    """Return the manifest's fields, and put the arrays in the folder.

    A whole sample is saved with its fits. Many cells' are too large, so what they give is saved.
    """
    record, analysis, series = findings.record, findings.analysis, findings.series
    run = analysis.run if analysis and analysis.is_whole else None
    names = ["equality"] if run else findings.table_names
    tables = {name: table for name in names if (table := findings.table(name)) is not None}
    steps = []
    if not run and sensitivity.has_placebo_steps(findings):
        steps = sensitivity.placebo_steps(findings, None, False)
    for index, step in enumerate(steps):
        (folder / f"steps/{index}").put(fields.joint_arrays(step.joint))
    return {
        "title": findings.title,
        "record": serialise(record, RECORD),
        "provenance": fields.write_provenance(record.provenance),
        "weights": _write_table(record.weights, folder / "weights"),
        "warnings": [serialise(message, MESSAGE) for message in findings.warnings],
        "series": [_write_series(own, folder / f"series/{i}") for i, own in enumerate(series)],
        "tables": {k: _write_table(table, folder / f"tables/{k}") for k, table in tables.items()},
        "steps": [serialise(step, ("labels", "is_overall")) for step in steps],
        "fits": run and fits.write_run(run, folder),
    }


def make_record(parts: Mapping[str, Any], provenance: Any, weights: pd.DataFrame) -> Record:
    """Check the fields of a record, of which `parts` has all but the last two."""
    found = deserialise(parts, RECORD)
    deserialise(found["columns"], COLUMNS)
    deserialise(found["settings"], SETTINGS)
    deserialise(found["sample"], dict.fromkeys(COUNTS, int))
    require([*weights] == ["nuisance", "learner", "weight", "cv_risk"], "its weights are wrong")
    found["settings"] |= {k: tuple(v) for k, v in found["settings"].items() if isinstance(v, list)}
    return Record(**found, provenance=fields.read_provenance(provenance), weights=weights)


def with_fits(
    run: Run, asked: Mapping[str, Any], series: Sequence[Series], placebo: Findings | None
) -> Analysis:
    """Make the analysis of a whole sample again. `asked` holds the keywords of its estimand."""
    curves = grouped((own for own in series if own.is_curve), "policy")
    require(curves, "it has no curves")
    policies = [POLICIES[first.policy](first.labels) for first, *_ in curves]
    analysis = Analysis.from_run(run, Estimand().changed(asked), policies)
    return replace(analysis, series=series, placebo=placebo.analysis if placebo else None)


def read(
    saved: Mapping[str, Any], folder: Folder, design: Design, placebo: Findings | None
) -> Findings:
    weights = _read_table(saved["weights"], folder / "weights")
    record = make_record(saved["record"], saved["provenance"], weights)
    tables = {k: _read_table(table, folder / f"tables/{k}") for k, table in saved["tables"].items()}
    series = [
        _read_series(own, folder / f"series/{i}", design.axis, record)
        for i, own in enumerate(saved["series"])
    ]
    require(any(not own.is_observed for own in series), "it has no estimates")
    steps = [
        sensitivity.PlaceboStep(
            **deserialise(step, {"labels": {str: LABEL}, "is_overall": bool}),
            joint=fields.read_joint(folder / f"steps/{index}", 2, record.settings),
        )
        for index, step in enumerate(saved["steps"])
    ]
    run = saved["fits"] and fits.read_run(saved["fits"], folder)
    return Findings(
        design,
        typed(saved["title"], str, "title"),
        series,
        analysis=with_fits(run, record.settings, series, placebo) if run else None,
        placebo=placebo,
        saved_record=record,
        saved_warnings=fields.read_warnings(saved),
        known_tables=tables,
        known_steps={None: steps} if steps else {},
    )
