"""Identifiers made of one column or several."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import show
from ...reading.spelling import NUMBER
from .values import Column, as_identifiers


@dataclass(frozen=True)
class Identifier:
    parts: tuple[str, ...]  # the names of its columns
    codes: Array  # (rows,) each row's rank among the identifiers, -1 where missing
    labels: Array  # (identifiers,) as text

    @classmethod
    def from_columns(cls, columns: list[Column]) -> "Identifier":
        """An identifier ranked by each column in turn, and missing where any of them is."""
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
        return cls(parts, combined, np.array([" / ".join(piece) for piece in pieces], dtype=str))

    @property
    def name(self) -> str:
        return " + ".join(self.parts)

    def take(self, rows: Array) -> "Identifier":
        return replace(self, codes=self.codes[rows])

    def at(self, row: int) -> str:
        """A row's identifier, for a message."""
        label = str(self.labels[self.codes[row]]) if self.codes[row] >= 0 else "(missing)"
        return label if NUMBER.fullmatch(label) else show(label)
