"""The report of a two-period result."""

from dataclasses import replace
from functools import partial

import pandas as pd

from ..findings import tables
from ..findings.notes import learner_warnings
from ..findings.two_periods import Findings
from ..storage.files import to_bytes
from . import diagnostic_figures, result_sentences, result_tables, sections
from .figures import plot_result
from .formats import as_table
from .report import Draw, Files, Report, Section, Table
from .result_paper import result_methods, result_study
from .sentences import key, worth_showing
from .study import outcome_name


def result_report(findings: Findings) -> Report:
    lead_tables = result_tables.lead_tables(findings)
    return Report(
        title=findings.title,
        kind="Direct and spillover effects",
        about=result_sentences.about(findings),
        lead=result_sentences.finding(findings),
        tables=lead_tables,
        remarks=[key(lead_tables), *result_sentences.remarks(findings)],
        warnings=findings.warnings,
        notes=findings.diagnostics.notes,
        figure=partial(plot_result, findings),
        details=partial(_details, findings),
        sections=partial(_sections, findings),
        files=partial(_files, findings),
        studies=lambda: {"": result_study(findings)},
        methods=lambda: result_methods(findings).finish(),
    )


def _details(findings: Findings) -> list[Table]:
    diagnostics = findings.diagnostics
    found = [
        result_tables.estimate_table(findings, p, whole_grid=True) for p in findings.curves.grids
    ]
    found += [result_tables.observed_table(findings)] if findings.observed else []
    support = pd.concat([diagnostics.support, diagnostics.observed_support])
    found.append(as_table("Support checks", support.drop(columns="supported")))
    found.append(as_table("Strata of cluster size and position", diagnostics.strata))
    if findings.run.settings.repeats > 1:
        found.append(as_table("Spread between splits", diagnostics.splits))
    return found


def sample_section(findings: Findings) -> Section:
    run, diagnostics = findings.run, findings.diagnostics
    propensity, treated = run.nuisances.fitted("propensity").mean(axis=0), run.sample.treated == 1
    figures: dict[str, Draw] = {
        "Overlap of the propensities": partial(diagnostic_figures.overlap, propensity, treated)
    }
    found = [
        as_table("Units by their own and their peers' treatment", diagnostics.configurations),
        as_table("Overlap: units by estimated propensity", diagnostics.overlap),
    ]
    if missing := list(diagnostics.sample["missing"].items()):
        found.append(as_table("Missing values", pd.DataFrame(missing, columns=["column", "units"])))
    if len(balance := diagnostics.balance):
        figures["Covariate balance"] = partial(diagnostic_figures.balance, balance)
        found.append(as_table("Balance: means, and differences in standard deviations", balance))
    return Section("The sample", figures=figures, tables=found)


def reproduction_section(findings: Findings, versions: dict[str, str]) -> Section:
    sample, grids = findings.run.sample, findings.curves.grids
    return sections.reproduction(
        {**sample.origin.columns, "covariates": ", ".join(sample.covariate_names)},
        findings.settings,
        [(policy, value) for policy, grid in grids.items() for value in grid],
        replace(findings.run.provenance, versions=versions),
    )


def _sections(findings: Findings) -> list[Section]:
    run, diagnostics, found = findings.run, findings.diagnostics, []
    if findings.placebo:
        cases, outcome = findings.headline_violations, outcome_name(run.sample.origin.columns)
        placebo = {"The placebo's effects": partial(plot_result, findings.placebo)}
        intervals = findings.headline_sensitivity
        found.append(sections.trends(intervals, worth_showing(cases), outcome, **placebo))
    return [
        *found,
        sample_section(findings),
        *sections.ensemble(
            {"Ensemble weights": diagnostics.weights},
            result_tables.weight_tables(findings),
            learner_warnings(run.nuisances.records),
        ),
        reproduction_section(findings, run.provenance.versions),
    ]


def _files(findings: Findings) -> Files:
    files: Files = {
        "estimates.csv": tables.tidy(findings.curves),
        "plain.csv": findings.plain,
        "folds.csv": findings.diagnostics.folds,
        "seeds.csv": findings.diagnostics.fits[["nuisance", "repeat", "fold", "seed"]],
        "result.cipsdid": to_bytes(findings),
    }
    if findings.observed:
        files["observed.csv"] = tables.tidy(findings.observed)
    if findings.placebo:
        files["sensitivity.csv"] = findings.headline_sensitivity
    return files
