"""The sections of the long report that every kind of result shares."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from ..analysis.findings import Findings
from ..estimator.policies import PARAMETER
from . import diagnostic_figures
from .parts import Section, Table


def ensemble(
    weights: Mapping[str, pd.DataFrame], tables: Sequence[Table], learner_warnings: Sequence[str]
) -> list[Section]:
    """Draw each of the mean `weights`, under its name. Single learners have none worth showing."""
    figures = {
        name: partial(diagnostic_figures.ensemble, table)
        for name, table in weights.items()
        if table["nuisance"].duplicated().any()
    }
    heading = "Warnings raised by the learners"
    raised = Section(heading, learner_warnings) if learner_warnings else None
    if not figures:
        return [raised] if raised else []
    return [Section("Ensemble weights", figures=figures, tables=tables, folded=raised)]


def _pairs(caption: str, values: Mapping[str, Any]) -> Table:
    def shown(value: Any) -> str:
        if isinstance(value, (tuple, list)):
            return ", ".join(map(str, value))
        return "none" if value in (None, "") else str(value)

    return Table(caption, [], [[name, shown(value)] for name, value in values.items()])


def reproduction(findings: Findings, versions: Mapping[str, str]) -> Section:
    record, provenance = findings.record, findings.record.provenance
    grids = {PARAMETER[k]: [f"{v:.6g}" for v in own] for k, own in findings.policy_values.items()}
    settings: dict[str, Any] = {
        **record.settings,
        **grids,
        "inner_folds": provenance.inner_folds or None,
    }
    named = {role: name for role, name in record.columns.items() if "_label" not in role}
    timing = {"finished": provenance.finished, "seconds": f"{provenance.seconds:.1f}"}
    tables = [
        _pairs("Data", {**named, "data hash (SHA-256)": provenance.data_hash}),
        _pairs("Settings", settings),
        _pairs("Software", {**versions, **timing}),
    ]
    return Section("To reproduce this run", tables=tables)
