"""An order of clusters that depends on their contents, and not on their labels or rows.

Folds are drawn over this order, so shuffling a file or renaming its clusters changes no result.
Only ranks are used, so a change of units changes nothing either. The outcome only breaks ties.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..threads import map_on_threads
from .columns.covariates import Covariate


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


def _directed_ranks(values: Array, treated: Array) -> Array:
    """Ranks from 1, or 0 where missing. They rise towards the treated, however the values run."""
    known = ~np.isnan(values)
    ranks, found = _ranks(values[known]), np.zeros(len(values), dtype=np.uint64)
    of_treated = ranks[treated[known] == 1]
    if int(of_treated.sum()) * len(ranks) < int(ranks.sum()) * len(of_treated):
        ranks = ranks.max() - ranks
    found[known] = ranks + np.uint64(1)
    return found


def _classes(covariate: Covariate) -> Array | None:
    """(units,) codes from 0, for categories and for numbers that take only two values."""
    values = covariate.values
    if covariate.levels:
        return np.nan_to_num(values, nan=-1).astype(int) + 1
    low, high = values == np.fmin.reduce(values), values == np.fmax.reduce(values)
    return low + 2 * high if (low | high | np.isnan(values)).all() else None


def _by_members(classes: Array, hashes: Array) -> Array:
    """(units,) a hash of all that each one's class holds, which its name has no part in."""
    sums = np.zeros(classes.max() + 1, dtype=np.uint64)
    np.add.at(sums, classes, hashes)
    return sums[classes]


def content_order(
    sizes: Array,
    treated: Array,
    covariates: Sequence[Covariate],
    change: Array,
    sampling_units: Array,
    any_coding: bool,
) -> tuple[Array, Array]:
    """The order of the clusters, by size first, and each sampling unit's new number.

    With `any_coding`, neither a covariate's sign nor the names of its categories matter, nor
    whether the outcome was stored in single precision. `sampling_units` is (clusters,) 0, 1, ....
    """
    starts = np.cumsum(sizes) - sizes
    position = _mix(np.arange(len(change)) - np.repeat(starts, sizes))
    content = _mix(position + _ranks(treated))
    oriented = change if change.sum() >= 0 else -change
    rounding = (1e-6 if any_coding else 1e-9) * np.abs(change).max()
    outcome = _mix(position + _ranks(oriented, rounding))
    classified = [_classes(covariate) if any_coding else None for covariate in covariates]
    numbers = [
        covariate.values for covariate, codes in zip(covariates, classified) if codes is None
    ]

    def rank(values: Array) -> Array:
        return _directed_ranks(values, treated) if any_coding else _ranks(values)

    for ranks in map_on_threads(rank, numbers, len(change)):
        content = _mix(content + ranks)
    for classes in (classes for classes in classified if classes is not None):
        outcome = _mix(outcome + _by_members(classes, outcome + content))
        content = _mix(content + _by_members(classes, content))

    keys = [np.add.reduceat(hashes, starts) for hashes in (outcome, content)]
    coarse_keys = np.zeros((2, sampling_units.max() + 1), dtype=np.uint64)
    if coarse_keys.shape[1] == len(sizes):
        order = np.lexsort((*keys, sizes))
        return order, np.argsort(sampling_units[order])
    np.add.at(coarse_keys[0], sampling_units, _mix(keys[0] + keys[1]))
    np.add.at(coarse_keys[1], sampling_units, _mix(keys[1]))
    number = np.argsort(np.lexsort(coarse_keys))
    return np.lexsort((*keys, number[sampling_units], sizes)), number
