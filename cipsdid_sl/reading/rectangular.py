"""The columns of a text table whose rows all have the same number of cells, by `pandas.read_csv`.

pandas pads a short row, reads 007 as 7, and makes one value of 1.1 and 1.10, all silently. So every
row is first matched against a pattern, and pandas takes a column for numbers only if all are
written in one style, in which a value has one spelling. Any other column is read as text.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from .cells import Cells, decimal_marks
from .grid import ColumnReader
from .spelling import MISSING, YEAR_DOT_MONTH

WHOLE = r"(?:[1-9][0-9]{0,14}|0)"  # a float holds 15 digits
# From 3.1, pandas reads every number exactly, and deprecates the keyword that asks for it.
PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
EXACT = {"float_precision": "round_trip"} if PANDAS < (3, 1) else {}


def column_reader(
    text: bytes, start: int, delimiter: str, sample: list[list[str]], decimal: str | None
) -> ColumnReader | None:
    """A reader of the columns, or None unless each row from `start` is empty or of equal width."""
    columns = [list(cells) for cells in zip(*sample)]
    demanded = [decimal_marks(cells)[0] for cells in columns]
    has_commas = demanded.count({","}) > demanded.count({"."})
    mark = "." if delimiter == "," else decimal or ("," if has_commas else ".")
    styles = [
        _number_style(cells, mark if found == {mark} and decimal in (None, mark) else None)
        for cells, found in zip(columns, demanded)
    ]
    numeric = {
        index: Cells.from_texts(columns[index]) for index, style in enumerate(styles) if style
    }
    match = _row_pattern(styles, delimiter).match
    position, cuts = start, [0]  # where each stretch with no empty row begins and ends
    while position < len(text):
        row = match(text, position)
        if row is None:
            return None
        if row.lastgroup == "empty":
            cuts += row.span()
        elif row.lastgroup:
            numeric = {i: cells for i, cells in numeric.items() if row[f"other{i}"] is None}
        position = row.end()
    text = b"".join([text[a:b] for a, b in zip(cuts[::2], [*cuts[1::2], len(text)])])
    return partial(_read, text, start, delimiter, mark, numeric) if start < len(text) else None


def _read(
    text: bytes, start: int, delimiter: str, mark: str, numeric: dict[int, Cells], wanted: list[int]
) -> Iterator[Cells]:
    """Yield the wanted columns. `numeric` holds a sample of each that may be read as numbers."""
    if not wanted:
        return
    stream = io.BytesIO(text)
    stream.seek(start)
    frame = pd.read_csv(
        stream,
        sep=delimiter,
        header=None,
        usecols=wanted,
        skipinitialspace=delimiter != " ",
        skip_blank_lines=False,
        dtype={index: object for index in wanted if index not in numeric},
        na_values={index: list(MISSING) for index in wanted if index in numeric},
        keep_default_na=False,
        decimal=mark,
        encoding="latin-1",  # which keeps every byte
        **EXACT,
    )
    for index in wanted:
        values = frame[index].to_numpy()
        if index in numeric:
            yield replace(numeric[index], numbers=values)
        else:
            rows, distinct = pd.factorize(values)
            raws = (cell.encode("latin-1") for cell in distinct)
            yield Cells(rows, [raw.decode("utf-8", "surrogateescape").strip() for raw in raws])


def _number_style(cells: list[str], mark: str | None) -> str | None:
    """A pattern for numbers and missing values written like these cells; None for text."""
    numbers = [cell for cell in cells if cell not in MISSING]
    if all(cell == "0" or YEAR_DOT_MONTH.fullmatch(cell.replace(",", ".")) for cell in numbers):
        mark = None  # an October further down would need its text
    styles = [WHOLE]
    if mark:
        decimals = max(len(number.partition(mark)[2]) for number in numbers)
        tiny = rf"[1-9](?:[{mark}][0-9]+)?[eE]-[0-9]+"
        styles = [
            rf"{WHOLE}(?:[{mark}][0-9]+(?<!0)|[{mark}]0|)|{tiny}",  # 0.5, 2.0 and 1.5e-05
            rf"[{mark}][0-9]+(?<!0)|0|(?!0){WHOLE}(?:[{mark}][0-9]+(?<!0)|)|{tiny}",  # Stata's .5
            rf"{WHOLE}(?:[{mark}][0-9]{{{decimals}}}|)",  # 0.50
        ]
    missing = "|".join(map(re.escape, sorted(MISSING & {"", ".", "NA", *cells})))
    for style in styles:
        if numbers and all(map(re.compile(rf"-?(?:{style})").fullmatch, numbers)):
            return rf"(?:-?(?:{style})|{missing})"
    return None


def _row_pattern(styles: list[str | None], delimiter: str) -> re.Pattern[bytes]:
    """A row's pattern, with a group `empty`, and `other3` for when column 3 breaks its style."""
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
