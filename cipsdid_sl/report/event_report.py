"""The report of an event study."""

from dataclasses import replace
from functools import partial
from typing import Sequence

import pandas as pd

from ..estimator.policies import PARAMETER
from ..findings.events import EventFindings, EventPath, informative
from ..findings.violations import MAGNITUDES, sensitivity_table
from ..storage.files import to_bytes
from . import event_sentences, formats, sections
from .event_figures import plot_paths
from .formats import as_table
from .report import Files, PaperTable, Report, Section, Table


def event_report(findings: EventFindings) -> Report:
    supported = [path for path in informative(findings.at()) if path.joint.supported.any()]
    return Report(
        title=findings.title,
        kind="Event study",
        about=event_sentences.about(findings),
        lead=event_sentences.finding(findings),
        tables=[_table(findings, supported)] if supported else [],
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


def _table(findings: EventFindings, paths: Sequence[EventPath]) -> Table:
    rows = []
    for path in paths:
        for at, time in enumerate(path.times):
            rows.append([path.effect, str(time), *formats.number_cells(path.numbers, at)])
        overall = formats.number_cells(path.overall, 0)
        rows.append([path.effect, "overall", *overall[:3], "", *overall[4:]])
    header = ["effect", "event time", *formats.number_header(findings.settings["level"])]
    policy = event_sentences.policy_words(findings, paths[0])
    return Table(f"Effects by event time, {policy}", header, rows)


def _details(findings: EventFindings) -> list[Table]:
    paths = (findings.at(**{PARAMETER[name]: value}) for name, value in findings.policy_values)
    return [_table(findings, informative(each)) for each in paths]


def _sections(findings: EventFindings) -> list[Section]:
    shown, columns, found = informative(findings.at()), findings.columns, []
    if len(shown[0].gaps):
        cases, drawn = findings.violations(shown, False), event_sentences.violations(shown, None)
        found.append(sections.trends(cases, drawn, columns["outcome"]))
    cells = findings.cells.merge(pd.DataFrame([path.labels for path in shown]))
    cells = cells.drop(columns=["policy", "parameter", "fitted", "p_value", "supported"])
    means = as_table("Means over the fits", findings.weights)
    return [
        *found,
        Section(
            "The sample", tables=[as_table("Cells", cells.astype({"cohort": str, "period": str}))]
        ),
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
        "cells.csv": findings.cells,
        "result.cipsdid": to_bytes(findings),
    }
    if len(findings.paths[0].gaps):
        cases = findings.violations(findings.at(), overall=False)
        files["sensitivity.csv"] = sensitivity_table(cases, MAGNITUDES)
    return files


def _paper_table(findings: EventFindings) -> PaperTable:
    paths = informative(findings.at())
    part = replace(
        _table(findings, paths), caption=event_sentences.policy_words(findings, paths[0])
    )
    notes = [
        event_sentences.about(findings),
        "Bands cover all event times at once. Every effect is 0 at event time -1.",
        event_sentences.pretest_sentence(findings),
        event_sentences.covered_sentence(findings),
    ]
    caption = findings.title or f"Effects on {findings.columns['outcome']} by event time"
    return PaperTable(caption, [part], notes)
