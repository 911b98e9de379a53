"""Whether a labelled code may be analysed as a quantity."""

import re

import numpy as np

from ...errors import InputError, Remedy, option
from ...reading.spelling import NUMBER, as_text
from ...reading.wording import says_no_answer, without_code, yes_or_no
from .column import Column

RESERVED = re.compile(r"9+[0-9]?|7{2,}|8{2,}|6{2,}")  # 9, 98, 997, 88: kept for other answers
AMOUNT = re.compile(r"\d|^(or|and|\+)( |$)|top.?cod", re.IGNORECASE)  # in a label: "85 or more"
KEEP_CODES = Remedy(
    "If it is a real value, read the file with value_labels=False (--no-value-labels).",
    "value_labels",
)


def declare_missing(condition: str, *levels: str) -> Remedy:
    """The remedy for values that stand for no answer. It starts with the `condition`."""
    value = ", ".join(level if NUMBER.fullmatch(level) else repr(level) for level in levels)
    typed = " ".join(level if NUMBER.fullmatch(level) else f'"{level}"' for level in levels)
    text = f"{condition}, give missing_values=[{value}] (--missing-values {typed})."
    return Remedy(text, "missing_values")


def _refuse(column: Column, codes: list[str], problem: str, *remedies: Remedy) -> InputError:
    too = f" So too for {column.describe_some(codes[1:])}." if codes[1:] else ""
    return InputError(
        f"Column {column.name!r} has the code {column.describe(codes[0])}, {problem}.{too}",
        declare_missing("If it stands for a missing value", *codes),
        *remedies,
    )


def check_answered(column: Column, levels: list[str], otherwise: Remedy = KEEP_CODES) -> None:
    """Refuse the codes whose labels say that there was no answer."""
    if sorted({*levels, *column.labels}) in (["0", "1"], ["1", "2"]):
        return  # one of just two answers, as in 0 Refused and 1 Enrolled
    silent = [c for c in levels if c in column.labels and says_no_answer(c, column.labels[c])]
    if silent:
        raise _refuse(column, silent, "which is no answer", otherwise)


def check_quantity(column: Column) -> None:
    """Refuse a code that its label, or its place among the other codes, shows to be no amount."""
    levels = sorted((level for level in column.levels()[1] if NUMBER.fullmatch(level)), key=float)
    check_answered(column, levels)
    labelled = [level for level in levels if level in column.labels]
    worded = [c for c in labelled if not AMOUNT.search(without_code(c, column.labels[c]) or c)]
    is_scale = len(worded) > len(levels) / 2
    suspects = [c for c in worded if not is_scale or float(c) < 0 or RESERVED.fullmatch(c)]
    rest = [float(level) for level in levels if level not in suspects]
    for level in suspects if rest else ():
        code = float(level)
        runs_on = all(as_text(code - step) in levels for step in (1, 2, 3))  # as 9 does in 1 to 10
        mirrors_top = code < 0 and as_text(-code) == levels[-1] and levels[-1] in worded
        if not runs_on and not mirrors_top and _stands_apart(code, rest, is_scale):
            raise _refuse(column, [level], "which lies apart from its other values", KEEP_CODES)
    _check_third_answer(column, levels, worded)
    if is_scale:
        _check_unlabelled(column, levels, worded)


def _stands_apart(code: float, rest: list[float], is_scale: bool) -> bool:
    """Whether a code lies below zero or well above the scale, as a survey's non-answers do."""
    low, high = rest[0], rest[-1]
    if code < 0 <= low:
        return not (is_scale and low == 0 and code > -3)
    distance = max(code - high, low - code)
    if RESERVED.fullmatch(as_text(abs(code))):
        step = float(np.median(np.diff(rest))) if len(rest) > 1 else 1.0
        return distance > max(step, 1) or (abs(code) > 10 and not is_scale)
    return not is_scale and code not in (0, 1) and distance > 2 * (high - low + 1)


def _check_third_answer(column: Column, levels: list[str], worded: list[str]) -> None:
    """Refuse a third answer after yes and no. One between them, such as sometimes, is a scale."""
    answers = [level for level in worded if yes_or_no(level, column.labels[level]) is not None]
    if len(answers) == 2 < len(levels) and levels.index(answers[1]) == levels.index(answers[0]) + 1:
        third = next(level for level in levels if level not in answers)
        raise _refuse(column, [third], f"besides {column.describe_some(answers)}", KEEP_CODES)


def _check_unlabelled(column: Column, levels: list[str], worded: list[str]) -> None:
    """Refuse a code with no label, unless it is a scale's middle or every other point."""
    middle = (float(levels[0]) + float(levels[-1])) / 2
    strays = [level for level in levels if level not in column.labels and float(level) != middle]
    if strays and any(a in worded and b in worded for a, b in zip(levels, levels[1:])):
        problem = f"which has no label, among the categories {column.describe_some(worded, 4)}"
        remedy = f"If it is a covariate's category, name the column in {option('categorical')}."
        raise _refuse(column, strays[:1], problem, Remedy(remedy, "categorical"), KEEP_CODES)


def amounts_in_labels(column: Column, levels: list[str]) -> bool:
    """Whether the labels are the numbers, as in R's factor of 0, 10 and 50 coded 1, 2 and 3."""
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
