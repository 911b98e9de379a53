"""From columns of text cells to typed columns, losing no digit and guessing no decimal mark."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, option
from .rounding import BY_SPREADSHEET
from .spelling import MISSING, NUMBER

_SPACES = "[ '’\u00a0\u202f]"
_AS_COMMA = NUMBER.pattern.replace(r"\.", ",")
WRITTEN_WITH = {  # by decimal mark: plain, or with separators of thousands
    ".": re.compile(rf"{NUMBER.pattern}|[+-]?[1-9]\d{{0,2}}(?:(?:,|{_SPACES})\d{{3}})+(?:\.\d*)?"),
    ",": re.compile(rf"{_AS_COMMA}|[+-]?[1-9]\d{{0,2}}(?:(?:\.|{_SPACES})\d{{3}})+(?:,\d*)?"),
}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES[1:-1]),
    ",": str.maketrans(",", ".", "." + _SPACES[1:-1]),
}
LOSES_DIGITS = re.compile(rf"[+-]?0\d+|[+-]?\d{{16,}}|{BY_SPREADSHEET.pattern}")
INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


def _marks(values: list[str]) -> tuple[set[str], str | None]:
    """The decimal marks that some value demands, and a value that either mark would explain."""
    demanded, ambiguous = set(), None
    point, comma = WRITTEN_WITH["."].fullmatch, WRITTEN_WITH[","].fullmatch
    for value in values:
        if "." in value or "," in value:
            as_point, as_comma = point(value), comma(value)
            if as_point and as_comma:
                ambiguous = value
            elif as_point or as_comma:
                demanded.add("." if as_point else ",")
    return demanded, ambiguous


def _typed(cells: list[str], distinct: list[str], mark: str) -> Any:
    """Numbers if every cell is one and nothing is lost; otherwise text, with numbers made plain."""
    is_number, plain = WRITTEN_WITH[mark].fullmatch, _PLAIN[mark]
    texts = {}
    all_numbers = True
    for cell in distinct:
        signed = cell.replace("−", "-")
        if is_number(signed):
            texts[cell] = signed.translate(plain)
        else:
            texts[cell] = cell
            all_numbers = all_numbers and bool(INFINITY.fullmatch(cell))
    if all_numbers and not any(map(LOSES_DIGITS.fullmatch, texts.values())):
        numbers = {cell: float(text) for cell, text in texts.items()}
        # 1.1 and 1.10 may be different identifiers; 1 and 1.0 are not.
        spellings = {re.sub(r"\.0*$", "", text) for text in texts.values()}
        if len(set(numbers.values())) == len(spellings):
            values = np.array([numbers.get(cell, np.nan) for cell in cells])
            whole = (np.abs(values) < 2**53).all() and (values == values.round()).all()
            return values.astype(np.int64) if whole else values
    return pd.Series([texts.get(cell) for cell in cells], dtype=object)


def to_frame(
    names: list[str], columns: list[list[str]], decimal: str | None, delimiter: str
) -> pd.DataFrame:
    """A column's own values settle its decimal mark; failing that, the other columns' do."""
    distinct = [[cell for cell in dict.fromkeys(cells) if cell not in MISSING] for cells in columns]
    marks = [decimal] * len(columns)
    if decimal is None:
        evidence = [_marks(values) for values in distinct]
        in_file = set().union(*(demanded for demanded, _ in evidence))
        for index, (demanded, ambiguous) in enumerate(evidence):
            settled = demanded or in_file
            if len(settled) == 1:
                marks[index] = next(iter(settled))
            elif ambiguous and not demanded and ("," in ambiguous or delimiter == ";"):
                raise InputError(
                    f"column {names[index]!r} has {ambiguous!r}, which may be a decimal or have a "
                    f"separator of thousands. Give {option('decimal')} as '.' or ','."
                )
    typed = [_typed(c, d, mark or ".") for c, d, mark in zip(columns, distinct, marks)]
    frame = pd.DataFrame(dict(enumerate(typed)))
    frame.columns = names
    return frame
