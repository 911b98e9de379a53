"""A report as a summary for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from .formats import MINOR, printable
from .parts import Table
from .report import Report

WIDTH = 96


def paragraph(text: str, **indents: Any) -> str:
    return textwrap.fill(printable(text), WIDTH, break_on_hyphens=False, **indents)


def bullets(heading: str, items: Iterable[str]) -> str:
    lines = [paragraph(item, initial_indent="  - ", subsequent_indent="    ") for item in items]
    return "\n".join([heading, *lines]) if lines else ""


def _lines(rows: Sequence[Sequence[str]], left: int) -> list[str]:
    """Lay the rows out, with the first `left` columns set left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    specs = [f"{'<' if index < left else '>'}{width}" for index, width in enumerate(widths)]
    return ["  ".join(["", *map(format, row, specs)]).rstrip() for row in rows]


def table(content: Table, fitted: bool = False) -> str:
    """Lay a table out. If `fitted`, minor columns are left out until it is narrow enough."""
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
        *(table(content, fitted=True) for content in report.tables),
        *map(paragraph, report.remarks),
        bullets("What to worry about", map(str, report.warnings)),
        bullets("Settings and notes", report.notes),
    )
