"""The one form of every effect: a ratio of two sums over clusters, with the weights in them."""

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array
from ..sample.analysis_sample import AnalysisSample

MOST_LEVERAGE, MOST_SHORTFALL = 0.9, 2.0  # beyond these an estimate is unsupported anyway


@dataclass(frozen=True, eq=False)
class WeightSet:
    """Units whose residuals are weighted to stand for the target group."""

    name: str
    weights: Array  # (points, clusters)
    target: Array  # (clusters,) with right models, the weights have its mean
    # The two patterns of a unit's peers: none of them treated, and some.
    shown: Array  # (2, clusters) whether the cluster has such a unit in the set
    demanded: Array  # (2, points) the weight that the policy puts on each, where it is rare

    def __add__(self, other: "WeightSet") -> "WeightSet":
        return WeightSet(
            self.name,
            self.weights + other.weights,
            self.target + other.target,
            self.shown | other.shown,
            self.demanded + other.demanded,
        )


def unpatterned(name: str, weights: Array, target: Array) -> WeightSet:
    """For weights that no policy shapes."""
    shown = np.zeros((2, len(target)), dtype=bool)
    return WeightSet(name, weights, target, shown, np.zeros((2, len(weights))))


@dataclass(frozen=True, eq=False)
class Terms:
    """The effect is sum(top) / sum(bottom), at each of some points such as policy values."""

    top: Array  # (points, clusters)
    bottom: Array  # (clusters,)
    target: Array  # (clusters,) the weight of the units that the effect is about
    noise: Array | None = None  # (points, clusters) terms that count in the variance alone
    sets: tuple[WeightSet, ...] = ()
    # A part to add that is the same at every point, and so no part of a difference between them.
    baseline: "Terms | None" = None

    def __add__(self, other: "Terms") -> "Terms":
        """Pool two effects, by adding their tops and their bottoms."""
        return Terms(
            self.top + other.top,
            self.bottom + other.bottom,
            self.target + other.target,
            None if self.noise is None or other.noise is None else self.noise + other.noise,
            tuple(ours + theirs for ours, theirs in zip(self.sets, other.sets)),
            self.baseline and other.baseline and self.baseline + other.baseline,
        )

    def among(self, clusters: Array, total: int) -> "Terms":
        """As terms of a larger sample, in which these are the `clusters`."""

        def placed(values: Array) -> Array:
            spread = np.zeros((*values.shape[:-1], total), dtype=values.dtype)
            spread[..., clusters] = values
            return spread

        return self._with_clusters(placed)

    def _with_clusters(self, new: Callable[[Array], Array]) -> "Terms":
        return Terms(
            new(self.top),
            new(self.bottom),
            new(self.target),
            None if self.noise is None else new(self.noise),
            tuple(
                replace(
                    each, weights=new(each.weights), target=new(each.target), shown=new(each.shown)
                )
                for each in self.sets
            ),
            self.baseline and self.baseline._with_clusters(new),
        )


def leverage(weights: Array) -> Array:
    """1 / (1 - h), where h is each independent draw's share of the weights."""
    total = weights.sum(axis=-1, keepdims=True)
    factor = weights * np.divide(-1, total, out=np.zeros_like(total), where=total > 0)
    factor += 1
    np.maximum(factor, 1 - MOST_LEVERAGE, out=factor)
    return np.reciprocal(factor, out=factor)


def with_residuals(
    terms: Terms,
    sample: AnalysisSample,
    weights: WeightSet,
    weighted: Array,
    standing: Array | None,
    tails: bool = True,
) -> Terms:
    """Add a set's (points, clusters) `weighted` residuals. Both arguments' arrays are used up.

    With `standing`, each cluster's part in the set's target, the weights are normalised: the top
    gains the target times the weighted mean, and the departures from that mean become noise.
    With `tails`, a shortfall in the weights is taken to be large ones that the sample lacks. The
    outcome model alone stands in for those, so the noise grows by as much.
    """
    top, noise, sets = terms.top, terms.noise, (*terms.sets, weights)
    if standing is None:
        top += weighted
        return replace(terms, sets=sets)
    total = weights.weights.sum(axis=-1, keepdims=True)
    inverse = np.divide(1, total, out=np.zeros_like(total), where=total > 0)
    mean = weighted.sum(axis=-1, keepdims=True) * inverse
    top += standing * mean
    weighted -= weights.weights * mean
    scale = standing.sum() * inverse
    weighted *= scale * np.clip(scale, 1, MOST_SHORTFALL) if tails else scale
    weighted *= sample.per_cluster(leverage(sample.sampling_unit_sums(weights.weights)))
    if noise is not None:
        weighted += noise
    return replace(terms, noise=weighted, sets=sets)
