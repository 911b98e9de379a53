"""An entry point's keywords, checked and sorted by what they are for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..data.exposure.kernel import Kernel
from ..data.roles import Roles
from ..data.sample import AnalysisSample
from ..estimator.policies import Policy, check_reference, make_policies
from ..nuisance.checkpoint import Checkpoint
from ..parallel.workers import Workers
from ..settings import Estimand, Settings
from .analysis import Analysis


@dataclass(frozen=True)
class Arguments:
    keywords: Mapping[str, Any]  # as they were given, for a design's own options
    roles: Roles
    settings: Settings
    estimand: Estimand
    policies: tuple[Policy, ...]  # none, if the entry point has no `delta`
    workers: Workers
    checkpoint: Checkpoint | None

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any]) -> "Arguments":
        settings, estimand = Settings.from_keywords(given), Estimand().changed(given)
        policies = make_policies(given["delta"], given["alpha"]) if "delta" in given else ()
        check_reference(policies, estimand.reference)
        roles = Roles.from_keywords(given)
        workers = Workers(given["n_jobs"], given["scheduler"], given["progress"])
        checkpoint = None if given["checkpoint"] is None else Checkpoint(given["checkpoint"])
        return cls(given, roles, settings, estimand, policies, workers, checkpoint)

    def analysis(
        self, sample: AnalysisSample, data_hash: str, kernel: Kernel | None = None, data: Any = None
    ) -> Analysis:
        """Start an analysis of a sample, which has no cells yet."""
        asked = self.settings, self.estimand, self.policies
        analysis = Analysis(sample, {}, *asked, data_hash, kernel, data)
        analysis.check_estimand()
        return analysis
