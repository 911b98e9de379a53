"""Tables for a paper, before any markup: of one result, or of several side by side."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..analysis.record import Record
from ..effects import EFFECTS, without_sums
from ..effects import heading as effect_heading
from ..errors import join_words
from ..estimator.multiple_testing import METHODS, adjusted
from . import formats, sentences
from .parts import ALONE, Entry
from .report import Report

HEADING, ESTIMATE, BELOW, FOOT = "heading", "estimate", "below", "foot"
DASH = "—"
STARS = {0.01: "***", 0.05: "**", 0.1: "*"}
UNSUPPORTED = "A dash marks an estimate that the data do not support."
LEFT_OUT = "Estimates that the data do not support are left out."
# The warnings that bear on how a reader should take the numbers. None speaks of software.
FOR_READERS = (
    *("placebo_effect", "pretest", "few_sampling_units", "dependent_treatments"),
    *("levels_left_out", "much_truncation"),
)


@dataclass(frozen=True)
class Line:
    kind: str  # the cells of an ESTIMATE, and of the lines BELOW it, are numbers of our own
    label: str
    cells: Sequence[str] = ()


@dataclass(frozen=True)
class PaperTable:
    caption: str
    label: str  # by which LaTeX refers to it
    header: Sequence[str]  # of the columns, without the first
    lines: Sequence[Line]
    notes: str


def _slug(text: str) -> str:
    return "tab:" + ("-".join(re.findall(r"[a-z0-9]+", text.lower()))[:40] or "effects")


def _estimate(entry: Entry | None) -> tuple[str, str]:
    """Write an estimate and its standard error."""
    if entry is None or not entry.supported:
        return DASH if entry else "", ""
    error = entry.number("std_error")
    return formats.number(entry.number("estimate"), error), f"({formats.number(error, error)})"


def _panel(entry: Entry, heading: str, report: Report) -> str:
    subgroup = entry.estimate.series.subgroup
    group = "" if subgroup is None else f"{report.record.settings['by']} = {subgroup}"
    return "; ".join(filter(None, [heading, group]))


def _once(notes: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, notes)))


def _caveats(report: Report) -> list[str]:
    return [message.statement for message in report.warnings if message.code in FOR_READERS]


def _panel_lines(heading: str, entries: Sequence[Entry], level: float) -> list[Line]:
    """Return a panel's lines: one for each effect, or a heading for each if it has several."""
    lines: list[Line] = []
    by_effect = len({entry.row for entry in entries}) > 1
    if heading and not by_effect and entries[0].row != ALONE:
        heading = f"{heading}; {entries[0].row}"
    for effect in EFFECTS:
        own = [entry for entry in entries if entry.effect == effect and entry.supported]
        if own and by_effect:
            title = filter(None, [effect_heading(effect), sentences.lower_first(heading)])
            lines.append(Line(HEADING, "; ".join(title)))
        elif own and heading and not lines:
            lines.append(Line(HEADING, heading))
        for entry in own:
            cells = list(formats.number_cells(entry.estimate, level).values())
            lines.append(Line(ESTIMATE, entry.row if by_effect else effect_heading(effect), cells))
    return lines


def single_table(report: Report) -> PaperTable:
    """Give each supported estimate a row. A total is left out where it only adds up its parts."""
    record, every = report.record, list(report.entries())
    panels: dict[str, list[Entry]] = {}
    for entry in every:
        panels.setdefault(_panel(entry, entry.panel, report), []).append(entry)
    lines = []
    for heading, entries in panels.items():
        effects = [entry.effect for entry in entries]
        wanted = without_sums(effects) if entries[0].estimate.series.has_policy else effects
        lines += _panel_lines(heading, [e for e in entries if e.effect in wanted], record.level)
    notes = [
        f"The outcome is {record.outcome}, and the treatment is {record.treatment}.",
        f"Of the {record.sample['units']:,} units, {record.sample['treated']:,} are treated.",
        f"Covariates: {sentences.covariate_words(record)}.",
        f"The models are fitted with {sentences.learner_words(record)}.",
        sentences.averaging_sentence(record),
        f"Standard errors are {report.errors()}.",
        *report.paper_notes(),
        "" if all(entry.supported for entry in every) else LEFT_OUT,
        *_caveats(report),
    ]
    lines = lines or [Line(HEADING, "The data support none of the estimates.")]
    caption = report.title or f"Effects of {record.treatment} on {record.outcome}"
    header = ["Estimate", "SE", f"{formats.percent(record.level)} interval", "p"]
    return PaperTable(caption, _slug(record.outcome), header, lines, _once(notes))


@dataclass(frozen=True)
class Row:
    """One effect in every column of a table of several results."""

    panel: str
    effect: str
    entries: Sequence[Entry | None]
    p_values: Sequence[float]  # NaN where there is no supported estimate


def rows_across(
    reports: Sequence[Report], effects: Sequence[str] | None, adjust: str | None
) -> list[Row]:
    """Line the estimates up in rows. By default, a total whose parts are supported is left out."""
    found: dict[tuple[str, str], list[Entry | None]] = {}
    for index, report in enumerate(reports):
        for entry in (entry for entry in report.entries() if entry.summary is not None):
            key = _panel(entry, entry.summary or "", report), entry.effect
            found.setdefault(key, [None] * len(reports))[index] = entry

    def adds_to_its_parts(panel: str, effect: str) -> bool:
        parts = [found.get((panel, part), [None] * len(reports)) for part in EFFECTS[effect].parts]
        return not parts or any(
            own and own.supported and not all(part and part.supported for part in others)
            for own, *others in zip(found[panel, effect], *parts)
        )

    panels, rows = ["", *dict.fromkeys(panel for panel, _ in found)], []
    for panel, effect in sorted(found, key=lambda k: (panels.index(k[0]), [*EFFECTS].index(k[1]))):
        entries = found[panel, effect]
        is_needed = any(e.leads for e in entries if e) and adds_to_its_parts(panel, effect)
        if is_needed if effects is None else effect in effects:
            p = np.array([e.number("p_value") if e and e.supported else np.nan for e in entries])
            rows.append(Row(panel, effect, entries, [*(adjusted(p, adjust) if adjust else p)]))
    return rows


