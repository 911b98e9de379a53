"""Differences between an effect at two levels of exposure."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.findings import Findings
from ...analysis.series import Numbers
from ...analysis.tables import contrast_row, stack_rows
from ...effects import EFFECTS, SPILLOVER
from ...errors import InputError, show, show_some
from ...reading.spelling import as_text, fold


def levels(findings: Findings) -> tuple[list[Any], Any]:
    """Return the levels' labels, and that of the base level."""
    table = findings.rows("levels", False)
    labels = table["exposure"].tolist()
    return labels, labels[int(table["base"].to_numpy().argmax())]


def _level(findings: Findings, given: Any) -> Any:
    """Find the level that a user names, by its label or by a ring's outer edge."""
    labels, rings = levels(findings)[0], findings.record.settings["rings_km"] or ()
    names = {fold(as_text(label)): label for label in labels}
    names |= {as_text(km): label for km, label in zip(rings, labels)}
    if (name := fold(as_text(given))) not in names:
        remedy = f"Give two of {show_some(labels, 10)}."
        raise InputError(f"There is no level of exposure {show(given)}.", remedy)
    return names[name]


def _rows(findings: Findings, pair: Sequence[Any], base: Any) -> list[dict[str, Any]]:
    """Make a row for each effect that has both levels. A spillover at the base level is 0."""
    rows = []
    for series in findings.series:
        labels = series.labels.tolist()
        known = {*labels, base} if EFFECTS[series.effect].contrast == SPILLOVER else set(labels)
        if set(pair) <= known and pair[0] != pair[1]:
            signs = [*((label == pair[0]) - (label == pair[1]) for label in labels), 0]
            numbers = Numbers.from_inference(series.joint.differences(np.array([signs], float)))
            row = contrast_row(dict(zip(("first", "second"), pair)), series, numbers)
            rows.append(row | {"compares": series.facts["compares"][:1]})
    return rows


def between(findings: Findings, first: Any, second: Any) -> pd.DataFrame:
    pair = _level(findings, first), _level(findings, second)
    if not (rows := _rows(findings, pair, levels(findings)[1])):
        raise InputError(
            f"No effect has an estimate at two different levels {show_some(pair)}.",
            "Give two that one effect has in `tidy()`.",
        )
    return stack_rows(rows)


def between_all(findings: Findings) -> pd.DataFrame | None:
    """Contrast every two levels that some effect has, with the base level second."""
    labels, base = levels(findings)
    pairs = combinations(sorted(labels, key=lambda label: label != base), 2)
    rows = [row for pair in pairs for row in _rows(findings, pair[::-1], base)]
    return stack_rows(rows) if rows else None
