"""One line for each unit, from wide, ready-differenced or long input."""

import re
from dataclasses import dataclass
from typing import Any, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, option, show, show_some
from .columns import (
    Column,
    answer,
    as_binary,
    as_identifiers,
    as_numbers,
    as_outcomes,
    as_text,
    find_column,
)
from ..reading.spelling import NUMBER, fold

ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:.]+)?)?")


@dataclass(frozen=True)
class Roles:
    """Which column does what, as the user named them."""

    cluster: Any
    treatment: Any
    unit: Any = None
    pre: Any = None
    post: Any = None
    change: Any = None
    outcome: Any = None
    time: Any = None
    periods: Sequence[Any] | None = None
    placebo: Any = None
    covariates: Sequence[Any] = ()
    categorical: Any = None
    missing_values: Any = None
    se_cluster: Any = None
    folds: Any = None
    treated_value: Any = None
    event_value: Any = None


@dataclass(frozen=True)
class Roster:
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


def make_roster(frame: pd.DataFrame, roles: Roles) -> Roster:
    given = {
        name
        for name in ("pre", "post", "change", "outcome", "time")
        if getattr(roles, name) is not None
    }
    if given not in ({"pre", "post"}, {"change"}, {"outcome", "time"}):
        raise InputError(
            f"Name the outcome in one of three ways: {option('pre')} and {option('post')}; "
            f"{option('change')}; or {option('outcome')} and {option('time')}. "
            f"You gave {' and '.join(sorted(given)) or 'none of them'}."
        )
    if roles.periods is not None and "time" not in given:
        raise InputError(f"{option('periods')} goes with {option('time')}, for long input.")
    if "time" in given and roles.unit is None:
        raise InputError(f"Long input needs {option('unit')}, to match a unit's two periods.")
    names = ["cluster", "treatment", *sorted(given, reverse=True)]
    names += ["unit"] * (roles.unit is not None)
    names += ["placebo"] * (roles.placebo is not None and "time" not in given)
    columns = {name: find_column(frame, getattr(roles, name), name) for name in names}
    _check_distinct(columns)
    return (_from_long if "time" in given else _from_wide)(columns, roles)


def _check_distinct(columns: dict[str, Column]) -> None:
    seen: dict[str, str] = {}
    for role, column in columns.items():
        other = seen.setdefault(column.name, role)
        if other != role and {other, role} != {"cluster", "unit"}:
            raise InputError(
                f"Column {column.name!r} is given as both {other} and {role}. "
                "Name a different column for each."
            )


def _treatment(column: Column, roles: Roles) -> Array:
    return as_binary(column, roles.treated_value, "treated_value", "treated")


def _who(columns: dict[str, Column], row: int) -> str:
    unit, cluster = columns["unit"], columns["cluster"]
    return (
        f"Unit {show(unit.values.iloc[row])} (column {unit.name!r}) of cluster "
        f"{show(cluster.values.iloc[row])}"
    )


def _from_wide(columns: dict[str, Column], roles: Roles) -> Roster:
    cluster, labels = as_identifiers(columns["cluster"])
    unit = as_identifiers(columns["unit"])[0] if "unit" in columns else np.arange(len(cluster))
    rows = np.lexsort((unit, cluster))
    cluster, unit = cluster[rows], unit[rows]
    twice = (np.diff(cluster) == 0) & (np.diff(unit) == 0) & (cluster[1:] >= 0) & (unit[1:] >= 0)
    if twice.any():
        raise InputError(
            f"{_who(columns, rows[np.argmax(twice)])} is duplicated: it has more than one row. "
            f"Keep one; or, if the rows are periods, use {option('outcome')} and {option('time')}."
        )
    treated = _treatment(columns["treatment"], roles)[rows]

    outcome_roles = [role for role in ("placebo", "pre", "post", "change") if role in columns]
    if "change" in columns:
        if roles.event_value is not None:
            raise InputError(f"{option('event_value')} needs the outcome's levels, not its change.")
        read = [as_numbers(columns[role]) for role in outcome_roles]
    else:
        read = as_outcomes([columns[role] for role in outcome_roles], roles.event_value)
    y = {role: values[rows] for role, values in zip(outcome_roles, read)}

    gaps = {columns["cluster"].name: cluster < 0, columns["treatment"].name: np.isnan(treated)}
    if "unit" in columns:
        gaps[columns["unit"].name] = unit < 0
    gaps.update({columns[role].name: np.isnan(y[role]) for role in y if role != "placebo"})
    placebo, placebo_gaps = None, {}
    if "placebo" in y:
        placebo = y["placebo"] if "change" in y else y["pre"] - y["placebo"]
        placebo_gaps = {columns["placebo"].name: np.isnan(y["placebo"])}
    change = y["change"] if "change" in y else y["post"] - y["pre"]
    names = {role: column.name for role, column in columns.items()}
    return Roster(rows, cluster, labels, treated, change, gaps, placebo, placebo_gaps, names)


