"""Reading the periods of one outcome together, so that all have the same coding."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array
from ...errors import InputError, show
from ...reading.spelling import NUMBER, YES_NO
from .quantities import check_answered, check_quantity
from .values import Column, answers_of, as_binary, as_numbers


def as_outcomes(columns: list[Column], event_value: Any) -> list[Array]:
    """One array of floats for each column, with NaN where missing."""
    if event_value is None and all(column.is_numeric and not column.labels for column in columns):
        numbers = [as_numbers(column) for column in columns]
        seen = np.concatenate(numbers)
        if not np.isin(seen[~np.isnan(seen)], (1, 2)).all():
            return numbers
    for column in columns:
        check_answered(column, column.levels()[1] if column.labels else [])
    clash = _clash(columns)
    pooled = _pool(columns, by_label=clash is not None)
    levels = pooled.levels()[1]
    answers = set(answers_of(pooled, levels))
    only_words = not any(map(NUMBER.fullmatch, answers))
    two_codes = len(answers) == 2 and (set(levels) == {"1", "2"} or answers == {"1", "2"})
    is_binary = two_codes or answers <= set(YES_NO) or (len(answers) == 2 and only_words)
    if event_value is None and not is_binary:
        if clash:
            raise InputError(clash, "Give both periods the same coding.")
        if pooled.labels:
            check_quantity(pooled)  # a label in one period holds for the same code in another
        elif only_words and answers & set(YES_NO):
            as_binary(pooled, None, "event_value", "the event")  # names the odd answer
        return [as_numbers(column) for column in columns]
    values = as_binary(pooled, event_value, "event_value", "the event")
    return np.split(values, np.cumsum([len(column.values) for column in columns[:-1]], dtype=int))


def _codes_by_answer(column: Column) -> dict[str, set[str]]:
    labelled = [c for c in column.levels()[1] if c in column.labels] if column.labels else []
    found: dict[str, set[str]] = {}
    for code, said in zip(labelled, answers_of(column, labelled)):
        found.setdefault(said, set()).add(code)
    return found


def _clash(columns: list[Column]) -> str | None:
    """A message, if two periods give one answer different codes."""
    for first, second in combinations(columns, 2):
        here, there = _codes_by_answer(first), _codes_by_answer(second)
        for said in sorted(here.keys() & there.keys()):
            if not here[said] & there[said] and not NUMBER.fullmatch(said):
                code = min(here[said])
                return (
                    f"The label {show(first.labels[code])} has the code {code} in column "
                    f"{first.name!r}, but {min(there[said])} in {second.name!r}."
                )
    return None


def _pool(columns: list[Column], by_label: bool) -> Column:
    """All periods as one column: of codes, or of labels where the codes are not shared."""
    name = " / ".join(dict.fromkeys(column.name for column in columns))
    known = {code for column in columns for code in column.labels}
    for column in columns:
        if known and not column.labels:
            own = set(column.levels()[1])
            is_own_flag = own <= {"0", "1"} and not own <= known
            by_label = by_label or is_own_flag or not column.is_numeric
    parts = []
    for column in columns:
        codes, levels = column.levels()
        if by_label and column.is_named:
            levels = answers_of(column, levels)
        parts.append(np.array([*levels, None], dtype=object)[codes])
    labelled = [column for column in reversed(columns) if not (by_label and column.is_named)]
    labels = {code: label for column in labelled for code, label in column.labels.items()}
    return Column(name, pd.Series(np.concatenate(parts), dtype=object), labels)
