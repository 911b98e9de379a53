"""Delimited text: CSV, TSV, and the tables that R's `write.table` writes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, tee
from pathlib import Path

import pandas as pd

from ..errors import InputError, show
from .cells import Cells
from .context import ReadContext
from .decoding import BAD_CHARACTER, decode
from .grid import PREVIEW, Grid, Line, filled, fit_header, footnote, long_cells, read_head, to_grid
from .names import matches
from .rectangular import column_reader

DELIMITERS = "\t;|,"  # on a tie the first wins, as commas also occur inside numbers
SAMPLE = 50  # rows from the top, and as many from all over, that show how numbers are written
LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
LONE_RETURN = re.compile(rb"\r(?!\n)")
ESCAPED_QUOTE = re.compile(rb'\\"(\w|"[ \t\r\n])')  # as write.table writes one inside a cell
R_HEADER = re.compile(rb'"[^"\r\n]*"([ \t,;|])"[^"\r\n]*"(?:\1"[^"\r\n]*")*\r?\n')


def read_text(path: Path, context: ReadContext) -> pd.DataFrame:
    text, guess, bad_bytes = decode(path.read_bytes(), context.encoding)
    if bad_bytes and context.wanted is None:
        raise bad_bytes

    def check(name: str, cells: Cells) -> Cells:
        if bad_bytes or guess:
            written = name + "".join(cells.texts)
            if bad_bytes and BAD_CHARACTER.search(written):
                raise InputError(f"in column {name!r}, {bad_bytes.statement}", *bad_bytes.remedies)
            if guess and not written.isascii():
                context.note(guess, name)
        return cells

    try:
        with long_cells():
            text, delimiter = _find_delimiter(text)
            grid = _split(text, delimiter, context.decimal)
    except InputError as error:
        raise (bad_bytes or error) from None
    if bad_bytes and any(map(BAD_CHARACTER.search, grid.header)):
        if not all(matches(grid.header, name) for name in context.wanted or ()):
            raise bad_bytes  # it may be why a name is not found
    return grid.frame(context, delimiter, check)


def _find_delimiter(text: bytes) -> tuple[bytes, str]:
    """The table's text, and the delimiter that gives most lines the same number of cells."""
    start = text[:1_000_000].decode("utf-8", "surrogateescape")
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
        return text, next(mark for mark in DELIMITERS if agreement(mark) >= 0.8 * best)
    if unquoted[0].count(" ") >= 2 and agreement(" ") >= 0.9 * (len(preview) - 1):
        return text, " "
    raise InputError(
        f"its lines, such as {show(preview[len(preview) // 2])}, are not divided into columns by "
        "commas, semicolons or tabs.",
        "Save it as CSV.",
    )


def _swallows_rows(record: list[str], cells: list[str], delimiter: str) -> bool:
    """Whether a stray quotation mark made one record of these lines."""
    inside = [line.count(delimiter) for cell in cells for line in cell.splitlines()[1:]]
    try:
        next(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:  # the file ends in it, or text follows the mark that closes it
        return sum(cell.count(delimiter) for cell in cells) >= len(cells) - 1
    return max(inside, default=0) >= len(cells)


def _lines(text: bytes, delimiter: str) -> Iterator[Line]:
    lines, copies = tee(io.TextIOWrapper(io.BytesIO(text), "utf-8", "surrogateescape", newline=""))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            record = list(islice(copies, reader.line_num + 1 - start))
            if len(record) > 1 and _swallows_rows(record, cells, delimiter):
                raise csv.Error("it swallows the rows below")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {start:,} seems to open a quotation mark that it does not close ({error}).",
            "Close or remove it.",
        ) from None


def _split(text: bytes, delimiter: str, decimal: str | None) -> Grid:
    # With commas, a cell too many in every row may be a decimal comma, unless R has quoted.
    by_r = R_HEADER.match(text)
    may_name_rows = delimiter != "," or bool(by_r and text.startswith(b'"', by_r.end()))
    quick = _split_rectangular(text, delimiter, decimal, may_name_rows)
    return quick or to_grid(_lines(text, delimiter), may_name_rows)


def _split_rectangular(
    text: bytes, delimiter: str, decimal: str | None, may_name_rows: bool
) -> Grid | None:
    """The grid, read quickly, if all rows have the same number of cells; else None."""
    header, first_rows, notes = read_head(_lines(text, delimiter))
    if not first_rows or delimiter not in DELIMITERS + " ":
        return None
    if b"\0" in text or (b"\r" in text and LONE_RETURN.search(text)):
        return None
    number, width = first_rows[0][0], len(first_rows[0][1])
    start = next(islice(LINE.finditer(text), number - 1, None)).start()
    text, footnotes = _without_footnotes(text, header, delimiter)
    rows = [cells for _, cells in first_rows[:SAMPLE]]
    rows += _scattered_rows(text, start, delimiter)
    sample = [cells for cells in rows if len(cells) == width]
    read = column_reader(text, start, delimiter, sample, decimal)
    fitted = fit_header(header, width, read, may_name_rows) if read else None
    return Grid(fitted, read, notes + footnotes) if read and fitted else None


def _scattered_rows(text: bytes, start: int, delimiter: str) -> Iterator[list[str]]:
    """Lines from all over the file, as a column may be empty or zero for the first thousands."""
    for offset in range(start, len(text), max(len(text) // SAMPLE, 10_000)):
        line = LINE.match(text, text.find(b"\n", offset) + 1 or len(text))
        if line and line[0].count(b'"') % 2 == 0:
            yield next(_lines(line[0], delimiter))[1]


def _without_footnotes(text: bytes, header: list[str], delimiter: str) -> tuple[bytes, list[str]]:
    """The text up to its last row, and a note on each footnote."""
    end, notes = len(text), []
    while last := text.rfind(b"\n", 0, end - 1) + 1:
        line = text[last:end]
        if line.count(b'"') % 2:  # it ends a cell of several lines
            break
        cells = next(_lines(line, delimiter))[1]
        if filled(cells):
            note = footnote(header, (text.count(b"\n", 0, last) + 1, cells))
            if note is None:
                break
            notes.append(note)
        end = last
    return text[:end], notes
