"""One column of the user's table, with its codes and labels, before its role is known."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ...arrays import Array
from ...errors import InputError, count, option, show
from ...reading.attributes import FILE_COLUMNS, UNREADABLE_COLUMNS
from ...reading.labels import Labels, codes_of_categories, labels_of_codes, names_categories
from ...reading.names import matches, no_such_column
from ...reading.spelling import MISSING, NUMBER, answer, as_text
from ...reading.wording import without_code


@dataclass(frozen=True)
class Column:
    name: str
    values: pd.Series  # the codes, where there are labels
    labels: Labels = field(default_factory=dict)
    is_named: bool = False  # the labels name categories, and do not just remark on some numbers
    declared: Array | None = None  # (rows,) which are missing as the user has declared them so

    def take(self, rows: Array) -> "Column":
        declared = None if self.declared is None else self.declared[rows]
        return replace(self, values=self.values.iloc[rows], declared=declared)

    @property
    def is_numeric(self) -> bool:
        return bool(types.is_numeric_dtype(self.values.dtype))

    @property
    def is_categorical(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)

    @property
    def is_ordered(self) -> bool:
        return self.is_categorical and bool(self.values.cat.ordered)

    def category_places(self, levels: Iterable[str]) -> list[int]:
        """Each level's index among the categories of a categorical column."""
        place = {as_text(category): i for i, category in enumerate(self.values.cat.categories)}
        return [place[level] for level in levels]

    def levels(self) -> tuple[Array, list[str]]:
        """Each row's level (-1 where missing), and the distinct values as trimmed text."""
        plain = self.is_numeric and isinstance(self.values.dtype, np.dtype)
        codes, uniques = pd.factorize(self.values.to_numpy(dtype=None if plain else object))
        index: dict[str, int] = {}
        recode = [
            -1 if text in MISSING else index.setdefault(text, len(index))
            for text in map(as_text, uniques.tolist())
        ]
        return np.array(recode + [-1])[codes], list(index)

    def describe(self, level: str) -> str:
        """A value for a message: 9 ("Don't know"), 9 or 'north'."""
        value = level if NUMBER.fullmatch(level) else show(level)
        return f"{value} ({show(self.labels[level])})" if level in self.labels else value

    def describe_some(self, levels: Iterable[str], most: int = 6) -> str:
        items = [self.describe(level) for level in levels]
        more = f" and {len(items) - most:,} more" if len(items) > most else ""
        return ", ".join(items[:most]) + more

    def check_groups(self, levels: list[str], keyword: str, most: int, noun: str) -> None:
        """Refuse levels that are too few or too many to sort the units into groups."""
        if not 2 <= len(levels) <= most:
            raise InputError(
                f"{option(keyword)} names {self.name!r}, which has {count(len(levels), 'value')} "
                f"({self.describe_some(levels, 3)}).",
                f"Give a column that sorts the units into 2 to {most} {noun}.",
            )

    def has_label(self, level: str, given: Any) -> bool:
        label = self.labels.get(level)
        if label is None:
            return False
        return answer(as_text(given)) in (answer(label), answer(without_code(level, label)))

    def called(self, levels: list[str], given: Any) -> list[bool]:
        """Which levels the user means: those with that label or, failing that, that value."""
        by_label = [self.has_label(level, given) for level in levels]
        wanted = answer(as_text(given))
        return by_label if any(by_label) else [answer(level) == wanted for level in levels]

    def without(self, rows: Array) -> "Column":
        """The column with the values of these rows missing. Integers keep their digits."""
        values = self.values.convert_dtypes() if self.values.dtype.kind in "iub" else self.values
        column = replace(self, values=values.mask(rows), declared=rows)
        if self.labels and not self.is_named:
            return replace(column, is_named=names_categories(column.levels()[1], self.labels))
        return column


def column_names(frame: pd.DataFrame) -> list[Any]:
    """The columns, and then the named levels of the index that no column shadows."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return [*frame.columns, *levels]


def find_column(frame: pd.DataFrame, name: Any, role: str) -> Column:
    """Match the name exactly or, failing that, without regard to case and stray spaces."""
    names = column_names(frame)
    if isinstance(name, (list, set)):
        raise InputError(
            f"{option(role)} is the list {show(name)}, but takes one column.",
            "Give one name; for several outcomes, run each by itself and put the results together "
            "with `table`.",
        )
    found = matches(names, name)
    if len(found) > 1:
        raise InputError(
            f"{option(role)} names {show(name)}, and {len(found)} columns have that name.",
            "Rename or remove all but one.",
        )
    if not found:
        unreadable = list(frame.attrs.get(UNREADABLE_COLUMNS, {}).items())
        for index in matches([stored for stored, _ in unreadable], name):
            raise InputError(f"{option(role)} names {show(name)}, which {unreadable[index][1]}")
        raise no_such_column(frame.attrs.get(FILE_COLUMNS, names), name, option(role))
    index, name = found[0], names[found[0]]
    if index < frame.shape[1]:
        values = frame.iloc[:, index].reset_index(drop=True)
    else:
        values = pd.Series(frame.index.get_level_values(name))
    values.attrs = {}  # pandas would copy them at every step
    column = Column(str(name).strip(), values, labels_of_codes(frame, name, values))
    if column.is_numeric:
        return column
    try:
        values.unique()
    except (TypeError, NotImplementedError):
        remedy = "Give it one value in each row."
        raise InputError(f"Column {column.name!r} holds lists or tables.", remedy) from None
    coded = codes_of_categories(frame, name, values)
    return column if coded is None else Column(column.name, *coded, is_named=True)
