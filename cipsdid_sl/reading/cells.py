"""From columns of text cells to typed columns, losing no digit and guessing no decimal mark."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..errors import InputError, Remedy, option
from .rounding import BY_SPREADSHEET, rounded_example, stops_short
from .spelling import MISSING, NUMBER, has_dotted_october, significant

_SPACES = "[ '’\u00a0\u202f]"
_AS_COMMA = NUMBER.pattern.replace(r"\.", ",")
WRITTEN_WITH = {  # by decimal mark: plain, or with separators of thousands
    ".": re.compile(rf"{NUMBER.pattern}|[+-]?[1-9]\d{{0,2}}(?:(?:,|{_SPACES})\d{{3}})+(?:\.\d*)?"),
    ",": re.compile(rf"{_AS_COMMA}|[+-]?[1-9]\d{{0,2}}(?:(?:\.|{_SPACES})\d{{3}})+(?:,\d*)?"),
}
_TO_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACES[1:-1]),
    ",": str.maketrans(",", ".", "." + _SPACES[1:-1]),
}
LOSES_DIGITS = re.compile(rf"[+-]?0\d+|[+-]?\d{{16,}}|{BY_SPREADSHEET.pattern}")
NUMBER_STARTS = "+-−.,"
INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


def decimal_marks(values: list[str]) -> tuple[set[str], str | None]:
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


@dataclass(frozen=True)
class Cells:
    """A column of text, with each spelling held once."""

    rows: Array  # an index into `texts` for each row
    texts: list[str]
    numbers: Array | None = None  # if pandas has read them; the rest is then only a sample

    @classmethod
    def from_texts(cls, cells: list[str]) -> "Cells":
        index: dict[str, int] = {}
        rows = np.array([index.setdefault(cell, len(index)) for cell in cells], dtype=np.intp)
        return cls(rows, [cell.strip() for cell in index])

    def is_unique(self) -> bool:
        """Whether every row has a value of its own."""
        if self.numbers is not None:
            return bool(pd.Series(self.numbers).nunique() == len(self.numbers))
        return len(set(self.texts) - {""}) == len(self.rows)


def _merges_identifiers(cells: Cells, made_plain: dict[str, str]) -> bool:
    """Whether whole numbers such as 1.01e+07 are repeated, and so may be rounded identifiers."""
    texts = list(made_plain.values())
    if not rounded_example(texts) or not all(float(text).is_integer() for text in texts):
        return False
    uses = np.bincount(cells.rows)
    short = Counter[str]()
    for text, used in zip(cells.texts, uses):
        short[text] += int(used) * stops_short(text)
    return max(short.values()) > 1


def _as_numbers(values: Array) -> Array:
    whole = (np.abs(values) < 2**53).all() and (values == values.round()).all()
    return values.astype(np.int64) if whole else values


def _typed(cells: Cells, mark: str) -> Any:
    """Numbers if every cell is one and nothing is lost; otherwise text, with numbers made plain."""
    if cells.numbers is not None:
        return _as_numbers(cells.numbers)
    is_number, plain = WRITTEN_WITH[mark].fullmatch, _TO_PLAIN[mark]
    like_numbers = (cell for cell in cells.texts if cell[:1] in NUMBER_STARTS or cell[0].isdigit())
    signed = {cell: cell.replace("−", "-") for cell in like_numbers}
    numbers = {cell: text.translate(plain) for cell, text in signed.items() if is_number(text)}
    others = (text for text in cells.texts if text not in numbers and text not in MISSING)
    if (
        all(map(INFINITY.fullmatch, others))
        and not any(map(LOSES_DIGITS.fullmatch, numbers.values()))
        # 1.1 and 1.10 may be different identifiers; 1 and 1.0 are not.
        and len(set(map(float, numbers.values()))) == len(set(map(significant, numbers.values())))
        and not has_dotted_october(numbers.values())
        and not _merges_identifiers(cells, numbers)
    ):
        values = [np.nan if c in MISSING else float(numbers.get(c, c)) for c in cells.texts]
        return _as_numbers(np.array(values))[cells.rows]
    texts = [None if cell in MISSING else numbers.get(cell, cell) for cell in cells.texts]
    return pd.Series(np.array(texts, dtype=object)[cells.rows], dtype=object)


def to_frame(
    columns: Iterable[tuple[str, Cells]],
    unread: Iterable[Cells],
    decimal: str | None,
    delimiter: str,
) -> pd.DataFrame:
    """The typed table. A column's own values settle its decimal mark, or else the others' do.

    The `unread` columns are looked at only if none of the others shows a mark.
    """
    names: list[str] = []
    typed: dict[int, Any] = {}
    in_doubt = {}
    in_file: set[str] = set()
    for index, (name, cells) in enumerate(columns):
        names.append(name)
        demanded, ambiguous = ({decimal}, None) if decimal else decimal_marks(cells.texts)
        in_file |= demanded
        if ambiguous and not demanded:
            in_doubt[index] = cells, ambiguous
        else:
            typed[index] = _typed(cells, "," if demanded == {","} else ".")
    if in_doubt and not in_file:
        in_file = set().union(*(decimal_marks(cells.texts)[0] for cells in unread))
    for index, (cells, ambiguous) in in_doubt.items():
        if len(in_file) != 1 and ("," in ambiguous or delimiter == ";"):
            raise InputError(
                f"column {names[index]!r} has {ambiguous!r}, which may be a decimal or have a "
                "separator of thousands.",
                Remedy(f"Give {option('decimal')} as '.' or ','.", "decimal"),
            )
        typed[index] = _typed(cells, "," if in_file == {","} else ".")
    frame = pd.DataFrame({index: typed[index] for index in range(len(names))})
    frame.columns = names
    return frame
