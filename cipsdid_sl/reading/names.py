"""Matching the names that a user gives to those that a table has."""

import difflib
from collections.abc import Sequence
from typing import Any

from ..errors import InputError, show, show_some
from .spelling import fold


def matches(names: Sequence[Any], name: Any) -> list[int]:
    """Where `name` is: exactly or, failing that, without regard to case and stray spaces."""
    exact = [index for index, column in enumerate(names) if column == name]
    wanted = fold(name)
    return exact or [index for index, column in enumerate(names) if fold(column) == wanted]


def select(names: Sequence[Any], wanted: Sequence[Any] | None) -> list[int]:
    """The columns to read: all if `wanted` is None, and at least one, to count the rows by."""
    if wanted is None:
        return list(range(len(names)))
    found = sorted({index for name in wanted for index in matches(names, name)})
    return found or [0][: len(names)]


def no_such_column(names: Sequence[Any], name: Any, keyword: str) -> InputError:
    folded = {fold(column): column for column in names}
    near = difflib.get_close_matches(fold(name), folded, n=1)
    hint = f"Did you mean {show(folded[near[0]])}?" if near else ""
    statement = f"{keyword} names {show(name)}, but the table has no such column."
    return InputError(statement, hint, f"Its columns are {show_some(names, 20)}.")
