"""The report of an analysis by exposure."""

from functools import partial

from ..errors import count, show
from ..findings.exposures import ExposureFindings
from ..findings.series import name_of
from ..storage.files import to_bytes
from . import formats, sections, sentences
from .canvas import render_and_close
from .exposure_figures import plot_levels, plot_map
from .exposure_paper import LEVELS, exposure_methods, exposure_study
from .formats import as_table
from .plain_tables import plain_table
from .report import Draw, Files, Guide, Report, Section, Table
from .study import averaging_sentence

EXPOSED = "the untreated who are exposed"
READING = (
    "Each unit has a level of exposure to others' treatment. The direct effect compares treated "
    "with untreated units at one level. The total effect compares the treated, and the spillover "
    "on the untreated compares the untreated, with untreated units at the base level. The "
    "spillover on the treated is the total less the direct effect. An interval is for one "
    "estimate; a uniform band covers all of an effect's levels at once."
)


def exposure_report(findings: ExposureFindings) -> Report:
    needs = "groups that are alike" if findings.compares_levels else "parallel trends"
    assumed = f"{needs}, and on there being no spillover at the base level"
    tables = [_table(findings, "Effects by level of exposure"), *_further_tables(findings)]
    return Report(
        title=findings.title,
        kind="Effects by exposure",
        about=_about(findings),
        lead=_lead(findings),
        tables=tables,
        remarks=[sentences.key(tables)],
        warnings=findings.warnings,
        notes=findings.notes,
        figure=partial(plot_levels, findings),
        details=partial(_details, findings),
        sections=partial(_sections, findings),
        files=partial(_files, findings),
        studies=lambda: {"": exposure_study(findings)},
        methods=partial(exposure_methods, findings),
        guide=Guide(READING, assumed),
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
            words = sentences.effect_words(known, -1, findings.columns, level, False, EXPOSED)
            said.append(f"Over all levels of exposure{among}, {words}.")
    reasons = {name_of(each): each.joint.support.reason[-1] for each in findings.estimates}
    unknown = {name: reason for name, reason in reasons.items() if reason}
    said.append(sentences.cannot_be_told(unknown))
    said.append(
        averaging_sentence(findings.settings, findings.columns, findings.sample["largest"] > 1)
    )
    return " ".join(filter(None, said))


def _table(findings: ExposureFindings, caption: str, in_full: bool = False) -> Table:
    """Unless it is `in_full`, it has no bands, and no pool of a single level."""
    has_groups, rows = findings.settings["by"] is not None, []
    degrees = []
    for each in findings.estimates:
        repeats = not in_full and len(each.levels) == 2 and each.targets[0] == each.targets[1]
        for at, level in enumerate(each.levels[: 1 if repeats else None]):
            names = [each.effect, *[str(each.subgroup)] * has_groups, str(level)]
            numbers = formats.number_cells(each.numbers, at, band=in_full)
            rows.append([*names, f"{each.targets[at]:,}", *numbers])
            degrees.append(each.numbers.degrees(at, findings.settings["level"]))
    header = ["effect", *["group"] * has_groups, "exposure", "units"]
    header += formats.number_header(findings.settings["level"], in_full)
    return formats.with_degrees(Table(caption, header, rows), degrees)


def _further_tables(findings: ExposureFindings) -> list[Table]:
    ours = {(each.effect, each.subgroup): (each.numbers, -1) for each in findings.estimates}
    plain = findings.plain[findings.plain["exposure"] == findings.estimates[0].levels[-1]]
    tables = plain_table(
        plain, ours, "These are over all levels, each of which counts by its size."
    )
    if findings.equalities is not None:
        caption = "Tests that an effect over all levels is the same in every group"
        tables.append(as_table(caption, findings.equalities))
    if findings.placebo:
        tables.append(_table(findings.placebo, "Placebo: the same, before anyone was treated"))
    return tables


def _details(findings: ExposureFindings) -> list[Table]:
    tables = [_table(findings, "Effects by level of exposure", in_full=True)]
    if findings.contrasts is not None:
        shown = findings.contrasts.drop(columns=["reason", "compares"])
        tables.append(as_table("The effect at the first level, less that at the second", shown))
    return [*tables, as_table("Support", findings.support())]


def _sections(findings: ExposureFindings) -> list[Section]:
    maps: dict[str, Draw] = {"Who is treated, exposed and compared": partial(plot_map, findings)}
    maps = {} if findings.places is None else maps
    counts = as_table("Units by level of exposure", findings.levels)
    means = as_table("Means over the fits", findings.weights)
    return [
        Section("The sample", figures=maps, tables=[counts]),
        *sections.ensemble(
            {"Ensemble weights": findings.weights}, [means], findings.learner_warnings
        ),
        sections.reproduction(findings.columns, findings.settings, [], findings.provenance),
    ]


def _files(findings: ExposureFindings) -> Files:
    tables = {
        "estimates.csv": findings.tidy(),
        "plain.csv": findings.plain,
        "contrasts.csv": findings.contrasts,
        "equality.csv": findings.equalities,
        "placebo.csv": findings.placebo.tidy() if findings.placebo else None,
    }
    files: Files = {name: table for name, table in tables.items() if table is not None}
    if findings.places is not None:
        files["map.png"], files["map.pdf"] = render_and_close(plot_map(findings), "png", "pdf")
    return {**files, "result.cipsdid": to_bytes(findings)}
