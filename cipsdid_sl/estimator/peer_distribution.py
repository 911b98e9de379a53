"""The exact distribution of a unit's peers' treatments when they are independent.

Each probability comes with its derivative in a given direction of the peers' propensities,
which is all that the policy-estimation term needs. Probabilities are built by products and
sums of positive numbers only, so even the far tails keep their relative accuracy.
"""

import numpy as np

from ..arrays import Array
from ..nuisance.configurations import Configurations

FEW_MEMBERS = 12  # up to which peers are added one by one


def peer_distribution(space: Configurations, propensity: Array, direction: Array | None) -> Array:
    """(1 or 2, configurations, size, clusters): probabilities and, if asked, their derivatives."""
    dual = propensity[None] if direction is None else np.stack([propensity, direction])
    if space.by_count and space.size > FEW_MEMBERS:
        return np.ascontiguousarray(_by_halves(dual.swapaxes(1, 2)).swapaxes(1, 3))
    mass = np.zeros((len(dual), len(space), *propensity.shape))
    mass[0, 0] = 1
    for done, others in enumerate(space.peers.T):
        # A treated peer adds 1 to the count, or sets its own bit.
        reached, shift = (done + 1, 1) if space.by_count else (2**done, 2**done)
        treated = _if_treated(mass[:, :reached], dual[:, None, others])
        mass[:, :reached] -= treated
        mass[:, shift : shift + reached] += treated
    return mass


def _if_treated(mass: Array, peer: Array) -> Array:
    """The part of `mass` in which one more peer is treated, by the product rule."""
    part = mass * peer[0]
    if len(mass) == 2:
        part[1] += mass[0] * peer[1]
    return part


def _by_halves(dual: Array) -> Array:
    """Every leave-one-out Poisson-binomial law, in size^2 log(size) steps for a cluster.

    The members are halved again and again. Each part holds the law of the count over everyone
    outside it, and a half inherits that law and adds the members of its sibling. Here
    `dual` is (1 or 2, clusters, size), and the result has the counts on a further axis.
    """
    parts, clusters, size = dual.shape
    width = 1 << (size - 1).bit_length()
    padded = np.zeros((parts, clusters, width))  # padding is never treated
    padded[..., :size] = dual
    mass: Array = np.zeros((parts, clusters, 1, size))
    mass[0, ..., 0] = 1
    while width > 1:
        width //= 2
        halves = -(-size // width)  # those that hold a real member
        mass = np.repeat(mass, 2, axis=2)[:, :, :halves]
        siblings = padded.reshape(parts, clusters, -1, width)[:, :, np.arange(halves) ^ 1]
        for member in range(width):
            treated = _if_treated(mass, siblings[..., member, None])
            mass -= treated
            mass[..., 1:] += treated[..., :-1]
    return mass
