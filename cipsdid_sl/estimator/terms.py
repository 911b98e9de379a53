"""The one form of every effect: a ratio of two sums over clusters, with the weights in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from ..arrays import Array, count_true
from ..data.sample import AnalysisSample
from ..effects import Group
from .averages import Average
from .influence import ResidualWeights, normalised_residuals
from .small_sample import leverage_factor, shortfall_factor
from .split import Split


def _sum(first: Array | None, second: Array | None) -> Array | None:
    return None if first is None or second is None else first + second


@dataclass(frozen=True, eq=False)
class WeightSet:
    """Units whose residuals are weighted to represent the target group."""

    group: Group
    weights: Array  # (points, clusters)
    target: Array  # (clusters,) with right models, the weights have its mean
    # The next three describe the units that the effect is learnt from, whatever the policy. Those
    # are all of the set, but a spillover's comparison rests on the exposed units, however few.
    exposed: Array | None  # (clusters,) the weights of the exposed; None for other sets
    events: Array  # (clusters,)
    moments: Array  # (3,) as `skewness` takes them
    # The two patterns of a unit's peers: none of them treated, and some.
    has_pattern: Array  # (2, clusters) whether the cluster has such a unit in the set
    policy_weight: Array  # (2, points) what the policy puts on each pattern, where one is rare

    def __add__(self, other: "WeightSet") -> "WeightSet":
        return WeightSet(
            self.group,
            self.weights + other.weights,
            self.target + other.target,
            _sum(self.exposed, other.exposed),
            self.events + other.events,
            self.moments + other.moments,
            self.has_pattern | other.has_pattern,
            self.policy_weight + other.policy_weight,
        )


@dataclass(frozen=True, eq=False)
class Terms:
    """The effect is sum(numerator) / sum(denominator), at each point, such as a policy value."""

    numerator: Array  # (points, clusters) the score, Gamma
    denominator: Array  # (clusters,)
    target: Array  # (clusters,) the weight of the units that the effect is about
    centred_residuals: Array | None  # (points, clusters) of normalised weights, for the variance
    sets: tuple[WeightSet, ...]
    # A part to add that is the same at every point, and so no part of a difference between them.
    policy_free: "Terms | None" = None

    def __add__(self, other: "Terms") -> "Terms":
        """Pool two effects, by adding their numerators and their denominators."""
        return Terms(
            self.numerator + other.numerator,
            self.denominator + other.denominator,
            self.target + other.target,
            _sum(self.centred_residuals, other.centred_residuals),
            tuple(first + second for first, second in zip(self.sets, other.sets)),
            self.policy_free and other.policy_free and self.policy_free + other.policy_free,
        )

    def among(self, clusters: Array, total: int) -> "Terms":
        """Place the terms in a larger sample, whose `clusters` each hold one or more of ours."""
        is_merged = count_true(np.bincount(clusters)) < len(clusters)

        def placed(values: Any) -> Any:
            if values is None:
                return None
            if is_merged:
                sums = [np.bincount(clusters, row, total) for row in np.atleast_2d(values)]
                return np.reshape(sums, (*values.shape[:-1], total)).astype(values.dtype)
            spread = np.zeros((*values.shape[:-1], total), dtype=values.dtype)
            spread[..., clusters] = values
            return spread

        def with_placed(item: Any, *fields: str) -> Any:
            return replace(item, **{field: placed(getattr(item, field)) for field in fields})

        by_cluster = "weights", "target", "exposed", "events", "has_pattern"
        sets = tuple(with_placed(weight_set, *by_cluster) for weight_set in self.sets)
        terms = with_placed(self, "numerator", "denominator", "target", "centred_residuals")
        policy_free = self.policy_free and self.policy_free.among(clusters, total)
        return replace(terms, sets=sets, policy_free=policy_free)


def with_leverage(terms: Terms, sample: AnalysisSample, power: int) -> Terms:
    """Multiply (power 1) or divide (power -1) the centred residuals by the targets' 1 / (1 - h).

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
        policy_free=terms.policy_free and with_leverage(terms.policy_free, sample, power),
    )


@dataclass(frozen=True, eq=False)
class ResidualSums:
    """One set's sums over each cluster's members."""

    weight_set: WeightSet
    signed_residuals: Array  # (points, clusters) w r, with the sign that it has in R
    expected_target: Array  # (clusters,) the T of normalised weights
    summands: tuple[Array, Array]  # (units,) w and the signed w r, for a policy to multiply by u

    @classmethod
    def from_weights(
        cls, split: Split, weights: ResidualWeights, targets: Sequence[Array], exposed_only: bool
    ) -> "ResidualSums":
        """Return the sums at u = 1. `targets` are the clusters' T, as counted and as expected."""
        sample, sums = split.sample, split.sample.cluster_sums
        (group, sign, w, times_u), (variance, third) = weights, split.residual_moments
        used = w * sample.exposure_kinds[1] if exposed_only else w
        exposed, events = sums(used) if exposed_only else None, sums((used > 0) & sample.is_event)
        moments = np.array([used.sum(), variance * (used @ used), sign * third * used**2 @ used])
        has_pattern = np.zeros((2, sample.n_clusters), dtype=bool)
        if times_u:
            has_pattern[:] = [sums(w * kind) > 0 for kind in sample.exposure_kinds]
        summary, not_rare = (exposed, events, moments), np.zeros((2, 1))
        weight_set = WeightSet(group, sums(w)[None], targets[0], *summary, has_pattern, not_rare)
        wr = sign * w * split.residual
        return cls(weight_set, sums(wr)[None], targets[1], (w, wr))


def residual_terms(
    sets: Sequence[ResidualSums], split: Split, average: Average, shortfall: bool = True
) -> Terms:
    """Return terms whose numerator is R alone, with small-sample corrections if it is normalised.

    The arrays are large, so the `signed_residuals` are used up.
    """
    sample, parts = split.sample, []
    for sums in sets if split.run.settings.normalised else ():
        w, T = sums.weight_set.weights, sums.expected_target
        sums.signed_residuals[:], centred = normalised_residuals(w, sums.signed_residuals, T)
        centred *= sample.per_cluster(leverage_factor(sample.sampling_unit_sums(w)))
        if split.residual_scale > 1:
            centred *= split.residual_scale
        if shortfall:
            centred *= shortfall_factor(w, T.sum())
        parts.append(centred)
    R = reduce(iadd, [sums.signed_residuals for sums in sets])
    weight_sets = tuple(sums.weight_set for sums in sets)
    return Terms(R, *average.cluster_sums, reduce(iadd, parts) if parts else None, weight_sets)
