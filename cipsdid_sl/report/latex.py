"""Tables for LaTeX. They need the booktabs package and no other."""

import re
from typing import TYPE_CHECKING, Sequence

from . import content
from .text import printable

if TYPE_CHECKING:
    from ..results.result import Result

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
_SYMBOLS = {"cips": r"$\delta$", "type_b": r"$\alpha$"}


def escape(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(each, each) for each in printable(text)))


def maths(numbers: str) -> str:
    """Set our own numbers, so that a minus is a minus."""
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


def result_table(result: "Result") -> str:
    level = result._run.settings.level
    interval = escape(f"{content.percent(level)} interval")
    symbols = " or ".join(_SYMBOLS[curves.policy] for curves in result._curves)
    head = [row([symbols, "Estimate", "SE", interval, "Uniform band", "$p$"])]
    body: list[str] = []
    flagged = False
    for curves in result._curves:
        policy = "CIPS" if curves.policy == "cips" else "type-B"
        effect = None
        for name, *numbers, remark in content.estimate_table(curves, level).rows:
            if name != effect:
                effect = name
                heading = f"{content.EFFECT_NAMES[name]} ({name}), {policy} policy"
                body += [r"\addlinespace"] * bool(body) + [panel_heading(6, heading)]
            cells = [maths(each) for each in numbers]
            cells[1] += r"\rlap{$^\dagger$}" * bool(remark)
            flagged = flagged or bool(remark)
            body.append(row(cells))
    settings = result.settings
    notes = [
        content.sample_sentence(result),
        content.method_sentence(result),
        f"Layout {settings['layout']}; peer law {settings['peer_law']}.",
        "Bands cover the whole grid at once.",
        "A dagger marks an estimate that the data do not support." * flagged,
        *result.warnings,
    ]
    caption = result.title or f"Effects on {content.outcome_name(result)} among the treated"
    return float_table(caption, "lrrccr", head, body, " ".join(filter(None, notes)))
