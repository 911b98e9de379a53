"""Columns of plainly written numbers, converted all at once. `cells` takes every other column."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array
from .spelling import MISSING, significant

POINT, COMMA, MINUS, ZERO = b".,-0"
GAPS = np.array([each.encode() for each in sorted(MISSING)])
EXACT_DIGITS = 15  # a float holds any integer this long
TINY = re.compile(rb"-?[0-9]([.,][0-9]+)?[eE]-[0-9]+")


@dataclass(frozen=True)
class Plain:
    values: Array  # (cells,) NaN where missing
    mark: str | None  # the decimal mark, if any cell has one
    ambiguous: str | None  # a cell such as 1.234, if no cell shows the mark to be a decimal one


def _letters(cells: Array) -> Array:
    """(places, cells), so that sums over a cell's letters run along the slow axis."""
    return np.ascontiguousarray(cells.view(np.uint8).reshape(len(cells), -1).T)


def _count(found: Array) -> Array:
    return found.view(np.uint8).sum(axis=0, dtype=np.uint8)


def read_plain(cells: Array) -> Plain | None:
    """From bytes such as -12.5, 3 or NA; None if a cell is anything else, or would lose a digit."""
    letters = _letters(cells)
    is_digit, is_mark = (letters - ZERO) < 10, (letters == POINT) | (letters == COMMA)
    negative = letters[0] == MINUS
    digits, marks, lengths = _count(is_digit), _count(is_mark), _count(letters != 0)
    simple = (digits > 0) & (marks <= 1) & (digits + marks + negative == lengths)
    gap = np.zeros(len(cells), dtype=bool)
    gap[~simple] = np.isin(cells[~simple], GAPS)
    tiny = ~simple & ~gap  # such as 1.5e-05
    if tiny.any() and not all(map(TINY.fullmatch, cells[tiny])):
        return None

    marked = (marks > 0) & ~gap
    used = [chr(mark) for mark in (POINT, COMMA) if ((letters == mark).any(axis=0) & marked).any()]
    leading_zero = np.where(negative, letters[1], letters[0]) == ZERO
    loses_digits = simple & ~marked & ((digits > EXACT_DIGITS) | (leading_zero & (digits > 1)))
    if len(used) > 1 or loses_digits.any():
        return None

    # Horner's rule. Up to 15 digits and their power of ten are exact, so one division rounds right.
    whole, decimals = np.zeros(len(cells)), np.zeros(len(cells), dtype=np.uint8)
    passed_mark = np.zeros(len(cells), dtype=bool)
    short = simple & (digits <= EXACT_DIGITS)
    for place in range(int(lengths[short].max(initial=0))):
        digit = is_digit[place].view(np.uint8)
        whole *= 1 + 9 * digit
        whole += (letters[place] - ZERO) * digit
        decimals += digit & passed_mark
        passed_mark |= is_mark[place]
    values = whole / np.array([10**power for power in range(23)], dtype=float)[decimals]
    values[negative] *= -1
    long = cells[~short & ~gap].tolist()
    pointed = [cell.replace(b",", b".") for cell in long] if used == [","] else long
    values[~short & ~gap] = np.fromiter(map(float, pointed), float, len(long))
    values[gap] = np.nan
    if _merges_spellings(cells, values):
        return None

    before_mark = digits - decimals
    like_thousands = short & (decimals == 3) & (before_mark >= 1) & (before_mark <= 3)
    in_doubt = bool(used) and (like_thousands & ~leading_zero)[marked].all()
    return Plain(
        values, used[0] if used else None, cells[marked][-1].decode() if in_doubt else None
    )


def _merges_spellings(cells: Array, values: Array) -> bool:
    """1.1 and 1.10 may be different identifiers; 1 and 1.0 are not."""
    groups, distinct = pd.factorize(values)
    if len(distinct) == (groups >= 0).sum():
        return False
    example = np.zeros(len(distinct) + 1, dtype=np.intp)
    example[groups] = np.arange(len(groups))
    others = cells[example[groups]]
    differ = (cells != others) & (groups >= 0)
    pairs = set(zip(cells[differ].tolist(), others[differ].tolist()))
    return any(significant(a.decode()) != significant(b.decode()) for a, b in pairs)
