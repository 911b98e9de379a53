"""All that is settled, and checked, before anything is fitted."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, count_true
from ..data.sample import AnalysisSample
from ..errors import InputError, Remedy, option, show_some
from ..learners.protocol import Ensemble
from ..learners.r import RLearner
from ..learners.stack import Stack
from ..settings import Settings
from .covariate_columns import CovariateColumns, Layout
from .features import Features
from .folds import outer_folds, training_totals, unlearnable
from .strata import Stratum, StratumCounts

LARGEST_ORDERED = 3  # under layout="auto"
LARGEST_ENUMERATED = 12
LARGEST_EXCHANGEABLE = 200
MOST_CELLS = 4e8  # to predict in one fit: about 3 GB a copy
UNITS_FOR_A_SLOPE = 20  # treated and untreated, for each column that own treatment is crossed with
CLUSTERS_FOR_PEER_SLOPES = 30  # with two treated members or more


@dataclass(frozen=True, eq=False)
class Plan:
    sample: AnalysisSample
    layout: Layout
    splits: Array  # (repeats, clusters) fold numbers
    strata: tuple[Stratum, ...]  # empty where only units will be averaged

    @property
    def n_folds(self) -> int:
        return int(self.splits.max()) + 1


def check_sizes(sample: AnalysisSample, layout: str) -> None:
    largest = int(sample.sizes[-1])
    column = sample.origin.columns["cluster"]
    if largest > LARGEST_EXCHANGEABLE:
        raise InputError(
            f"Column {column!r} has a cluster of {largest:,} members, and the limit is "
            f"{LARGEST_EXCHANGEABLE}.",
            Remedy(
                "Name the smaller sets within which members affect each other as "
                f"{option('cluster')}, and give this column as {option('se_cluster')}.",
                "cluster",
                "se_cluster",
            ),
            code="large_cluster",
        )
    if layout in ("stacked", "ordered") and largest > LARGEST_ENUMERATED:
        raise InputError(
            f"Column {column!r} has a cluster of {largest} members, but the {layout!r} layout "
            f"lists every pattern of peers' treatments and stops at {LARGEST_ENUMERATED}.",
            Remedy(f"Set {option('layout')} to 'exchangeable'.", "layout"),
        )


def can_fit_peer_law(sample: AnalysisSample, splits: Array) -> bool:
    """Whether every training set has a cluster with peers."""
    by_fold = (np.bincount(split, sample.sizes > 1) for split in splits)
    return all(training_totals(totals).min() > 0 for totals in by_fold)


def make_plan(sample: AnalysisSample, settings: Settings) -> Plan:
    check_sizes(sample, settings.layout)
    splits = outer_folds(sample, settings.folds, settings.repeats, settings.seed)
    if problem := unlearnable(sample, splits):
        raise InputError(problem)
    with_peers = int(np.sum(sample.sizes > 1))
    if settings.peer_law == "fitted" and with_peers and not can_fit_peer_law(sample, splits):
        raise InputError(
            f"Too few clusters in column {sample.origin.columns['cluster']!r} have two members "
            f"({with_peers}) to fit a peer law.",
            Remedy(f"Set {option('peer_law')} to 'auto'.", "peer_law"),
        )
    stratum_counts = StratumCounts(sample, splits, sample.treated == 1, sample.unit_weights > 0)
    layout = choose_layout(sample, splits, settings, stratum_counts)
    if settings.rare_sizes == "refuse":
        strata = stratum_counts.paper()
    elif settings.positions == "apart":
        strata = stratum_counts.positions_apart()
    else:
        strata = stratum_counts.positions_pooled(by_position=not layout.by_count)
    return Plan(sample, layout, splits, strata)


def choose_layout(
    sample: AnalysisSample,
    splits: Array,
    settings: Settings,
    stratum_counts: StratumCounts | None = None,
) -> Layout:
    """The features' layout, with interactions perhaps still "auto", as learners decide them."""
    name = settings.layout
    if name == "auto":
        name = "ordered" if sample.sizes[-1] <= LARGEST_ORDERED else "exchangeable"
        if name == "ordered" and len(sample.blocks) > 1:
            stratum_counts = stratum_counts or StratumCounts(
                sample, splits, sample.treated == 1, sample.unit_weights > 0
            )
            name = name if len(stratum_counts.pools()) == len(sample.blocks) else "exchangeable"
    return Layout(name, settings.positions, settings.interactions, settings.peer_model)


def for_stack(plan: Plan, stack: Stack, settings: Settings) -> Plan:
    """Settle what depends on the learners, and refuse what they could not finish."""
    sample = plan.sample
    if settings.folds == 1 and not stack.is_glm:
        raise InputError(
            f"{option('folds')} is 1, which leaves the sample unsplit, but the learners are "
            f"{stack.name!r}. A flexible learner fits the noise of the units that it sees, which "
            "would bias the estimates and narrow their intervals.",
            Remedy(f"Give two or more folds, or set {option('learners')} to 'glm'.", "learners"),
        )
    if stack.unweighted:
        remedy = f"Choose others with {option('learners')}, or leave out {option('weights')}."
        raise InputError(
            f"Column {sample.origin.columns['weights']!r} holds weights, which these learners "
            f"cannot take: {show_some(stack.unweighted)}.",
            Remedy(remedy, "learners", "weights"),
        )
    if plan.layout.interactions == "auto":
        crossed = _affordable_interactions(plan, stack)
        plan = replace(plan, layout=replace(plan.layout, interactions=crossed))
    if isinstance(stack.outcome, RLearner):  # R takes all its rows at once
        features = Features(sample, plan.layout)
        cells = sum(b.count * b.size * features.cells_per_unit(b) for b in sample.blocks)
        cells //= plan.n_folds if settings.normalised or not plan.strata else 1
        if cells > MOST_CELLS:
            remedy = f"Set {option('learners')} to 'native' or 'glm', which predict in pieces"
            remedy += "." if plan.layout.by_count else ", or use the exchangeable layout."
            raise InputError(
                f"R would need about {cells * 8 / 1e9:.0f} GB for each copy of the rows to "
                "predict.",
                Remedy(remedy, "learners"),
            )
    return plan


def _affordable_interactions(plan: Plan, stack: Stack) -> str:
    """The interactions that the sample can afford, as slopes from few units add only noise."""
    sample = plan.sample
    peers = count_true(sample.n_treated > 1) >= CLUSTERS_FOR_PEER_SLOPES
    is_ensemble = isinstance(stack.outcome, Ensemble) and len(stack.outcome.names) > 1
    if not is_ensemble:  # whose members find further interactions themselves
        columns = max(CovariateColumns(sample, plan.layout).n_crossed, 1)
        treated = count_true(sample.seen & (sample.treated == 1))
        if min(treated, count_true(sample.seen) - treated) >= UNITS_FOR_A_SLOPE * columns:
            return "all" if peers else "covariates"
    return "peers" if peers else "none"
