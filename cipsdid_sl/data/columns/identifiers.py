"""Identifiers made of one column or several, and how they nest."""

import shlex
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError, show
from ...reading.spelling import NUMBER
from .values import Column, as_identifiers

ONE_ROW = "If the rows are copies, keep one; if they are repeated measurements, average them."


@dataclass(frozen=True)
class Identifier:
    parts: tuple[str, ...]  # the names of its columns
    codes: Array  # (rows,) each row's rank among the identifiers, -1 where missing
    labels: Array  # (identifiers,) as text

    @classmethod
    def from_columns(cls, columns: list[Column]) -> "Identifier":
        """Ranked by the first column, then by the next. A gap in any is a gap in the whole."""
        parts = tuple(column.name for column in columns)
        read = [as_identifiers(column) for column in columns]
        if len(read) == 1:
            return cls(parts, *read[0])
        whole = np.flatnonzero(np.all([codes >= 0 for codes, _ in read], axis=0))
        ranks: Array = np.zeros(len(whole), dtype=np.int64)
        first = ranks
        for codes, labels in read:
            keys = ranks * len(labels) + codes[whole]
            _, first, ranks = np.unique(keys, return_index=True, return_inverse=True)
        combined = np.full(len(columns[0].values), -1)
        combined[whole] = ranks
        pieces = zip(*(labels[codes[whole[first]]].tolist() for codes, labels in read))
        return cls(parts, combined, np.array([" / ".join(each) for each in pieces], dtype=str))

    @classmethod
    def from_rows(cls, count: int) -> "Identifier":
        """Each row by its place in the table, from 0."""
        return cls(("(row)",), np.arange(count), np.array(list(map(str, range(count)))))

    @property
    def name(self) -> str:
        return " + ".join(self.parts)

    def take(self, rows: Array) -> "Identifier":
        return replace(self, codes=self.codes[rows])

    def at(self, row: int) -> str:
        """A row's identifier, for a message."""
        label = str(self.labels[self.codes[row]]) if self.codes[row] >= 0 else "(missing)"
        return label if NUMBER.fullmatch(label) else show(label)


def who(cluster: Identifier, unit: Identifier, row: int) -> str:
    within = f" of cluster {cluster.at(row)}" * (cluster.parts != unit.parts)
    return f"Unit {unit.at(row)} (column {unit.name!r}){within}"


def nesting_advice(cluster: Identifier, outer: Identifier | None) -> str:
    """The remedy where clusters are numbered afresh within a larger unit."""
    parts = list(dict.fromkeys([*(outer.parts if outer else ["village"]), *cluster.parts]))
    within = f"each {outer.name!r}" if outer else "a larger unit, such as a village"
    return (
        f"If {cluster.name!r} is numbered afresh within {within}, name both: cluster={parts!r} "
        f"(--cluster {shlex.join(parts)})."
    )


def _first_split(cluster: Identifier, outer: Identifier) -> tuple[int, int] | None:
    """Two rows of one cluster that lie in different outer units."""
    rows = np.flatnonzero((cluster.codes >= 0) & (outer.codes >= 0))
    last = np.zeros(len(cluster.labels), dtype=np.int64)
    last[cluster.codes[rows]] = rows
    split = rows[outer.codes[last[cluster.codes[rows]]] != outer.codes[rows]]
    return (int(split[0]), int(last[cluster.codes[split[0]]])) if len(split) else None


def check_nesting(cluster: Identifier, outer: Identifier | None) -> None:
    """Refuse a cluster that lies in two of the larger units."""
    split = None if outer is None else _first_split(cluster, outer)
    if outer is not None and split is not None:
        raise InputError(
            f"Column {outer.name!r} splits cluster {show(cluster.labels[cluster.codes[split[0]]])}"
            f": it has both {outer.at(split[0])} and {outer.at(split[1])} there. "
            f"{nesting_advice(cluster, outer)} Otherwise name a column that holds whole clusters."
        )


def check_unique(
    cluster: Identifier, unit: Identifier, outer: Identifier | None, where: str, remedy: str
) -> None:
    """Refuse a unit that has two of these rows."""
    rows = np.flatnonzero((cluster.codes >= 0) & (unit.codes >= 0))
    keys = cluster.codes[rows].astype(np.int64) * len(unit.labels) + unit.codes[rows]
    order = np.argsort(keys, kind="stable")
    twice = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(twice):
        check_nesting(cluster, outer)
        # Clusters that are numbered afresh would make nearly every row a duplicate.
        copies = np.unique(keys, return_counts=True)[1]
        may_nest = outer is None and cluster.parts != unit.parts and np.median(copies) > 2
        advice = f" {nesting_advice(cluster, None)}" * bool(may_nest)
        raise InputError(
            f"{who(cluster, unit, rows[order[twice[0]]])} is duplicated: it has more than one "
            f"row{where}. {remedy}{advice}"
        )
