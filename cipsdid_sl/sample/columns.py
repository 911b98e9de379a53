"""Finding a column, and reading its values as numbers, as 0 and 1, or as identifiers."""

import difflib
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..arrays import Array
from ..errors import InputError, option, show, show_some
from ..reading.attributes import VALUE_CODES
from ..reading.spelling import MISSING, NUMBER, ROUNDED_IDENTIFIER, YES_NO
from ..reading.spelling import answer, as_text, fold, is_yes_no


@dataclass(frozen=True)
class Column:
    name: str
    values: pd.Series
    value_codes: dict[str, float]

    def take(self, rows: Array) -> "Column":
        return Column(self.name, self.values.iloc[rows], self.value_codes)

    @property
    def is_numeric(self) -> bool:
        return bool(types.is_numeric_dtype(self.values.dtype))

    @property
    def is_categorical(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)

    def levels(self) -> tuple[Array, list[str]]:
        """Each row's level (-1 where missing), and the distinct values as trimmed text."""
        codes, uniques = pd.factorize(
            self.values.to_numpy(dtype=None if self.is_numeric else object)
        )
        index: dict[str, int] = {}
        recode = [
            -1 if text in MISSING else index.setdefault(text, len(index))
            for text in map(as_text, uniques.tolist())
        ]
        return np.array(recode + [-1])[codes], list(index)


def find_column(frame: pd.DataFrame, name: Any, role: str) -> Column:
    """Match the name exactly or, failing that, without regard to case and stray spaces."""
    names = list(frame.columns)
    matches = [i for i, each in enumerate(names) if each == name]
    matches = matches or [i for i, each in enumerate(names) if fold(each) == fold(name)]
    if len(matches) > 1:
        raise InputError(
            f"{option(role)} names {show(name)}, and {len(matches)} columns have that name. "
            "Rename or remove all but one."
        )
    if not matches:
        folded = {fold(each): each for each in names}
        near = difflib.get_close_matches(fold(name), folded, n=1)
        hint = f"Did you mean {show(folded[near[0]])}? " if near else ""
        if name in frame.index.names:
            hint = "It is in the index: call reset_index() first. "
        raise InputError(
            f"{option(role)} names {show(name)}, but the table has no such column. "
            f"{hint}Its columns are {show_some(names, 20)}."
        )
    found = names[matches[0]]
    codes = frame.attrs.get(VALUE_CODES, {}).get(found, {})
    return Column(str(found).strip(), frame.iloc[:, matches[0]], codes)


def _spread(codes: Array, per_level: list[float]) -> Array:
    return np.array(per_level + [np.nan], dtype=float)[codes]


def stray_value(column: Column, codes: Array, labels: list[str], level: int) -> InputError:
    return InputError(
        f"Column {column.name!r} should hold numbers, but has {show(labels[level])} in "
        f"{int((codes == level).sum()):,} of its rows. Write a plain number there, or leave the "
        "cell empty if the value is missing."
    )


def as_numbers(column: Column) -> Array:
    """Floats, with NaN where missing."""
    if column.is_numeric:
        values = np.array(column.values.astype(float), dtype=float)
    else:
        codes, labels = column.levels()
        for level, label in enumerate(labels):
            if label not in column.value_codes and not NUMBER.fullmatch(label):
                raise stray_value(column, codes, labels, level)
        values = _spread(codes, [float(column.value_codes.get(text, text)) for text in labels])
    if np.isinf(values).any():
        raise InputError(
            f"Column {column.name!r} has the value {show(values[np.isinf(values)][0])}, as the "
            "logarithm of 0 does. Replace it with a finite number, or leave the cell empty."
        )
    return values


