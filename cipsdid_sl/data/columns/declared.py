"""The values that the user declares to be missing, with `missing_values=`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, count, option, show
from ...options import as_list
from ...reading.names import matches, no_such_column
from ...reading.spelling import NUMBER, answer, as_text
from ...reading.wording import says_no_answer
from .column import Column

Declared = dict[str | None, list[Any]]  # the values by column, and under None those for all


def read_declared(given: Any, names: Sequence[Any]) -> Declared:
    """Read a list of values, a dict of them by column, or the command line's COLUMN=VALUE."""
    pairs = []
    if isinstance(given, Mapping):
        pairs = [(name, value) for name, values in given.items() for value in as_list(values)]
    else:
        for value in as_list(given):
            name, equals, rest = (value if isinstance(value, str) else "").partition("=")
            pairs.append((name, rest) if equals and matches(names, name) else (None, value))
    declared: Declared = {}
    for name, value in pairs:
        if hasattr(value, "__iter__") and not isinstance(value, str):
            remedy = "Give numbers and labels, or a dict of them by column."
            raise InputError(f"{option('missing_values')} holds {show(value)}.", remedy)
        if name is not None:
            if not (found := matches(names, name)):
                raise no_such_column(names, name, option("missing_values"))
            name = str(names[found[0]]).strip()
        declared.setdefault(name, []).append(value)
    return declared


def without_declared(
    column: Column, declared: Declared, identifies: Callable[[str], bool]
) -> tuple[Column, list[str]]:
    """The column without those values, and notes on what was done.

    Household 9 is a household, even where 9 means "Don't know". So a number from 0 up that
    `identifies` something is missing only if it is declared for that column, or is labelled as
    no answer.
    """
    own, everywhere = declared.get(column.name, []), declared.get(None, [])
    if not own and not everywhere:
        return column, []
    rows = _candidates(column, [*own, *everywhere])
    codes, levels = column.take(rows).levels()
    gone = _named(column, levels, own)
    notes = []
    for index in sorted(_named(column, levels, everywhere) - gone):
        level = levels[index]
        is_plain = NUMBER.fullmatch(level) and float(level) >= 0
        by_label = any(column.has_label(level, value) for value in everywhere)
        no_answer = says_no_answer(level, column.labels.get(level, ""))
        if not identifies(level) or not is_plain or by_label or no_answer:
            gone.add(index)
        else:
            notes.append(
                f"{level} in {column.name!r} is kept as an identifier. If it is missing there "
                f"too, add '{column.name}={level}' to {option('missing_values')}."
            )
    if not gone:
        return column, notes
    lost = np.zeros(len(column.values), dtype=bool)
    lost[rows] = np.isin(codes, list(gone))
    shown = column.describe_some(levels[index] for index in sorted(gone))
    notes.append(f"{shown} in {column.name!r}: missing, in {count(int(lost.sum()), 'row')}.")
    return column.without(lost), notes


def _candidates(column: Column, values: Sequence[Any]) -> Array:
    """The rows worth spelling out: of a column of floats, those with such a value or a label."""
    if column.values.dtype != float:
        return np.arange(len(column.values))
    texts = [*map(as_text, values), *column.labels]
    numbers = [float(text) for text in texts if NUMBER.fullmatch(text)]
    return np.flatnonzero(np.isin(column.values, numbers) | np.isinf(column.values))


def _named(column: Column, levels: list[str], values: Sequence[Any]) -> set[int]:
    """The indices of the levels that have one of these values, or one of these labels."""
    wanted = {answer(as_text(value)) for value in values}
    if column.values.dtype == np.float32:  # where 99.9 is not quite 99.9
        numbers = [text for text in wanted if NUMBER.fullmatch(text) and abs(float(text)) < 1e38]
        wanted |= {as_text(float(np.float32(text))) for text in numbers}
    spelt = levels if column.is_numeric else map(answer, levels)
    return {
        index
        for index, (level, text) in enumerate(zip(levels, spelt))
        if text in wanted
        or (level in column.labels and any(column.has_label(level, value) for value in values))
    }
