"""The two families of policy, each over a whole grid of values at once.

Arrays of units are (size, clusters), so that NumPy's inner loops run along the long axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import comb, xlog1py, xlogy

from ..arrays import Array
from ..errors import InputError, Remedy, option, show
from ..nuisance.configurations import Configurations
from ..settings import MOST_GRID
from .peer_distribution import peer_distribution
from .truncation import LOG_LIMIT, PeerDensity, over_peers

LOG_RANGE = 400  # the largest power of e by which one distribution is tilted


@dataclass(frozen=True, eq=False)
class PolicyLaw:
    """pi(a) = tilt(a) mass(a) / total, for each pattern a of a unit's peers' treatments.

    The tilt depends on the policy value alone and the mass on the unit alone. So a sum over a is
    one matrix product for the whole grid, and pi itself is never stored.
    """

    tilt: Array  # (grid, patterns)
    mass: Array  # (patterns, size, clusters)
    derivative: Array | None = None  # the sum over peers k of (A_k - q_k) d mass / d q_k

    def _tilted(self, values: Array) -> Array:
        return (self.tilt @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    @cached_property
    def _inverse_total(self) -> Array:
        return 1 / self._tilted(self.mass)

    def sum(self, values: Array) -> Array:
        """(grid, size, clusters) the sum over a of pi(a) values(a)."""
        total = self._tilted(self.mass * values)
        total *= self._inverse_total
        return total

    def sum_of_derivatives(self, values: Array | float) -> Array:
        """Return `sum` with the mass's derivative in place of the mass."""
        assert self.derivative is not None
        total = self._tilted(self.derivative * values)
        total *= self._inverse_total
        return total

    def sum_over_clusters(self, values: Array, weights: Array) -> Array:
        """(size, effects, grid) the clusters' `sum`s of each effect's values, weighted and added.

        Taking the clusters first spares an array over both them and the grid, for each effect.
        """
        scaled = (weights * self._inverse_total).transpose(1, 2, 0)  # (size, clusters, grid)
        by_pattern = (self.mass * values).transpose(2, 0, 1, 3) @ scaled[:, None]
        return (by_pattern * self.tilt.T).sum(axis=2)


Laws = list[tuple[slice, PolicyLaw]]  # each with the part of the grid that it is for
NO_PEERS: Laws = [(slice(None), PolicyLaw(np.ones((1, 1)), np.ones((1, 1, 1))))]


@dataclass(frozen=True, eq=False)
class Cips:
    """The policy that multiplies every unit's odds of treatment by delta."""

    name: ClassVar[str] = "cips"
    values: Array

    def probability(self, propensity: Array) -> Array:
        """(grid, size, clusters) each unit's probability of treatment under the policy."""
        raised = self.values[:, None, None] * propensity
        return raised / (raised + (1 - propensity))

    def laws(self, space: Configurations, propensity: Array, residual: Array | None) -> Laws:
        """Return pi, with its derivative in the direction of the `residual` A - q if that is given.

        pi(a) is proportional to delta^|a| times its value at delta = 1. Very large powers would
        overflow, so values far from 1 are tilted from a nearer delta instead.
        """
        if space.size == 1:
            return NO_PEERS
        step = 2 * LOG_RANGE / max(space.size - 1, 2)
        anchors = np.exp(np.round(np.log(self.values) / step) * step)
        laws = []
        for odds, first, count in zip(*np.unique(anchors, return_index=True, return_counts=True)):
            scale = odds * propensity + (1 - propensity) if odds != 1 else 1.0
            direction = None if residual is None else residual * (odds / scale) / scale
            mass = peer_distribution(space, odds * propensity / scale, direction)
            points = slice(first, first + count)
            tilt = (self.values[points, None] / odds) ** space.counts
            laws.append((points, PolicyLaw(tilt, *mass)))
        return laws

    def ratio(self, treated: Array, propensity: Array, density: PeerDensity) -> Array:
        """(grid, size, clusters) u = pi / e at the observed peer treatments.

        Each peer's probability under the policy is delta^A / (delta q + 1 - q) times its own.
        """
        values = self.values[:, None, None]
        by_peer: Array = values * propensity
        by_peer += 1 - propensity
        by_peer = treated * np.log(values) - np.log(by_peer, out=by_peer)
        log_ratio = over_peers(by_peer)
        log_ratio += density.log_product_ratio
        return np.exp(np.minimum(log_ratio, LOG_LIMIT, out=log_ratio), out=log_ratio)


