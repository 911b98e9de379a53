"""A cross-fitted analysis: how its automatic settings are chosen, and what it leaves behind."""

import time
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import cached_property

import pandas as pd

from ..arrays import Array
from ..sample.panel import Panel
from ..errors import InputError, option
from .independence import Independence, check_independence
from .scores import Scorer
from .strata import Stratum, paper_strata, pool_sizes, pooled_strata
from .truncation import Truncation
from ..learners.r import RLearner
from ..learners.stack import Stack
from ..nuisance.crossfit import CrossFitter
from ..nuisance.features import Features, check_sizes
from ..nuisance.folds import outer_folds
from ..nuisance.predictions import Nuisances
from ..settings import Settings

LARGEST_ORDERED = 3  # under layout="auto"
MOST_CELLS = 4e8  # to predict in one fit: about 3 GB a copy


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is settled, and checked, before anything is fitted."""

    panel: Panel
    layout: str
    splits: Array
    strata: tuple[Stratum, ...]


@dataclass(frozen=True)
class Provenance:
    learners: str
    inner_folds: int
    versions: dict[str, str]
    seconds: float
    finished: str
    data_hash: str


@dataclass(frozen=True, eq=False)
class Run:
    """Nothing here depends on the policy grid."""

    settings: Settings  # as asked for
    layout: str  # as chosen
    nuisances: Nuisances
    strata: tuple[Stratum, ...]
    independence: Independence
    provenance: Provenance

    @property
    def panel(self) -> Panel:
        return self.nuisances.panel

    @property
    def peer_law(self) -> str:
        return "fitted" if self.nuisances.has_peer_model else "product"

    @property
    def scorer(self) -> Scorer:
        return Scorer(self.nuisances, self.strata, Truncation(self.settings.truncation))

    @cached_property
    def truncated(self) -> dict[str, float]:
        return self.scorer.truncated_shares()

    @cached_property
    def risks(self) -> dict[str, float]:
        return self.nuisances.held_out_risks()


def make_plan(panel: Panel, settings: Settings) -> Plan:
    check_sizes(panel, settings.layout)
    splits = outer_folds(panel, settings.folds, settings.repeats, settings.seed)
    layout = settings.layout
    if layout == "auto":
        all_common = len(pool_sizes(panel, splits)) == len(panel.blocks)
        layout = "ordered" if all_common and panel.sizes[-1] <= LARGEST_ORDERED else "exchangeable"
    if settings.rare_sizes == "refuse":
        strata = paper_strata(panel, splits)
    else:
        strata = pooled_strata(panel, splits, by_position=layout != "exchangeable")
    with_peers = panel.sizes > 1
    if settings.peer_law == "fitted" and with_peers.any():
        if any(len(set(split[with_peers].tolist())) < 2 for split in splits):
            raise InputError(
                f"Too few clusters in column {panel.origin.columns['cluster']!r} have two members "
                f"({int(with_peers.sum())}) to fit a peer law. Set {option('peer_law')} to 'auto'."
            )
    return Plan(panel, layout, splits, strata)


def check_fits(plan: Plan, stack: Stack) -> None:
    """Refuse what these learners could not finish."""
    panel = plan.panel
    if isinstance(stack.outcome, RLearner):  # R takes all its rows at once
        features = Features(panel, plan.layout)
        cells = sum(block.count * features.cells_per_cluster(block) for block in panel.blocks)
        if cells > MOST_CELLS:
            raise InputError(
                f"R would need about {cells * 8 / 1e9:.0f} GB for each copy of the rows to "
                f"predict. Set {option('learners')} to 'native' or 'glm', which predict in pieces"
                + ("." if plan.layout == "exchangeable" else ", or use the exchangeable layout.")
            )


def fit_plan(plan: Plan, fitter: CrossFitter) -> Run:
    started = time.perf_counter()
    settings, stack, panel = fitter.settings, fitter.stack, plan.panel
    nuisances = Nuisances(panel, plan.layout == "exchangeable", plan.splits, {}, ())
    nuisances = fitter.add(nuisances, plan.layout, ["propensity", "outcome"])
    independence = check_independence(nuisances)
    wanted = settings.peer_law == "fitted" or (
        settings.peer_law == "auto" and independence.rejected
    )
    if wanted and independence.clusters:
        nuisances = fitter.add(nuisances, plan.layout, ["peer"])
    provenance = Provenance(
        learners=stack.name,
        inner_folds=max(stack.propensity.inner_folds, stack.outcome.inner_folds),
        versions={**stack.versions, "pandas": pd.__version__},
        seconds=time.perf_counter() - started,
        finished=datetime.now(timezone.utc).strftime("%Y-%m-%d %H:%M UTC"),
        data_hash=panel.digest,
    )
    return Run(settings, plan.layout, nuisances, plan.strata, independence, provenance)
