"""Delimited text: CSV, TSV, and the tables that R's `write.table` writes."""

import csv
import re
from collections import Counter
from itertools import islice
from pathlib import Path
from typing import Iterator

import pandas as pd

from ..errors import InputError, show
from .cells import Cells
from .decoding import SPOILT, decode
from .grid import PREVIEW, Grid, Line, fit_header, footnote, long_cells, read_head, to_grid
from .names import matches
from .request import Request
from .scanning import scan

DELIMITERS = "\t;|,"  # on a tie the first wins, as commas also occur inside numbers
LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
R_HEADER = re.compile(r'"[^"\r\n]*"([ \t,;|])"[^"\r\n]*"(?:\1"[^"\r\n]*")*\r?\n')


def read_text(path: Path, request: Request) -> pd.DataFrame:
    decoded = decode(path.read_bytes(), request.encoding)
    if decoded.fault and request.wanted is None:
        raise InputError(decoded.fault)

    def check(name: str, cells: Cells) -> Cells:
        if decoded.fault or decoded.note:
            text = name + ("" if cells.plain else "".join(cells.texts))
            if decoded.fault and SPOILT.search(text):
                raise InputError(f"in column {name!r}, {decoded.fault}")
            if decoded.note and not text.isascii():
                request.note(decoded.note, name)
        return cells

    try:
        with long_cells():
            text, delimiter = _find_delimiter(decoded.text)
            grid = _split(text, delimiter)
    except InputError as error:
        raise InputError(decoded.fault or str(error)) from None
    if decoded.fault and any(map(SPOILT.search, grid.header)):
        if not all(matches(grid.header, name) for name in request.wanted or ()):
            raise InputError(decoded.fault)  # it may be why a name is not found
    return grid.frame(request, delimiter, check)


def _find_delimiter(text: str) -> tuple[str, str]:
    """The table's text, and the delimiter that gives most lines the same number of cells."""
    declared = re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        return text[declared.end() :], declared[1]
    by_r = R_HEADER.match(text)
    if by_r and by_r[1] in " \t":  # write.table escapes a quotation mark with a backslash
        return re.sub(r'\\"(?![\t\r\n])', '""', text), by_r[1]
    preview = [line for line in text[:1_000_000].splitlines()[:PREVIEW] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in preview]

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line)
        return max(counts.values(), default=0)

    best = max(map(agreement, DELIMITERS))
    if not preview or best > len(preview) / 4:
        return text, next(each for each in DELIMITERS if agreement(each) >= 0.8 * best)
    if unquoted[0].count(" ") >= 2 and agreement(" ") >= 0.9 * (len(preview) - 1):
        return text, " "
    raise InputError(
        f"its lines, such as {show(preview[len(preview) // 2])}, are not divided into columns "
        "by commas, semicolons or tabs. Save it as CSV."
    )


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    pieces = (found[0] for found in LINE.finditer(text))
    reader = csv.reader(pieces, delimiter=delimiter, skipinitialspace=True, quotechar='"')
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(
                line.count(delimiter) >= len(cells) for c in cells for line in c.splitlines()[1:]
            ):
                raise csv.Error("it swallows the rows below")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {start:,} seems to open a quotation mark that it does not close ({error}). "
            "Close or remove it."
        ) from None


def _split(text: str, delimiter: str) -> Grid:
    # With commas, a cell too many in every row may be a decimal comma, unless R has quoted.
    by_r = R_HEADER.match(text)
    may_name_rows = delimiter != "," or bool(by_r and text.startswith('"', by_r.end()))
    return _split_regular(text, delimiter, may_name_rows) or to_grid(
        _lines(text, delimiter), may_name_rows
    )


def _split_regular(text: str, delimiter: str, may_name_rows: bool) -> Grid | None:
    """The quick way, for a table whose rows all have the same number of cells."""
    header, first_rows, notes = read_head(_lines(text, delimiter))
    if not first_rows:
        return None
    number, cells = first_rows[0]
    start = next(islice(LINE.finditer(text), number - 1, None)).start()
    end = len(text)
    while True:  # pass over the empty lines and the footnotes at the end
        last = max(text.rfind("\n", start, end - 1) + 1, start)
        line = text[last:end]
        if last == start or "\r" in line.rstrip():
            return None
        row = [] if line.count('"') % 2 else next(_lines(line, delimiter))[1]
        is_empty = not line.strip(f' \t\r\n"{delimiter}')
        if not is_empty:
            if not row or not footnote(header, (0, row)):
                break
            notes.append(str(footnote(header, (text.count("\n", 0, last) + 1, row))))
        end = last
    scanned = scan(text[start:end], delimiter, len(cells))
    if scanned is None:
        return None
    fitted = fit_header(header, scanned.width, scanned.cells, may_name_rows)
    return Grid(fitted, scanned.cells, notes) if fitted else None
