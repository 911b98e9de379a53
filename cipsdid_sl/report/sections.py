"""The sections of the long report that several kinds of result share."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ..estimator.policies import PARAMETER
from ..nuisance.run import Provenance
from ..robustness.intervals import Sensitivity
from . import diagnostic_figures
from .event_figures import plot_sensitivity
from .formats import as_table
from .report import Draw, Section, Table


def trends(
    intervals: pd.DataFrame, drawn: Mapping[str, Sensitivity], outcome: str, **figures: Draw
) -> Section:
    if drawn:
        name = "Intervals as violations of parallel trends grow"
        figures[name] = partial(plot_sensitivity, drawn, "", outcome)
    table = as_table("Intervals under violations of size m", intervals)
    return Section(
        "Parallel trends", figures=figures, folded=Section("The intervals", tables=[table])
    )


def ensemble(
    weights: Mapping[str, pd.DataFrame], tables: Sequence[Table], learner_warnings: Sequence[str]
) -> list[Section]:
    """Each of the `weights` is drawn, under its name. Single learners have none worth showing."""
    figures = {
        name: partial(diagnostic_figures.ensemble, each)
        for name, each in weights.items()
        if each.groupby("nuisance")["learner"].nunique().max() > 1
    }
    raised = Section("Warnings raised by the learners", items=learner_warnings)
    if not figures:
        return [raised] * bool(raised.items)
    folded = raised if raised.items else None
    return [Section("Ensemble weights", figures=figures, tables=tables, folded=folded)]


def _pairs(caption: str, values: Mapping[str, Any]) -> Table:
    def shown(value: Any) -> str:
        if isinstance(value, (tuple, list)):
            return ", ".join(map(str, value))
        return "none" if value in (None, "") else str(value)

    return Table(caption, [], [[name, shown(value)] for name, value in values.items()])


def reproduction(
    columns: Mapping[str, Any],
    settings: Mapping[str, Any],
    policy_values: Iterable[tuple[str, float]],
    provenance: Provenance,
) -> Section:
    grids: dict[str, list[str]] = {}
    for policy, value in policy_values:
        grids.setdefault(PARAMETER[policy], []).append(f"{value:.6g}")
    named = {role: name for role, name in columns.items() if "_label" not in role}
    timing = {"finished": provenance.finished, "seconds": f"{provenance.seconds:.1f}"}
    tables = [
        _pairs("Data", {**named, "data hash (SHA-256)": provenance.data_hash}),
        _pairs("Settings", {**settings, **grids, "inner_folds": provenance.inner_folds or None}),
        _pairs("Software", {**provenance.versions, **timing}),
    ]
    return Section("To reproduce this run", tables=tables)
