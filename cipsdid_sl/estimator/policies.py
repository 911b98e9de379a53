"""The two families of policy, each over a whole grid of values at once.

Arrays of units are (size, clusters), so that NumPy's inner loops run along the long axis.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Iterator, Sequence

import numpy as np
from scipy.special import comb, xlog1py, xlogy

from ..arrays import Array, to_list
from ..errors import InputError, option, show
from ..nuisance.configurations import Configurations
from ..settings import MOST_GRID
from .peer_distribution import peer_distribution
from .truncation import LOG_LIMIT, PeerDensity, over_peers

LOG_RANGE = 400  # the largest power of e by which one distribution is tilted


def _times(matrix: Array, values: Array) -> Array:
    """(grid, configurations) by (..., configurations, size, clusters), as one matrix product."""
    *lead, count, size, clusters = values.shape
    return (matrix @ values.reshape(*lead, count, -1)).reshape(*lead, -1, size, clusters)


@dataclass(frozen=True, eq=False)
class Cips:
    """Multiplies every unit's odds of treatment by delta.

    That is an exponential tilt: pi_delta(a) is proportional to delta^|a| pi_1(a). So one
    distribution serves the whole grid, and a policy average is a ratio of two matrix products.
    """

    name: ClassVar[str] = "cips"
    values: Array

    def probability(self, propensity: Array) -> Array:
        """(grid, size, clusters) each unit's probability of treatment under the policy."""
        raised = self.values[:, None, None] * propensity
        return raised / (raised + (1 - propensity))

    def _tilts(
        self, space: Configurations, propensity: Array, residual: Array | None
    ) -> Iterator[tuple[Array, Array]]:
        """A peer distribution, and the (grid, configurations) factors that tilt it to each value.

        Very large powers of delta would overflow, so far values get a distribution of their own.
        """
        step = 2 * LOG_RANGE / max(space.size - 1, 2)
        anchors = np.round(np.log(self.values) / step) * step
        for anchor in sorted(set(to_list(anchors))):
            odds = np.exp(anchor)
            scale = odds * propensity + (1 - propensity) if anchor else 1.0
            direction = None if residual is None else residual * (odds / scale) / scale
            mass = peer_distribution(space, odds * propensity / scale, direction)
            yield mass, (self.values[anchors == anchor, None] / odds) ** space.counts

    def summed(
        self, space: Configurations, contrasts: Array, propensity: Array, weights: Array
    ) -> Array:
        """(size, effects, grid) the weighted sum of H over clusters, without H of any one."""
        parts = []
        for mass, tilt in self._tilts(space, propensity, None):
            scaled = (weights / _times(tilt, mass[0])).transpose(1, 2, 0)  # (size, clusters, grid)
            sums = (mass[0] * contrasts).transpose(2, 0, 1, 3) @ scaled[:, None]
            parts.append((sums * tilt.T).sum(axis=2))
        return np.concatenate(parts, axis=-1)

    def average(
        self, space: Configurations, contrasts: Array, propensity: Array, residual: Array | None
    ) -> tuple[Array, Array | float]:
        """H, and its derivative in the direction of the peers' residuals A - q, which is G / q.

        `contrasts` is (effects, configurations, size, clusters); both results are
        (effects, grid, size, clusters).
        """
        means, slopes = [], []
        for mass, tilt in self._tilts(space, propensity, residual):
            inverse = 1 / _times(tilt, mass[0])
            means.append(_times(tilt, mass[0] * contrasts))
            means[-1] *= inverse
            if residual is not None:
                slopes.append(_times(tilt, mass[1] * contrasts))
                slopes[-1] -= means[-1] * _times(tilt, mass[1])
                slopes[-1] *= inverse
        return _join(means), _join(slopes) if slopes else 0.0

    def ratio(self, treated: Array, propensity: Array, density: PeerDensity) -> Array:
        """(grid, size, clusters) pi / e at the observed peer treatments."""
        values = self.values[:, None, None]
        each: Array = values * propensity
        each += 1 - propensity
        each = treated * np.log(values) - np.log(each, out=each)
        log_ratio = over_peers(each)
        log_ratio += density.log_product_ratio
        return np.exp(np.minimum(log_ratio, LOG_LIMIT, out=log_ratio), out=log_ratio)


