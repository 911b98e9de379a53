"""Whether a labelled code may be analysed as a quantity."""

import re

import numpy as np

from ..errors import InputError, option
from ..reading.spelling import NUMBER
from ..reading.wording import says_no_answer, without_code, yes_or_no
from .column import Column

RESERVED = re.compile(r"9+[0-9]?|7{2,}|8{2,}|6{2,}")  # 9, 98, 997, 88: kept for other answers


def declare_missing(level: str) -> str:
    """The remedy for a value that stands for no answer."""
    value = level if NUMBER.fullmatch(level) else repr(level)
    typed = level if NUMBER.fullmatch(level) else f'"{level}"'
    return f"missing_values=[{value}] (--missing-values {typed})"


def _refuse(column: Column, level: str, fault: str, otherwise: str = "") -> InputError:
    return InputError(
        f"Column {column.name!r} has the code {column.describe(level)}, {fault}. If it stands for "
        f"a missing value, give {declare_missing(level)}.{otherwise}"
    )


def check_answered(column: Column, levels: list[str]) -> None:
    """Refuse the codes whose labels say that there was no answer."""
    silent = [c for c in levels if c in column.labels and says_no_answer(c, column.labels[c])]
    if silent:
        others = f" So too for {column.describe_some(silent[1:])}." if silent[1:] else ""
        raise _refuse(column, silent[0], "which cannot be analysed as a value", others)


def _stands_apart(code: float, rest: list[float], all_labelled: bool) -> bool:
    """In any language, a survey keeps its other answers below zero or well above the scale."""
    low, high = min(rest), max(rest)
    if code < 0 <= low:
        continues_scale = all_labelled and low == 0 and code > -3
        return -code != high and not continues_scale
    step = float(np.median(np.diff(rest))) if len(rest) > 1 else 1.0
    if RESERVED.fullmatch(f"{abs(code):.15g}"):
        return code - high > max(step, 1) or low - code > max(step, 1)
    return not all_labelled and code != 0 and max(code - high, low - code) > 2 * (high - low + 1)


def check_quantity(column: Column) -> None:
    """Refuse a code that its label, or its place among the other codes, shows to be no amount."""
    levels = sorted((each for each in column.levels()[1] if NUMBER.fullmatch(each)), key=float)
    check_answered(column, levels)
    # A label with a number in it, such as "85 or more", describes an amount.
    words = {c: without_code(c, column.labels[c]) for c in levels if c in column.labels}
    worded = [c for c in words if not re.search(r"\d|^(or|and|\+)( |$)|top.?cod", words[c], re.I)]
    all_labelled = len(words) == len(levels)
    keep_codes = " If it is an amount, read the file with value_labels=False (--no-value-labels)."

    suspects = {c for c in worded if float(c) < 0 or RESERVED.fullmatch(c)}
    ordinary = [c for c in levels if c not in (suspects if all_labelled else worded)]
    for level in worded:
        rest = [float(c) for c in ordinary if c != level]
        # An unbroken run of codes, such as 1 to 10, is one scale.
        runs_on = all(str(c) in levels for c in range(int(float(level)) - 3, int(float(level))))
        if rest and not runs_on and _stands_apart(float(level), rest, all_labelled):
            raise _refuse(column, level, "which lies apart from its other values", keep_codes)

    answers = [c for c in words if yes_or_no(c, column.labels[c]) is not None and c in worded]
    if len(answers) == 2 < len(levels) and levels.index(answers[1]) == levels.index(answers[0]) + 1:
        third = next(c for c in levels if c not in answers)
        raise _refuse(column, third, f"besides {column.describe_some(answers)}", keep_codes)

    neighbours = any(a in worded and b in worded for a, b in zip(levels, levels[1:]))
    if not all_labelled and neighbours and len(worded) > len(levels) / 2:
        stray = next(c for c in levels if c not in words)
        raise _refuse(
            column,
            stray,
            f"which has no label, among the categories {column.describe_some(worded, 4)}",
            f" If it is a covariate's category, name the column in {option('categorical')}.",
        )


def amounts_in_labels(column: Column, levels: list[str]) -> bool:
    """As when R's factor with the levels 0, 10 and 50 is saved with the codes 1, 2 and 3."""
    return column.is_named and all(NUMBER.fullmatch(column.labels.get(c, c)) for c in levels)


def label_note(column: Column) -> str | None:
    """What to tell the user about a labelled column that was analysed as numbers."""
    levels = column.levels()[1] if column.labels else []
    labelled = sorted((c for c in levels if c in column.labels and NUMBER.fullmatch(c)), key=float)
    if not labelled or all(yes_or_no(c, column.labels.get(c, "")) is not None for c in levels):
        return None
    if amounts_in_labels(column, levels):
        return f"{column.name!r} is analysed as the numbers in its labels, not as its codes."
    return f"{column.name!r} has value labels: {column.describe_some(labelled)}."
