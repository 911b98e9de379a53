"""Each unit's treatment and change in outcome, from wide, ready-differenced or long input."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..conventions import Conventions
from ..errors import InputError, Remedy, option, show, show_some
from .assembly import UnitRecords, assemble
from .characteristics import Characteristics
from .columns.outcomes import as_outcomes
from .columns.values import Column, as_numbers
from .input_table import InputTable
from .membership import Membership
from .missing import Kept, MissingValues, apply_rule
from .panel import Panel
from .plausibility import sorted_row_warnings
from .roles import Roles
from .sample import AnalysisSample
from .time.periods import Periods

T = TypeVar("T")


def build_samples(
    data: Any, roles: Roles, missing: str, conventions: Conventions
) -> list[AnalysisSample]:
    """The sample to analyse, and then the placebo's if one is asked for."""
    table = InputTable.from_data(data, roles.wanted(), roles.missing_values)
    found = read_changes(table, roles, missing)

    def build(records: UnitRecords) -> AnalysisSample:
        kept = kept_units(records, missing, records.panel.cluster)
        notes = table.notes if records is found[0] else []
        sample, _ = assemble(records, kept, conventions, notes)
        return sample.with_messages(warnings=sorted_row_warnings(sample))

    return with_placebo(found, build)


def read_changes(table: InputTable, roles: Roles, missing: str) -> list[UnitRecords]:
    """The records to analyse, and then any placebo's. `missing` says what becomes of movers."""
    measured = ["treatment", *roles.outcome_roles()]
    members = Membership.from_table(table, roles)
    columns = {role: table.column(getattr(roles, role), role) for role in measured}
    members.check_distinct(columns)
    if roles.time is None:
        return _from_wide(Panel.from_wide(table, roles, members), columns)
    time, waves = Periods.from_column(columns["time"]).two(
        roles.periods, roles.placebo, partial(roles.read_treatment, columns["treatment"])
    )
    # A row without its period, cluster or unit counts as a unit with a missing value.
    used = np.isin(time.codes, waves[:2]) | (time.codes < 0)
    panel = Panel.from_long(table, roles, members, time, waves[:2], used, missing, waves[2:])
    return _from_long(panel, columns, time, waves)


def _from_wide(panel: Panel, columns: dict[str, Column]) -> list[UnitRecords]:
    names, roles, rows = panel.names(columns), panel.roles, panel.first_rows
    (treated,), names["treated_value"] = panel.status(columns["treatment"])
    outcomes = {role: columns[role] for role in roles.outcome_roles()}
    if "change" not in outcomes:
        read = as_outcomes(list(outcomes.values()), roles.event_value)
    elif roles.event_value is None:
        read = list(map(as_numbers, outcomes.values()))
    else:
        remedy = f"Leave it out, or give {option('pre')} and {option('post')}."
        raise InputError(
            f"{option('event_value')} needs the outcome's levels, not its change.",
            Remedy(remedy, "pre", "post"),
        )
    y = {role: values[rows] for role, values in zip(outcomes, read)}
    placebo, before, unit = y.pop("placebo", None), y.get("pre"), panel.members.unit
    essential = {names["cluster"]: panel.cluster < 0, names["treatment"]: np.isnan(treated)}
    essential[unit.name] = unit.codes[rows] < 0
    unseen = {names[role]: np.isnan(values) for role, values in y.items()}
    change = list(y.values())[-1] if before is None else y["post"] - before
    missing = MissingValues(essential, unseen, np.isnan(treated))
    described = Characteristics.from_panel(panel, names)
    records = UnitRecords(panel, names, treated, change, missing, described, before)
    return [records] if placebo is None else [records, _placebo(records, names["placebo"], placebo)]


