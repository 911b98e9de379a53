"""The options that every format's reader is given, and what it finds that the user should know."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..errors import InputError, option, show
from .attributes import FILE_COLUMNS, NOTE_COLUMNS, READING_NOTES, UNREADABLE_COLUMNS
from .names import select


@dataclass
class ReadContext:
    wanted: Sequence[Any] | None = None  # None for every column
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    value_labels: bool = True

    names: list[str] = field(default_factory=list)  # every column of the file
    notes: dict[str, list[str]] = field(default_factory=dict)  # note -> the columns it concerns
    unreadable: dict[str, list[str]] = field(default_factory=dict)  # column -> why, and a remedy

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} is {show(self.decimal)}.", "Use '.' or ','.")
        try:
            "a".encode(self.encoding or "utf-8")  # fails for a codec such as base64
        except (LookupError, TypeError):
            statement = f"{option('encoding')} is {self.encoding!r}, which is unknown."
            raise InputError(statement, "Try 'utf-8', 'cp1252' or 'gb18030'.") from None

    def select(self, names: Sequence[str]) -> list[int]:
        """The indices of the columns to read, among the file's `names`, which are recorded."""
        self.names = list(names)
        return select(names, self.wanted)

    def note(self, text: str, column: str | None = None) -> None:
        """Record a note. One about a column is shown only if that column is analysed."""
        self.notes.setdefault(text, []).extend([] if column is None else [column.strip()])

    def annotate(self, frame: pd.DataFrame) -> pd.DataFrame:
        found = {
            NOTE_COLUMNS: {note: columns for note, columns in self.notes.items() if columns},
            UNREADABLE_COLUMNS: {name: " ".join(why) for name, why in self.unreadable.items()},
            FILE_COLUMNS: [] if self.wanted is None else self.names,
        }
        frame.attrs.update({key: value for key, value in found.items() if value})
        frame.attrs[READING_NOTES] = list(self.notes)
        return frame
