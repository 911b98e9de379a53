"""Self-contained HTML: the report, and a notebook's view. Jinja escapes every value."""

import base64
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Callable

import jinja2
import pandas as pd

from . import content, figures
from .content import Table, as_table

if TYPE_CHECKING:
    from ..results.comparison import Comparison
    from ..results.result import Result


@lru_cache(maxsize=1)
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("cipsdid_sl.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def _pictures(plot: Callable[..., Any], subject: Any, for_phones: bool) -> list[str]:
    """Side by side, and then one above the other. As images, they can carry no markup."""
    pictures = []
    for stacked in (False, True)[: 1 + for_phones]:
        (svg,) = figures.render_and_close(plot(subject, None, ("DATT", "SATT"), stacked), "svg")
        pictures.append("data:image/svg+xml;base64," + base64.b64encode(svg).decode())
    return pictures


def _pairs(caption: str, values: dict[str, Any]) -> Table:
    rows = [[name, "none" if value is None else str(value)] for name, value in values.items()]
    return Table(caption, [], rows)


def _sample_tables(result: "Result") -> list[Table]:
    diagnostics = result.diagnostics
    sample = diagnostics.sample
    tables = [
        as_table("Units by their own and their peers' treatment", diagnostics.configurations),
        as_table("Overlap: units by held-out propensity", diagnostics.overlap),
        as_table("Strata of cluster size and position", diagnostics.strata),
    ]
    if sample["missing"]:
        missing = pd.DataFrame(list(sample["missing"].items()), columns=["column", "units"])
        tables.append(as_table("Missing values", missing))
    return tables


def _weight_tables(result: "Result") -> list[Table]:
    weights = result.diagnostics.weights
    weights["fit"] = weights["fold"].astype(str)
    if result._run.settings.repeats > 1:
        weights["fit"] = weights["repeat"].astype(str) + "." + weights["fit"]
    tables = []
    for nuisance, part in weights.groupby("nuisance", sort=False):
        fits = list(part["fit"].unique())
        rows = []
        for learner, each in part.groupby("learner", sort=False):
            shown = {r.fit: "failed" if r.failed else f"{r.weight:.3f}" for r in each.itertuples()}
            risk = content.cell(each["cv_risk"].mean())
            rows.append([learner, *(shown.get(fit, "") for fit in fits), risk])
        header = ["learner", *(f"fold {fit}" for fit in fits), "mean CV risk"]
        held_out = content.cell(result.diagnostics.risks[nuisance])
        caption = f"The {nuisance} model (held-out mean squared error {held_out})"
        tables.append(Table(caption, header, rows))
    return tables


def _reproduction(result: "Result", versions: dict[str, str]) -> list[Table]:
    run = result._run
    grids = {
        content.PARAMETER[curves.policy]: ", ".join(f"{value:.6g}" for value in curves.values)
        for curves in result._curves
    }
    data = {
        **run.panel.origin.columns,
        "covariates": ", ".join(run.panel.covariate_names) or None,
        "data hash (SHA-256)": run.provenance.data_hash,
    }
    timing = {"finished": run.provenance.finished, "seconds": f"{run.provenance.seconds:.1f}"}
    settings = result.settings | {"inner_folds": run.provenance.inner_folds or None} | grids
    return [
        _pairs("Data", data),
        _pairs("Settings", settings),
        _pairs("Software", {**versions, **timing}),
    ]


def _result_lead(result: "Result", for_phones: bool) -> dict[str, Any]:
    level = result._run.settings.level
    return {
        "title": result.title or "Direct and spillover effects",
        "finding": content.finding(result),
        "sample": f"{content.sample_sentence(result)} {content.method_sentence(result)}",
        "pictures": _pictures(figures.plot_result, result, for_phones),
        "warnings": result.warnings,
        "tables": [content.estimate_table(curves, level) for curves in result._curves],
        "remarks": [
            *map(content.flatness_sentence, result._curves),
            content.placebo_sentence(result),
        ],
    }


def result_page(result: "Result") -> str:
    diagnostics, run = result.diagnostics, result._run
    details = [
        content.estimate_table(curves, run.settings.level, whole_grid=True)
        for curves in result._curves
    ]
    details.append(as_table("Support checks", diagnostics.support.drop(columns="supported")))
    if run.settings.repeats > 1:
        details.append(as_table("Spread between splits", diagnostics.splits))
    return _render(
        "page.html",
        **_result_lead(result, for_phones=True),
        details=details,
        notes=diagnostics.notes,
        sample_tables=_sample_tables(result),
        weight_tables=_weight_tables(result),
        learner_warnings=_learner_warnings([result]),
        reproduction=_reproduction(result, run.provenance.versions),
    )


def result_cell(result: "Result") -> str:
    return _render("cell.html", **_result_lead(result, for_phones=False))


def _learner_warnings(results: list["Result"]) -> list[str]:
    records = [record for result in results for record in result._run.nuisances.records]
    return list(dict.fromkeys(f"{r.nuisance}: {text}" for r in records for text in r.warnings))


def _comparison_lead(comparison: "Comparison", for_phones: bool) -> dict[str, Any]:
    reference = comparison.results[comparison.reference]
    return {
        "title": comparison.title or "Learner stacks compared",
        "finding": content.comparison_finding(comparison),
        "sample": f"{content.sample_sentence(reference)} All stacks share their folds.",
        "pictures": _pictures(figures.plot_comparison, comparison, for_phones),
        "warnings": comparison.warnings,
        "tables": content.comparison_tables(comparison),
        "remarks": [
            "The paired SE is that of the difference, from the two stacks' scores on the same "
            "clusters. The share of SE is the difference over the reference's standard error."
        ],
    }


def comparison_page(comparison: "Comparison") -> str:
    results = comparison.results
    reference = results[comparison.reference]
    versions = {k: v for each in results.values() for k, v in each._run.provenance.versions.items()}
    return _render(
        "page.html",
        **_comparison_lead(comparison, for_phones=True),
        details=[as_table("Differences over the whole grid", comparison.differences())],
        notes=[f"With {comparison.reference}: {note}" for note in reference.diagnostics.notes],
        sample_tables=_sample_tables(reference),
        weight_tables=[
            Table(f"{name}. {table.caption}", table.header, table.rows)
            for name, result in results.items()
            for table in _weight_tables(result)
        ],
        learner_warnings=_learner_warnings(list(results.values())),
        reproduction=_reproduction(reference, versions),
    )


def comparison_cell(comparison: "Comparison") -> str:
    return _render("cell.html", **_comparison_lead(comparison, for_phones=False))
