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
from .influence import normalised_residuals
from .small_sample import leverage_factor, shortfall_factor
from .split import Split


def _sum(first: Array | None, second: Array | None) -> Array | None:
    return None if first is None or second is None else first + second


@dataclass(frozen=True, eq=False)
class SetSummary:
    """The units that an effect is learnt from in one set, whatever the policy.

    Those are all of the set, but for a spillover's comparison, which rests on the exposed units
    however few of the set they are.
    """

    exposed: Array | None  # (clusters,) the weights of those; None for other sets
    events: Array  # (clusters,)
    moments: Array  # (3,) as `skewness` takes them

    @classmethod
    def from_weights(
        cls, split: Split, w: Array, sign: int, exposed_only: bool = False
    ) -> "SetSummary":
        sample, (variance, third) = split.sample, split.residual_moments
        w = w * sample.exposure_kinds[1] if exposed_only else w
        moments = np.array([w.sum(), variance * (w @ w), sign * third * (w * w) @ w])
        events = sample.cluster_sums((w > 0) & sample.is_event)
        return cls(sample.cluster_sums(w) if exposed_only else None, events, moments)

    def __add__(self, other: "SetSummary") -> "SetSummary":
        exposed = _sum(self.exposed, other.exposed)
        return SetSummary(exposed, self.events + other.events, self.moments + other.moments)


@dataclass(frozen=True, eq=False)
class WeightSet:
    """Units whose residuals are weighted to represent the target group."""

    group: Group
    weights: Array  # (points, clusters)
    target: Array  # (clusters,) with right models, the weights have its mean
    summary: SetSummary
    # The two patterns of a unit's peers: none of them treated, and some.
    has_pattern: Array  # (2, clusters) whether the cluster has such a unit in the set
    policy_weight: Array  # (2, points) what the policy puts on each pattern, where one is rare

    @classmethod
    def policy_free(
        cls, group: Group, weights: Array, target: Array, summary: SetSummary
    ) -> "WeightSet":
        has_pattern = np.zeros((2, len(target)), dtype=bool)
        return cls(group, weights, target, summary, has_pattern, np.zeros((2, len(weights))))

    def __add__(self, other: "WeightSet") -> "WeightSet":
        return WeightSet(
            self.group,
            self.weights + other.weights,
            self.target + other.target,
            self.summary + other.summary,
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
        """As terms of a larger sample, whose `clusters` each hold one or more of these."""
        is_merged = count_true(np.bincount(clusters)) < len(clusters)

        def placed(values: Any) -> Any:
            if values is None:
                return None
            if is_merged:
                sums = [np.bincount(clusters, each, total) for each in np.atleast_2d(values)]
                return np.reshape(sums, (*values.shape[:-1], total)).astype(values.dtype)
            spread = np.zeros((*values.shape[:-1], total), dtype=values.dtype)
            spread[..., clusters] = values
            return spread

        def placed_set(each: WeightSet) -> WeightSet:
            summary = SetSummary(
                placed(each.summary.exposed), placed(each.summary.events), each.summary.moments
            )
            weights, target, pattern = map(placed, (each.weights, each.target, each.has_pattern))
            return WeightSet(each.group, weights, target, summary, pattern, each.policy_weight)

        return Terms(
            placed(self.numerator),
            placed(self.denominator),
            placed(self.target),
            placed(self.centred_residuals),
            tuple(map(placed_set, self.sets)),
            self.policy_free and self.policy_free.among(clusters, total),
        )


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


def residual_term(
    sums: Sequence[ResidualSums], split: Split, normalise: bool, shortfall: bool = True
) -> tuple[Array, Array | None]:
    """R; and for normalised weights, their centred residuals with the small-sample corrections.

    The arrays are large, so the `signed_residuals` are used up.
    """
    sample, parts = split.sample, []
    for each in sums if normalise else ():
        w, T = each.weight_set.weights, each.expected_target
        each.signed_residuals[:], centred = normalised_residuals(w, each.signed_residuals, T)
        centred *= sample.per_cluster(leverage_factor(sample.sampling_unit_sums(w)))
        if split.residual_scale > 1:
            centred *= split.residual_scale
        if shortfall:
            centred *= shortfall_factor(w, T.sum())
        parts.append(centred)
    R = reduce(iadd, [each.signed_residuals for each in sums])
    return R, reduce(iadd, parts) if normalise else None
