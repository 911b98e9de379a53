"""One line for each unit, from wide, ready-differenced or long input."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, option, show_some
from .characteristics import Weights
from .columns.identifiers import ONE_ROW, Identifier, check_nesting, check_unique, who
from .columns.outcomes import as_outcomes
from .columns.values import Column, as_binary, as_numbers, value_of_one
from .input_table import InputTable
from .movers import leave_out_movers
from .roles import Roles
from .time.checks import check_followed
from .time.periods import Periods
from .time.weights import choose_weights


@dataclass(frozen=True)
class UnitRecords:
    """Units in order of cluster, then member. Every array is (units,)."""

    rows: Array  # the row that describes the unit: in long input, its first period's
    cluster: Array  # -1 where missing
    cluster_labels: Array  # (clusters,)
    treated: Array
    change: Array
    gaps: dict[str, Array]  # column -> which units lack it
    placebo_change: Array | None
    placebo_gaps: dict[str, Array]
    columns: dict[str, str]
    moved_units: int = 0  # left out already, because someone changed cluster
    moved_clusters: int = 0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    weights: Weights | None = None  # in long input
    before: Array | None = None  # the outcome in the first period, if that is given


@dataclass(frozen=True)
class _Source:
    """The table's rows, by role."""

    cluster: Identifier
    unit: Identifier | None
    outer: Identifier | None  # se_cluster
    columns: dict[str, Column]

    def names(self) -> dict[str, str]:
        unit = {"unit": self.unit.name} if self.unit else {}
        measured = {role: column.name for role, column in self.columns.items()}
        return {"cluster": self.cluster.name, **measured, **unit}


def read_units(table: InputTable, roles: Roles, missing: str = "drop-cluster") -> UnitRecords:
    """`missing` says only what becomes of people who change cluster."""
    measured = ["treatment", *roles.outcome_roles()]
    source = _Source(
        cluster=_clusters(table, roles),
        columns={role: table.column(getattr(roles, role), role) for role in measured},
        unit=_optional(table, roles.unit, "unit"),
        outer=_optional(table, roles.se_cluster, "se_cluster"),
    )
    check_distinct(source.cluster, source.unit, source.columns)
    if source.unit is not None and roles.time is not None:
        weights = None if roles.weights is None else table.column(roles.weights, "weights")
        records = _from_long(source, source.unit, weights, roles, missing)
    else:
        records = _from_wide(source, roles)
    check_nesting(
        source.cluster.take(records.rows), source.outer and source.outer.take(records.rows)
    )
    return records


def _clusters(table: InputTable, roles: Roles) -> Identifier:
    """Where none are named, each unit is one."""
    if roles.cluster is not None:
        return table.identifier(roles.cluster, "cluster")
    return _optional(table, roles.unit, "unit") or Identifier.from_rows(len(table))


def _optional(table: InputTable, names: Any, role: str) -> Identifier | None:
    return None if names is None else table.identifier(names, role)


def check_distinct(
    cluster: Identifier, unit: Identifier | None, columns: dict[str, Column]
) -> None:
    seen = dict.fromkeys(unit.parts if unit else (), "unit")
    seen.update(dict.fromkeys(cluster.parts, "cluster"))
    for role, column in columns.items():
        other = seen.setdefault(column.name, role)
        if other != role:
            raise InputError(
                f"Column {column.name!r} is given as both {other} and {role}. "
                "Name a different column for each."
            )


def _treatment(column: Column, roles: Roles, time: Periods | None = None) -> tuple[Array, str]:
    """Each row as 0 or 1, and the value that was taken as treated."""
    try:
        treated = as_binary(column, roles.treated_value, "treated_value", "treated")
    except InputError as error:
        levels = [level for level in column.levels()[1] if level != "0"]
        if time and levels and all(time.find(level) is not None for level in levels):
            error.code = "treatment_is_a_period"
        raise
    return treated, value_of_one(column, treated)


def _from_wide(source: _Source, roles: Roles) -> UnitRecords:
    cluster, unit, columns, names = source.cluster, source.unit, source.columns, source.names()
    if unit is not None:
        remedy = (
            f"If the rows are periods, use {option('outcome')} and {option('time')}; "
            "if they are copies, keep one."
        )
        check_unique(cluster, unit, source.outer, "", remedy)
    rows = np.lexsort((unit.codes if unit else np.arange(len(cluster.codes)), cluster.codes))
    treated, names["treated_value"] = _treatment(columns["treatment"], roles)

    outcome_roles = roles.outcome_roles()
    if "change" in columns:
        if roles.event_value is not None:
            raise InputError(
                f"{option('event_value')} needs the outcome's levels, not its change. Leave it "
                f"out, or give {option('pre')} and {option('post')}."
            )
        read = [as_numbers(columns[role]) for role in outcome_roles]
    else:
        read = as_outcomes([columns[role] for role in outcome_roles], roles.event_value)
    y = {role: values[rows] for role, values in zip(outcome_roles, read)}

    gaps = {cluster.name: cluster.codes[rows] < 0, names["treatment"]: np.isnan(treated[rows])}
    if unit is not None:
        gaps[unit.name] = unit.codes[rows] < 0
    gaps.update({names[role]: np.isnan(y[role]) for role in y if role != "placebo"})
    placebo, placebo_gaps = None, {}
    if "placebo" in y:
        placebo = y["pre"] - y["placebo"] if "pre" in y else y["placebo"]
        placebo_gaps = {names["placebo"]: np.isnan(y["placebo"])}
    return UnitRecords(
        rows=rows,
        cluster=cluster.codes[rows],
        cluster_labels=cluster.labels,
        treated=treated[rows],
        change=y["post"] - y["pre"] if "pre" in y else y[outcome_roles[-1]],
        gaps=gaps,
        placebo_change=placebo,
        placebo_gaps=placebo_gaps,
        columns=names,
        before=y.get("pre"),
    )


