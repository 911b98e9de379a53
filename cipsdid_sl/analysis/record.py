"""What was done in an analysis, without any unit-level value. Reports are written from this."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from ..data.sample import Origin, sampling_unit_column
from ..nuisance.run import Provenance
from .analysis import Analysis
from .design import Design
from .notes import common_notes
from .tables import mean_weights


@dataclass(frozen=True, eq=False)
class Record:
    columns: Mapping[str, str]  # by role, the user's columns
    covariates: tuple[str, ...]  # as the user named them
    settings: Mapping[str, Any]  # as used, with each "auto" resolved
    sample: Mapping[str, Any]  # counts
    provenance: Provenance
    weights: pd.DataFrame  # each learner's mean weight and risk, by nuisance
    notes: tuple[str, ...]
    learner_warnings: tuple[str, ...]
    details: Mapping[str, Any]  # the design's own

    @classmethod
    def from_analysis(cls, design: Design, analysis: Analysis) -> "Record":
        sample, records = analysis.sample, analysis.records
        seconds = sum({run.provenance.seconds for run in analysis.runs.values()})
        counts = {
            "units": sample.n_units,
            "clusters": sample.n_clusters,
            "se_clusters": sample.n_sampling_units,
            "smallest": int(sample.sizes[0]),
            "largest": int(sample.sizes[-1]),
            "treated": int(sample.treated.sum()),
            "fits": len(records),
        }
        raised = (f"{record.nuisance}: {text}" for record in records for text in record.warnings)
        return cls(
            columns={**sample.origin.columns, "covariates": ", ".join(sample.covariate_names)},
            covariates=sample.origin.covariates,
            settings=settings_used(design, analysis),
            sample=counts | design.counts(analysis) | sample.missing_counts,
            provenance=replace(analysis.run.provenance, seconds=seconds),
            weights=mean_weights(records),
            notes=(*design.notes(analysis), *common_notes(analysis)),
            learner_warnings=tuple(dict.fromkeys(raised)),
            details=design.details(analysis),
        )

    @property
    def outcome(self) -> str:
        roles = ("outcome_label", "outcome", "post", "change")
        return next((self.columns[role] for role in roles if role in self.columns), "the outcome")

    @property
    def treatment(self) -> str:
        return self.columns.get("treatment_label", self.columns["treatment"])

    @property
    def level(self) -> float:
        return float(self.settings["level"])

    @property
    def has_peers(self) -> bool:
        return bool(self.sample["largest"] > 1)

    @property
    def compares_levels(self) -> bool:
        return Origin(dict(self.columns)).compares_levels

    @property
    def clustering(self) -> str:
        """The column by which errors are clustered; empty where units are taken as independent."""
        name = sampling_unit_column(self.columns)
        return name if self.sample["se_clusters"] < self.sample["units"] else ""


def settings_used(design: Design, analysis: Analysis) -> dict[str, Any]:
    provenance, by = analysis.run.provenance, analysis.estimand.by
    used: dict[str, Any] = {
        "learners": provenance.learners,
        **asdict(analysis.settings),
        **asdict(analysis.estimand),
        "stacking": provenance.stacking,
        "missing": analysis.sample.origin.rule,
        "observed": any(series.is_observed for series in analysis.series),
        "by": None if by is None else str(by),
    }
    return {k: v for k, v in used.items() if k not in design.lacks} | design.settings(analysis)
