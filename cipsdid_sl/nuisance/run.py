"""What a cross-fitted analysis leaves behind. Nothing here depends on the policy grid."""

from dataclasses import dataclass, field
from typing import Any

from ..data.sample import AnalysisSample
from ..settings import Settings
from .independence import Independence
from .models import ODDS
from .plan import Plan
from .predictions import Nuisances


@dataclass(frozen=True)
class Provenance:
    learners: str
    inner_folds: int
    versions: dict[str, str]
    seconds: float
    finished: str
    data_hash: str
    library: dict[str, Any] = field(default_factory=dict)  # R's wrappers and method, as JSON
    stacking: str | None = None  # "full" or "short"; None where no learner is an ensemble


@dataclass(frozen=True, eq=False)
class Run:
    settings: Settings  # as asked for
    nuisances: Nuisances
    independence: Independence
    provenance: Provenance

    @property
    def plan(self) -> Plan:
        return self.nuisances.plan

    @property
    def sample(self) -> AnalysisSample:
        return self.plan.sample

    @property
    def peer_law(self) -> str:
        return "fitted" if "peer" in self.nuisances.held_out else "product"

    @property
    def has_odds(self) -> bool:
        """Whether the effects at the observed allocation were fitted."""
        return not ODDS.keys().isdisjoint(self.nuisances.held_out)