@dataclass(frozen=True, eq=False)
class TypeB:
    """The policy that treats every peer with the same probability alpha, whatever its q."""

    name: ClassVar[str] = "type_b"
    values: Array

    def probability(self, propensity: Array) -> Array:
        return np.broadcast_to(self.values[:, None, None], (len(self.values), *propensity.shape))

    def _log_probability(self, peers: int) -> Array:
        """(grid, peers + 1) the log-probability of one vector with each number of treated peers."""
        counts, values = np.arange(peers + 1), self.values[:, None]
        return xlogy(counts, values) + xlog1py(peers - counts, -values)

    def laws(self, space: Configurations, propensity: Array, residual: Array | None) -> Laws:
        pi = np.exp(self._log_probability(space.size - 1)[:, space.counts])
        if space.by_count:
            pi *= comb(space.size - 1, space.counts)
        return [(slice(None), PolicyLaw(pi, np.ones((len(space), 1, 1))))]

    def ratio(self, treated: Array, propensity: Array, density: PeerDensity) -> Array:
        counts = over_peers(treated).astype(int)
        log_policy = self._log_probability(len(treated) - 1).take(counts, axis=1)
        return np.exp(log_policy - density.log_density)


Policy = Cips | TypeB
POLICIES: dict[str, type[Cips] | type[TypeB]] = {"cips": Cips, "type_b": TypeB}
PARAMETER = {"cips": "delta", "type_b": "alpha"}


def from_middle(policy: str, values: Array) -> Array:
    """How far each value is from delta = 1, or from alpha = 1/2."""
    return np.abs(np.log(values) if policy == "cips" else values - 0.5)


def middle(policy: str, values: Array) -> int:
    return int(np.argmin(from_middle(policy, values)))


def check_reference(policies: Sequence[Policy], reference: float | None) -> None:
    for policy in policies if reference is not None else ():
        _grid(PARAMETER[policy.name], reference, "reference")


def _grid(name: str, given: Any, keyword: str = "") -> Array:
    try:
        values = np.unique(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{option(name)} is {show(given)}.", "Give one or more numbers.") from None
    if len(values) > MOST_GRID:
        raise InputError(
            f"{option(name)} has {len(values):,} values, and the limit is {MOST_GRID:,}.",
            "The curves are smooth, so give fewer.",
        )
    if name == "delta":
        valid = (values >= 1e-12) & (values <= 1e12)
        rule = "It multiplies odds, so give a positive number (from 1e-12 to 1e12)."
    else:
        valid = (values >= 0) & (values <= 1)
        rule = "It is a probability, so give a number from 0 to 1."
    if not valid.all():
        wrong = show(values[~valid][0])
        raise InputError(f"{option(keyword or name)} has the value {wrong}.", rule)
    return values


def make_policies(delta: Any, alpha: Any) -> tuple[Policy, ...]:
    """Return policies on sorted, distinct values; by default 41 log-spaced deltas, 0.5 to 2."""
    if delta is None and alpha is None:
        delta = 2.0 ** (np.arange(-20, 21) / 20)
    given = zip(POLICIES.values(), (delta, alpha))
    grids = [kind(_grid(PARAMETER[kind.name], grid)) for kind, grid in given if grid is not None]
    policies = tuple(policy for policy in grids if len(policy.values))
    if not policies:
        remedy = f"Give {option('delta')} or {option('alpha')} a value."
        raise InputError("The grid is empty.", Remedy(remedy, "delta", "alpha"))
    return policies


def single_value(delta: Any, alpha: Any) -> Policy:
    policy, *others = make_policies(delta, alpha)
    if others or len(policy.values) > 1:
        raise InputError(f"Give one value of {option('delta')}, or one of {option('alpha')}.")
    return policy
