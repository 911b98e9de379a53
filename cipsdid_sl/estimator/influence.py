"""The efficient influence function, with one function for each formula in docs/method.md.

The symbols are that page's. Clusters run along an array's last axis, and their members along the
one before it:

    A, q, r, v, p, T, w       (members, clusters), or flat over all units where no sum is taken
    m[own treatment], theta   (peers' treatments, members, clusters)
    H, D, tau, u              (policy values, members, clusters)
    a sum over members        (policy values, clusters)
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..effects import DIRECT, TREATED, UNEXPOSED, UNTREATED, UNTREATED_WITH_PEERS, Group
from .policies import PolicyLaw


def conditional_effect(m: Array, contrast: str) -> Array:
    """theta(a), for each pattern a of the peers' treatments. The first has no treated peer."""
    if contrast == DIRECT:
        return m[1] - m[0]
    return m[0] - m[0][:1]


def policy_average(theta: Array, pi: PolicyLaw) -> Array:
    """H = the sum over a of pi(a) theta(a)."""
    return pi.sum(theta)


def policy_correction(theta: Array, H: Array, pi: PolicyLaw) -> Array | None:
    """D = the sum over peers k of (A_k - q_k) dH/dq_k; None, for 0, if the policy is known.

    pi is a set of weights divided by their total, so this is the quotient rule.
    """
    if pi.derivative is None:
        return None
    return pi.sum_of_derivatives(theta) - H * pi.sum_of_derivatives(1.0)


def target_weight(v: Array, A: Array, p: Array) -> Array:
    """T = v A / p. For an effect on the untreated, A and q are 1 - A and 1 - q from here on."""
    return v * A / p


def comparison_weight(v: Array, is_comparison: Array, q: Array, p: Array) -> Array:
    """C = v (1 - A) q / (1 - q) / p: the odds make comparison units resemble the targets."""
    return v * is_comparison * q / (1 - q) / p


class ResidualWeights(NamedTuple):
    group: Group
    sign: int
    weights: Array
    times_u: bool = True  # whether they have yet to be multiplied by u = pi / e


def residual_weights(contrast: str, w1: Array, w0: Array, u0: Array) -> list[ResidualWeights]:
    """The weights in R: (w1 - w0) u for a direct effect, and w0 (u - u0) for a spillover.

    w1 is for treated units and w0 for untreated ones. For an effect on the treated, they are
    T and C.
    """
    if contrast == DIRECT:
        return [ResidualWeights(TREATED, +1, w1), ResidualWeights(UNTREATED, -1, w0)]
    return [
        ResidualWeights(UNTREATED_WITH_PEERS, +1, w0),
        ResidualWeights(UNEXPOSED, -1, w0 * u0, times_u=False),
    ]


def normalised_residuals(w: Array, wr: Array, T: Array) -> tuple[Array, Array]:
    """The two parts that replace wr: T r_bar, and (sum T / sum w) w (r - r_bar).

    Each argument is already summed over a cluster's members. The second part adds up to 0.
    """
    total = w.sum(axis=-1, keepdims=True)
    total = np.where(total > 0, total, np.inf)
    r_bar = wr.sum(axis=-1, keepdims=True) / total
    centred = w * -r_bar
    centred += wr
    centred *= T.sum() / total
    return T * r_bar, centred


def score(T: Array, vq_p: Array, H: Array, D: Array | None, R: Array) -> Array:
    """Gamma_0 = the sum over members of T H + (v q / p) D + R.

    R comes summed over members, as normalising it takes sums over the whole sample.
    """
    gamma = over_members(T, H) + R
    return gamma if D is None else gamma + over_members(vq_p, D)


def stratified_score(gamma_0: Array, v: Array, T: Array, tau: Array) -> Array:
    """Gamma = Gamma_0 + the sum over members of (v - T) tau, which is the paper's score."""
    return gamma_0 + over_members(v - T, tau)


def estimate_and_influence(gamma: Array, denominator: Array) -> tuple[Array, Array]:
    """psi = sum Gamma / sum B, and each cluster's influence on it, (Gamma - psi B) / sum B.

    The denominator B is a cluster's sum of v, which is 1 in the paper; or of T, where units count
    equally.
    """
    total = denominator.sum()
    estimate = gamma.sum(axis=-1) / total
    influence = -estimate[:, None] * denominator
    influence += gamma
    influence /= total
    return estimate, influence


def over_members(weights: Array, values: Array) -> Array:
    """Each cluster's sum of weights times values, at each policy value."""
    return np.einsum("jc,gjc->gc", weights, values)
