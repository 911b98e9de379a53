"""A report as a summary for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from .formats import MINOR, printable
from .parts import Table
from .report import Report

WIDTH = 96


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


def _lines(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """So many columns are set left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    justified = (
        [*map(str.ljust, r[:left], widths), *map(str.rjust, r[left:], widths[left:])] for r in rows
    )
    return ["  ".join(["", *cells]).rstrip() for cells in justified]


def table(content: Table, fitted: bool = False) -> str:
    """If it is `fitted`, minor columns are left out until it is narrow enough."""
    rows = [[printable(cell) for cell in row] for row in (content.header, *content.rows)]
    left = 2 if rows[0][1:2] == ["group"] else 1
    for name in MINOR if fitted else ():
        if name in rows[0] and max(map(len, _lines(rows, left))) > WIDTH:
            at = rows[0].index(name)
            rows = [row[:at] + row[at + 1 :] for row in rows]
    remark = filter(None, [paragraph(content.remark)])
    return "\n".join([paragraph(content.caption), *_lines(rows, left), *remark])


def sections(*parts: str) -> str:
    return "\n\n".join(part.strip("\n") for part in parts if part.strip())


def summary(report: Report) -> str:
    return sections(
        f"{paragraph(report.title)}\n{paragraph(report.about)}",
        paragraph(report.lead),
        *(table(each, fitted=True) for each in report.tables),
        *map(paragraph, report.remarks),
        bullets("What to worry about", map(str, report.warnings)),
        bullets("Settings and notes", report.notes),
    )
