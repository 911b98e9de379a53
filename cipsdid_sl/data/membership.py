"""Which unit and cluster each row belongs to, and the checks that those fit together."""

import shlex
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, count, option, show
from .columns.identifiers import Identifier
from .columns.values import Column
from .fixed_effects import is_constant_within
from .input_table import InputTable
from .roles import Roles


@dataclass(frozen=True)
class Membership:
    cluster: Identifier  # where none is named, each unit is one
    unit: Identifier  # where none is named, the cluster stands in for it
    outer: Identifier | None  # se_cluster

    @classmethod
    def from_table(cls, table: InputTable, roles: Roles) -> "Membership":
        cluster = None if roles.cluster is None else table.identifier(roles.cluster, "cluster")
        needs_unit = roles.unit is not None or roles.time is not None
        unit = table.identifier(roles.unit, "unit") if needs_unit else None
        is_coarse = roles.se_cluster is not None
        outer = table.identifier(roles.se_cluster, "se_cluster") if is_coarse else None
        cluster = cluster or unit
        if cluster is None:  # each row is a cluster, named by its place in the table
            rows = range(len(table))
            cluster = Identifier(("(row)",), np.arange(len(rows)), np.array(list(map(str, rows))))
        return cls(cluster, unit or cluster, outer)

    def take(self, rows: Array) -> "Membership":
        outer = self.outer and self.outer.take(rows)
        return Membership(self.cluster.take(rows), self.unit.take(rows), outer)

    @property
    def is_identified(self) -> Array:
        """(rows,) whether the row has both its cluster and its unit."""
        return (self.cluster.codes >= 0) & (self.unit.codes >= 0)

    def keys(self) -> Array:
        """(rows,) a number for each row's unit, from 0, which sorts by cluster and then by member.

        A row that is not identified matches no other row.
        """
        units, rows = len(self.unit.labels), len(self.unit.codes)
        keys = self.unit.codes.astype(np.int64)
        unidentified = np.flatnonzero(~self.is_identified)
        keys[unidentified] = units + unidentified
        keys += (self.cluster.codes.astype(np.int64) + 1) * (units + rows)
        return keys

    def who(self, row: int) -> str:
        """A row's unit, as the subject of a message."""
        named = f"Unit {self.unit.at(row)} (column {self.unit.name!r})"
        if self.cluster.parts == self.unit.parts:
            return named
        return f"{named} of cluster {self.cluster.at(row)}"

    def check_distinct(self, columns: dict[str, Column]) -> None:
        """Refuse a column that has two roles. The `columns` are by role."""
        seen = dict.fromkeys(self.unit.parts, "unit") | dict.fromkeys(self.cluster.parts, "cluster")
        for role, column in columns.items():
            other = seen.setdefault(column.name, role)
            if other != role:
                raise InputError(
                    f"Column {column.name!r} is given as both {other} and {role}.",
                    "Name a different column for each.",
                )

    def check_nesting(self) -> None:
        """Refuse a cluster that lies in two values of `se_cluster`."""
        cluster, outer = self.cluster, self.outer
        if outer is None:
            return
        rows = np.flatnonzero((cluster.codes >= 0) & (outer.codes >= 0))
        if split := first_split(cluster.codes[rows], outer.codes[rows]):
            first, second = rows[list(split)]
            raise InputError(
                f"Column {outer.name!r} splits cluster {show(cluster.labels[cluster.codes[first]])}"
                f": it has both {outer.at(first)} and {outer.at(second)} there.",
                self._name_both(),
                "Otherwise name a column that holds whole clusters.",
            )

    def check_unique(self, where: str, remedy: Remedy | str) -> None:
        """Refuse a unit that has two of these rows."""
        keys = self.keys()
        if np.diff(np.sort(keys)).all():
            return
        self.check_nesting()
        _, first, copies = np.unique(keys, return_index=True, return_counts=True)
        # Clusters that are numbered afresh would make nearly every row a duplicate.
        are_many = np.median(copies[self.is_identified[first]]) > 2
        may_nest = are_many and self.outer is None and self.cluster.parts != self.unit.parts
        raise InputError(
            f"{self.who(first[copies > 1][0])} is duplicated: it has more than one row{where}.",
            remedy,
            self._name_both() if may_nest else "",
        )

    def _name_both(self) -> Remedy:
        """The remedy where clusters are numbered afresh within a larger unit."""
        cluster, outer = self.cluster, self.outer
        parts = list(dict.fromkeys([*(outer.parts if outer else ["village"]), *cluster.parts]))
        within = f"each {outer.name!r}" if outer else "a larger unit, such as a village"
        return Remedy(
            f"If {cluster.name!r} is numbered afresh within {within}, name both: cluster={parts!r} "
            f"(--cluster {shlex.join(parts)}).",
            "cluster",
        )


