"""What every kind of result says of itself, for a paper's tables and its methods paragraph."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..errors import join_words
from ..findings.curves import Numbers
from ..findings.events import EventFindings
from ..findings.exposures import ExposureFindings
from ..findings.warnings import Message
from ..nuisance.run import Provenance

STACKED = {"full": "fully stacked", "short": "short-stacked"}
ALONE = "Estimate"  # the row of an effect that has no other
# The warnings that bear on how a reader should take the numbers. None speaks of software.
FOR_READERS = (
    *("placebo_effect", "pretest", "few_sampling_units", "dependent_treatments"),
    *("levels_left_out", "much_truncation"),
)


def outcome_name(columns: Mapping[str, str]) -> str:
    roles = ("outcome_label", "outcome", "post", "change")
    return next((columns[role] for role in roles if role in columns), "the outcome")


def treatment_name(columns: Mapping[str, str]) -> str:
    return columns.get("treatment_label", columns["treatment"])


@dataclass(frozen=True, eq=False)
class Entry:
    """One estimate, with its place in a table."""

    panel: str
    row: str  # in its own result's table, whose columns are the effects
    effect: str
    subgroup: Any
    numbers: Numbers
    at: int
    summary: str | None = None  # its panel's heading in a table of several results, if it is in one
    leads: bool = True  # if not, it only fills a row that another result brings to that table
    is_policy: bool = False  # under one, a total effect is the sum of two others

    @property
    def supported(self) -> bool:
        return bool(self.numbers.supported[self.at])


@dataclass(frozen=True, eq=False)
class Study:
    title: str
    columns: Mapping[str, str]
    settings: Mapping[str, Any]
    sample: Mapping[str, Any]  # counts of units, clusters, the treated and gaps
    provenance: Provenance
    weights: pd.DataFrame  # with a row for each `learner` of each `nuisance`
    warnings: Sequence[Message]
    entries: Sequence[Entry]
    errors: str = ""  # completes "Standard errors are ...", where they are not just clustered
    notes: Sequence[str] = ()  # for its table

    @classmethod
    def of(
        cls,
        findings: EventFindings | ExposureFindings,
        entries: Sequence[Entry],
        errors: str,
        notes: Sequence[str],
    ) -> "Study":
        return cls(
            title=findings.title,
            columns=findings.columns,
            settings=findings.settings,
            sample=findings.sample,
            provenance=findings.provenance,
            weights=findings.weights,
            warnings=findings.warnings,
            entries=entries,
            errors=errors,
            notes=notes,
        )

    @property
    def outcome(self) -> str:
        return outcome_name(self.columns)

    @property
    def treatment(self) -> str:
        return treatment_name(self.columns)

    @property
    def covariates(self) -> list[str]:
        """As the user named them. An older saved result has only their dummies."""
        if "covariate_labels" in self.columns:
            return list(filter(None, self.columns["covariate_labels"].split("; ")))
        names = filter(None, self.columns.get("covariates", "").split(", "))
        return list(dict.fromkeys(re.sub(r"=.*| missing$", "", name) for name in names))

    @property
    def covariate_words(self) -> str:
        return join_words(self.covariates) if self.covariates else "none"

    @property
    def clustering(self) -> str:
        """Empty where units are taken as independent."""
        name = self.columns.get("se_cluster", self.columns["cluster"])
        return name if self.sample["se_clusters"] < self.sample["units"] else ""

    @property
    def error_words(self) -> str:
        clustered = f"clustered by {self.clustering} ({self.sample['se_clusters']:,} clusters)"
        return self.errors or (clustered if self.clustering else "robust to heteroskedasticity")

    @property
    def has_peers(self) -> bool:
        return bool(self.sample["clusters"] < self.sample["units"])

    @property
    def averaging(self) -> str:
        return averaging_sentence(self.settings, self.columns, self.has_peers)

    @property
    def ensemble(self) -> str:
        in_r = any("wrappers" in each for each in self.provenance.library.values())
        return "R's SuperLearner" if in_r else "a super learner"

    @property
    def learner_words(self) -> str:
        if self.settings["stacking"]:
            return f"{self.ensemble} ({STACKED[self.settings['stacking']]})"
        return "GLMs" if self.settings["learners"] == "glm" else str(self.settings["learners"])

    @property
    def caveats(self) -> list[str]:
        return [each.statement for each in self.warnings if each.code in FOR_READERS]


def averaging_sentence(
    settings: Mapping[str, Any], columns: Mapping[str, str], has_peers: bool
) -> str:
    who = "cluster" if settings["average"] == "clusters" and has_peers else "unit"
    how = f"by its survey weight ({columns['weights']})" if "weights" in columns else "equally"
    only = ", and only units with peers are averaged" * bool(settings.get("with_peers"))
    return f"Each {who} counts {how}{only}."