def as_binary(column: Column, one: Any, keyword: str, meaning: str) -> Array:
    """0.0 and 1.0, with NaN where missing. `one` is the user's word on which value is 1."""
    codes, labels = column.levels()
    answers = [answer(label) for label in labels]
    if one is None and is_yes_no(labels):
        return _spread(codes, [YES_NO[each] for each in answers])
    listed = show_some(
        float(label) if NUMBER.fullmatch(label) else label for label in sorted(labels, key=_natural)
    )
    if len(set(answers)) > 2:
        raise InputError(
            f"Column {column.name!r} must be binary, but has the values {listed}. Recode it as "
            f"1 for {meaning} and 0 otherwise, and leave missing values empty."
        )
    if one is None:
        raise InputError(
            f"Column {column.name!r} is coded {listed}. Which value means {meaning}? "
            f"Say so with {option(keyword)}, or recode it as 0 and 1."
        )
    wanted = answer(as_text(one))
    chosen = [
        wanted in (each, as_text(column.value_codes.get(label, each)))
        for label, each in zip(labels, answers)
    ]
    if not any(chosen) and wanted in YES_NO:
        chosen = [YES_NO.get(each) == YES_NO[wanted] for each in answers]
    if not any(chosen):
        raise InputError(
            f"{option(keyword)} is {show(one)}, but column {column.name!r} has only {listed}. "
            "Give one of those."
        )
    return _spread(codes, [float(each) for each in chosen])


def as_outcomes(columns: list[Column], event_value: Any) -> list[Array]:
    """Read the periods of one outcome together, so that all have the same coding."""
    if event_value is None and all(column.is_numeric for column in columns):
        numbers = [as_numbers(column) for column in columns]
        seen = np.concatenate(numbers)
        if not np.isin(seen[~np.isnan(seen)], (1, 2)).all():
            return numbers
    pooled = Column(
        " / ".join(dict.fromkeys(column.name for column in columns)),
        pd.concat([column.values.astype(object) for column in columns]),
        {label: code for column in columns for label, code in column.value_codes.items()},
    )
    labels = pooled.levels()[1]
    answers = {answer(label) for label in labels}
    words = {each for each in answers if not NUMBER.fullmatch(each)}
    two_codes = len(answers) == 2 and (answers == {"1", "2"} or words == answers)
    if event_value is None and not two_codes and not is_yes_no(labels):
        if words == answers and not pooled.value_codes and answers & set(YES_NO):
            as_binary(pooled, None, "event_value", "the event")  # names the odd answer
        return [as_numbers(column) for column in columns]
    values = as_binary(pooled, event_value, "event_value", "the event")
    return np.split(values, np.cumsum([len(column.values) for column in columns[:-1]], dtype=int))


def _natural(label: str) -> tuple[int, Decimal, str]:
    return (0, Decimal(label), label) if NUMBER.fullmatch(label) else (1, Decimal(0), label)


def as_identifiers(column: Column) -> tuple[Array, Array]:
    """Each row's rank among the identifiers (-1 where missing), and the identifiers as text.

    Numbers are ranked as numbers, even when stored as text; a categorical keeps its own order.
    """
    _check_digits(column)
    if column.is_numeric:
        codes, uniques = pd.factorize(column.values, sort=True)
        return codes, np.array([as_text(value) for value in uniques.tolist()], dtype=str)
    codes, labels = column.levels()
    rounded = next(filter(ROUNDED_IDENTIFIER.fullmatch, labels), None)
    if rounded:
        raise InputError(
            f"Column {column.name!r} has the identifier {show(rounded)}: a spreadsheet has "
            "rounded its digits away. Export it again with the column formatted as text."
        )
    keys: list[Any] = [_natural(label) for label in labels]
    if column.is_categorical and (column.values.cat.ordered or column.value_codes):
        place = {as_text(each): i for i, each in enumerate(column.values.cat.categories)}
        keys = [place[label] for label in labels]
    order = sorted(range(len(labels)), key=keys.__getitem__)
    return np.append(np.argsort(order), -1)[codes], np.array(labels, dtype=str)[order]


def _check_digits(column: Column) -> None:
    if not types.is_float_dtype(column.values.dtype):
        return
    largest = column.values.abs().max()
    single = str(column.values.dtype).lower().startswith("float32")
    if pd.notna(largest) and largest > (2**24 if single else 2**53):
        raise InputError(
            f"Column {column.name!r} stores identifiers such as {show(largest)} as floating-point "
            "numbers, which cannot hold all their digits. Read or store the column as text."
        )
