"""An event study's cells, pooled by adding their terms cluster by cluster."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample
from ..effects import with_formulas
from ..nuisance.run import Run
from ..settings import Estimand
from .averages import TargetPopulation
from .by_effect import on_grid, with_reference, with_sums
from .policies import Policy
from .policy_effects import PolicyEffects
from .reasons import Reason
from .scores import Scores
from .small_sample import leverage_factor
from .split import Split
from .support import cluster_kinds, design_faults
from .terms import Terms


def needed(effects: Sequence[str], sample: AnalysisSample) -> list[str]:
    """The effects whose terms are worked out. Without peers, SATT is 0 and can borrow DATT's."""
    names = with_formulas(effects)
    is_moot = "DATT" in names and sample.sizes[-1] == 1
    return [name for name in names if not (is_moot and name == "SATT")]


def cell_terms(
    split: Split,
    population: TargetPopulation,
    policy: Policy,
    estimand: Estimand,
    names: Sequence[str],
) -> dict[str, Terms]:
    return PolicyEffects(split, population, names).terms(with_reference(policy, estimand.reference))


def _with_leverage(terms: Terms, sample: AnalysisSample, power: int) -> Terms:
    """With the centred residuals multiplied or divided by the targets' 1 / (1 - h).

    Leaving a sampling unit out of a cell shifts the cell's weighted means, but shrinks its share of
    the pool too. So a jackknife has the targets' leverage in the pool in place of that in the cell,
    which in a small cohort is far larger.
    """
    if terms.centred_residuals is None:
        return terms
    factor = sample.per_cluster(leverage_factor(sample.sampling_unit_sums(terms.target)))
    return replace(
        terms,
        centred_residuals=terms.centred_residuals * (factor if power > 0 else 1 / factor),
        policy_free=terms.policy_free and _with_leverage(terms.policy_free, sample, power),
    )


def to_pool(
    terms: Mapping[str, Terms], sample: AnalysisSample, clusters: Array, total: int
) -> dict[str, Terms]:
    """A cell's terms, ready to be added to others. Its `sample` lies in these `clusters`."""
    return {k: _with_leverage(each, sample, -1).among(clusters, total) for k, each in terms.items()}


def from_pool(pool: Mapping[str, Terms], sample: AnalysisSample) -> dict[str, Terms]:
    return {name: _with_leverage(each, sample, +1) for name, each in pool.items()}


def scores_of(
    terms: Mapping[str, Terms], sample: AnalysisSample, policy: Policy, estimand: Estimand
) -> dict[str, Scores]:
    parts = {
        name: on_grid(
            Scores.from_terms(each, sample),
            policy,
            estimand.reference,
            sample.conventions.exact_zero,
        )
        for name, each in terms.items()
    }
    if "SATT" in with_formulas(estimand.effects) and "SATT" not in parts:
        parts["SATT"] = parts["DATT"].zero()
    return {name: scores.whole() for name, scores in with_sums(parts, estimand.effects).items()}


def pooled(first: Mapping[str, Terms], second: Mapping[str, Terms]) -> dict[str, Terms]:
    """By effect. The `first` may be empty."""
    return {name: first[name] + each if first else each for name, each in second.items()}


def pooled_faults(cells: Sequence[tuple[Run, Array]], clusters: int) -> dict[str, Reason | None]:
    """Of the design, for cells given with their clusters' indices. A cluster counts once."""
    kinds = np.zeros((3, clusters), dtype=bool)
    for run, index in cells:
        for kind, own in zip(kinds, cluster_kinds(run.sample)):
            kind[index[own]] = True
    return design_faults(kinds)
