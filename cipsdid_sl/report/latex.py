"""Tables for LaTeX. They need the booktabs package and no other."""

import re
from typing import Sequence

from ..findings.analysis import Findings
from ..findings.events import EventFindings
from . import content, result_tables, event_content
from .formats import EFFECT_NAMES, Table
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
_POLICIES = {"cips": "CIPS", "type_b": "type-B"}


def escape(text: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_ESCAPES.get(each, each) for each in printable(text)))


def maths(numbers: str) -> str:
    """Set our own numbers, so that a minus is a minus."""
    if numbers.isalpha():
        return numbers
    numbers = numbers.replace("%", r"\%")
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


def panel_table(caption: str, tables: Sequence[tuple[Table, str]], notes: Sequence[str]) -> str:
    """Tables whose first column is the effect, each with the words that follow an effect's name."""
    names = max((table.header for table, _ in tables), key=len)[1:-1]
    names = sorted((name for name in names if name != "group"), key="peers treated".__eq__)
    symbols = dict.fromkeys(
        _SYMBOLS[h] for table, _ in tables for h in table.header if h in _SYMBOLS
    )
    slots = ["policy" if name in _SYMBOLS else name for name in names]
    heads = {"policy": " or ".join(symbols), "p": "$p$", "SE": "SE"}
    head = [row([heads.get(name) or escape(name.capitalize()) for name in slots])]
    body: list[str] = []
    flagged = False
    for table, suffix in tables:
        panel = None
        for cells in table.rows:
            named = {"policy" if h in _SYMBOLS else h: c for h, c in zip(table.header, cells)}
            group = f", group {named['group']}" if "group" in named else ""
            heading = f"{EFFECT_NAMES[cells[0]]} ({cells[0]}){group}, {suffix}"
            if heading != panel:
                panel = heading
                body += [r"\addlinespace"] * bool(body) + [
                    panel_heading(len(slots), escape(heading))
                ]
            shown = {name: maths(text) for name, text in named.items()}
            shown["estimate"] += r"\rlap{$^\dagger$}" * bool(cells[-1])
            flagged = flagged or bool(cells[-1])
            body.append(row([shown.get(name, "") for name in slots]))
    dagger = "A dagger marks an estimate that the data do not support." * flagged
    alignment = "l" + "".join(
        "c" if name.endswith(("interval", "band")) else "r" for name in slots[1:]
    )
    return float_table(caption, alignment, head, body, " ".join(filter(None, [dagger, *notes])))


def result_table(findings: Findings) -> str:
    tables = []
    for shown in filter(None, [findings.relative, findings]):
        for policy in shown.curves.grids:
            table = result_tables.estimate_table(shown, policy)
            tables.append(
                (table, f"{_POLICIES[policy]} policy{result_tables.relative_words(shown, policy)}")
            )
    if findings.observed:
        observed = (result_tables.observed_table(findings), "at the observed allocation")
        tables.insert(0 if findings.leads_with_observed else len(tables), observed)
    settings = findings.settings
    notes = [
        content.sample_sentence(findings),
        content.method_sentence(findings),
        f"Layout {settings['layout']}; peer law {settings['peer_law']}.",
        "Bands cover the whole grid at once.",
        content.equality_sentence(findings),
        *findings.warnings,
    ]
    caption = findings.title or f"Effects on {content.outcome_name(findings)}"
    return panel_table(caption, tables, notes)


def event_table(findings: EventFindings) -> str:
    paths = findings.at()
    notes = [
        event_content.sample_sentence(findings),
        event_content.method_sentence(findings),
        "Bands cover all event times at once. Every effect is 0 at event time -1.",
        event_content.pretest_sentence(findings),
        event_content.covered_sentence(findings),
        *findings.warnings,
    ]
    caption = findings.title or f"Effects on {findings.columns['outcome']} by event time"
    table = event_content.path_table(findings, paths)
    return panel_table(caption, [(table, event_content.policy_words(findings, paths[0]))], notes)
