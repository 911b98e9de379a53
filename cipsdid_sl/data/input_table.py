"""The one way in for the user's data: a DataFrame, a polars or Arrow table, or a path."""

import os
from collections.abc import Callable, Iterable
from typing import Any, Self

import pandas as pd

from ..errors import InputError, option
from ..options import as_list
from ..reading import attributes
from ..reading.frames import from_other_library
from ..reading.names import matches
from ..reading.read import read_named
from .columns.column import Column, column_names, find_column
from .columns.declared import read_declared, without_declared
from .columns.identifiers import Identifier
from .columns.quantities import check_answered, label_note

IDENTIFYING = ("cluster", "unit", "se_cluster", "folds", "time")
MEASURED = ("pre", "post", "change", "outcome", "placebo", "weights")


class InputTable:
    """Hands out columns by role, and gathers the notes on those that were asked for."""

    def __init__(self, frame: pd.DataFrame, missing_values: Any = None):
        self.frame = frame
        listings = attributes.FILE_COLUMNS, attributes.UNREADABLE_COLUMNS
        names = [name for key in listings for name in frame.attrs.get(key, ())]
        self._declared = read_declared(missing_values, [*column_names(frame), *names])
        self._notes: dict[str, list[str]] = {}  # by column used
        self._identifiers: dict[tuple[str, ...], Identifier] = {}

    @classmethod
    def from_data(cls, data: Any, wanted: Iterable[Any], missing_values: Any = None) -> Self:
        """Open the data. `wanted` holds every name, or list of names, that may be asked for."""
        names = [name for given in wanted for name in as_list(given)]
        if isinstance(data, (str, os.PathLike)):
            data = read_named(data, names)
        elif not isinstance(data, pd.DataFrame):
            data = from_other_library(data, names)
        if len(data) == 0:
            remedy = "Check the file, and any filter applied to it."
            raise InputError("The table has no rows.", remedy)
        return cls(data, missing_values)

    def __len__(self) -> int:
        return len(self.frame)

    def column(
        self, name: Any, role: str, identifies: Callable[[str], bool] | None = None
    ) -> Column:
        """A column without its declared missing values. `role` is the keyword that named it.

        `identifies` says which values name something, where not all or none do.
        """
        found = find_column(self.frame, name, role)
        identifies = identifies or (lambda _: role in IDENTIFYING)
        column, notes = without_declared(found, self._declared, identifies)
        if role in MEASURED:
            notes += as_list(label_note(column))
        self._notes.setdefault(column.name, []).extend(notes)
        return column

    def identifier(self, names: Any, role: str) -> Identifier:
        """The identifier in one column, or in a list of columns that make it together."""
        is_one = isinstance(names, tuple) and matches(column_names(self.frame), names)
        found = [self.column(name, role) for name in ([names] if is_one else as_list(names))]
        if not found:
            raise InputError(f"{option(role)} names no column.", "Give one, or a list of several.")
        for column in found:
            if column.labels and role in IDENTIFYING:
                check_answered(column, column.levels()[1])
        columns = {column.name: column for column in found}
        if (key := tuple(columns)) not in self._identifiers:  # units are often their own clusters
            self._identifiers[key] = Identifier.from_columns(list(columns.values()))
        return self._identifiers[key]

    def label(self, name: str) -> str:
        """What the file calls a column, or else its name."""
        labels = self.frame.attrs.get(attributes.VARIABLE_LABELS, {})
        texts = (str(text) for stored, text in labels.items() if str(stored).strip() == name)
        return next(texts, name)

    @property
    def notes(self) -> list[str]:
        """The notes on the file, and on the columns that have been asked for so far."""
        about = self.frame.attrs.get(attributes.NOTE_COLUMNS, {})
        unused = {str(name).strip() for name in column_names(self.frame)} - set(self._notes)
        on_file = [
            note
            for note in self.frame.attrs.get(attributes.READING_NOTES, ())
            if note not in about or not unused.issuperset(about[note])
        ]
        on_columns = [note for notes in self._notes.values() for note in notes]
        return list(dict.fromkeys(on_file + on_columns))
