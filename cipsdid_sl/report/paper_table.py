"""Tables for a paper, before any markup: of one result, or of several side by side."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..effects import EFFECTS, without_sums
from ..errors import join_words
from ..findings.adjustment import METHODS, adjusted
from . import formats
from .report import Report
from .study import ALONE, Entry, Study

HEADING, ESTIMATE, BELOW, FOOT = "heading", "estimate", "below", "foot"
DASH = "—"
STARS = {0.01: "***", 0.05: "**", 0.1: "*"}
UNSUPPORTED = "A dash marks an estimate that the data do not support."
LEFT_OUT = "Estimates that the data do not support are left out."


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
    """With its standard error."""
    if entry is None or not entry.supported:
        return DASH * bool(entry), ""
    estimate, error = formats.number_cells(entry.numbers, entry.at)[:2]
    return estimate, f"({error})"


def _panel(entry: Entry, heading: str, study: Study) -> str:
    group = "" if entry.subgroup is None else f"{study.settings['by']} = {entry.subgroup}"
    return "; ".join(filter(None, [heading, group]))


def _effect(name: str) -> str:
    return f"{EFFECTS[name].label} ({name})"


def _each(notes: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, notes)))


def _left_out(entries: Iterable[Entry], shown: Iterable[str]) -> str:
    shown = set(shown)
    names = dict.fromkeys(each.effect for each in entries if each.effect not in shown)
    return f"The data support no estimate of {join_words([*names])}." if names else ""


def _lines_of_a_panel(heading: str, entries: Sequence[Entry]) -> list[Line]:
    """Its rows are the effects. Or if those have several rows each, each has its own heading."""
    lines: list[Line] = []
    by_effect = len({each.row for each in entries}) > 1
    if heading and not by_effect and entries[0].row != ALONE:
        heading = f"{heading}; {entries[0].row}"
    for effect in EFFECTS:
        own = [each for each in entries if each.effect == effect and each.supported]
        title = f"{_effect(effect)}{f'; {heading[0].lower()}{heading[1:]}' if heading else ''}"
        title = title if by_effect else heading * (not lines)
        lines += [Line(HEADING, title)] * bool(own and title)
        for each in own:
            cells = formats.number_cells(each.numbers, each.at, band=False)[:-1]
            lines.append(Line(ESTIMATE, each.row if by_effect else _effect(effect), cells))
    return lines


def of_one(study: Study) -> PaperTable:
    """A row for each supported estimate. A total is left out where it only adds up its parts."""
    panels: dict[str, list[Entry]] = {}
    for each in study.entries:
        panels.setdefault(_panel(each, each.panel, study), []).append(each)
    lines = []
    for heading, entries in panels.items():
        effects = [each.effect for each in entries]
        wanted = without_sums(effects) if entries[0].is_policy else effects
        lines += _lines_of_a_panel(heading, [each for each in entries if each.effect in wanted])
    level = formats.percent(study.settings["level"])
    notes = [
        f"The outcome is {study.outcome}, and the treatment is {study.treatment}.",
        f"Of the {study.sample['units']:,} units, {study.sample['treated']:,} are treated.",
        f"Covariates: {study.covariate_words}. The models are fitted with {study.learner_words}.",
        study.averaging,
        f"Standard errors are {study.error_words}.",
        *study.notes,
        LEFT_OUT * (not all(each.supported for each in study.entries)),
        *study.caveats,
    ]
    lines = lines or [Line(HEADING, "The data support none of the estimates.")]
    caption = study.title or f"Effects of {study.treatment} on {study.outcome}"
    header = ["Estimate", "SE", f"{level} interval", "p"]
    return PaperTable(caption, _slug(study.outcome), header, lines, _each(notes))


@dataclass(frozen=True)
class Row:
    """One effect in every column of a table of several results."""

    panel: str
    effect: str
    entries: Sequence[Entry | None]
    p_values: Sequence[float]  # NaN where there is no supported estimate


def rows_across(
    studies: Sequence[Study], effects: Sequence[str] | None, adjust: str | None
) -> list[Row]:
    """By default, a total is left out where its parts are supported."""
    found: dict[tuple[str, str], list[Entry | None]] = {}
    for index, study in enumerate(studies):
        for each in (each for each in study.entries if each.summary is not None):
            key = _panel(each, each.summary or "", study), each.effect
            found.setdefault(key, [None] * len(studies))[index] = each

    def adds_to_its_parts(panel: str, effect: str) -> bool:
        parts = [found.get((panel, part), [None] * len(studies)) for part in EFFECTS[effect].parts]
        return not parts or any(
            own and own.supported and not all(each and each.supported for each in others)
            for own, *others in zip(found[panel, effect], *parts)
        )

    panels, rows = ["", *dict.fromkeys(panel for panel, _ in found)], []
    for panel, effect in sorted(found, key=lambda k: (panels.index(k[0]), [*EFFECTS].index(k[1]))):
        entries = found[panel, effect]
        is_needed = any(each.leads for each in entries if each) and adds_to_its_parts(panel, effect)
        if is_needed if effects is None else effect in effects:
            p = np.array(
                [e.numbers.p_value[e.at] if e and e.supported else np.nan for e in entries]
            )
            rows.append(Row(panel, effect, entries, [*(adjusted(p, adjust) if adjust else p)]))
    return rows


def _stars(p_value: float) -> str:
    return next((marks for level, marks in STARS.items() if p_value < level), "")


# What describes a column. It goes in the notes if all columns share it.
ABOUT: dict[str, Callable[[Study], str]] = {
    "Outcome": lambda study: study.outcome,
    "Treatment": lambda study: study.treatment,
    "Learners": lambda study: study.learner_words,
    "Averaged over": lambda study: str(study.settings["average"]),
    "Survey weights": lambda study: study.columns.get("weights", "none"),
}


def _columns_of(texts: Iterable[Iterable[str]]) -> dict[str, list[str]]:
    """From each column's texts, the numbers of the columns that have each text."""
    columns: dict[str, list[str]] = {}
    for number, own in enumerate(texts, 1):
        for text in dict.fromkeys(own):
            columns.setdefault(text, []).append(f"({number})")
    return columns


