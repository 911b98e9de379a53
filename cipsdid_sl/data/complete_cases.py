"""Weighted complete cases: the default way with a missing covariate or treatment.

A small cluster that lacks either is dropped. In a larger one, a member without a treatment is, and
one without a covariate stays as a peer only. The rest are weighted to represent everyone, so
nothing that confounds is imputed.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..arrays import Array

LARGEST_DROPPED = 4  # members; a larger cluster is too likely to lack some value


def with_cluster_mates(cluster: Array, units: Array) -> Array:
    """(units,) these units and their cluster-mates. `cluster` is -1 where it is missing."""
    return np.bincount(cluster + 1, units)[cluster + 1] > 0 if units.any() else units


def sort_units(cluster: Array, no_treatment: Array, no_covariate: Array) -> tuple[Array, Array]:
    """(units,) who is left out; and who counts, as a target or a comparison."""
    is_small = np.bincount(cluster + 1)[cluster + 1] <= LARGEST_DROPPED
    lost = no_treatment | (is_small & with_cluster_mates(cluster, no_treatment | no_covariate))
    counted = ~lost & ~no_covariate
    return lost | ~with_cluster_mates(cluster, counted), counted


def _logit(x: Array, successes: Array, trials: Array) -> Array:
    """Fitted probabilities. A standard normal prior on the slopes keeps a few losses harmless."""
    x = np.column_stack([np.ones(len(x)), x])
    penalty, coefficients = np.diag(1.0 * (np.arange(x.shape[1]) > 0)), np.zeros(x.shape[1])
    for _ in range(25):
        fitted = expit(x @ coefficients)
        curvature = x.T * (trials * fitted * (1 - fitted)) @ x + penalty
        gradient = x.T @ (successes - trials * fitted) - penalty @ coefficients
        step = np.linalg.solve(curvature, gradient)
        coefficients += step / max(np.abs(step).max() / 2, 1)
        if np.abs(step).max() < 1e-10:
            break
    return expit(x @ coefficients)


def missingness_weights(
    cluster: Array, counted: Array, survey: Array, complete: Sequence[Array]
) -> Array:
    """(units,) 1 over the probability of counting, and 0 for a unit that does not.

    That probability is a logit in the cluster's size and its means of the `complete` columns. Then
    each size is scaled to the weight that it had. `cluster` is 0, 1, ..., with none skipped.
    """
    sizes = np.bincount(cluster)
    everyone, left = (np.bincount(cluster, survey * share) for share in (1.0, counted))
    if not 0 < left.sum() < everyone.sum():
        return 1.0 * counted
    columns = [1.0 * (sizes > size) for size in range(1, LARGEST_DROPPED + 1)]
    x = np.column_stack([*columns, *(np.bincount(cluster, column) / sizes for column in complete)])
    x = x[:, np.ptp(x, axis=0) > 1e-12 * np.abs(x).max(axis=0)]
    scale = len(sizes) / everyone.sum()  # so that the prior meets one trial for each cluster
    weights = 1 / _logit((x - x.mean(axis=0)) / x.std(axis=0), scale * left, scale * everyone)
    wanted, found = (np.bincount(sizes, totals) for totals in (everyone, weights * left))
    return counted * (weights * (wanted / np.where(found > 0, found, np.inf))[sizes])[cluster]
