"""Tables in LaTeX. They need the booktabs package and no other, and fit a page of `article`."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from .latex_text import breakable, pieces
from .paper_table import BELOW, DASH, ESTIMATE, FOOT, HEADING, Line, PaperTable

# In points, for 9-point type on the text block of `article`, which is the narrowest usual one.
PAGE, FIRST_COLUMN, GAP, NARROWEST, WIDEST_TEXT = 345, 72, 8, 30, 62
DIGIT, LETTER = 4.65, 5.6
LONGEST_WORD, MOST_LINES, NOTES_IN_A_LINE = 12, 36, 85
CONTINUED = " (continued)"


def maths(cell: str) -> str:
    """Set our own numbers, so that a minus is a minus."""
    if cell in ("", DASH):
        return cell.replace(DASH, "---")
    cell = re.sub(r"e\+?(-?\d+)", r"\\times10^{\1}", cell).replace(" (", r"\ (")
    cell = re.sub(r"\*+", lambda stars: f"{{}}^{{{stars[0]}}}", cell).replace("<", "{<}")
    return f"${cell}$"


def row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _float(caption: str, contents: Sequence[str], notes: str, label: str = "") -> str:
    counter = r"\addtocounter{table}{-1}" if caption.endswith(CONTINUED) else ""
    title = rf"\caption{{{breakable(caption)}}}" + (rf"\label{{{label}}}" if label else "")
    lines = [r"\begin{table}[htbp]" + counter, r"\centering\small\sloppy", title, *contents]
    if notes:
        text = rf"\footnotesize\raggedright {breakable(notes)}"
        lines += [r"\par\smallskip", rf"\begin{{minipage}}{{\linewidth}}{text}\end{{minipage}}"]
    return "\n".join([*lines, r"\end{table}"]) + "\n"


def _tabular(alignment: str, head: Sequence[str], body: Sequence[str]) -> list[str]:
    start, end = rf"\begin{{tabular}}{{{alignment}}}", r"\end{tabular}"
    return [start, r"\toprule", *head, r"\midrule", *body, r"\bottomrule", end]


def float_table(caption: str, alignment: str, head: list[str], body: list[str], notes: str) -> str:
    """Wrap rows of your own in a LaTeX table, in the style of the package's tables for a paper.

    Parameters
    ----------
    caption, notes : str
        Plain text, which is escaped.
    alignment : str
        The columns, such as "lrr".
    head, body : list of str
        Lines of LaTeX.

    Returns
    -------
    str
    """
    return _float(caption, _tabular(alignment, head, body), notes)


def _width(table: PaperTable, column: int) -> float:
    """Return the width in points that a column's numbers and its longest word need."""
    cells = [line.cells[column] for line in table.lines if line.kind in (ESTIMATE, BELOW)]
    foot = [line.cells[column] for line in table.lines if line.kind == FOOT]
    numbers = [
        DIGIT * (len(cell) + 0.6 * cell.count("-") + 4 * cell.count("e") - 0.4 * cell.count("."))
        for cell in cells
    ]
    words = " ".join([table.header[column], *foot]).split()
    longest = max(len(piece) for word in words for piece in pieces(word, LONGEST_WORD))
    return max([*numbers, LETTER * longest, NARROWEST])


def _side_by_side(widths: Sequence[float]) -> Iterator[dict[int, int]]:
    """Yield each run of columns that fits across a page, with their widths."""
    start = 0
    while start < len(widths):
        room, stop = PAGE - FIRST_COLUMN - widths[start] - GAP, start + 1
        while stop < len(widths) and room >= widths[stop] + GAP:
            room, stop = room - widths[stop] - GAP, stop + 1
        spare = max(room - FIRST_COLUMN, 0) / (stop - start)
        widened = [max(width, min(width + spare, WIDEST_TEXT)) for width in widths[start:stop]]
        yield {column: round(width) for column, width in enumerate(widened, start)}
        start = stop


def _pages(lines: Sequence[Line]) -> list[list[Line]]:
    """Cut a long table into pages, between two estimates."""
    pages: list[list[Line]] = [[]]
    for before, line in zip([None, *lines], lines):
        may_cut = before and before.kind != HEADING and line.kind in (HEADING, ESTIMATE)
        if may_cut and len(pages[-1]) >= MOST_LINES:
            pages.append([])
        pages[-1].append(line)
    return pages


def _contents(header: Sequence[str], lines: Sequence[Line], widths: dict[int, int]) -> list[str]:
    def texts(cells: Sequence[str], anchor: str) -> list[str]:
        shown = [(width, breakable(cells[c], LONGEST_WORD)) for c, width in widths.items()]
        return [rf"\parbox[{anchor}]{{{w}pt}}{{\centering {text}\strut}}" for w, text in shown]

    body = []
    for before, line, after in zip([None, *lines], lines, [*lines[1:], None]):
        label = breakable(line.label, LONGEST_WORD + 2)
        if before is not None and line.kind == FOOT != before.kind:
            body.append(r"\midrule")
        elif before is not None and (before.kind == BELOW != line.kind or line.kind == HEADING):
            body.append(r"\addlinespace[3pt]")
        if line.kind == HEADING:
            spanning = rf"\multicolumn{{{len(widths) + 1}}}{{@{{}}p{{\linewidth}}@{{}}}}"
            body.append(row([rf"{spanning}{{\raggedright\emph{{{breakable(line.label)}}}}}"]))
            continue
        if label:
            label = rf"\parbox[t]{{\hsize}}{{\raggedright {label}\strut}}"
        if after and after.kind == BELOW != line.kind:  # it may run on beside the line below
            label = rf"\raisebox{{0pt}}[\height][0pt]{{{label}}}"
        if line.kind == FOOT:
            body.append(row([label, *texts(line.cells, "t")]))
        else:
            body.append(row([label, *(maths(line.cells[column]) for column in widths)]))
    taken = sum(widths.values()) + GAP * len(widths) + 1
    alignment = rf"@{{}}p{{\dimexpr\linewidth-{taken}pt\relax}}{'c' * len(widths)}@{{}}"
    head = [row(["", *texts(header, "b")])]
    return [rf"\setlength{{\tabcolsep}}{{{GAP / 2:g}pt}}", *_tabular(alignment, head, body)]


def paper_table(table: PaperTable) -> str:
    """Write a table, continued in further floats if it is too wide or too long for a page."""
    across = _side_by_side([_width(table, column) for column in range(len(table.header))])
    parts = [_contents(table.header, page, own) for own in across for page in _pages(table.lines)]
    if len(parts[-1]) + len(table.notes) / NOTES_IN_A_LINE > 1.6 * MOST_LINES:
        parts.append([])  # the notes need a page of their own
    notes = [""] * (len(parts) - 1) + [table.notes]
    first = _float(table.caption, parts[0], notes[0], table.label)
    return first + "".join(map(partial(_float, table.caption + CONTINUED), parts[1:], notes[1:]))