def _from_long(
    panel: Panel, columns: dict[str, Column], time: Periods, waves: list[int]
) -> list[UnitRecords]:
    names, treatment, unit = panel.names(columns), columns["treatment"], panel.members.unit
    y = panel.outcomes(columns["outcome"])
    try:
        status, names["treated_value"] = panel.status(treatment)
    except InputError as error:
        levels = set(treatment.take(panel.rows[panel.rows >= 0]).levels()[1]) - {"0"}
        if levels and all(time.find(level) is not None for level in levels):
            error.code = "treatment_is_a_period"
        raise
    _check_untreated_at_first(panel, treatment, status, time)
    treated = treated_after(status, panel.rows)
    essential = {
        unit.name: unit.codes[panel.first_rows] < 0,
        names["cluster"]: panel.cluster < 0,
        treatment.name: np.isnan(treated) & (panel.rows[1] >= 0),
    }
    outcome_in = [f"{names['outcome']} in {time.describe(wave)}" for wave in waves]
    missing = MissingValues(essential, dict(zip(outcome_in, np.isnan(y[:2]))), np.isnan(treated))
    names["periods"] = f"{time.labels[waves[0]]} to {time.labels[waves[1]]}"
    described = Characteristics.from_panel(panel, names)
    records = UnitRecords(panel, names, treated, y[1] - y[0], missing, described, y[0])
    if len(waves) == 2:
        return [records]
    names["placebo"] = time.describe(waves[2])
    return [records, _placebo(records, outcome_in[2], y[2])]


def treated_after(status: Array, rows: Array) -> Array:
    """(units,) who is treated later. A group flag also speaks for a unit with no later row."""
    return np.where((rows[1] >= 0) | ~(status[0] == 1).any(), status[1], status[0])


def _placebo(records: UnitRecords, name: str, earlier: Array) -> UnitRecords:
    """The records of the period before. Without levels, `earlier` is that period's change."""
    before = records.before
    change = earlier if before is None else before - earlier
    missing = replace(records.missing, outcome=records.missing.outcome | {name: np.isnan(earlier)})
    before = None if before is None else before - change
    return replace(records, change=change, missing=missing, before=before)


def _check_untreated_at_first(panel: Panel, column: Column, status: Array, time: Periods) -> None:
    """Refuse a unit that is treated in the first period, unless the column is a group flag.

    A flag is the same in all of a unit's rows, those of the periods not chosen included.
    """
    early = status[0] == 1
    if not early.any():
        return
    levels, keys = column.levels()[0], panel.members.keys()
    on, off = (np.isin(levels, levels[panel.rows[status == value]]) for value in (1, 0))
    switching = np.intersect1d(keys[on], keys[off])
    if not len(switching):
        return
    clearest = early & np.isin(keys[panel.rows[0]], switching)
    row = panel.rows[0, np.argmax(clearest if clearest.any() else early)]
    switches_on = ((status[0] == 0) & (status[1] == 1)).any()
    remedy = Remedy(
        f"Nobody starts between these two: choose other {option('periods')}.", "periods"
    )
    if switches_on:
        remedy = Remedy("Remove the clusters that were treated earlier.")
    elif (early & (status[1] == 0)).any():
        swapped = show_some(time.labels[wave] for wave in reversed(panel.waves))
        advice = f"If the periods run the other way, give {option('periods')} as {swapped}."
        remedy = Remedy(f"Here it only switches off. {advice}", "periods")
    raise InputError(
        f"{panel.members.who(row)} is already treated in the first period "
        f"({time.describe(panel.waves[0])}) in column {column.name!r}. Treatment must switch on in "
        "the second period, or be a group flag that is the same in every period.",
        remedy,
        code="many_periods" if switches_on and len(time.periods) > 2 else "",
    )


def with_placebo(records: Sequence[UnitRecords], build: Callable[[UnitRecords], T]) -> list[T]:
    """What `build` makes of the analysis's records, and then of any placebo's."""
    found = build(records[0])
    try:
        return [found, *map(build, records[1:])]
    except InputError as error:
        statement = f"In the placebo: {error.statement}"
        raise InputError(statement, *error.remedies, code=error.code) from None


def kept_units(records: UnitRecords, rule: str, cluster: Array) -> Kept:
    """Who is left under the rule for missing values. `cluster` says whom one of those may cost."""
    kept, columns = apply_rule(rule, cluster, records.missing, records.described), records.columns
    treated, change = records.treated[kept.units], records.change[kept.units]
    if treated.min() == treated.max():
        raise InputError(
            f"The treatment in column {columns['treatment']!r} never varies: every unit analysed "
            f"is {'treated' if treated[0] else 'untreated'}.",
            "Both kinds of unit are needed.",
        )
    if (least := np.nanmin(change)) == np.nanmax(change):
        name = columns.get("change") or columns.get("post") or columns["outcome"]
        raise InputError(
            f"The outcome in column {name!r} changes by {show(least)} for every unit, so "
            "there is nothing to estimate.",
            "Check that the right columns are named.",
        )
    return kept
