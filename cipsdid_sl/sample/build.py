"""Checking a table and turning it into a two-period `AnalysisSample`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, show
from .assembly import assemble
from .missing import Gaps, apply_rule
from .analysis_sample import AnalysisSample
from .roles import Roles
from .units import UnitRecords, read_units
from .input_table import InputTable
from .characteristics import Characteristics


def build_samples(data: Any, roles: Roles, missing: str, corrected: bool) -> list[AnalysisSample]:
    """The sample to analyse, and then the placebo's if one is asked for."""
    table = InputTable.of(data, roles.wanted(), roles.missing_values)
    records = read_units(table, roles, missing)
    characteristics = Characteristics.of(
        table, roles, records.rows, records.columns, records.weights
    )
    sample = _sample(records, characteristics, missing, corrected, table.notes)
    if records.placebo_change is None:
        return [sample]
    gaps = {**records.gaps, **records.placebo_gaps}
    earlier = replace(records, change=records.placebo_change, gaps=gaps)
    try:
        return [sample, _sample(earlier, characteristics, missing, corrected, [])]
    except InputError as error:
        raise InputError(f"In the placebo: {error}") from None


def _sample(
    records: UnitRecords,
    characteristics: Characteristics,
    missing: str,
    corrected: bool,
    notes: list[str],
) -> AnalysisSample:
    identifying = [records.columns.get(role) for role in ("cluster", "unit", "treatment")]
    essential = {name: gap for name, gap in records.gaps.items() if name in identifying}
    outcome = {name: gap for name, gap in records.gaps.items() if name not in identifying}
    unknown = np.isnan(records.treated)
    gaps = Gaps(
        {**characteristics.grouping_gaps, **essential},
        outcome,
        characteristics.covariate_gaps,
        unknown,
    )
    kept = apply_rule(missing, records.cluster, gaps, characteristics)
    change = records.change[kept.units]
    _check_variation(records.columns, records.treated[kept.units], change[~np.isnan(change)])
    kept = replace(kept, origin=replace(kept.origin, notes=tuple(notes)))
    return assemble(records, characteristics, kept, corrected)[0]


def _check_variation(columns: dict[str, str], treated: Array, change: Array) -> None:
    if treated.min() == treated.max():
        raise InputError(
            f"The treatment in column {columns['treatment']!r} never varies: every unit analysed "
            f"is {'treated' if treated[0] else 'untreated'}. Both kinds of unit are needed."
        )
    if change.min() == change.max():
        name = columns.get("change") or columns.get("post") or columns["outcome"]
        raise InputError(
            f"The outcome in column {name!r} changes by {show(change[0])} for every unit, so "
            "there is nothing to estimate. Check that the right columns are named."
        )
