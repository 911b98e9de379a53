"""Bounds on estimated probabilities, and the peer density e built from them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample, Block

PAPER_BOUND = 0.05
LOG_LIMIT = 150.0  # keeps hopeless weights, and their squares, finite; the support check sees them


def over_peers(values: Array) -> Array:
    """Sum (..., size, clusters) values over each member's peers, keeping the shape."""
    return values.sum(axis=-2, keepdims=True) - values


def _observed(probability: Array, treated: Array) -> Array:
    return np.where(treated == 1, probability, 1 - probability)


@dataclass(frozen=True)
class PeerDensity:
    """The peer density at the observed treatments. Each array is (units,)."""

    log_density: Array  # e_{A_j, j}(A_{-j})
    log_product_ratio: Array  # the product of the peers' propensities, over e
    floored: Array  # whether a floor changed e

    def across(self, block: Block) -> "PeerDensity":
        return PeerDensity(*map(block.across, vars(self).values()))


@dataclass(frozen=True)
class Truncation:
    """The bounds: the paper's, or a floor for the probabilities that are divided by alone."""

    rule: str | float  # "paper", or the floor

    @property
    def is_paper(self) -> bool:
        return self.rule == "paper"

    @property
    def bound(self) -> float:
        return PAPER_BOUND if self.is_paper else float(self.rule)

    def propensity(self, predicted: Array) -> Array:
        return np.clip(predicted, self.bound if self.is_paper else 0, 1 - self.bound)

    def treated_share(self, share: Array) -> Array:
        return np.maximum(share, self.bound) if self.is_paper else share

    def peer_density(
        self, sample: AnalysisSample, propensity: Array, chained: Array | None
    ) -> PeerDensity:
        """Return e. `chained` is each member's probability of treatment given earlier members'.

        By the chain rule, e_j is the product law's e_j times one factor for the whole cluster:
        the product over later members of their chained over their marginal probability. Both
        get the same floor, so a rare treatment is not mistaken for dependence.
        """

        def over_cluster(values: Array) -> Array:
            return sample.per_unit(sample.cluster_sums(values))

        own = _observed(propensity, sample.treated)
        log_own, is_low = np.log(np.maximum(own, self.bound)), 1.0 * (own < self.bound)
        log_density = log_product = over_cluster(log_own) - log_own
        floored = over_cluster(is_low) > is_low
        if chained is not None:
            raw, is_later = _observed(chained, sample.treated), sample.positions > 0
            bounded = np.clip(raw, self.bound, 1 - self.bound if self.is_paper else 1)
            log_density = log_product + over_cluster(is_later * (np.log(bounded) - log_own))
            floored |= over_cluster(1.0 * is_later * (raw < self.bound)) > 0
        if self.is_paper:
            floored = log_density < np.log(self.bound)
            log_density = np.maximum(log_density, np.log(self.bound))
        return PeerDensity(np.maximum(log_density, -LOG_LIMIT), log_product - log_density, floored)
