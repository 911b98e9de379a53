"""The one form of every effect: a ratio of two sums over clusters, with the weights in them."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import iadd
from typing import Sequence

import numpy as np

from ..arrays import Array
from ..effects import Group
from ..sample.analysis_sample import AnalysisSample
from .influence import normalised_residuals
from .small_sample import leverage_factor, shortfall_factor


@dataclass(frozen=True, eq=False)
class WeightSet:
    """Units whose residuals are weighted to represent the target group."""

    group: Group
    weights: Array  # (points, clusters)
    target: Array  # (clusters,) with right models, the weights have its mean
    # The two patterns of a unit's peers: none of them treated, and some.
    has_pattern: Array  # (2, clusters) whether the cluster has such a unit in the set
    policy_weight: Array  # (2, points) what the policy puts on each pattern, where one is rare

    @classmethod
    def policy_free(cls, group: Group, weights: Array, target: Array) -> "WeightSet":
        has_pattern = np.zeros((2, len(target)), dtype=bool)
        return cls(group, weights, target, has_pattern, np.zeros((2, len(weights))))

    def __add__(self, other: "WeightSet") -> "WeightSet":
        return WeightSet(
            self.group,
            self.weights + other.weights,
            self.target + other.target,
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
        ours, theirs = self.centred_residuals, other.centred_residuals
        return Terms(
            self.numerator + other.numerator,
            self.denominator + other.denominator,
            self.target + other.target,
            None if ours is None or theirs is None else ours + theirs,
            tuple(first + second for first, second in zip(self.sets, other.sets)),
            self.policy_free and other.policy_free and self.policy_free + other.policy_free,
        )

    def among(self, clusters: Array, total: int) -> "Terms":
        """As terms of a larger sample, in which these are the `clusters`."""

        def placed(values: Array) -> Array:
            spread = np.zeros((*values.shape[:-1], total), dtype=values.dtype)
            spread[..., clusters] = values
            return spread

        def placed_set(each: WeightSet) -> WeightSet:
            weights, target, has_pattern = map(
                placed, (each.weights, each.target, each.has_pattern)
            )
            return replace(each, weights=weights, target=target, has_pattern=has_pattern)

        return Terms(
            placed(self.numerator),
            placed(self.denominator),
            placed(self.target),
            None if self.centred_residuals is None else placed(self.centred_residuals),
            tuple(map(placed_set, self.sets)),
            self.policy_free and self.policy_free.among(clusters, total),
        )


@dataclass(frozen=True, eq=False)
class ResidualSums:
    """One set's sums over each cluster's members."""

    weight_set: WeightSet
    signed_residuals: Array  # (points, clusters) w r, with the sign that it has in R
    expected_target: Array  # (clusters,) the T of normalised weights


def residual_term(
    sums: Sequence[ResidualSums], sample: AnalysisSample, normalise: bool, shortfall: bool = True
) -> tuple[Array, Array | None]:
    """R; and for normalised weights, their centred residuals with the small-sample corrections.

    The arrays are large, so the `signed_residuals` are used up.
    """
    parts = []
    for each in sums if normalise else ():
        w, T = each.weight_set.weights, each.expected_target
        each.signed_residuals[:], centred = normalised_residuals(w, each.signed_residuals, T)
        centred *= sample.per_cluster(leverage_factor(sample.sampling_unit_sums(w)))
        if shortfall:
            centred *= shortfall_factor(w, T.sum())
        parts.append(centred)
    R = reduce(iadd, [each.signed_residuals for each in sums])
    return R, reduce(iadd, parts) if normalise else None