def first_split(groups: Array, values: Array) -> tuple[int, int] | None:
    """The indices of two different values within one group, if there are any."""
    last = np.zeros(groups.max(initial=0) + 1, dtype=np.int64)
    last[groups] = np.arange(len(groups))
    split = np.flatnonzero(values[last[groups]] != values)
    return (int(split[0]), int(last[groups[split[0]]])) if len(split) else None


class Moves(NamedTuple):
    """What is left out because people are in one cluster in one period, and another in the next."""

    rows: Array = np.zeros(0, dtype=int)  # their indices
    units: int = 0  # each counted once
    clusters: int = 0
    warnings: tuple[str, ...] = ()


def _find_movers(members: Membership, time: Array, used: Array) -> Array:
    """(movers, 2) a row from before each move and one from after, among the rows `used`.

    Only an identifier that names one person in the whole table can show a move. One that numbers
    the members of each cluster comes up many times in a period.
    """
    cluster, unit = members.cluster, members.unit
    rows = np.flatnonzero(used & members.is_identified & (time >= 0))
    if len(rows) == 0 or is_constant_within(unit.codes[rows], cluster.codes[rows]).all():
        return np.zeros((0, 2), dtype=np.int64)
    rows = rows[np.lexsort((time[rows], unit.codes[rows]))]
    same_unit = np.diff(unit.codes[rows]) == 0
    if (same_unit & (np.diff(time[rows]) == 0)).any():
        return np.zeros((0, 2), dtype=np.int64)
    steps = np.flatnonzero(same_unit & (np.diff(cluster.codes[rows]) != 0))
    return np.column_stack([rows[steps], rows[steps + 1]])


def leave_out_movers(members: Membership, time: Array, used: Array, missing: str) -> Moves:
    """The rows to leave out, as a move changes the peers in the cluster left and the one joined.

    Both clusters are left out; under missing="drop-unit" only the mover is, and "error" refuses.
    """
    cluster, unit, moves = members.cluster, members.unit, _find_movers(members, time, used)
    if not len(moves):
        return Moves()
    movers = np.unique(unit.codes[moves])
    before, after = moves[0]
    said = (
        f"{count(len(movers), 'unit')} moved to another cluster between the periods, as unit "
        f"{unit.at(before)} (column {unit.name!r}) did from {cluster.name!r} {cluster.at(before)} "
        f"to {cluster.at(after)}."
    )
    if missing == "drop-unit":
        rows = np.isin(unit.codes, movers)
    else:
        rows = np.isin(cluster.codes, cluster.codes[moves])
    remedy = "To keep them, give each unit its first period's cluster in every row."
    if missing == "error" or rows[used].all():
        remedies = [Remedy(remedy)]
        if not np.isin(cluster.codes[used], cluster.codes[moves]).all():
            drop = "To leave out the clusters that they left or joined"
            remedies.append(
                Remedy(f"{drop}, set {option('missing')} to 'drop-cluster'.", "missing")
            )
        raise InputError(f"{said} The method needs clusters that stay the same.", *remedies)
    lost = np.flatnonzero(rows & used)
    units = len(np.unique(unit.codes[lost]))
    clusters = len(np.setdiff1d(cluster.codes[lost], cluster.codes[~rows & used]))
    done = f"Left out {count(units, 'unit')}, and {count(clusters, 'whole cluster')}."
    reason = "A move changes the peers in the cluster left and in the one joined."
    return Moves(lost, units, clusters, (f"{said} {reason} {done} {remedy}",))
