"""Fixed effects: categorical covariates whose levels the folds and the models must allow for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, option
from .columns.covariates import Covariate

MOST_ORDINARY_LEVELS = 20
NOTABLE_LEVEL = 10  # clusters; a smaller level can lie within one sampling unit by accident


@dataclass(frozen=True)
class FixedEffects:
    names: tuple[str, ...]  # of the covariates
    levels: Array  # (clusters,) of the finest of them that no cluster straddles; else all 0
    nested: Array  # (clusters,) whether the cluster is in a level within one sampling unit


def shared_values(values: Array, starts: Array) -> Array | None:
    """(clusters,) each one's value, or None if members differ. Missing values are passed over."""
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    return None if (low < high).any() else low


def is_constant_within(levels: Array, values: Array) -> Array:
    """(levels,) whether all the `values` in each are the same."""
    example = np.zeros(levels.max() + 1, dtype=values.dtype)
    example[levels] = values
    return np.bincount(levels, values != example[levels]) == 0


def _codes(values: Array) -> Array:
    return np.unique(np.nan_to_num(values, nan=-1), return_inverse=True)[1].ravel()


def _nested(levels: Array, sampling_units: Array) -> Array:
    """(clusters,) how many are in each one's level, if they share a sampling unit; else 0."""
    return (np.bincount(levels) * is_constant_within(levels, sampling_units))[levels]


def _dummies(
    covariates: Sequence[Covariate], starts: Array, sampling_units: Array
) -> dict[str, Array]:
    """The user's own dummies for levels within one sampling unit, with the clusters in each."""
    found = {}
    for covariate in covariates:
        values = None if covariate.levels else shared_values(covariate.values, starts)
        if values is not None and len(counts := np.bincount(codes := _codes(values))) == 2:
            marked = codes == counts.argmin()
            if np.ptp(sampling_units[marked]) == 0:
                found[covariate.name] = marked
    return found if any(clusters.sum() >= NOTABLE_LEVEL for clusters in found.values()) else {}


def find_fixed_effects(
    covariates: Sequence[Covariate], starts: Array, sampling_units: Array, cluster_name: str
) -> FixedEffects | None:
    """The covariates with many levels, or with a level that lies in one sampling unit.

    Units lie cluster by cluster, and `starts` holds each cluster's first.
    """
    names, candidates = [], []
    for covariate in (covariate for covariate in covariates if covariate.levels):
        values = shared_values(covariate.values, starts)
        is_many = len(covariate.levels) > MOST_ORDINARY_LEVELS
        codes = None if values is None else _codes(values)
        if codes is not None and is_many and codes.max() + 1 == len(starts):
            remedy = f"Remove it from {option('covariates')} and {option('categorical')}."
            raise InputError(
                f"Covariate {covariate.name!r} has another value in every cluster of "
                f"{cluster_name!r}. Folds never split a cluster, so no model could learn those "
                "levels, and taking changes already removes each unit's own level.",
                Remedy(remedy, "covariates", "categorical"),
            )
        if is_many or (codes is not None and _nested(codes, sampling_units).max() >= NOTABLE_LEVEL):
            names.append(covariate.name)
            candidates += [] if codes is None else [codes]
    is_coarse = sampling_units.max() + 1 < len(starts)
    if is_coarse and (own := _dummies(covariates, starts, sampling_units)):
        names += own
        candidates.append(np.unique(list(own.values()), axis=1, return_inverse=True)[1].ravel())
    if not names:
        return None
    nobody = np.zeros(len(starts), dtype=int)
    nested = np.max([nobody, *(_nested(codes, sampling_units) for codes in candidates)], axis=0) > 1
    return FixedEffects(tuple(names), max([nobody, *candidates], key=np.max), nested)
