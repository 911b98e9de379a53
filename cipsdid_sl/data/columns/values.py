"""Reading a column's values as numbers, as 0 and 1, or as identifiers."""

import zlib
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, Remedy, option, show, show_some
from ...reading.labels import distinct_names
from ...reading.rounding import rounded_example
from ...reading.spelling import NUMBER, YES_NO, answer, as_text
from ...reading.wording import says_zero_is_treated, without_code
from .column import Column, find_column
from .quantities import amounts_in_labels, check_answered, check_quantity, declare_missing

__all__ = ["Column", "as_binary", "as_identifiers", "as_numbers", "find_column"]
MOST_STRAYS = 5  # beyond so many, the words among numbers are no codes for missing values


def spread(codes: Array, per_level: list[float]) -> Array:
    return np.array(per_level + [np.nan], dtype=float)[codes]


def stray_value(column: Column, codes: Array, levels: list[str]) -> InputError:
    """The error for a column of numbers, some of whose `levels` are none."""
    strays = [level for level in levels if not NUMBER.fullmatch(level)]
    rows = int(np.isin(codes, [levels.index(level) for level in strays[:MOST_STRAYS]]).sum())
    said = f"Column {column.name!r} should hold numbers, but has {show_some(strays, MOST_STRAYS)}"
    if len(strays) > MOST_STRAYS:
        return InputError(f"{said}.", "Write plain numbers there, such as -1.5.")
    remedy = declare_missing("Write a plain number there; or, if the value is missing", *strays)
    return InputError(f"{said} in {rows:,} of its rows.", remedy)


def as_numbers(column: Column) -> Array:
    """Floats, with NaN where missing."""
    if column.labels:
        check_quantity(column)
        codes, levels = column.levels()
        if amounts_in_labels(column, levels):
            return spread(codes, [float(column.labels.get(level, level)) for level in levels])
    if column.is_numeric:
        values = np.array(column.values.astype(float), dtype=float)
    else:
        codes, levels = column.levels()
        words = [index for index, text in enumerate(levels) if not NUMBER.fullmatch(text)]
        if column.is_categorical and len(words) == len(levels) > 1:
            raise InputError(
                f"Column {column.name!r} should hold numbers, but has the labels "
                f"{column.describe_some(levels)} without their codes.",
                "Replace each label with the number that it stands for.",
            )
        if words:
            raise stray_value(column, codes, levels)
        values = spread(codes, [float(text) for text in levels])
    if np.isinf(values).any():
        raise InputError(
            f"Column {column.name!r} has the value {show(values[np.isinf(values)][0])}, as the "
            "logarithm of 0 does.",
            "Replace it with a finite number, or leave the cell empty.",
        )
    return values


def answers_of(column: Column, levels: list[str]) -> list[str]:
    """What each level says, in one spelling: its label if it has one, or else its value."""
    return [answer(without_code(c, column.labels.get(c, "")) or c) for c in levels]


def _plain_coding(column: Column, levels: list[str], is_treatment: bool) -> list[float] | None:
    """Each level as 0 or 1, if the labels or else the values leave no doubt."""
    by_label = [YES_NO.get(said) for said in answers_of(column, levels)]
    by_value = [YES_NO.get(answer(level)) for level in levels]
    partly_labelled = 0 < sum(level in column.labels for level in levels) < len(levels)
    if None not in by_label and not (partly_labelled and by_label != by_value):
        return [value or 0.0 for value in by_label]
    if None in by_value or (is_treatment and says_zero_is_treated(column.labels)):
        return None
    return [value or 0.0 for value in by_value]


def as_binary(column: Column, one: Any, keyword: str, meaning: str) -> Array:
    """0.0 and 1.0, with NaN where missing. `one` is the user's word on which value is 1."""
    codes, levels = column.levels()
    check_answered(column, levels)
    coding = _plain_coding(column, levels, is_treatment=keyword != "event_value")
    if one is None and coding is not None:
        return spread(codes, coding)
    answers = answers_of(column, levels)
    shown = column.describe_some(sorted(levels, key=natural))
    if len(set(answers)) > 2:
        recode = f"Recode it as 1 for {meaning} and 0 otherwise, and name any value that stands for"
        raise InputError(
            f"Column {column.name!r} must be binary, but has the values {shown}.",
            Remedy(f"{recode} a missing one in {option('missing_values')}.", "missing_values"),
        )
    if one is None:
        raise InputError(
            f"Column {column.name!r} is coded {shown}. Which value means {meaning}?",
            Remedy(f"Say so with {option(keyword)}, or recode it as 0 and 1.", keyword),
        )
    meant = {said for said, called in zip(answers, column.called(levels, one)) if called}
    wanted = YES_NO.get(answer(as_text(one)))
    if not meant and wanted is not None:
        meant = {said for said in answers if YES_NO.get(said) == wanted}
        meant = meant or {a for a, c in zip(answers, levels) if YES_NO.get(answer(c)) == wanted}
    if not meant:
        raise InputError(
            f"{option(keyword)} is {show(one)}, but column {column.name!r} has only {shown}.",
            "Give one of those.",
        )
    return spread(codes, [float(said in meant) for said in answers])


def as_comparable(column: Column) -> Array:
    """A column's numbers, or else a checksum of each row's text. NaN where missing."""
    if column.is_numeric:
        return np.array(column.values.astype(float), dtype=float)
    codes, levels = column.levels()
    return spread(codes, [zlib.crc32(level.encode(errors="replace")) for level in levels])


def natural(text: str) -> tuple[int, Decimal, str]:
    return (0, Decimal(text), text) if NUMBER.fullmatch(text) else (1, Decimal(0), text)


def as_identifiers(column: Column) -> tuple[Array, Array]:
    """Each row's rank among the identifiers (-1 where missing), and the identifiers as text.

    Numbers are ranked as numbers, even when stored as text; an ordered categorical keeps its order.
    """
    _check_digits(column)
    if column.is_numeric:
        codes, uniques = pd.factorize(column.values, sort=True)
        if uniques.dtype.kind in "iu" and not column.is_named:  # there may be a million
            return codes, np.array(list(map(str, uniques.tolist())), dtype=str)
        levels = [as_text(value) for value in uniques.tolist()]
        if column.is_named:
            levels = distinct_names(levels, {c: column.labels.get(c, c) for c in levels})
        return codes, np.array(levels, dtype=str)
    codes, levels = column.levels()
    if rounded := rounded_example(levels):
        raise InputError(
            f"Column {column.name!r} has the identifier {show(rounded)}: a spreadsheet or an "
            "export has rounded its digits away.",
            "Export it again with the column formatted as text.",
        )
    keys: list[Any] = [natural(level) for level in levels]
    if column.is_ordered:
        keys = column.category_places(levels)
    order = sorted(range(len(levels)), key=keys.__getitem__)
    return np.append(np.argsort(order), -1)[codes], np.array(levels, dtype=str)[order]


def _check_digits(column: Column) -> None:
    values = column.values
    if column.is_categorical:
        values = pd.Series(values.cat.categories)
    if values.dtype == object:
        floats = [value for value in values.unique() if isinstance(value, float)]
        values = pd.Series(floats, dtype=float)
    if not pd.api.types.is_float_dtype(values.dtype):
        return
    largest = values.abs().max()
    single = str(values.dtype).lower().startswith(("float32", "float["))
    if pd.notna(largest) and largest > (2**24 if single else 2**53):
        raise InputError(
            f"Column {column.name!r} stores identifiers such as {show(largest)} as floating-point "
            "numbers, which cannot hold all their digits.",
            "Read or store the column as text.",
        )
