"""Self-contained HTML: the report, and a notebook's view. Jinja escapes every value."""

import base64
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, Callable, Iterable

import jinja2
import pandas as pd

from ..estimator.policies import PARAMETER
from ..findings.analysis import Findings
from ..findings.comparison import Compared
from ..findings.events import EventFindings
from ..findings.violations import MAGNITUDES, sensitivity_table
from ..nuisance.run import Provenance
from . import (
    comparison_content,
    content,
    result_tables,
    diagnostic_figures,
    event_content,
    event_figures,
    figures,
)
from .canvas import render_and_close
from .formats import Table, as_table, cell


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


def _address(svg: bytes) -> str:
    """As an image, a picture can carry no markup into the page."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _picture(figure: Any) -> str:
    return _address(*render_and_close(figure, "svg"))


def _pictures(plot: Callable[..., Any], for_phones: bool, svg: bytes | None = None) -> list[str]:
    """Side by side, unless that `svg` is drawn already; and then one above the other."""
    wide = _picture(plot()) if svg is None else _address(svg)
    return [wide, _picture(plot(stacked=True))] if for_phones else [wide]


def _pairs(caption: str, values: dict[str, Any]) -> Table:
    rows = [[name, "none" if value is None else str(value)] for name, value in values.items()]
    return Table(caption, [], rows)


def _sample_tables(findings: Findings) -> list[Table]:
    diagnostics = findings.diagnostics
    sample = diagnostics.sample
    tables = [
        as_table("Units by their own and their peers' treatment", diagnostics.configurations),
        as_table("Overlap: units by held-out propensity", diagnostics.overlap),
    ]
    if sample["missing"]:
        missing = pd.DataFrame(list(sample["missing"].items()), columns=["column", "units"])
        tables.append(as_table("Missing values", missing))
    return tables


def _weight_tables(findings: Findings) -> list[Table]:
    weights = findings.diagnostics.weights
    weights["fit"] = weights["fold"].astype(str)
    if findings.run.settings.repeats > 1:
        weights["fit"] = weights["repeat"].astype(str) + "." + weights["fit"]
    tables = []
    for nuisance, part in weights.groupby("nuisance", sort=False):
        fits = list(part["fit"].unique())
        rows = []
        for learner, each in part.groupby("learner", sort=False):
            shown = {r.fit: "failed" if r.failed else f"{r.weight:.3f}" for r in each.itertuples()}
            risk = cell(each["cv_risk"].mean())
            rows.append([learner, *(shown.get(fit, "") for fit in fits), risk])
        header = ["learner", *(f"fold {fit}" for fit in fits), "mean CV risk"]
        held_out = cell(findings.diagnostics.risks.get(nuisance, float("nan")))
        caption = f"The {nuisance} model (held-out mean squared error {held_out})"
        tables.append(Table(caption, header, rows))
    return tables


def _reproduction(
    data: dict[str, Any], settings: dict[str, Any], provenance: Provenance
) -> list[Table]:
    timing = {"finished": provenance.finished, "seconds": f"{provenance.seconds:.1f}"}
    shown = {k: ", ".join(map(str, v)) if isinstance(v, tuple) else v for k, v in settings.items()}
    return [
        _pairs("Data", {**data, "data hash (SHA-256)": provenance.data_hash}),
        _pairs("Settings", {**shown, "inner_folds": provenance.inner_folds or None}),
        _pairs("Software", {**provenance.versions, **timing}),
    ]


def _grids(values: Iterable[tuple[str, float]]) -> dict[str, Any]:
    grids: dict[str, Any] = {}
    for policy, value in dict.fromkeys(values):
        grids[PARAMETER[policy]] = (*grids.get(PARAMETER[policy], ()), f"{value:.6g}")
    return grids


def _about_the_fit(findings: Findings, versions: dict[str, str]) -> dict[str, Any]:
    """What the pages of a result and of a comparison share."""
    sample, run, diagnostics = findings.run.sample, findings.run, findings.diagnostics
    data = {**sample.origin.columns, "covariates": ", ".join(sample.covariate_names) or None}
    grids = _grids((name, each) for name, grid in findings.curves.grids.items() for each in grid)
    propensity, balance = run.nuisances.fitted("propensity").mean(axis=0), diagnostics.balance
    drawn = {
        "Overlap of the propensities": diagnostic_figures.overlap(propensity, sample.treated == 1)
    }
    tables = _sample_tables(findings)
    if len(balance):
        drawn["Covariate balance"] = diagnostic_figures.balance(balance)
        tables.append(as_table("Balance: means, and differences in standard deviations", balance))
    return {
        "sample_pictures": {name: _picture(figure) for name, figure in drawn.items()},
        "sample_tables": tables,
        "reproduction": _reproduction(
            data, findings.settings | grids, replace(run.provenance, versions=versions)
        ),
    }


def _weight_pictures(tables: dict[str, pd.DataFrame]) -> dict[str, str]:
    return {name: _picture(diagnostic_figures.ensemble(each)) for name, each in tables.items()}


def _learner_warnings(found: Iterable[Findings]) -> list[str]:
    records = [record for each in found for record in each.run.nuisances.records]
    return list(dict.fromkeys(f"{r.nuisance}: {text}" for r in records for text in r.warnings))


def _result_lead(findings: Findings, for_phones: bool, svg: bytes | None = None) -> dict[str, Any]:
    return {
        "title": findings.title or "Direct and spillover effects",
        "finding": content.finding(findings),
        "sample": f"{content.sample_sentence(findings)} {content.method_sentence(findings)}",
        "pictures": _pictures(partial(figures.plot_result, findings), for_phones, svg),
        "warnings": findings.warnings,
        "tables": result_tables.lead_tables(findings),
        "remarks": content.remarks(findings),
    }


def _trends(cases: Any, shown: Any, outcome: str, pictures: dict[str, str]) -> dict[str, Any]:
    if shown:
        figure = event_figures.plot_sensitivity(shown, "", outcome)
        pictures["Intervals as violations of parallel trends grow"] = _picture(figure)
    table = sensitivity_table(cases, MAGNITUDES)
    return {"pictures": pictures, "table": as_table("Intervals under violations of size m", table)}


def result_page(findings: Findings, svg: bytes | None = None) -> str:
    diagnostics, run = findings.diagnostics, findings.run
    details = [
        result_tables.estimate_table(findings, p, whole_grid=True) for p in findings.curves.grids
    ]
    details += [result_tables.observed_table(findings)] if findings.observed else []
    support = pd.concat([diagnostics.support, diagnostics.observed_support])
    details.append(as_table("Support checks", support.drop(columns="supported")))
    details.append(as_table("Strata of cluster size and position", diagnostics.strata))
    if run.settings.repeats > 1:
        details.append(as_table("Spread between splits", diagnostics.splits))
    trends = None
    if findings.placebo:
        cases = findings.headline_violations[1]
        placebo = {"The placebo's effects": _picture(figures.plot_result(findings.placebo))}
        trends = _trends(cases, content.telling(cases), content.outcome_name(findings), placebo)
    return _render(
        "page.html",
        **_result_lead(findings, True, svg),
        **_about_the_fit(findings, run.provenance.versions),
        details=details,
        trends=trends,
        notes=diagnostics.notes,
        weight_pictures=_weight_pictures({"Ensemble weights": diagnostics.weights}),
        weight_tables=_weight_tables(findings),
        learner_warnings=_learner_warnings([findings]),
    )


def result_cell(findings: Findings) -> str:
    return _render("cell.html", **_result_lead(findings, for_phones=False))


def _comparison_lead(
    compared: Compared, for_phones: bool, svg: bytes | None = None
) -> dict[str, Any]:
    return {
        "title": compared.first.title or "Learner stacks compared",
        "finding": comparison_content.finding(compared),
        "sample": comparison_content.sample_sentence(compared),
        "pictures": _pictures(partial(figures.plot_comparison, compared), for_phones, svg),
        "warnings": compared.warnings,
        "tables": [(table, "") for table in comparison_content.tables(compared)],
        "remarks": [
            "The paired SE is that of the difference, from the two stacks' scores on the same "
            "clusters. The share of SE is the difference over the reference's standard error."
        ],
    }


def comparison_page(compared: Compared, svg: bytes | None = None) -> str:
    stacks, first = compared.stacks, compared.first
    versions = {k: v for each in stacks.values() for k, v in each.run.provenance.versions.items()}
    weights = {
        f"Ensemble weights: {name}": each.diagnostics.weights for name, each in stacks.items()
    }
    return _render(
        "page.html",
        **_comparison_lead(compared, True, svg),
        **_about_the_fit(first, versions),
        details=[as_table("Differences over the whole grid", compared.differences)],
        trends=None,
        notes=[f"With {compared.reference}: {note}" for note in first.diagnostics.notes],
        weight_pictures=_weight_pictures(
            {k: t for k, t in weights.items() if t["learner"].nunique() > 1}
        ),
        weight_tables=[
            Table(f"{name}. {table.caption}", table.header, table.rows)
            for name, findings in stacks.items()
            for table in _weight_tables(findings)
        ],
        learner_warnings=_learner_warnings(stacks.values()),
    )


def comparison_cell(compared: Compared) -> str:
    return _render("cell.html", **_comparison_lead(compared, for_phones=False))


def _event_lead(
    findings: EventFindings, for_phones: bool, svg: bytes | None = None
) -> dict[str, Any]:
    table = event_content.path_table(findings, findings.at(), supported_only=True)
    about = event_content.sample_sentence(findings), event_content.method_sentence(findings)
    return {
        "title": findings.title or "Event study",
        "finding": event_content.finding(findings),
        "sample": " ".join(about),
        "pictures": _pictures(partial(event_figures.plot_paths, findings), for_phones, svg),
        "warnings": findings.warnings,
        "tables": [(table, "")] if table.rows else [],
        "remarks": event_content.remarks(findings),
    }


def event_page(findings: EventFindings, svg: bytes | None = None) -> str:
    values = list(dict.fromkeys((path.policy, path.parameter) for path in findings.paths))
    paths = [findings.at(**{PARAMETER[policy]: value}) for policy, value in values]
    shown = event_content.telling(findings.at())
    cells = findings.cells.merge(pd.DataFrame([path.labels for path in shown]))
    cells = cells.drop(columns=["policy", "parameter", "fitted", "p_value", "supported"])
    trends = None
    if len(shown[0].gaps):
        overall = {f"{k} overall": v for k, v in event_content.violations(findings, None).items()}
        cases = findings.violations(shown, overall=False)
        trends = _trends(cases, overall, findings.columns["outcome"], {})
    return _render(
        "events.html",
        **_event_lead(findings, True, svg),
        details=[event_content.path_table(findings, each) for each in paths],
        trends=trends,
        notes=findings.notes,
        sample_pictures={},
        sample_tables=[as_table("Cells", cells.astype({"cohort": str, "period": str}))],
        weight_pictures=_weight_pictures({"Ensemble weights": findings.weights}),
        weight_tables=[as_table("Means over the fits", findings.weights)],
        learner_warnings=findings.learner_warnings,
        reproduction=_reproduction(
            findings.columns, findings.settings | _grids(values), findings.provenance
        ),
    )


def event_cell(findings: EventFindings) -> str:
    return _render("cell.html", **_event_lead(findings, for_phones=False))
