"""Who is averaged, and how much each unit counts: the formulas' v, p and tau."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample
from ..nuisance.folds import training_totals
from ..nuisance.strata import Stratum, StratumCounts, stratum_of_position, stratum_of_unit
from . import influence
from .split import Split


@dataclass(frozen=True, eq=False)
class TargetPopulation:
    """The units that an effect is about, before their treatment is looked at."""

    average: str = "clusters"
    included: Array | None = None  # (units,) whether, or how much, each counts; None for all

    def among(self, units: Array) -> "TargetPopulation":
        included = units if self.included is None else units * self.included
        return TargetPopulation(self.average, included)

    def weights(self, sample: AnalysisSample) -> Array:
        """Return v: the survey weight, over the cluster's size if clusters count equally."""
        weights = sample.unit_weights * (1.0 if self.included is None else self.included)
        return weights if self.average == "units" else weights / sample.original_sizes


def _divisor(total: Array) -> Array:
    """Make a total of 0 infinite, so that a stratum with no target unit gets no weight."""
    return np.where(total > 0, total, np.inf)


def _ratio(numerator: Array, denominator: Array) -> Array:
    return numerator / _divisor(denominator)


@dataclass(frozen=True, eq=False)
class Average:
    """A mean over target units: of all alike, or of each stratum's mean. Arrays are (units,)."""

    sample: AnalysisSample
    v: Array
    is_target: Array
    q: Array  # the modelled probability of being a target
    p: Array  # the stratum's share of targets; 1 without strata
    modelled_p: Array  # what stands for p in the terms that are weighted by q
    strata: tuple[Stratum, ...] = ()
    folds: Array | None = None  # (clusters,) given where p and tau come from the training folds
    training_totals: Array | None = None  # (folds, strata) their sums of v p

    @cached_property
    def target(self) -> Array:
        return influence.target_weight(self.v, self.is_target, self.p)

    def comparison(self, is_comparison: Array) -> Array:
        return influence.comparison_weight(self.v, is_comparison, self.q, self.modelled_p)

    @cached_property
    def cluster_sums(self) -> tuple[Array, Array]:
        """(clusters,) the sums of the denominator, and of T."""
        target = self.sample.cluster_sums(self.target)
        return self.sample.cluster_sums(self.v) if self.strata else target, target

    @cached_property
    def stratum(self) -> Array:
        return stratum_of_unit(self.strata, self.sample)

    @cached_property
    def strata_by_size(self) -> dict[int, Array]:
        """For each cluster size, (size,) the stratum of each position."""
        blocks = self.sample.blocks
        return dict(zip((block.size for block in blocks), stratum_of_position(self.strata, blocks)))

    def expected_target(self, among: Array | float) -> Array:
        """(clusters,) the weight of the targets `among` some units, spread evenly over a stratum.

        A stratum's weight does not depend on which of its units happen to be targets.
        """
        target = self.target * among
        if self.strata:
            sums = [np.bincount(self.stratum, weights) for weights in (target, self.v)]
            target = self.v * _ratio(*sums)[self.stratum]
        return self.sample.cluster_sums(target)

    @cached_property
    def vq_p(self) -> Array:
        """The weight of D."""
        return self.v * self.q / self.modelled_p

    def stratify(self, scores: Array, sums: Array) -> None:
        """Turn the (points, clusters) `scores` from Gamma_0 into Gamma, in place.

        `sums` are each stratum's of T H, as (1, strata, points). In the paper, they are instead of
        v q H, with a row for each fold's training clusters.
        """
        totals = self.training_totals
        totals = np.bincount(self.stratum, self.target)[None] if totals is None else totals
        tau = _ratio(sums, totals[..., None])
        for chunk in self.sample.chunks(len(scores)):
            own = tau[:, self.strata_by_size[chunk.size]].T  # (points, members, folds or 1)
            own = own if self.folds is None else own.take(self.folds[chunk.clusters], axis=-1)
            v, T, gamma = chunk.across(self.v), chunk.across(self.target), scores[:, chunk.clusters]
            gamma[:] = influence.stratified_score(gamma, v, T, own)


def _plans_strata_serve(split: Split, population: TargetPopulation, is_target: Array) -> bool:
    """Whether the plan's strata serve, as they do for the treated of any whole strata."""
    sample, strata = split.sample, split.run.plan.strata
    if not strata or not np.array_equal(is_target, sample.treated == 1):
        return False
    if population.included is None:
        return True
    shares = [np.bincount(stratum_of_unit(strata, sample), w) for w in (population.included, None)]
    return bool(np.all((shares[0] == 0) | (shares[0] == shares[1])))


def _training_shares(split: Split, weights: Array) -> tuple[Array, Array, Array]:
    """(folds, strata) each training set's p and its total weight; and each unit's cell in them."""
    sample, plan = split.sample, split.run.plan
    shape = plan.n_folds, len(plan.strata)
    cell = sample.per_unit(split.folds) * shape[1] + stratum_of_unit(plan.strata, sample)
    treated, everyone = (
        training_totals(np.bincount(cell, values, shape[0] * shape[1]).reshape(shape))
        for values in (weights * sample.treated, weights)
    )
    return _ratio(treated, everyone), everyone, cell


def floored_share(split: Split) -> float:
    """The share of units at which the paper's floor changed p."""
    if split.run.settings.normalised or not split.run.plan.strata:
        return 0.0
    share, _, cell = _training_shares(split, TargetPopulation().weights(split.sample))
    return float((split.truncation.treated_share(share) != share).ravel()[cell].mean())


def make_average(
    split: Split, population: TargetPopulation, is_target: Array, q: Array, training: bool = False
) -> Average:
    """Return the mean over the targets. `training` asks for the paper's p, from other folds."""
    sample, plan = split.sample, split.run.plan
    v = population.weights(sample)
    if population.average == "units":
        return Average(sample, v, is_target, q, np.ones(1), np.ones(1))
    strata = plan.strata
    if not _plans_strata_serve(split, population, is_target):
        strata = StratumCounts(sample, plan.splits, is_target, v > 0).positions_apart()
    elif training:
        share, everyone, cell = _training_shares(split, v)
        share = split.truncation.treated_share(share)
        p = _divisor(share).ravel()[cell]
        return Average(sample, v, is_target, q, p, p, strata, split.folds, everyone * share)

    # The counted share is noisy in a small stratum, and its inverse too large on average. So what
    # is weighted by a modelled probability is divided by the modelled share.
    stratum = stratum_of_unit(strata, sample)
    p, modelled_p = (
        _divisor(_ratio(np.bincount(stratum, v * values), np.bincount(stratum, v)))[stratum]
        for values in (is_target, q)
    )
    return Average(sample, v, is_target, q, p, modelled_p, strata)
