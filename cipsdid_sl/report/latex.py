"""A report's table for a paper, in LaTeX. It needs the booktabs package and no other."""

import re
from typing import Sequence

from ..effects import EFFECTS
from .report import Report
from .text import printable

_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "`": r"\textasciigrave{}",
}
_SYMBOLS = {"delta": r"$\delta$", "alpha": r"$\alpha$"}
_DAGGER = r"\rlap{$^\dagger$}"


def escape(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(each, each) for each in printable(text)))


def maths(numbers: str) -> str:
    """Set our own numbers, so that a minus is a minus."""
    if numbers.isalpha():
        return numbers
    numbers = numbers.replace("%", r"\%")
    numbers = re.sub(r",(?=\d{3})", "{,}", numbers)
    return "$" + re.sub(r"e\+?(-?\d+)", r"\\times10^{\1}", numbers) + "$" if numbers else ""


def row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def panel_heading(columns: int, markup: str) -> str:
    return row([rf"\multicolumn{{{columns}}}{{l}}{{\emph{{{markup}}}}}"])


def float_table(caption: str, alignment: str, head: list[str], body: list[str], notes: str) -> str:
    """`caption` and `notes` are plain text; `head` and `body` are lines of LaTeX."""
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{escape(caption)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
        r"\par\smallskip",
        rf"\begin{{minipage}}{{\linewidth}}\footnotesize {escape(notes)}\end{{minipage}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def paper_table(report: Report) -> str:
    """Its notes have the warnings without their remedies, which are advice about software."""
    assert report.paper_table is not None
    content = report.paper_table()
    headers = [part.header for part in content.parts]
    names = [name for name in max(headers, key=len)[1:-1] if name != "group"]
    slots = ["policy" if name in _SYMBOLS else name for name in names]
    slots.sort(key="peers treated".__eq__)
    symbols = dict.fromkeys(_SYMBOLS[h] for header in headers for h in header if h in _SYMBOLS)
    heads = {"policy": " or ".join(symbols), "p": "$p$", "SE": "SE"}
    head = [row([heads.get(name) or escape(name.capitalize()) for name in slots])]
    body: list[str] = []
    panel = None
    for part, cells in ((part, cells) for part in content.parts for cells in part.rows):
        named = {"policy" if h in _SYMBOLS else h: c for h, c in zip(part.header, cells)}
        subgroup = f", group {named['group']}" if "group" in named else ""
        heading = f"{EFFECTS[cells[0]].label} ({cells[0]}){subgroup}, {part.caption}"
        if heading != panel:
            body += [r"\addlinespace"] * bool(body) + [panel_heading(len(slots), escape(heading))]
            panel = heading
        shown = {name: maths(text) for name, text in named.items()}
        shown["exposure"] = escape(named.get("exposure", ""))  # it is the user's text
        shown["estimate"] += _DAGGER * bool(cells[-1])
        body.append(row([shown.get(name, "") for name in slots]))
    notes = [*content.notes, *(each.statement for each in report.warnings)]
    if any(cells[-1] for part in content.parts for cells in part.rows):
        notes.insert(0, "A dagger marks an estimate that the data do not support.")
    alignment = "".join("c" if name.endswith(("interval", "band")) else "r" for name in slots[1:])
    return float_table(content.caption, "l" + alignment, head, body, " ".join(filter(None, notes)))
