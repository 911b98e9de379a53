"""The cells of an Excel worksheet, as text."""

import datetime
import io
import re
import warnings
from typing import Any

from ..errors import InputError, option, show, show_some
from .grid import Line


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        if abs(value) >= 1e15:  # Excel keeps 15 digits, so this is no longer an identifier
            return f"{value:.17e}"
        if value == int(value):
            padded = re.fullmatch("0+", cell.number_format or "")
            return str(int(value)).zfill(len(padded[0]) if padded else 0)
        return f"{value:.17e}"  # so that 1.234 cannot be taken for 1234
    return str(value)


def read_sheet(raw: bytes, sheet: str | None) -> tuple[list[Line], list[str]]:
    """The named sheet, or the only one that holds a table."""
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}
        if sheet is not None and sheet not in pages:
            raise InputError(f"it has no sheet {show(sheet)}, only {show_some(pages, 12)}.")
        tables = {}
        for title in pages if sheet is None else [sheet]:
            pages[title].reset_dimensions()  # some programs record the wrong extent
            rows = [[_text(cell) for cell in row] for row in pages[title].iter_rows()]
            if sheet or len(pages) == 1 or sum(sum(map(bool, row)) > 2 for row in rows) > 1:
                tables[title] = rows
    if len(tables) != 1:
        raise InputError(
            f"{len(tables) or 'none'} of its sheets ({show_some(pages, 12)}) hold a table. "
            f"Say which to read with {option('sheet')}."
        )
    ((title, rows),) = tables.items()
    width = max(map(len, rows), default=0)
    lines = [(number, row + [""] * (width - len(row))) for number, row in enumerate(rows, 1)]
    return lines, [f"Sheet {title!r} was read."] if len(pages) > 1 else []
