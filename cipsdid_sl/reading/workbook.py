"""The cells of an Excel worksheet, as text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, Remedy, count, option, show, show_some
from .cells import Cells
from .context import ReadContext
from .grid import Line, to_grid

UNCALCULATED = "#UNCALCULATED!"
STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
Page = dict[int, dict[int, str]]  # the cells that hold something, by row from 1 and column from 0


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        if abs(value) >= 1e15:  # Excel keeps 15 digits, so this is no longer an identifier
            return f"{value:.14e}" if float(f"{value:.14e}") == value else f"{value:.17e}"
        if value == int(value):
            padded = re.fullmatch("0+", cell.number_format or "")
            return str(int(value)).zfill(len(padded[0]) if padded else 0)
        return f"{value:.17e}"  # so that 1.234 cannot be taken for 1234
    return str(value)


def _rows(page: Any) -> Iterator[Any]:
    page.reset_dimensions()  # some programs record the wrong extent
    return iter(page.iter_rows())


def _open(raw: bytes, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)


def _has_formulas(raw: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        sheets = [name for name in book.namelist() if "worksheets/" in name]
        return any(re.search(rb"[<:]f[ >]", book.read(name)) for name in sheets)


def _as_transitional(raw: bytes) -> bytes:
    """The workbook without the namespaces of Strict Open XML, which openpyxl does not know."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        if not STRICT.search(book.read("xl/workbook.xml")):
            return raw
        with zipfile.ZipFile(copy, "w") as other:
            for name in book.namelist():
                other.writestr(name, STRICT.sub(TRANSITIONAL, book.read(name)))
    return copy.getvalue()


def _read_page(raw: bytes, page: Any) -> Page:
    """A sheet's cells, with a mark for each formula that no spreadsheet has calculated."""
    rows: Page = {}
    blank = set()
    for number, row in enumerate(_rows(page), 1):
        for place, cell in enumerate(row):
            if cell.value is not None:
                rows.setdefault(number, {})[place] = _text(cell)
            elif cell.data_type == "n" and hasattr(cell, "row"):
                blank.add((number, place))
    if blank and _has_formulas(raw):
        for number, row in enumerate(_rows(_open(raw, values=False)[page.title]), 1):
            for place, cell in enumerate(row):
                if cell.data_type == "f" and (number, place) in blank:
                    rows.setdefault(number, {})[place] = UNCALCULATED
    return rows


def _lines(rows: Page) -> list[Line]:
    """A sheet's rows, without the empty columns between the table and a cell far to its right."""
    used = {place for row in rows.values() for place in row}
    places = sorted(used.union(range(min(max(used, default=0), 2 * len(used) + 100))))
    return [(number, [rows[number].get(place, "") for place in places]) for number in sorted(rows)]


def _read_sheet(raw: bytes, context: ReadContext) -> list[Line]:
    """The named sheet, or the only one that holds a table."""
    sheet = context.sheet
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        pages = {page.title: page for page in _open(raw, values=True).worksheets}
        if sheet is not None and sheet not in pages:
            raise InputError(f"it has no sheet {show(sheet)}, only {show_some(pages, 12)}.")
        tables = {}
        for title in pages if sheet is None else [sheet]:
            rows = _read_page(raw, pages[title])
            if sheet or len(pages) == 1 or sum(len(row) > 2 for row in rows.values()) > 1:
                tables[title] = rows
    if len(tables) != 1:
        raise InputError(
            f"{len(tables) or 'none'} of its sheets ({show_some(pages, 12)}) hold a table.",
            Remedy(f"Say which to read with {option('sheet')}.", "sheet"),
        )
    ((title, rows),) = tables.items()
    if len(pages) > 1:
        context.note(f"Sheet {title!r} was read.")
    return _lines(rows)


def read_workbook(path: Path, context: ReadContext) -> pd.DataFrame:
    def check(name: str, cells: Cells) -> Cells:
        if UNCALCULATED not in cells.texts:
            return cells
        formulas = count(int((cells.rows == cells.texts.index(UNCALCULATED)).sum()), "formula")
        problem = f"has {formulas} with no stored value"
        remedy = "Open the workbook in a spreadsheet, and save it again."
        context.note(f"Column {name!r} {problem}, read as missing. {remedy}", name)
        if set(cells.texts) <= {UNCALCULATED, ""}:
            context.unreadable[name] = [f"{problem}.", remedy]
        return Cells(cells.rows, ["" if text == UNCALCULATED else text for text in cells.texts])

    grid = to_grid(_read_sheet(_as_transitional(path.read_bytes()), context))
    frame = grid.frame(context, ";", check)  # numbers typed as text may be in any convention
    return frame.drop(columns=list(context.unreadable))
