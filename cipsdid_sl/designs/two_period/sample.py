"""Checking a table and turning it into a two-period `AnalysisSample`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...arrays import Array
from ...conventions import Conventions
from ...data.assembly import assemble
from ...data.characteristics import Characteristics
from ...data.input_table import InputTable
from ...data.missing import Gaps, Kept, apply_rule
from ...data.plausibility import sorted_row_warnings
from ...data.roles import Roles
from ...data.sample import AnalysisSample
from ...data.units import UnitRecords, read_units
from ...errors import InputError, show

T = TypeVar("T")


def build_samples(
    data: Any, roles: Roles, missing: str, conventions: Conventions
) -> list[AnalysisSample]:
    """The sample to analyse, and then the placebo's if one is asked for."""
    table = InputTable.from_data(data, roles.wanted(), roles.missing_values)
    records = read_units(table, roles, missing)
    characteristics = Characteristics.from_table(
        table, roles, records.rows, records.columns, records.weights
    )

    def build(own: UnitRecords) -> AnalysisSample:
        kept = kept_units(own, characteristics, missing, own.cluster, {})
        sample = assemble(own, characteristics, kept, conventions)[0]
        origin = replace(
            sample.origin,
            notes=(*(table.notes if own is records else ()), *sample.origin.notes),
            warnings=(*sample.origin.warnings, *sorted_row_warnings(sample)),
        )
        return replace(sample, origin=origin)

    return with_placebo(records, build)


def with_placebo(records: UnitRecords, build: Callable[[UnitRecords], T]) -> list[T]:
    """What is built from the records, and then from those of any placebo."""
    found = build(records)
    if records.placebo_change is None:
        return [found]
    gaps = {**records.gaps, **records.placebo_gaps}
    before = None if records.before is None else records.before - records.placebo_change
    earlier = replace(records, change=records.placebo_change, gaps=gaps, before=before)
    try:
        return [found, build(earlier)]
    except InputError as error:
        raise InputError(f"In the placebo: {error}") from None


def kept_units(
    records: UnitRecords,
    characteristics: Characteristics,
    missing: str,
    cluster: Array,
    other_gaps: Mapping[str, Array],
) -> Kept:
    """`cluster` says whom a unit's gap may cost, and nobody is kept with one of `other_gaps`."""
    identifying = [records.columns.get(role) for role in ("cluster", "unit", "treatment")]
    essential = {name: gap for name, gap in records.gaps.items() if name in identifying}
    outcome = {name: gap for name, gap in records.gaps.items() if name not in identifying}
    gaps = Gaps(
        {**characteristics.grouping_gaps, **essential, **other_gaps},
        outcome,
        characteristics.covariate_gaps,
        np.isnan(records.treated),
    )
    kept = apply_rule(missing, cluster, gaps, characteristics)
    change = records.change[kept.units]
    _check_variation(records.columns, records.treated[kept.units], change[~np.isnan(change)])
    return kept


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
