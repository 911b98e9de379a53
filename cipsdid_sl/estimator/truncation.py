"""Bounds on estimated probabilities, and the peer density e built from them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

PAPER_BOUND = 0.05
LOG_LIMIT = 150.0  # keeps hopeless weights, and their squares, finite; the support check sees them


def over_peers(values: Array) -> Array:
    """(..., size, clusters) -> the same shape: the sum over each member's peers."""
    return values.sum(axis=-2, keepdims=True) - values


def _observed(probability: Array, treated: Array) -> Array:
    return np.where(treated == 1, probability, 1 - probability)


@dataclass(frozen=True)
class PeerDensity:
    """At the observed treatments, each (size, clusters)."""

    log_density: Array  # e_{A_j, j}(A_{-j})
    log_product_ratio: Array  # the product of the peers' propensities, over e
    floored: Array  # whether a floor changed e

    def of(self, clusters: slice) -> "PeerDensity":
        return PeerDensity(*(values[:, clusters] for values in vars(self).values()))


@dataclass(frozen=True)
class Truncation:
    """`rule` is "paper", or a floor for the probabilities that are divided by and no others."""

    rule: str | float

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

    def peer_density(self, treated: Array, propensity: Array, chained: Array | None) -> PeerDensity:
        """`chained` is each member's probability of treatment given the earlier members'.

        By the chain rule, e_j is the product law's e_j times one factor for the whole cluster:
        the product over later members of their chained over their marginal probability. Both
        get the same floor, so a rare treatment is not mistaken for dependence.
        """
        own = _observed(propensity, treated)
        log_own = np.log(np.maximum(own, self.bound))
        log_product = over_peers(log_own)
        floored = over_peers((own < self.bound).astype(int)) > 0
        dependence = np.zeros(treated.shape[1])
        if chained is not None:
            raw = _observed(chained, treated)
            bounded = np.clip(raw, self.bound, 1 - self.bound if self.is_paper else 1)
            dependence = (np.log(bounded) - log_own)[1:].sum(axis=0)
            floored = floored | (raw[1:] < self.bound).any(axis=0)
        log_density = log_product + dependence
        if self.is_paper:
            floored = log_density < np.log(self.bound)
            log_density = np.maximum(log_density, np.log(self.bound))
        return PeerDensity(
            np.maximum(log_density, -LOG_LIMIT),
            log_product - log_density,
            floored,
        )