def _stars(p_value: float) -> str:
    return next((marks for level, marks in STARS.items() if p_value < level), "")


# What describes a column. It goes in the notes if all columns share it.
ABOUT: dict[str, Callable[[Record], str]] = {
    "Outcome": lambda record: record.outcome,
    "Treatment": lambda record: record.treatment,
    "Learners": sentences.learner_words,
    "Averaged over": lambda record: str(record.settings["average"]),
    "Survey weights": lambda record: record.columns.get("weights", "none"),
}


def _columns_by_text(texts: Iterable[Iterable[str]]) -> dict[str, list[str]]:
    """From each column's texts, find the numbers of the columns that have each text."""
    columns: dict[str, list[str]] = {}
    for number, own in enumerate(texts, 1):
        for text in dict.fromkeys(own):
            columns.setdefault(text, []).append(f"({number})")
    return columns


def _by_column(texts: Iterable[str]) -> str:
    """Join the columns' texts, and say whose each is if they differ."""
    columns = _columns_by_text([text] for text in texts)
    parts = [f"{text} in {join_words(at)}" for text, at in columns.items()]
    return "; ".join(parts if len(columns) > 1 else columns)


def _foot(reports: Mapping[str, Report]) -> tuple[list[Line], list[str]]:
    """Return the lines that describe the columns, and notes for what is shared or too long."""
    records = [report.record for report in reports.values()]
    lines = [
        Line(FOOT, name, [f"{record.sample[key]:,}" for record in records])
        for name, key in (("Units", "units"), ("Clusters", "se_clusters"))
        if key == "units" or any(record.clustering for record in records)
    ]
    notes = []
    for name, about in ABOUT.items():
        values = list(map(about, records))
        if len(set(values)) > 1 and values != list(reports):
            lines.append(Line(FOOT, name, values))
        elif len(set(values)) == 1 and values[0] != "none":
            notes.append(f"{name}: {values[0]}.")
    covariates = _by_column(map(sentences.covariate_words, records))
    errors = _by_column(report.errors(counted=False) for report in reports.values())
    notes += [f"Covariates: {covariates}.", f"Standard errors, in parentheses, are {errors}."]
    return lines, notes


def _remarks(reports: Sequence[Report]) -> list[str]:
    """Return the results' remarks, each with its columns unless it holds for all."""
    columns = _columns_by_text(filter(None, [*r.paper_notes(), *_caveats(r)]) for r in reports)
    return [
        f"In {join_words(at)}: {text}" if len(at) < len(reports) else text
        for text, at in columns.items()
    ]


def side_by_side(
    reports: Mapping[str, Report], rows: Sequence[Row], adjust: str | None, stars: bool, title: str
) -> PaperTable:
    """Make a table whose columns are the results, with standard errors below the estimates."""
    shown = [row for row in rows if not np.isnan(row.p_values).all()] or list(rows)
    lines, panel = [], ""
    for row in shown:
        if row.panel != panel:
            lines.append(Line(HEADING, panel := row.panel))
        estimates, errors = zip(*map(_estimate, row.entries))
        marked = [text + (_stars(p) if stars else "") for text, p in zip(estimates, row.p_values)]
        lines += [Line(ESTIMATE, effect_heading(row.effect), marked), Line(BELOW, "", errors)]
        if adjust:
            p_values = map(formats.p_value, row.p_values)
            lines.append(Line(BELOW, "", [f"[{p}]" if p else "" for p in p_values]))
    foot, notes = _foot(reports)
    if adjust:
        notes.append(f"Brackets hold p-values, adjusted across each row by {METHODS[adjust]}.")
    if stars:
        levels = ", ".join(f"{marks} p < {level}" for level, marks in reversed(STARS.items()))
        notes.append(f"{levels}, after that adjustment." if adjust else f"{levels}.")
    if any(DASH in line.cells for line in lines):
        notes.append(UNSUPPORTED)
    effects = {row.effect for row in shown}
    if absent := [*dict.fromkeys(row.effect for row in rows if row.effect not in effects)]:
        notes.append(f"The data support no estimate of {join_words(absent)}.")
    titles = [r.title.rstrip(".") + "." for r in reports.values() if r.title not in ("", title)]
    treatments = {report.record.treatment for report in reports.values()}
    caption = title or f"Effects of {treatments.pop() if len(treatments) == 1 else 'treatment'}"
    header = [f"({number}) {name}" for number, name in enumerate(reports, 1)]
    notes = [*titles, *notes, *_remarks([*reports.values()])]
    return PaperTable(caption, _slug(caption), header, lines + foot, _once(notes))


def own_table(report: Report) -> PaperTable:
    """Make one result's table, which for a comparison has a column for each stack."""
    reports = report.columns()
    if len(reports) == 1:
        return single_table(report)
    rows = rows_across([*reports.values()], effects=None, adjust=None)
    return side_by_side(reports, rows, adjust=None, stars=False, title=report.title)


def labelled(table: PaperTable, label: Any) -> PaperTable:
    """Give a table the user's label, less what LaTeX could not take in one."""
    if label is None:
        return table
    return replace(table, label=re.sub(r"[^\w:.-]", "-", str(label), flags=re.A))