def _from_long(
    source: _Source, unit: Identifier, weights: Column | None, roles: Roles, missing: str
) -> UnitRecords:
    cluster, columns, names = source.cluster, source.columns, source.names()
    time, periods = Periods.from_column(columns["time"]).two(
        roles.periods, roles.placebo, lambda: _treatment(columns["treatment"], roles)[0]
    )
    when = [f"{names['time']} {time.labels[period]}" for period in periods]
    used = np.isin(time.codes, periods[:2]) | (time.codes < 0)
    moves = leave_out_movers(cluster, unit, time.codes, used, missing)

    # A row without its cluster or unit matches no other row, and counts as a unit with a gap.
    nameless = (cluster.codes < 0) | (unit.codes < 0)
    member = np.where(nameless, len(unit.labels) + np.arange(len(used)), unit.codes)
    key = cluster.codes.astype(np.int64) * (len(unit.labels) + len(used)) + member
    present = np.flatnonzero(used & ~moves.rows)
    keys, first_seen = np.unique(key[present], return_index=True)
    row_in = np.full((len(periods), len(keys)), -1)  # each unit's row in each period
    for index, period in enumerate(periods):
        rows = np.flatnonzero((time.codes == period) & np.isin(key, keys))
        outer = source.outer and source.outer.take(rows)
        remedy = ONE_ROW
        check_unique(cluster.take(rows), unit.take(rows), outer, f" in {when[index]}", remedy)
        row_in[index, np.searchsorted(keys, key[rows])] = rows

    has_row = row_in >= 0
    check_followed(cluster, unit, has_row[:2].sum(axis=0))
    y, status = np.full(row_in.shape, np.nan), np.full((2, len(keys)), np.nan)
    y[has_row] = as_outcomes([columns["outcome"].take(row_in[has_row])], roles.event_value)[0]
    in_both = columns["treatment"].take(row_in[:2][has_row[:2]])
    status[has_row[:2]], names["treated_value"] = _treatment(in_both, roles, time)
    # A group flag also speaks for a unit that has no later row.
    treated = np.where(has_row[1] | ~(status[0] == 1).any(), status[1], status[0])
    already = _already_treated(columns["treatment"], key, row_in[:2], status)
    if already is not None:
        raise InputError(
            f"{who(cluster, unit, already)} is already treated in the first period ({when[0]}) in "
            f"column {names['treatment']!r}. Treatment must switch on in the second period, or be "
            f"a group flag that is the same in every period. {_if_treated(time, periods, status)}",
            code="many_periods"
            if len(time.periods) > 2 and ((status[0] == 0) & (status[1] == 1)).any()
            else "",
        )

    rows = np.where(has_row[0], row_in[0], present[first_seen])
    outcome_gaps = [{f"{names['outcome']} in {at}": np.isnan(each)} for at, each in zip(when, y)]
    gaps = {
        unit.name: unit.codes[rows] < 0,
        cluster.name: cluster.codes[rows] < 0,
        names["treatment"]: np.isnan(treated) & has_row[1],
        **outcome_gaps[0],
        **outcome_gaps[1],
    }
    names["periods"] = f"{time.labels[periods[0]]} to {time.labels[periods[1]]}"
    chosen = None
    if weights is not None:
        chosen = choose_weights(weights, row_in[:2], time, periods[:2], roles.weights_period)
    has_placebo = len(periods) == 3
    if has_placebo:
        names["placebo"] = when[2]
    return UnitRecords(
        rows=rows,
        cluster=cluster.codes[rows],
        cluster_labels=cluster.labels,
        treated=treated,
        change=y[1] - y[0],
        gaps=gaps,
        placebo_change=y[0] - y[2] if has_placebo else None,
        placebo_gaps=outcome_gaps[2] if has_placebo else {},
        columns=names,
        moved_units=moves.units,
        moved_clusters=moves.clusters,
        warnings=(*time.warnings, *moves.warnings),
        notes=time.notes,
        weights=chosen,
        before=y[0],
    )


def _if_treated(time: Periods, periods: list[int], status: Array) -> str:
    """The remedies for treatment in the first period. `status` is (2, units)."""
    if ((status[0] == 0) & (status[1] == 1)).any():
        return "Remove the clusters that were treated earlier."
    if ((status[0] == 1) & (status[1] == 0)).any():
        swapped = show_some(time.labels[index] for index in periods[1::-1])
        remedy = f"give {option('periods')} as {swapped}"
        return f"Here it only switches off. If the periods run the other way, {remedy}."
    return f"Nobody starts between these two: choose other {option('periods')}."


def _already_treated(column: Column, key: Array, row_in: Array, status: Array) -> int | None:
    """The row of a unit treated in the first period, unless the column is a group flag.

    A flag is the same in all of a unit's rows, those of the periods not chosen included.
    `key` is (rows,) each row's unit; `row_in` and `status` are (2, units).
    """
    early = status[0]
    if not (early == 1).any():
        return None
    levels = column.levels()[0]
    on, off = (np.isin(levels, levels[row_in[status == value]]) for value in (1, 0))
    switching = np.intersect1d(key[on], key[off])
    if not len(switching):
        return None
    clearest = (early == 1) & np.isin(key[row_in[0]], switching)
    return int(row_in[0][np.argmax(clearest if clearest.any() else early == 1)])
