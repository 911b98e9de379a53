"""Summaries for a terminal."""

from ..findings.analysis import Findings
from ..findings.comparison import Compared
from ..findings.diagnostics import Diagnostics
from ..findings.events import EventFindings
from . import comparison_content, content, result_tables, event_content
from .formats import as_table, mean_weights
from .text import bullets, paragraph, sections, table


def _heading(*lines: str) -> str:
    return "\n".join(paragraph(line) for line in lines if line)


def result_summary(findings: Findings) -> str:
    about = f"{content.sample_sentence(findings)} {content.method_sentence(findings)}"
    return sections(
        _heading(findings.title, about),
        paragraph(content.finding(findings)),
        *(
            f"{table(each)}\n{paragraph(remark)}"
            for each, remark in result_tables.lead_tables(findings)
        ),
        *map(paragraph, content.remarks(findings)),
        bullets("What to worry about", findings.warnings),
        bullets("Settings and notes", findings.diagnostics.notes),
    )


def diagnostics_summary(diagnostics: Diagnostics) -> str:
    return sections(
        bullets("Settings and notes", diagnostics.notes),
        table(as_table("Strata", diagnostics.strata)),
        table(as_table("Units by their peers' treatment", diagnostics.configurations)),
        table(as_table("Balance, in standard deviations", diagnostics.balance)),
        table(as_table("Mean ensemble weights", mean_weights(diagnostics.weights))),
        "Also: sample, support, observed_support, independence, truncation, overlap, weights, "
        "risks,\nfits, splits, folds.",
    )


def comparison_summary(compared: Compared) -> str:
    return sections(
        _heading(compared.first.title, comparison_content.sample_sentence(compared)),
        paragraph(comparison_content.finding(compared)),
        *map(table, comparison_content.tables(compared)),
        bullets("What to worry about", compared.warnings),
    )


def event_summary(findings: EventFindings) -> str:
    about = f"{event_content.sample_sentence(findings)} {event_content.method_sentence(findings)}"
    estimates = event_content.path_table(findings, findings.at(), supported_only=True)
    return sections(
        _heading(findings.title, about),
        paragraph(event_content.finding(findings)),
        table(estimates) if estimates.rows else "",
        *map(paragraph, event_content.remarks(findings)),
        bullets("What to worry about", findings.warnings),
        bullets("Settings and notes", findings.notes),
    )
