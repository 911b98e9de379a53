"""An order of clusters that depends on their contents, and not on their labels or rows.

Folds are drawn over this order, so shuffling a file or renaming its clusters changes no result.
Only ranks are used, so a change of units changes nothing either. The outcome only breaks ties.
"""

import numpy as np

from ..arrays import Array


def _mix(values: Array) -> Array:
    """Scramble 64-bit integers, so that sums of them rarely collide."""
    values = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        values = (values ^ (values >> np.uint64(shift))) * np.uint64(factor)
    return values ^ (values >> np.uint64(31))


def _ranks(values: Array, tolerance: float = 0.0) -> Array:
    if not tolerance and ((values == 0) | (values == 1)).all():  # most columns need no sorting
        return (values > values.min()).astype(np.uint64)
    order = np.argsort(values)
    ranks = np.zeros(len(values), dtype=np.uint64)
    ranks[order[1:]] = np.cumsum(np.diff(values[order]) > tolerance)
    return ranks


def content_order(
    sizes: Array, design: list[Array], change: Array, sampling_units: Array
) -> tuple[Array, Array]:
    """The order of the clusters, by size first, and each sampling unit's new number.

    `design` holds the (units,) treatment and covariates; `sampling_units` is (clusters,) 0, 1, ....
    """
    starts = np.cumsum(sizes) - sizes
    position = _mix(np.arange(len(change)) - np.repeat(starts, sizes))
    content = position
    for column in design:
        content = _mix(content + _ranks(column))
    oriented = change if change.sum() >= 0 else -change
    outcome = _mix(position + _ranks(oriented, 1e-9 * np.abs(change).max()))

    keys = [np.add.reduceat(each, starts) for each in (outcome, content)]
    coarse_keys = np.zeros((2, sampling_units.max() + 1), dtype=np.uint64)
    if coarse_keys.shape[1] == len(sizes):
        order = np.lexsort((*keys, sizes))
        return order, np.argsort(sampling_units[order])
    np.add.at(coarse_keys[0], sampling_units, _mix(keys[0] + keys[1]))
    np.add.at(coarse_keys[1], sampling_units, _mix(keys[1]))
    number = np.argsort(np.lexsort(coarse_keys))
    return np.lexsort((*keys, number[sampling_units], sizes)), number
