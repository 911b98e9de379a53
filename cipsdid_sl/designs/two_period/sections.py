"""The parts of the long report that show one sample's diagnostics."""

from functools import partial

import pandas as pd

from ...nuisance.run import Run
from ...report import diagnostic_figures, formats
from ...report.formats import as_table
from ...report.parts import Draw, Section, Table
from .diagnostics import Diagnostics


def sample_section(run: Run, diagnostics: Diagnostics) -> Section:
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


def weights_by_fit(run: Run, diagnostics: Diagnostics) -> list[Table]:
    """Tabulate each model's learners' weights in every fit. A single learner has none to show."""
    weights = diagnostics.weights
    weights = weights[weights.groupby("nuisance")["learner"].transform("nunique") > 1].copy()
    weights["fit"] = weights["fold"].astype(str)
    if run.settings.repeats > 1:
        weights["fit"] = weights["repeat"].astype(str) + "." + weights["fit"]
    tables = []
    for nuisance, part in weights.groupby("nuisance", sort=False):
        fits = list(part["fit"].unique())
        rows = []
        for learner, own in part.groupby("learner", sort=False):
            shown = {r.fit: "failed" if r.failed else f"{r.weight:.3f}" for r in own.itertuples()}
            risk = formats.cell(own["cv_risk"].mean())
            rows.append([learner, *(shown.get(fit, "") for fit in fits), risk])
        header = ["learner", *(f"fold {fit}" for fit in fits), "mean CV risk"]
        risk = formats.cell(diagnostics.risks.get(nuisance, float("nan")))
        where = "in-sample" if run.settings.folds == 1 else "held-out"
        caption = f"The {nuisance} model ({where} mean squared error {risk})"
        tables.append(Table(caption, header, rows))
    return tables
