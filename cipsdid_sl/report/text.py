"""A report as a summary for a terminal."""

import re
import textwrap
from typing import Iterable

from .report import Report, Table

WIDTH = 96


def printable(text: str) -> str:
    """Control characters in a user's text must not reach the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), WIDTH, break_on_hyphens=False)


def bullets(heading: str, items: Iterable[str]) -> str:
    lines = [
        textwrap.fill(
            printable(item),
            WIDTH,
            initial_indent="  - ",
            subsequent_indent="    ",
            break_on_hyphens=False,
        )
        for item in items
    ]
    return "\n".join([heading, *lines]) if lines else ""


def table(content: Table) -> str:
    """The first column is set left and the others right."""
    rows = [[printable(cell) for cell in row] for row in (content.header, *content.rows)]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
    return "\n".join(
        [paragraph(content.caption), *lines, *filter(None, [paragraph(content.remark)])]
    )


def sections(*parts: str) -> str:
    return "\n\n".join(part.strip("\n") for part in parts if part.strip())


def summary(report: Report) -> str:
    return sections(
        f"{paragraph(report.title)}\n{paragraph(report.about)}",
        paragraph(report.lead),
        *map(table, report.tables),
        *map(paragraph, report.remarks),
        bullets("What to worry about", map(str, report.warnings)),
        bullets("Settings and notes", report.notes),
    )
