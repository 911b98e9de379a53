"""Who is averaged, and how much each unit counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..nuisance.strata import StratumCounts, Stratum, stratum_of_position, stratum_of_unit
from ..sample.analysis_sample import AnalysisSample
from .split import Split


@dataclass(frozen=True, eq=False)
class TargetPopulation:
    """The units that an effect is about, before their treatment is looked at."""

    average: str = "clusters"
    included: Array | None = None  # (units,) None for all

    def among(self, units: Array) -> "TargetPopulation":
        return TargetPopulation(
            self.average, units if self.included is None else units & self.included
        )

    def weights(self, sample: AnalysisSample) -> Array:
        weights = (
            sample.unit_weights if self.included is None else sample.unit_weights * self.included
        )
        return weights if self.average == "units" else weights / sample.per_unit(sample.sizes)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


@dataclass(frozen=True, eq=False)
class Average:
    """A mean over target units: of all alike, or of each stratum's mean. Arrays are (units,)."""

    sample: AnalysisSample
    weights: Array  # v: the survey weight, over the cluster's size if clusters count equally
    target: Array  # T: a target unit's weight, v / p, and 0 for the others
    scale: Array  # v / p for any unit, by which a modelled chance of being a target is multiplied
    strata: tuple[Stratum, ...] = ()
    training_weights: Array | None = None  # (folds, strata) sums of v p, if p is from training

    @property
    def bottom(self) -> Array:
        return self.weights if self.strata else self.target

    @cached_property
    def stratum(self) -> Array:
        return stratum_of_unit(self.strata, self.sample)

    @cached_property
    def by_position(self) -> list[Array]:
        return stratum_of_position(self.strata, self.sample.blocks)

    def spread(self, values: Array) -> Array:
        """The terms of the sum of T * values.

        A stratum's weight does not depend on which of its units are targets, so with strata the
        terms are v tau + T (values - tau), where tau is the stratum's mean.
        """
        if not self.strata:
            return self.target * values
        sums = [np.bincount(self.stratum, self.target * each) for each in (values, 1.0)]
        return self.target * values + (self.weights - self.target) * _ratio(*sums)[self.stratum]

    def standing_for(self, among: Array | float) -> Array:
        """Each unit's part in the total weight of the targets that are `among` some units."""
        if not self.strata or self.training_weights is not None:
            return self.target * among
        sums = [np.bincount(self.stratum, each) for each in (self.target * among, self.weights)]
        return self.weights * _ratio(*sums)[self.stratum]


def _plans_strata_serve(split: Split, population: TargetPopulation, is_target: Array) -> bool:
    """They were made for all the treated, and serve any choice of whole strata."""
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
    by_fold = [
        np.bincount(cell, each, shape[0] * shape[1]).reshape(shape)
        for each in (weights * sample.treated, weights)
    ]
    treated, everyone = (each.sum(axis=0) - each for each in by_fold)
    return _ratio(treated, everyone), everyone, cell


def floored_share(split: Split) -> float:
    """The share of units at which the paper's floor changed p."""
    if split.run.settings.normalised or not split.run.plan.strata:
        return 0.0
    share, _, cell = _training_shares(split, TargetPopulation().weights(split.sample))
    return float((split.truncation.treated_share(share) != share).ravel()[cell].mean())


def make_average(
    split: Split,
    population: TargetPopulation,
    is_target: Array,
    probability: Array,
    training: bool = False,
) -> Average:
    """`probability` is each unit's modelled probability of being a target.

    With `training`, p comes from the other folds as in the paper, where its strata allow.
    """
    sample, plan = split.sample, split.run.plan
    weights = population.weights(sample)
    if population.average == "units":
        return Average(sample, weights, weights * is_target, weights)
    own = _plans_strata_serve(split, population, is_target)
    strata = plan.strata
    if not own:
        strata = StratumCounts(sample, plan.splits, is_target, weights > 0).positions_apart()
    stratum = stratum_of_unit(strata, sample)
    if training and own:
        share, everyone, cell = _training_shares(split, weights)
        share = split.truncation.treated_share(share)
        scale = _ratio(weights, share.ravel()[cell])
        return Average(sample, weights, scale * is_target, scale, strata, everyone * share)

    everyone = np.bincount(stratum, weights)
    target = (
        weights * is_target * _ratio(everyone, np.bincount(stratum, weights * is_target))[stratum]
    )
    # The counted share is noisy in a small stratum, and its inverse too large on average. So what
    # is weighted by a modelled chance is scaled by the modelled share.
    scale = weights * _ratio(everyone, np.bincount(stratum, weights * probability))[stratum]
    return Average(sample, weights, target, scale, strata)