def _join(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


@dataclass(frozen=True, eq=False)
class TypeB:
    """Treats every peer with the same probability alpha. It is known, so there is no G."""

    name: ClassVar[str] = "type_b"
    values: Array

    def probability(self, propensity: Array) -> Array:
        return np.broadcast_to(self.values[:, None, None], (len(self.values), *propensity.shape))

    def _log_probability(self, peers: int) -> Array:
        """(grid, peers + 1) of one vector with each number of treated peers."""
        counts, values = np.arange(peers + 1), self.values[:, None]
        return xlogy(counts, values) + xlog1py(peers - counts, -values)

    def average(
        self, space: Configurations, contrasts: Array, propensity: Array, residual: Array | None
    ) -> tuple[Array, Array | float]:
        weights = np.exp(self._log_probability(space.size - 1)[:, space.counts])
        if space.by_count:
            weights *= comb(space.size - 1, space.counts)
        return _times(weights, contrasts), 0.0

    def summed(
        self, space: Configurations, contrasts: Array, propensity: Array, weights: Array
    ) -> Array:
        sums = np.einsum("ekjc,jc->ekj", contrasts, weights)[..., None]
        return self.average(space, sums, propensity, None)[0][..., 0].transpose(2, 0, 1)

    def ratio(self, treated: Array, propensity: Array, density: PeerDensity) -> Array:
        log_policy = self._log_probability(len(treated) - 1).take(
            over_peers(treated).astype(int), axis=1
        )
        return np.exp(log_policy - density.log_density)


Policy = Cips | TypeB
POLICIES: dict[str, type[Cips] | type[TypeB]] = {"cips": Cips, "type_b": TypeB}
PARAMETER = {"cips": "delta", "type_b": "alpha"}


def middle(policy: str, values: Array) -> int:
    """The grid point nearest to delta = 1, or to alpha = 1/2."""
    return int(np.argmin(np.abs(np.log(values) if policy == "cips" else values - 0.5)))


def check_reference(policies: Sequence[Policy], reference: float | None) -> None:
    for policy in policies if reference is not None else ():
        _grid(PARAMETER[policy.name], reference, "reference")


def _grid(name: str, given: Any, keyword: str = "") -> Array:
    try:
        values = np.unique(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{option(name)} is {show(given)}. Give one or more numbers.") from None
    if len(values) > MOST_GRID:
        raise InputError(
            f"{option(name)} has {len(values):,} values, and the limit is {MOST_GRID:,}. The "
            "curves are smooth, so give fewer."
        )
    if name == "delta":
        valid = (values >= 1e-12) & (values <= 1e12)
        rule = "It multiplies odds, so give a positive number (from 1e-12 to 1e12)."
    else:
        valid = (values >= 0) & (values <= 1)
        rule = "It is a probability, so give a number from 0 to 1."
    if not valid.all():
        raise InputError(
            f"{option(keyword or name)} has the value {show(values[~valid][0])}. {rule}"
        )
    return values


def make_policies(delta: Any, alpha: Any) -> tuple[Policy, ...]:
    """Sorted grids without repeats. With neither given: 41 log-spaced deltas from 0.5 to 2."""
    if delta is None and alpha is None:
        delta = 2.0 ** (np.arange(-20, 21) / 20)
    policies: list[Policy] = []
    if delta is not None:
        policies.append(Cips(_grid("delta", delta)))
    if alpha is not None:
        policies.append(TypeB(_grid("alpha", alpha)))
    policies = [policy for policy in policies if len(policy.values)]
    if not policies:
        raise InputError(f"The grid is empty. Give {option('delta')} or {option('alpha')} a value.")
    return tuple(policies)
