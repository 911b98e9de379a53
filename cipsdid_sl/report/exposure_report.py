"""The report of an analysis by exposure."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import pandas as pd

from ..errors import InputError, count, show
from ..findings.exposures import ExposureFindings
from ..findings.series import name_of
from ..storage.files import to_bytes
from . import formats, sections, sentences
from .canvas import render_and_close
from .exposure_figures import plot_levels, plot_map
from .formats import as_table
from .report import Draw, Files, Method, PaperTable, Report, Section, Table

READING = (
    "Each unit has a level of exposure to others' treatment. The direct effect compares treated "
    "with untreated units at one level. The total effect compares the treated, and the spillover "
    "on the untreated compares the untreated, with untreated units at the base level. The "
    "spillover on the treated is the total less the direct effect. An interval is for one "
    "estimate; a uniform band covers all of an effect's levels at once."
)
SOURCE = (
    "The comparisons by exposure follow Hudgens and Halloran (2008), Butts (2021) and Xu (2023). "
    "They are not the method of Li and Matsushita."
)
LEVELS = (
    "With no outcome from before treatment, this compares levels. So it needs groups that are "
    "alike given the covariates, as in a randomised study, in place of parallel trends."
)


def exposure_report(findings: ExposureFindings) -> Report:
    needs = "groups that are alike" if findings.compares_levels else "parallel trends"
    assumed = f"{needs}, and on there being no spillover at the base level"
    return Report(
        title=findings.title,
        kind="Effects by exposure",
        about=_about(findings),
        lead=_lead(findings),
        tables=[_table(findings, "Effects by level of exposure"), *_further_tables(findings)],
        remarks=[],
        warnings=findings.warnings,
        notes=findings.notes,
        figure=partial(plot_levels, findings),
        details=partial(_details, findings),
        sections=partial(_sections, findings),
        files=partial(_files, findings),
        paper_table=partial(_paper_table, findings),
        method=Method(READING, assumed, SOURCE),
    )


def _about(findings: ExposureFindings) -> str:
    sample, columns, settings = findings.sample, findings.columns, findings.settings
    size = count(sample["units"], "unit")
    if sample["largest"] > 1:
        sizes = sorted({sample["smallest"], sample["largest"]})
        size = sentences.size_words(sample["units"], sample["clusters"], sizes)
    said = [
        f"{size}. Treated means {columns['treatment']} = {columns['treated_value']}.",
        f"Exposure is {findings.meaning}; the base level is {show(findings.base)}.",
        *[LEVELS] * findings.compares_levels,
        *["Clusters count equally."] * (settings["average"] == "clusters"),
        f"Learners: {sentences.learner_words(settings)};",
        f"{sentences.split_words(settings['folds'], settings['seed'])}.",
    ]
    return " ".join(said)


def _lead(findings: ExposureFindings) -> str:
    said, level = [], findings.settings["level"]
    for subgroup in dict.fromkeys(each.subgroup for each in findings.estimates):
        own = [each for each in findings.estimates if each.subgroup == subgroup]
        if known := {each.effect: each.numbers for each in own if each.joint.supported[-1]}:
            among = "" if subgroup is None else f" in group {subgroup}"
            words = sentences.effect_words(known, -1, findings.columns, level, False)
            said.append(f"Over all levels of exposure{among}, {words}.")
    reasons = {name_of(each): each.joint.support.reason[-1] for each in findings.estimates}
    unknown = {name: reason for name, reason in reasons.items() if reason}
    return " ".join([*said, sentences.cannot_be_told(unknown, "all levels together")]).strip()


def _table(findings: ExposureFindings, caption: str, in_full: bool = False) -> Table:
    """Unless it is `in_full`, it has no bands, and no pool of a single level."""
    has_groups, rows = findings.settings["by"] is not None, []
    for each in findings.estimates:
        repeats = not in_full and len(each.levels) == 2 and each.targets[0] == each.targets[1]
        for at, level in enumerate(each.levels[: 1 if repeats else None]):
            names = [each.effect, *[str(each.subgroup)] * has_groups, str(level)]
            numbers = formats.number_cells(each.numbers, at, band=in_full)
            rows.append([*names, f"{each.targets[at]:,}", *numbers])
    header = ["effect", *["group"] * has_groups, "exposure", "units"]
    return Table(caption, header + formats.number_header(findings.settings["level"], in_full), rows)


def _further_tables(findings: ExposureFindings) -> list[Table]:
    tables = []
    if findings.equalities is not None:
        caption = "Tests that an effect over all levels is the same in every group"
        tables.append(as_table(caption, findings.equalities))
    if findings.placebo:
        tables.append(_table(findings.placebo, "Placebo: the same, before anyone was treated"))
    return tables


def _contrasts(findings: ExposureFindings) -> pd.DataFrame | None:
    """Of every two levels that some effect has."""
    labels, tables = findings.levels["exposure"].tolist(), []
    for pair in combinations(sorted(labels, key=lambda label: label != findings.base), 2):
        try:
            tables.append(findings.contrast(*pair[::-1]))
        except InputError:
            continue
    return pd.concat(tables, ignore_index=True) if tables else None


def _details(findings: ExposureFindings) -> list[Table]:
    tables = [_table(findings, "Effects by level of exposure", in_full=True)]
    if (contrasts := _contrasts(findings)) is not None:
        shown = contrasts.drop(columns=["reason", "compares"])
        tables.append(as_table("The effect at the first level, less that at the second", shown))
    return [*tables, as_table("Support", findings.support())]


def _sections(findings: ExposureFindings) -> list[Section]:
    maps: dict[str, Draw] = {"Who is treated, exposed and compared": partial(plot_map, findings)}
    maps = {} if findings.places is None else maps
    counts = as_table("Units by level of exposure", findings.levels)
    means = as_table("Means over the fits", findings.weights)
    return [
        Section("The sample", figures=maps, tables=[counts]),
        sections.ensemble(
            {"Ensemble weights": findings.weights}, [means], findings.learner_warnings
        ),
        sections.reproduction(findings.columns, findings.settings, [], findings.provenance),
    ]


def _files(findings: ExposureFindings) -> Files:
    tables = {
        "estimates.csv": findings.tidy(),
        "contrasts.csv": _contrasts(findings),
        "equality.csv": findings.equalities,
        "placebo.csv": findings.placebo.tidy() if findings.placebo else None,
    }
    files: Files = {name: table for name, table in tables.items() if table is not None}
    if findings.places is not None:
        files["map.png"], files["map.pdf"] = render_and_close(plot_map(findings), "png", "pdf")
    return {**files, "result.cipsdid": to_bytes(findings)}


def _paper_table(findings: ExposureFindings) -> PaperTable:
    outcome = sentences.outcome_name(findings.columns)
    part = replace(_table(findings, ""), caption="by level of exposure")
    caption = findings.title or f"Effects on {outcome} by level of exposure"
    return PaperTable(caption, [part], [_about(findings), findings.notes[0]])
