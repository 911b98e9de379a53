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
from .decoding import BAD_CHARACTER, decode
from .grid import PREVIEW, Grid, Line, fit_header, footnote, long_cells, read_head, to_grid
from .names import matches
from .context import ReadContext
from .scanning import PADDING, scan

DELIMITERS = "\t;|,"  # on a tie the first wins, as commas also occur inside numbers
LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
ESCAPED_QUOTE = re.compile(rb'\\"(\w|"[ \t\r\n])')  # as write.table writes one inside a cell
R_HEADER = re.compile(rb'"[^"\r\n]*"([ \t,;|])"[^"\r\n]*"(?:\1"[^"\r\n]*")*\r?\n')


def read_text(path: Path, context: ReadContext) -> pd.DataFrame:
    decoded = decode(_load(path), context.encoding)
    if decoded.fault and context.wanted is None:
        raise InputError(decoded.fault)

    def check(name: str, cells: Cells) -> Cells:
        if decoded.fault or decoded.note:
            text = name + ("" if cells.plain else "".join(cells.texts))
            if decoded.fault and BAD_CHARACTER.search(text):
                raise InputError(f"in column {name!r}, {decoded.fault}")
            if decoded.note and not text.isascii():
                context.note(decoded.note, name)
        return cells

    try:
        with long_cells():
            text, delimiter = _find_delimiter(decoded.text)
            text += PADDING
            grid = _split(text, delimiter)
    except InputError as error:
        raise InputError(decoded.fault or str(error)) from None
    if decoded.fault and any(map(BAD_CHARACTER.search, grid.header)):
        if not all(matches(grid.header, name) for name in context.wanted or ()):
            raise InputError(decoded.fault)  # it may be why a name is not found
    return grid.frame(context, delimiter, check)


def _load(path: Path) -> bytearray:
    """A bytearray can be padded and trimmed without a copy."""
    raw = bytearray(path.stat().st_size)
    with open(path, "rb") as stream:
        del raw[stream.readinto(raw) :]
    return raw


def _as_text(raw: bytes | bytearray) -> str:
    return raw.decode("utf-8", "surrogateescape")


def _find_delimiter(text: bytearray) -> tuple[bytearray, str]:
    """The table's text, and the delimiter that gives most lines the same number of cells."""
    start = _as_text(text[:1_000_000])
    declared = re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', start, re.IGNORECASE)
    if declared:
        return text[len(declared[0].encode("utf-8", "surrogateescape")) :], declared[1]
    by_r = R_HEADER.match(text)
    separator = by_r[1].decode() if by_r else None
    if by_r and b"\\" in text and ESCAPED_QUOTE.search(text):
        text = text.replace(b'\\"', b'""')
    if separator and separator in " \t":
        return text, separator
    preview = [line for line in start.splitlines()[:PREVIEW] if line.strip()]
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


def _lines(text: bytearray, delimiter: str) -> Iterator[Line]:
    pieces = (_as_text(found[0]) for found in LINE.finditer(text))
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


def _split(text: bytearray, delimiter: str) -> Grid:
    # With commas, a cell too many in every row may be a decimal comma, unless R has quoted.
    by_r = R_HEADER.match(text)
    may_name_rows = delimiter != "," or bool(by_r and text.startswith(b'"', by_r.end()))
    return _split_regular(text, delimiter, may_name_rows) or to_grid(
        _lines(text, delimiter), may_name_rows
    )


def _split_regular(text: bytearray, delimiter: str, may_name_rows: bool) -> Grid | None:
    """The quick way, for a table whose rows all have the same number of cells."""
    header, first_rows, notes = read_head(_lines(text, delimiter))
    if not first_rows:
        return None
    number, cells = first_rows[0]
    start, end = next(islice(LINE.finditer(text), number - 1, None)).start(), len(text)
    while True:  # pass over the empty lines and the footnotes at the end
        last = text.rfind(b"\n", start, end - 1) + 1
        line = text[last:end]
        if last == 0 or b"\r" in line.rstrip():
            return None
        if line.count(b'"') % 2:
            break
        row = next(_lines(line, delimiter))[1]
        if "".join(row).strip():
            if not footnote(header, (0, row)):
                break
            notes.append(str(footnote(header, (text.count(b"\n", 0, last) + 1, row))))
        end = last
    scanned = scan(text, start, end, delimiter.encode("utf-8", "replace"), len(cells))
    if scanned is None:
        return None
    fitted = fit_header(header, scanned.width, scanned.cells, may_name_rows)
    return Grid(fitted, scanned.cells, notes) if fitted else None
