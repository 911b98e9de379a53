"""A table for a paper in Word, Excel, Markdown and pandas. In each, a user's text stays text."""

import io
import re
from typing import Any

import pandas as pd

from .formats import printable
from .paper_table import BELOW, ESTIMATE, FOOT, HEADING, PaperTable


def _grid(table: PaperTable) -> list[list[str]]:
    """Return the text of every cell, by row, with the header first."""
    blank = [""] * len(table.header)
    rows = [["", *table.header], *([line.label, *(line.cells or blank)] for line in table.lines)]
    return [list(map(printable, row)) for row in rows]


def to_frame(table: PaperTable) -> pd.DataFrame:
    header, *rows = _grid(table)
    return pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], header[1:])


def to_markdown(table: PaperTable) -> str:
    def plain(text: str) -> str:
        text = re.sub(r"([\\`*_|<>$#~&!]|\](?=[(\[:]))", r"\\\1", printable(text))
        return text.replace("://", r"\://")

    rows = [list(map(plain, row)) for row in _grid(table)]
    for row, line in zip(rows[1:], table.lines):
        row[0] = f"*{row[0]}*" if line.kind == HEADING else row[0]
    widths = [max(4, *map(len, column)) for column in zip(*rows)]
    rows.insert(1, [":".ljust(widths[0], "-"), *(f":{'-' * (width - 2)}:" for width in widths[1:])])
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
    caption, notes = f"**{plain(table.caption)}**", f"Notes: {plain(table.notes)}"
    return "\n".join([caption, "", *lines, "", notes, ""])


def _ruled(table: PaperTable) -> dict[int, list[str]]:
    """Return the sides that have a rule, by row of the grid."""
    foot = [index for index, line in enumerate(table.lines, 1) if line.kind == FOOT]
    sides = {0: ["top", "bottom"], **{index: ["top"] for index in foot[:1]}}
    sides.setdefault(len(table.lines), []).append("bottom")
    return sides


def _rule(document: Any, ruled: dict[int, list[str]]) -> None:
    """Add the rules as Word's own elements, since python-docx has no method for borders."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    rows = list(document.element.iter(qn("w:tr")))
    for index, sides in ruled.items():
        for properties in rows[index].iter(qn("w:tcPr")):
            properties.append(borders := OxmlElement("w:tcBorders"))
            for side in sides:
                borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))


def to_docx(table: PaperTable) -> bytes:
    import docx
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Inches, Pt

    document, grid = docx.Document(), _grid(table)
    document.core_properties.author = document.core_properties.comments = ""
    font = document.styles["Normal"].font
    font.name, font.size = "Times New Roman", Pt(10)
    document.add_paragraph().add_run(printable(table.caption)).bold = True
    made = document.add_table(len(grid), len(grid[0]))
    made.autofit, first = False, 2.2 if len(table.header) < 5 else 1.5
    for place, column in enumerate(made.columns):
        column.width = Inches((6 - first) / len(table.header) if place else first)
    for row, texts, kind in zip(made.rows, grid, [None, *(line.kind for line in table.lines)]):
        is_heading = kind == HEADING
        for cell, column in zip(row.cells, made.columns):
            cell.width = column.width
        cells = [row.cells[0].merge(row.cells[-1])] if is_heading else row.cells
        for place, (cell, text) in enumerate(zip(cells, texts)):
            paragraph = cell.paragraphs[0]
            is_number = place and kind in (ESTIMATE, BELOW)
            paragraph.add_run(text.replace("-", "−") if is_number else text).italic = is_heading
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER if place else WD_ALIGN_PARAGRAPH.LEFT
            paragraph.paragraph_format.space_after = Pt(3 if kind in (None, BELOW) else 0)
    _rule(document, _ruled(table))
    document.add_paragraph().add_run(printable(table.notes)).font.size = Pt(9)
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


def _put(cell: Any, text: str, is_ours: bool) -> None:
    """Fill a cell. One of our numbers stays a number, and is shown as in the other formats."""
    if found := is_ours and re.fullmatch(r"([(\[]?)(-?\d+\.?(\d*))([)\]]|\**)", text):
        start, number, decimals, end = found.groups()
        digits = "0." + "0" * len(decimals) if decimals else "0"
        cell.value = float(number)
        cell.number_format = f'"{start}"{digits}"{end}"'.replace('""', "")
    elif text:
        cell.value, cell.data_type = text, "s"  # and never a formula


def to_excel(table: PaperTable) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    book, grid, ruled = Workbook(), _grid(table), _ruled(table)
    sheet, last = book.active, len(grid[0])
    sheet.title, sheet.sheet_properties.pageSetUpPr.fitToPage = "Table", True
    for index, (texts, line) in enumerate(zip(grid, [None, *table.lines])):
        for place, text in enumerate(texts):
            cell = sheet.cell(index + 2, place + 1)
            _put(cell, text, bool(place and line and line.kind != FOOT))
            cell.font = Font("Calibri", 11, italic=bool(line and line.kind == HEADING))
            cell.border = Border(**{side: Side("thin") for side in ruled.get(index, ())})
            cell.alignment = Alignment("center", wrap_text=True) if place else Alignment()
    for place in range(1, last + 1):
        sheet.column_dimensions[get_column_letter(place)].width = 18 if place > 1 else 36
    _put(sheet.cell(1, 1), printable(table.caption), False)
    _put(notes := sheet.cell(len(grid) + 2, 1), printable(table.notes), False)
    sheet.cell(1, 1).font = Font("Calibri", 11, bold=True)
    notes.alignment = Alignment(vertical="top", wrap_text=True)
    sheet.merge_cells(None, notes.row, 1, notes.row, last)
    lines_of_notes = len(table.notes) // (18 * last + 14) + 1
    sheet.row_dimensions[notes.row].height = min(15 * lines_of_notes, 400)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()
