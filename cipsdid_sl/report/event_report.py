"""The report of an event study."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from ..findings.curves import OBSERVED
from ..findings.event_paths import EventPath, informative
from ..findings.event_tables import POOLINGS
from ..findings.events import EventFindings
from ..findings.violations import sensitivity_table
from ..storage.files import to_bytes
from . import event_sentences, formats, sections, sentences
from .event_figures import plot_paths
from .event_paper import event_methods, event_study, shown
from .formats import as_table
from .plain_tables import plain_table
from .report import Files, Report, Section, Table
from .study import outcome_name

Intervals = Callable[[Sequence[EventPath]], pd.DataFrame]


def _intervals(findings: EventFindings) -> Intervals:
    """Under violations of parallel trends. They are slow, and the page and a file share them."""

    @cache
    def of_path(path: EventPath) -> pd.DataFrame:
        return sensitivity_table(findings.violations([path], overall=False))

    return lambda paths: pd.concat([of_path(p) for p in paths if p.has_trend()], ignore_index=True)


def event_report(findings: EventFindings) -> Report:
    intervals = _intervals(findings)
    supported = ([p for p in each if p.joint.supported.any()] for each in shown(findings))
    tables = [*(_table(findings, each) for each in supported if each), *_beside_plain(findings)]
    return Report(
        title=findings.title,
        kind="Event study",
        about=event_sentences.about(findings),
        lead=event_sentences.finding(findings),
        tables=tables,
        remarks=[sentences.key(tables), *event_sentences.remarks(findings)],
        warnings=findings.warnings,
        notes=findings.notes,
        figure=partial(plot_paths, findings),
        details=partial(_details, findings),
        sections=partial(_sections, findings, intervals),
        files=partial(_files, findings, intervals),
        explanation=event_sentences.EXPLANATION,
        studies=lambda: {"": event_study(findings)},
        methods=partial(event_methods, findings),
    )


def _beside_plain(findings: EventFindings) -> list[Table]:
    """Over the treated periods. A difference between two policies has no plain counterpart."""
    if findings.plain is None or findings.plain.empty:
        return []
    direct = [
        p for p in findings.at() if p.effect == "DATT" and findings.settings["reference"] is None
    ]
    ours = {(p.effect, p.subgroup): (p.overall, 0) for p in [*direct, *findings.observed]}
    remark = "These are means over the treated periods, in which a cohort counts by its size."
    return plain_table(findings.plain[findings.plain["event_time"].isna()], ours, remark)


def _table(findings: EventFindings, paths: Sequence[EventPath]) -> Table:
    """Each event time says whom it averages over."""
    first, rows = paths[0], []
    has_groups, has_shares = first.subgroup is not None, not np.isnan(first.peer_shares[:-1]).all()
    for path in paths:
        names = [path.effect, *[str(path.subgroup)] * has_groups]
        for at, (time, cohorts) in enumerate(zip(path.times, findings.cohorts_of(path))):
            about = [f"{sum(units for _, units in cohorts):,}", str(len(cohorts))]
            about += [formats.share(path.peer_shares[at])] * has_shares
            rows.append([*names, str(time), *about, *formats.number_cells(path.numbers, at)])
        overall = formats.number_cells(path.overall, 0)
        about = ["", "", *[formats.share(path.peer_shares[-1])] * has_shares]
        rows.append([*names, "overall", *about, *overall[:3], "", *overall[4:]])
    about = ["targets" if first.policy == OBSERVED else "treated", "cohorts"]
    about += ["peers treated"] * has_shares
    header = ["effect", *["group"] * has_groups, "event time", *about]
    header += formats.number_header(findings.settings["level"])
    level, caption = findings.settings["level"], "Effects by event time"
    if findings.sample["largest"] > 1:
        caption += f", {event_sentences.policy_words(findings, first)}"
    points = [
        (n, at) for p in paths for n in (p.numbers, p.overall) for at in range(len(n.estimate))
    ]
    degrees = [numbers.degrees(at, level) for numbers, at in points]
    return formats.with_degrees(Table(caption, header, rows), degrees)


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


def _sections(findings: EventFindings, intervals: Intervals) -> list[Section]:
    quoted, columns, found = informative(event_sentences.quoted(findings)), findings.columns, []
    if any(path.has_trend() for path in quoted):
        drawn = event_sentences.violations(findings, quoted, None)
        found.append(sections.trends(intervals(quoted), drawn, outcome_name(columns)))
    pooled, cells = [], []
    for paths in (each for each in shown(findings) if any(path.is_estimated for path in each)):
        is_observed = paths[0].policy == OBSERVED
        where = event_sentences.policy_words(findings, paths[0])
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
        *sections.ensemble(
            {"Ensemble weights": findings.weights}, [means], findings.learner_warnings
        ),
        sections.reproduction(
            columns, findings.settings, findings.policy_values, findings.provenance
        ),
    ]


def _files(findings: EventFindings, intervals: Intervals) -> Files:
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
            files[f"{name}.csv"] = intervals(paths)
    return files
