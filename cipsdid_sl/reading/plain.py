"""Columns of plainly written numbers, converted all at once. `cells` takes every other column.

Each value is exactly what `float` gives, which pandas's quick parser does not promise.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from .spelling import MISSING, significant

POINT, COMMA, MINUS, ZERO = np.frombuffer(b".,-0", dtype=np.uint8)
GAPS = {each.encode() for each in MISSING}
TINY = re.compile(rb"-?[0-9]([.,][0-9]+)?[eE]-[0-9]+")  # such as 1.5e-05
EXACT_DIGITS = 15  # a float holds any integer this long
MOST_DIGITS = 19  # and so does a 64-bit integer
POWERS = np.array([10**power for power in range(MOST_DIGITS + 1)], dtype=float)  # all exact


@dataclass(frozen=True)
class Plain:
    values: Array  # (cells,) NaN where missing
    mark: str | None  # the decimal mark, if any cell has one
    ambiguous: str | None  # a cell such as 1.234, if no cell shows the mark to be a decimal one


def _count(found: Array) -> Array:
    return np.add.reduce(found.view(np.uint8), axis=0, dtype=np.uint8)


def read_plain(cells: Array) -> Plain | None:
    """From bytes such as -12.5, 3 or NA; None if a cell is anything else, or would lose a digit.

    The width of `cells` is a multiple of 8.
    """
    letters = np.ascontiguousarray(cells.view(np.uint8).reshape(len(cells), -1).T)  # by place
    is_digit, is_point, is_comma = (letters - ZERO) < 10, letters == POINT, letters == COMMA
    negative = letters[0] == MINUS
    digits, lengths = _count(is_digit), _count(letters != 0)
    points, commas = _count(is_point), _count(is_comma)
    simple = (
        (digits > 0) & (points + commas <= 1) & (digits + points + commas + negative == lengths)
    )
    gap = lengths == 0
    for index in np.flatnonzero(~simple & ~gap):
        if cells[index] in GAPS:
            gap[index] = True
        elif not TINY.fullmatch(cells[index]):
            return None

    used = [mark for mark, found in ((".", points), (",", commas)) if found[~gap].any()]
    marked = (points + commas > 0) & ~gap
    places = np.arange(len(letters), dtype=np.uint8)[:, None]
    mark_at = _count((is_point | is_comma).view(np.uint8) * places)
    decimals = (lengths - mark_at - np.uint8(1)) * (marked & simple)
    before_mark = digits - decimals
    leading_zero = np.where(negative, letters[1], letters[0]) == ZERO
    loses_digits = (before_mark > EXACT_DIGITS) | (leading_zero & ~marked & (digits > 1))
    if len(used) > 1 or (loses_digits & simple).any():
        return None

    values = _divide(_as_integers(letters, is_digit), np.minimum(decimals, MOST_DIGITS))
    values *= np.where(negative, -1.0, 1.0)
    rest = np.flatnonzero((~simple | (digits > MOST_DIGITS) | np.isnan(values)) & ~gap)
    values[rest] = [float(cell.replace(b",", b".")) for cell in to_list(cells[rest])]
    values[gap] = np.nan
    if not used:
        return Plain(values, None, None)

    last = letters.ravel()[(lengths.astype(np.intp) - 1) * len(cells) + np.arange(len(cells))]
    padded = ((last == ZERO) & (decimals > 1)) | (leading_zero & (before_mark > 1))
    if (padded | (before_mark == 0))[marked].any() and _merges_spellings(cells, values):
        return None
    like_thousands = (decimals == 3) & (before_mark >= 1) & (before_mark <= 3) & ~leading_zero
    in_doubt = (like_thousands | ~marked).all()
    return Plain(values, used[0], cells[marked][-1].decode() if in_doubt else None)


def _as_integers(letters: Array, is_digit: Array) -> Array:
    """Each cell's digits as one integer: places are joined in twos, then fours, then eights."""
    counted = is_digit.view(np.uint8)
    value, shift = (letters - ZERO) * counted, counted * np.uint8(9) + np.uint8(1)
    for kind in (np.uint8, np.uint16, np.uint32):
        value, shift = value.astype(kind, copy=False), shift.astype(kind, copy=False)
        value, shift = value[::2] * shift[1::2] + value[1::2], shift[::2] * shift[1::2]
    whole = value[0].astype(np.uint64)
    for part, factor in zip(value[1:], shift[1:]):
        whole = whole * factor + part
    return whole


def _divide(whole: Array, decimals: Array) -> Array:
    """whole / 10**decimals, rounded once; NaN where that is not certain.

    Up to 2**53 both are exact floats. Beyond it the quotient is taken with more bits, where the
    processor has them, and kept if it is clearly nearer one float than the next.
    """
    powers = POWERS.take(decimals)
    values = whole / powers
    long = np.flatnonzero(whole > 2**53)
    if np.finfo(np.longdouble).nmant < 63:
        values[long] = np.nan
    elif len(long):
        finer = whole[long].astype(np.longdouble) / powers[long]
        nearest = finer.astype(float)
        error = (finer - nearest).astype(float)
        values[long] = np.where(nearest + 1.01 * error == nearest, nearest, np.nan)
    return values


def _merges_spellings(cells: Array, values: Array) -> bool:
    """1.1 and 1.10 may be different identifiers; 1 and 1.0 are not."""
    groups, distinct = pd.factorize(values)
    example = np.zeros(len(distinct) + 1, dtype=np.intp)
    example[groups] = np.arange(len(groups))
    others = cells[example[groups]]
    differ = (cells != others) & (groups >= 0)
    pairs = set(zip(cells[differ].tolist(), others[differ].tolist()))
    return any(significant(a.decode()) != significant(b.decode()) for a, b in pairs)
