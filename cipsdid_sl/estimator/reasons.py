"""Why an estimate is unsupported: a code with its facts, and the words for each code."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..effects import UNEXPOSED

WORDS = {
    "few_sampling_units": "a standard error cannot rest on {count} independent clusters",
    "no_target": "the data have no unit of the kind that this effect is about",
    "few_mixed_clusters": "treatment differs within {count} of the clusters, so a unit's own "
    "treatment cannot be told from its peers'",
    "no_cell": "every cohort's cells are left out",
    "thin_cell": "the comparison is {problem}",
    "no_comparison": "the data have no {group} to compare with",
    "few_effective_clusters": "the {group} amount to only {count:.1f} effective clusters",
    "few_effective_areas": "the {group} amount to only {count:.1f} independent areas",
    "few_effective_sampling_units": "the {group} amount to only {count:.1f} of the groups by which "
    "standard errors are clustered",
    "rare_pattern": "the policy gives {share:.0%} of the {group} {pattern}, which the data show in "
    "{count} of the clusters",
    "few_events": "the outcome changes for {count} of the {group}, which is too few to tell how "
    "much it varies",
    "weight_sum": "the weights of the {group} add up to {total:.3g} times what they should",
    "influential_cluster": "one cluster ({label}) carries {share:.0%} of the variance",
    "poor_overlap": "{symptom}, so the effect needs patterns of treatment that the data lack, "
    "or a treatment model is wrong",
    "poor_learner": "{symptom}; the likely cause is the learner {learner}, which predicts "
    "treatment worse than a constant",
}
SHORTAGES = (
    *("few_effective_clusters", "few_effective_areas", "few_effective_sampling_units"),
    *("no_comparison", "thin_cell"),
)


class Few(float):
    """A count that a sentence gives as "none" or "only 3"."""

    def __format__(self, specification: str) -> str:
        return f"only {float(self):.0f}" if self else "none"


@dataclass(frozen=True)
class Reason:
    code: str
    detail: Mapping[str, Any] = field(default_factory=dict)
    saved_words: str = ""  # a saved result keeps the words in place of the detail

    @property
    def blames_learner(self) -> bool:
        return self.code == "poor_learner"

    @property
    def cause(self) -> str:
        """The code, with all shortages as one but for that of units with no treated peer."""
        if self.code not in SHORTAGES:
            return self.code
        return "few_unexposed" if self.detail.get("group") == UNEXPOSED.name else "few"

    def __str__(self) -> str:
        return self.saved_words or WORDS[self.code].format(**self.detail)


def as_words(reasons: Array) -> Array:
    """Return the reasons as text, which is empty for None."""
    return np.array([str(reason or "") for reason in reasons], dtype=str)