def _periods(column: Column, labels: list[str], roles: Roles) -> list[int]:
    """The indices in `labels` of the first period, the second, and the placebo's if any."""
    sorted_in_time = (
        all(NUMBER.fullmatch(label) for label in labels)
        or all(ISO_DATE.fullmatch(label) for label in labels)
        or bool(column.is_categorical and (column.values.cat.ordered or column.value_codes))
    )

    def locate(period: Any, keyword: str) -> int:
        wanted = answer(as_text(period))
        for index, label in enumerate(labels):
            if wanted in (answer(label), as_text(column.value_codes.get(label, label))):
                return index
        raise InputError(
            f"{option(keyword)} names the period {show(period)}, but column {column.name!r} has "
            f"only {show_some(labels, 12)}. Give one of those."
        )

    chosen = roles.periods
    if chosen is None:
        earlier = [] if roles.placebo is None else [locate(roles.placebo, "placebo")]
        rest = [label for index, label in enumerate(labels) if index not in earlier]
        if {fold(label) for label in rest} in ({"pre", "post"}, {"before", "after"}):
            chosen = sorted(rest, key=fold, reverse=True)
        elif len(rest) == 2 and sorted_in_time:
            chosen = rest
        else:
            raise InputError(
                f"Column {column.name!r} has the periods {show_some(labels, 12)}. The analysis "
                f"needs two: name the one before treatment and the one after with "
                f"{option('periods')}."
            )
    if isinstance(chosen, str) or not hasattr(chosen, "__len__") or len(chosen) != 2:
        raise InputError(f"{option('periods')} is {show(chosen)}. Give two: before, then after.")
    found = [locate(period, "periods") for period in chosen]
    found += [] if roles.placebo is None else [locate(roles.placebo, "placebo")]
    in_time = found[2:] + found[:2]
    if len(set(found)) < len(found) or (sorted_in_time and in_time != sorted(in_time)):
        raise InputError(
            f"The periods {show_some(labels[i] for i in in_time)} of column {column.name!r} are "
            f"not in order. Give {option('periods')} as before, then after; a placebo period "
            "comes before both."
        )
    return found


def _from_long(columns: dict[str, Column], roles: Roles) -> Roster:
    names = {role: column.name for role, column in columns.items()}
    time, time_labels = as_identifiers(columns["time"])
    periods = _periods(columns["time"], list(map(str, time_labels)), roles)
    when = [f"{names['time']} {time_labels[period]}" for period in periods]
    cluster, labels = as_identifiers(columns["cluster"])
    unit, unit_labels = as_identifiers(columns["unit"])

    # A row without its cluster or unit matches no other row, and counts as a unit with a gap.
    nameless = (cluster < 0) | (unit < 0)
    member = np.where(nameless, len(unit_labels) + np.arange(len(unit)), unit)
    key = cluster.astype(np.int64) * (len(unit_labels) + len(unit)) + member
    present = np.flatnonzero(np.isin(time, periods[:2]) | (time < 0))
    keys, first_seen = np.unique(key[present], return_index=True)
    row_in: list[Array] = []  # for each period, (units,) the unit's row or -1
    for period, label in zip(periods, when):
        rows = np.flatnonzero((time == period) & np.isin(key, keys))
        twice = pd.Index(key[rows]).duplicated()
        if twice.any():
            raise InputError(
                f"{_who(columns, rows[np.argmax(twice)])} is duplicated: it has more than one row "
                f"in {label}. Keep one row for each unit and period."
            )
        row_in.append(np.full(len(keys), -1))
        row_in[-1][np.searchsorted(keys, key[rows])] = rows

    def by_period(read: Any, wanted: list[Array]) -> Array:
        """(periods, units), with NaN where a unit has no row."""
        rows = np.stack(wanted)
        values = np.full(rows.shape, np.nan)
        values[rows >= 0] = read(rows[rows >= 0])
        return values

    y = by_period(lambda r: as_outcomes([columns["outcome"].take(r)], roles.event_value)[0], row_in)
    early, treated = by_period(
        lambda r: _treatment(columns["treatment"].take(r), roles), row_in[:2]
    )
    is_group_flag = not (np.abs(treated - early) == 1).any()
    if not is_group_flag and (early == 1).any():
        changed = (early == 1) & (treated == 0)
        row = row_in[0][np.argmax(changed if changed.any() else early == 1)]
        raise InputError(
            f"{_who(columns, row)} is already treated in the first period ({when[0]}) in column "
            f"{names['treatment']!r}. Treatment must switch on in the second period, or be a "
            "group flag that is the same in both. Remove clusters that were treated earlier."
        )

    rows = np.where(row_in[0] >= 0, row_in[0], present[first_seen])
    outcome_gaps = [{f"{names['outcome']} in {at}": np.isnan(each)} for at, each in zip(when, y)]
    gaps = {
        names["unit"]: unit[rows] < 0,
        names["cluster"]: cluster[rows] < 0,
        names["treatment"]: np.isnan(treated) & (row_in[1] >= 0),
        **outcome_gaps[0],
        **outcome_gaps[1],
    }
    names["periods"] = f"{time_labels[periods[0]]} to {time_labels[periods[1]]}"
    placebo, placebo_gaps = None, {}
    if len(periods) == 3:
        placebo, placebo_gaps = y[0] - y[2], outcome_gaps[2]
        names["placebo"] = when[2]
    change = y[1] - y[0]
    return Roster(rows, cluster[rows], labels, treated, change, gaps, placebo, placebo_gaps, names)
