"""The columns of a text table whose rows all have the same number of cells, by `pandas.read_csv`.

pandas pads a short row, reads 007 as 7, and makes one value of 1.1 and 1.10, all silently. So every
row is first matched against a pattern, and pandas takes a column for numbers only if all are
written in one style, in which a value has one spelling. Any other column is read as text.
"""

import io
import re
from dataclasses import dataclass
from typing import Iterator

import pandas as pd

from .cells import Cells, Numbers, TextColumn, decimal_marks
from .spelling import MISSING

WHOLE = r"(?:[1-9][0-9]{0,14}|0)"  # a float holds 15 digits
# From 3.1, pandas reads every number exactly, and deprecates the keyword that asks for it.
PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
EXACT = {"float_precision": "round_trip"} if PANDAS < (3, 1) else {}


@dataclass(frozen=True)
class RectangularText:
    text: bytes  # UTF-8, with no empty row
    start: int  # where the first row begins
    delimiter: str
    marks: dict[int, str]  # each column of numbers -> its decimal mark, or "" if it uses none

    def columns(self, indices: list[int]) -> Iterator[TextColumn]:
        if not indices:
            return
        stream = io.BytesIO(self.text)
        stream.seek(self.start)
        frame = pd.read_csv(
            stream,
            sep=self.delimiter,
            header=None,
            usecols=indices,
            skipinitialspace=self.delimiter != " ",
            skip_blank_lines=False,
            dtype={index: object for index in indices if index not in self.marks},
            na_values={index: list(MISSING) for index in indices if index in self.marks},
            keep_default_na=False,
            decimal="," if "," in self.marks.values() else ".",
            encoding="latin-1",  # which keeps every byte
            **EXACT,
        )
        for index in indices:
            values = frame[index].to_numpy()
            if index in self.marks:
                yield Numbers(values, self.marks[index])
            else:
                rows, distinct = pd.factorize(values)
                raws = (text.encode("latin-1") for text in distinct)
                yield Cells(rows, [raw.decode("utf-8", "surrogateescape").strip() for raw in raws])


def check_rows(
    text: bytes, start: int, delimiter: str, sample: list[list[str]], decimal: str | None
) -> RectangularText | None:
    """None unless each row from `start` on is empty, or has as many cells as the sample's rows."""
    columns = [list(cells) for cells in zip(*sample)]
    demanded = [decimal_marks(cells)[0] for cells in columns]
    mark = decimal or ("," if demanded.count({","}) > demanded.count({"."}) else ".")
    marks = [mark if found == {mark} and mark != delimiter else "" for found in demanded]
    styles = [_number_style(cells, mark) for cells, mark in zip(columns, marks)]
    numbers = {index: marks[index] for index, style in enumerate(styles) if style}
    match = _row_pattern(styles, delimiter).match
    position, cuts = start, [0]  # where each stretch with no empty row begins and ends
    while position < len(text):
        row = match(text, position)
        if row is None:
            return None
        if row.lastgroup == "empty":
            cuts += row.span()
        elif row.lastgroup:
            numbers = {i: mark for i, mark in numbers.items() if row[f"other{i}"] is None}
        position = row.end()
    text = b"".join([text[a:b] for a, b in zip(cuts[::2], [*cuts[1::2], len(text)])])
    return RectangularText(text, start, delimiter, numbers) if start < len(text) else None


def _number_style(cells: list[str], mark: str) -> str | None:
    """A pattern for a column of numbers and gaps that is written like these cells."""
    numbers = [cell for cell in cells if cell not in MISSING]
    styles = [WHOLE]
    if mark:
        decimals = max(len(number.partition(mark)[2]) for number in numbers)
        tiny = rf"[1-9](?:[{mark}][0-9]+)?[eE]-[0-9]+"
        styles = [
            rf"{WHOLE}(?:[{mark}][0-9]+(?<!0)|[{mark}]0|)|{tiny}",  # 0.5, 2.0 and 1.5e-05
            rf"[{mark}][0-9]+(?<!0)|0|(?!0){WHOLE}(?:[{mark}][0-9]+(?<!0)|)|{tiny}",  # Stata's .5
            rf"{WHOLE}(?:[{mark}][0-9]{{{decimals}}}|)",  # 0.50
        ]
    gaps = "|".join(map(re.escape, sorted(MISSING & {"", ".", "NA", *cells})))
    for style in styles:
        if numbers and all(map(re.compile(rf"-?(?:{style})").fullmatch, numbers)):
            return rf"(?:-?(?:{style})|{gaps})"
    return None


def _row_pattern(styles: list[str | None], delimiter: str) -> re.Pattern[bytes]:
    """It matches the group `empty` in an empty row, and `other3` if column 3 breaks its style."""
    between, line_end = f"[{delimiter}]", r"(?:\r?\n|\Z)"
    indent = "" if delimiter == " " else " *"
    # Quotation marks may hold a new line, but not one that looks like a row.
    new_line = rf'\n(?!(?:[^"\n{delimiter}]*{between}){{{len(styles) - 1}}})'
    quoted = rf'"[^"\n]*(?:(?:""|{new_line})[^"\n]*)*"'
    any_cell = rf'(?:{indent}{quoted}|(?!{indent}")[^{delimiter}\r\n]*)'
    cells = []
    for index, style in enumerate(styles):
        end = line_end if index == len(styles) - 1 else between
        number = rf'{style}{end}|{indent}(?:{style}|"{style}"){end}|' if style else ""
        other = f"(?P<other{index}>)" if style else ""
        cells.append(f"(?>{number}{other}{any_cell}{end})")
    empty = rf'(?P<empty>(?:[ \t{delimiter}]|"[ \t]*")*{line_end})'
    return re.compile(f"{empty}|{''.join(cells)}".encode())
