"""Which unit and cluster each row belongs to, and the checks that those fit together."""

import shlex
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, show
from .columns.identifiers import Identifier
from .columns.values import Column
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
        outer = (
            None if roles.se_cluster is None else table.identifier(roles.se_cluster, "se_cluster")
        )
        cluster = cluster or unit or Identifier.from_rows(len(table))
        return cls(cluster, unit or cluster, outer)

    def take(self, rows: Array) -> "Membership":
        outer = self.outer and self.outer.take(rows)
        return replace(
            self, cluster=self.cluster.take(rows), unit=self.unit.take(rows), outer=outer
        )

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