def _foot(studies: Mapping[str, Study]) -> tuple[list[Line], list[str]]:
    """Also the notes. Covariates and standard errors are too long for a cell."""
    every = list(studies.values())
    lines = [
        Line(FOOT, name, [f"{study.sample[key]:,}" for study in every])
        for name, key in (("Units", "units"), ("Clusters", "se_clusters"))
        if key == "units" or any(study.clustering for study in every)
    ]
    notes = []
    for name, about in ABOUT.items():
        if len(set(values := [about(study) for study in every])) > 1:
            lines += [Line(FOOT, name, values)] * (values != list(studies))
        elif values[0] != "none":
            notes.append(f"{name}: {values[0]}.")

    def by_column(opening: str, words: Callable[[Study], str]) -> str:
        columns = _columns_of([words(study)] for study in every)
        parts = [
            text + f" in {join_words(at)}" * (len(columns) > 1) for text, at in columns.items()
        ]
        return f"{opening} {'; '.join(parts)}."

    def errors(study: Study) -> str:
        return re.sub(r" \([\d,]+ clusters\)", "", study.error_words)

    notes.append(by_column("Covariates:", lambda study: study.covariate_words))
    notes.append(by_column("Standard errors, in parentheses, are", errors))
    return lines, notes


def _titles(studies: Iterable[Study], shown: str) -> list[str]:
    return [study.title.rstrip(".") + "." for study in studies if study.title not in ("", shown)]


def _remarks(studies: Sequence[Study]) -> list[str]:
    """One that does not hold for every column says which it is about."""
    columns = _columns_of(filter(None, [*study.notes, *study.caveats]) for study in studies)
    return [
        f"In {join_words(at)}: " * (len(at) < len(studies)) + remark
        for remark, at in columns.items()
    ]


def of_several(
    studies: Mapping[str, Study], rows: Sequence[Row], adjust: str | None, stars: bool, title: str
) -> PaperTable:
    """The results are its columns, with standard errors below the estimates."""
    shown = [row for row in rows if not np.isnan(row.p_values).all()] or list(rows)
    lines, panel = [], ""
    for row in shown:
        lines += [Line(HEADING, row.panel)] * (row.panel != panel)
        cells, panel = list(map(_estimate, row.entries)), row.panel
        marks = [_stars(p) * stars for p in row.p_values]
        lines.append(Line(ESTIMATE, _effect(row.effect), [c[0] + m for c, m in zip(cells, marks)]))
        lines.append(Line(BELOW, "", [error for _, error in cells]))
        if adjust:
            values = map(formats.p_value, row.p_values)
            lines.append(Line(BELOW, "", [f"[{each}]" * bool(each) for each in values]))
    foot, notes = _foot(studies)
    if adjust:
        notes.append(f"Brackets hold p-values, adjusted across each row by {METHODS[adjust]}.")
    levels = ", ".join(f"{marks} p < {level}" for level, marks in reversed(STARS.items()))
    notes += [f"{levels}{', after that adjustment' * bool(adjust)}."] * stars
    notes += [UNSUPPORTED * any(DASH in line.cells for line in lines)]
    notes += [_left_out((e for row in rows for e in row.entries if e), (r.effect for r in shown))]
    notes = [*_titles(studies.values(), title), *notes, *_remarks([*studies.values()])]
    treatments = {study.treatment for study in studies.values()}
    caption = title or f"Effects of {treatments.pop() if len(treatments) == 1 else 'treatment'}"
    header = [f"({number}) {name}" for number, name in enumerate(studies, 1)]
    return PaperTable(caption, _slug(caption), header, lines + foot, _each(notes))


def own_table(report: Report) -> PaperTable:
    """A comparison has a column for each stack, and any other result has its own kind."""
    studies = report.studies()
    first, *others = studies.values()
    if not others:
        return of_one(first)
    return of_several(studies, rows_across([first, *others], None, None), None, False, first.title)


def labelled(table: PaperTable, label: Any) -> PaperTable:
    """With the user's label, less what LaTeX could not take in one."""
    if label is None:
        return table
    return replace(table, label=re.sub(r"[^\w:.-]", "-", str(label), flags=re.A))
