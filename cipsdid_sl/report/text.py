"""Summaries for a terminal."""

import re
import textwrap
from typing import TYPE_CHECKING, Iterable

from . import content
from .content import Table

if TYPE_CHECKING:
    from ..results.comparison import Comparison
    from ..results.diagnostics import Diagnostics
    from ..results.result import Result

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
    return "\n".join([paragraph(content.caption), *lines])


def sections(*parts: str) -> str:
    return "\n\n".join(part.strip("\n") for part in parts if part.strip())


def _heading(result: "Result", *lines: str) -> str:
    return "\n".join(paragraph(line) for line in (result.title, *lines) if line)


def result_summary(result: "Result") -> str:
    level = result._run.settings.level
    families = []
    for curves in result._curves:
        lines = [table(content.estimate_table(curves, level))]
        shown, points = len(content.shown_points(curves)), len(curves.values)
        if shown < points:
            lines.append(f"{shown} of {points} grid values shown; tidy() and --out have all.")
        families.append("\n".join([*lines, paragraph(content.flatness_sentence(curves))]))
    return sections(
        _heading(result, f"{content.sample_sentence(result)} {content.method_sentence(result)}"),
        paragraph(content.finding(result)),
        *families,
        paragraph(content.placebo_sentence(result)),
        bullets("What to worry about", result.warnings),
        bullets("Settings and notes", result.diagnostics.notes),
    )


def diagnostics_summary(diagnostics: "Diagnostics") -> str:
    return sections(
        bullets("Settings and notes", diagnostics.notes),
        table(content.as_table("Strata", diagnostics.strata)),
        table(content.as_table("Units by their peers' treatment", diagnostics.configurations)),
        table(content.as_table("Mean ensemble weights", content.mean_weights(diagnostics.weights))),
        "Also: sample, support, independence, truncation, overlap, weights, risks, fits, splits, "
        "folds.",
    )


def comparison_summary(comparison: "Comparison") -> str:
    reference = comparison.results[comparison.reference]
    return sections(
        _heading(reference, f"{content.sample_sentence(reference)} All stacks share their folds."),
        paragraph(content.comparison_finding(comparison)),
        *map(table, content.comparison_tables(comparison)),
        bullets("What to worry about", comparison.warnings),
    )
