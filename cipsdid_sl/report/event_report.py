"""The report of an event study."""

from dataclasses import replace
from functools import partial
from typing import Sequence

import numpy as np
import pandas as pd

from ..findings.curves import OBSERVED
from ..findings.event_paths import EventPath, informative
from ..findings.event_tables import POOLINGS
from ..findings.events import EventFindings
from ..findings.violations import sensitivity_table
from ..storage.files import to_bytes
from . import event_sentences, formats, sections
from .event_figures import plot_paths
from .formats import as_table
from .report import Files, PaperTable, Report, Section, Table


def event_report(findings: EventFindings) -> Report:
    supported = ([p for p in each if p.joint.supported.any()] for each in _shown(findings))
    return Report(
        title=findings.title,
        kind="Event study",
        about=event_sentences.about(findings),
        lead=event_sentences.finding(findings),
        tables=[_table(findings, each) for each in supported if each],
        remarks=event_sentences.remarks(findings),
        warnings=findings.warnings,
        notes=findings.notes,
        figure=partial(plot_paths, findings),
        details=partial(_details, findings),
        sections=partial(_sections, findings),
        files=partial(_files, findings),
        explanation=event_sentences.EXPLANATION,
        paper_table=partial(_paper_table, findings),
    )


def _shown(findings: EventFindings) -> list[Sequence[EventPath]]:
    """The headline's paths and those at the observed allocation, the leading ones first."""
    both = [informative(findings.at()), *filter(None, [findings.observed])]
    return both[::-1] if findings.leads_with_observed else both


def _table(findings: EventFindings, paths: Sequence[EventPath], counts: bool = True) -> Table:
    """With `counts`, each event time says whom it averages over."""
    first, rows = paths[0], []
    has_groups, has_shares = first.subgroup is not None, not np.isnan(first.peer_shares[:-1]).all()
    for path in paths:
        names = [path.effect, *[str(path.subgroup)] * has_groups]
        for at, (time, cohorts) in enumerate(zip(path.times, findings.cohorts_of(path))):
            about = [f"{sum(units for _, units in cohorts):,}", str(len(cohorts))]
            about += [formats.share(path.peer_shares[at])] * has_shares
            rows.append(
                [*names, str(time), *about * counts, *formats.number_cells(path.numbers, at)]
            )
        overall = formats.number_cells(path.overall, 0)
        about = ["", "", *[formats.share(path.peer_shares[-1])] * has_shares]
        rows.append([*names, "overall", *about * counts, *overall[:3], "", *overall[4:]])
    about = ["targets" if first.policy == OBSERVED else "treated", "cohorts"]
    about += ["peers treated"] * has_shares
    header = ["effect", *["group"] * has_groups, "event time", *about * counts]
    header += formats.number_header(findings.settings["level"])
    return Table(
        f"Effects by event time, {event_sentences.policy_words(findings, first)}", header, rows
    )


def _details(findings: EventFindings) -> list[Table]:
    paths = [
        [path for path in findings.paths if (path.policy, path.parameter) == value]
        for value in findings.policy_values
    ]
    every = [*map(informative, paths), *filter(None, [findings.observed])]
    return [_table(findings, each) for each in every]


def _rows_of(table: pd.DataFrame, paths: Sequence[EventPath]) -> pd.DataFrame:
    """Without the columns that are the same for all these paths."""
    rows = table.merge(pd.DataFrame([path.labels for path in paths]))
    as_text = {name: str for name in ("cohort", "period") if name in rows}
    return rows.drop(columns=["policy", "parameter"]).astype(as_text)


def _sections(findings: EventFindings) -> list[Section]:
    quoted, columns, found = informative(event_sentences.quoted(findings)), findings.columns, []
    if any(path.has_trend() for path in quoted):
        drawn = event_sentences.violations(findings, quoted, None)
        found.append(sections.trends(findings.violations(quoted, False), drawn, columns["outcome"]))
    pooled, cells = [], []
    for paths in (each for each in _shown(findings) if any(path.is_estimated for path in each)):
        is_observed, where = paths[0].policy == OBSERVED, event_sentences.policy_words(
            findings, paths[0]
        )
        for name in (name for name in POOLINGS if name in findings.tables):
            table = _rows_of(findings.pooled(name, is_observed), paths)
            pooled.append(as_table(f"By {name}, {where}", table))
        table = _rows_of(findings.cells(is_observed), paths)
        cells.append(
            as_table(f"Cells, {where}", table.drop(columns=["fitted", "p_value", "supported"]))
        )
    means = as_table("Means over the fits", findings.weights)
    return [
        *found,
        *[Section("Effects by cohort and by period", tables=pooled)] * bool(pooled),
        Section("The sample", tables=cells),
        sections.ensemble(
            {"Ensemble weights": findings.weights}, [means], findings.learner_warnings
        ),
        sections.reproduction(
            columns, findings.settings, findings.policy_values, findings.provenance
        ),
    ]


def _files(findings: EventFindings) -> Files:
    files: Files = {
        "estimates.csv": findings.tidy(),
        "overall.csv": findings.overall(),
        "cells.csv": findings.cells(),
        "result.cipsdid": to_bytes(findings),
    }
    for name, table in findings.tables.items():
        files[f"by_{name}.csv" if name in POOLINGS else f"{name}.csv"] = table
    if findings.observed:
        files["observed.csv"] = findings.tidy(observed=True)
        files["observed_overall.csv"] = findings.overall(observed=True)
        files["observed_cells.csv"] = findings.cells(observed=True)
    for name, paths in (
        ("sensitivity", findings.at()),
        ("observed_sensitivity", findings.observed),
    ):
        if any(path.has_trend() for path in paths):
            files[f"{name}.csv"] = sensitivity_table(findings.violations(paths, overall=False))
    return files


def _paper_table(findings: EventFindings) -> PaperTable:
    parts = [
        replace(
            _table(findings, paths, counts=False),
            caption=event_sentences.policy_words(findings, paths[0]),
        )
        for paths in _shown(findings)
        if any(path.is_estimated for path in paths)
    ]
    base = f" Every effect is 0 at event time {findings.paths[0].base}."
    notes = [
        event_sentences.about(findings),
        "Bands cover all event times at once." + base * (findings.settings["base"] == 1),
        event_sentences.pretest_sentence(findings),
        event_sentences.covered_sentence(findings),
        event_sentences.censoring_sentence(findings),
    ]
    caption = findings.title or f"Effects on {findings.columns['outcome']} by event time"
    return PaperTable(caption, parts, notes)
