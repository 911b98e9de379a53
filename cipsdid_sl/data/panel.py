"""The user's table as a panel: the row that holds each unit in each period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, count_true
from ..errors import InputError, Remedy, option
from .columns.outcomes import as_outcomes
from .columns.values import Column, as_comparable
from .input_table import InputTable
from .membership import Membership, Moves, leave_out_movers
from .roles import READ_AFTER_TREATMENT, Roles
from .time.periods import Periods

ONE_ROW = "If the rows are copies, keep one; if they are repeated measurements, average them."


@dataclass(frozen=True, eq=False)
class Panel:
    """Units lie in order of cluster, then member. In wide input, one row holds every period."""

    table: InputTable
    roles: Roles
    members: Membership  # of the table's rows
    rows: Array  # (periods, units) -1 where there is none
    first_rows: Array  # (units,)
    time: Periods | None = None  # None in wide input, which has none of the fields below
    waves: Sequence[int] = ()  # each period's index in `time`
    placebo_rows: Array | None = None  # like `rows`, for periods that only a placebo reads
    moves: Moves = Moves()

    @classmethod
    def from_wide(cls, table: InputTable, roles: Roles, members: Membership) -> "Panel":
        if roles.unit is not None:
            remedy = (
                f"If the rows are periods, use {option('outcome')} and {option('time')}; "
                "if they are copies, keep one."
            )
            members.check_unique("", Remedy(remedy, "outcome", "time"))
        rows = np.lexsort((members.unit.codes, members.cluster.codes))
        members.take(rows).check_nesting()
        return cls(table, roles, members, rows[None], rows)

    @classmethod
    def from_long(
        cls,
        table: InputTable,
        roles: Roles,
        members: Membership,
        time: Periods,
        waves: Sequence[int],
        used: Array,
        missing: str,
        placebo_waves: Sequence[int] = (),
    ) -> "Panel":
        """The panel of the units in the rows that are `used`, but for any that a move takes out."""
        moves = leave_out_movers(members, time.codes, used, missing)
        used = used.copy()
        used[moves.rows] = False
        rows, first_rows = _match_rows(members, time, [*waves, *placebo_waves], used)
        rows, placebo_rows = rows[: len(waves)], rows[len(waves) :] if placebo_waves else None
        if (rows >= 0).sum(axis=0).max(initial=0) < 2:
            names = dict.fromkeys([members.cluster.name, members.unit.name])
            raise InputError(
                f"Nobody is seen twice: each unit of {' and '.join(map(repr, names))} has a row in "
                "one period only. The method follows the same units over time, so it cannot use "
                "repeated cross-sections.",
                "If these are the same people, give identifiers that stay the same in every "
                "period.",
            )
        members.take(first_rows).check_nesting()
        return cls(table, roles, members, rows, first_rows, time, waves, placebo_rows, moves)

    @property
    def cluster(self) -> Array:
        """(units,) each one's cluster, or -1 where it is missing."""
        return self.members.cluster.codes[self.first_rows]

    def names(self, columns: dict[str, Column]) -> dict[str, str]:
        """By role, the names of the identifiers and of these columns."""
        unit = {} if self.roles.unit is None else {"unit": self.members.unit.name}
        measured = {role: column.name for role, column in columns.items()}
        return {"cluster": self.members.cluster.name, **measured, **unit}

    def take(self, units: Array) -> "Panel":
        return replace(self, rows=self.rows.take(units, axis=1), first_rows=self.first_rows[units])

    def left_out(self) -> "Panel":
        """The units that moves took out. A mover is one unit here, whatever its clusters."""
        if self.time is None or not self.moves.units:
            return self.take(self.first_rows[:0])
        people = replace(self.members, cluster=self.members.unit)
        used = np.isin(np.arange(len(self.table)), self.moves.rows)
        rows, first_rows = _match_rows(people, self.time, self.waves, used)
        return replace(self, rows=rows, first_rows=first_rows)

    def column(self, name: Any, role: str) -> Column:
        """A value for each unit, from the period in which its role is read."""
        column = self.table.column(name, role)
        if role not in READ_AFTER_TREATMENT:
            return column.take(self.first_rows)
        if not self.varies(column):  # so any row that has a value speaks for the unit
            return column.take(self.latest_rows(column)[-1])
        last = self.rows[-1]
        return column.take(last).without(last < 0)

    def by_period(self, column: Column, read: Callable[[Column], Array]) -> Array:
        """(periods, units) the numbers that `read` makes of a column, with NaN for no row."""
        has_row, values = self.rows >= 0, np.full(self.rows.shape, np.nan)
        values[has_row] = read(column.take(self.rows[has_row]))
        return values

    def outcomes(self, column: Column) -> Array:
        """(periods, units) the outcome in one coding, with any placebo's periods last."""
        rows = self.rows if self.placebo_rows is None else np.vstack([self.rows, self.placebo_rows])
        with_placebo, event_value = replace(self, rows=rows), self.roles.event_value
        return with_placebo.by_period(column, lambda y: as_outcomes([y], event_value)[0])

    def status(self, column: Column) -> tuple[Array, str]:
        """(periods, units) the treatment as 0 or 1, and the value that was taken as treated."""
        status = self.by_period(column, self.roles.read_treatment)
        taken = "".join(column.take(self.rows[status == 1][:1]).levels()[1])
        return status, f"{taken} ({column.labels[taken]})" if taken in column.labels else taken

    def varies(self, column: Column) -> bool:
        """Whether any unit has two different values."""
        values = self.by_period(column, as_comparable)
        return bool((np.fmin.reduce(values) < np.fmax.reduce(values)).any())

    def latest_rows(self, column: Column) -> Array:
        """(periods, units) the row of each unit's latest value so far, or else its first row."""
        has_value = ~np.isnan(self.by_period(column, as_comparable))
        periods = np.maximum.accumulate(np.where(has_value, np.arange(len(self.rows))[:, None], -1))
        rows = np.take_along_axis(self.rows, periods.clip(0), axis=0)
        return np.where(periods >= 0, rows, self.first_rows)


def _match_rows(
    members: Membership, time: Periods, waves: Sequence[int], used: Array
) -> tuple[Array, Array]:
    """(waves, units) the rows of the units that have a row among those `used`, and their first."""
    keys, place = members.keys(), np.full(len(used), -1)
    units, place[used] = np.unique(keys[used], return_inverse=True)
    index = np.full(len(time.periods) + 2, -1)  # the last two are for negative codes
    index[list(waves)] = np.arange(len(waves))
    period = index[time.codes]
    others = np.flatnonzero(~used & (period >= 0))
    others = others[np.isin(keys[others], units)]
    place[others] = np.searchsorted(units, keys[others])
    found = np.flatnonzero((place >= 0) & (period >= 0))
    rows = np.full((len(waves), len(units)), -1)
    rows[period[found], place[found]] = found
    if count_true(rows >= 0) < len(found):
        for wave in waves:
            in_wave = members.take(found[time.codes[found] == wave])
            in_wave.check_unique(f" in {time.describe(wave)}", ONE_ROW)
    if (time.codes[used] >= 0).all():
        return rows, rows[(rows >= 0).argmax(axis=0), np.arange(len(units))]
    # A row that has no period can stand for a unit that has none in the first.
    listed_first = np.flatnonzero(used)[np.unique(keys[used], return_index=True)[1]]
    return rows, np.where(rows[0] >= 0, rows[0], listed_first)
