"""The two families of policy, each over a whole grid of values at once."""

from dataclasses import dataclass
from typing import Any, ClassVar, Sequence

import numpy as np
from scipy.special import comb, xlog1py, xlogy

from ..arrays import Array
from ..errors import InputError, option, show
from ..nuisance.configurations import Configurations
from ..settings import MOST_GRID
from .peer_distribution import peer_distribution
from .truncation import LOG_LIMIT, PeerDensity, over_peers

LOG_RANGE = 400  # the largest power of e by which one distribution is tilted


def _times(values: Array, matrix: Array) -> Array:
    """(..., a) by (a, b), as one matrix product."""
    return (values.reshape(-1, values.shape[-1]) @ matrix).reshape(*values.shape[:-1], -1)


@dataclass(frozen=True, eq=False)
class Cips:
    """Multiplies every unit's odds of treatment by delta.

    That is an exponential tilt: pi_delta(a) is proportional to delta^|a| pi_1(a). So one
    distribution serves the whole grid, and a policy average is a ratio of two matrix products.
    """

    name: ClassVar[str] = "cips"
    values: Array

    def chance(self, propensity: Array) -> Array:
        """(..., grid) each unit's probability of treatment under the policy."""
        raised = self.values * propensity[..., None]
        return raised / (raised + (1 - propensity[..., None]))

    def average(
        self, space: Configurations, contrasts: Array, propensity: Array, residual: Array | None
    ) -> tuple[Array, Array | float]:
        """H, and its derivative in the direction of the peers' residuals A - q, which is G / q.

        `contrasts` is (effects, clusters, size, configurations); both results are
        (effects, clusters, size, grid).
        """
        # Very large powers of delta would overflow, so far values get a distribution of their own.
        step = 2 * LOG_RANGE / max(space.size - 1, 2)
        anchors = np.round(np.log(self.values) / step) * step
        means, slopes = [], []
        for anchor in np.unique(anchors):
            odds = np.exp(anchor)
            scale = odds * propensity + (1 - propensity) if anchor else 1.0
            direction = None if residual is None else residual * (odds / scale) / scale
            mass = peer_distribution(space, odds * propensity / scale, direction)
            tilt = (self.values[anchors == anchor] / odds) ** space.counts[:, None]
            total = _times(mass, tilt)
            means.append(_times(mass[0] * contrasts, tilt) / total[0])
            if residual is not None:
                slopes.append((_times(mass[1] * contrasts, tilt) - means[-1] * total[1]) / total[0])
        return _join(means), _join(slopes) if slopes else 0.0

    def ratio(self, treated: Array, propensity: Array, density: PeerDensity) -> Array:
        """(clusters, size, grid) pi / e at the observed peer treatments."""
        q = propensity[..., None]
        each = treated[..., None] * np.log(self.values) - np.log(self.values * q + (1 - q))
        log_ratio = over_peers(each) + density.log_product_ratio[..., None]
        return np.exp(np.minimum(log_ratio, LOG_LIMIT))


def _join(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


@dataclass(frozen=True, eq=False)
class TypeB:
    """Treats every peer with the same probability alpha. It is known, so there is no G."""

    name: ClassVar[str] = "type_b"
    values: Array

    def chance(self, propensity: Array) -> Array:
        return np.broadcast_to(self.values, (*propensity.shape, len(self.values)))

    def _log_probability(self, counts: Array, peers: int) -> Array:
        counts = counts[..., None]
        return xlogy(counts, self.values) + xlog1py(peers - counts, -self.values)

    def average(
        self, space: Configurations, contrasts: Array, propensity: Array, residual: Array | None
    ) -> tuple[Array, Array | float]:
        weights = np.exp(self._log_probability(space.counts, space.size - 1))
        if space.by_count:
            weights *= comb(space.size - 1, space.counts)[:, None]
        return _times(contrasts, weights), 0.0

    def ratio(self, treated: Array, propensity: Array, density: PeerDensity) -> Array:
        log_policy = self._log_probability(over_peers(treated), treated.shape[1] - 1)
        return np.exp(log_policy - density.log_density[..., None])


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
