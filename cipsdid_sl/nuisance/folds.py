"""Outer folds, inner folds and seeds, all from one seed. No fold splits a cluster."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample, sampling_unit_column
from ..errors import InputError, Remedy, count, option
from ..settings import MOST_FOLDS
from .models import MODELS

_OUTER, _INNER, _FIT = range(3)


def _deal(
    sample: AnalysisSample,
    among: Array,
    folds: int,
    entropy: list[int],
    cohorts: Array | None = None,
) -> Array:
    """(clusters,) fold numbers for the clusters in `among`, and -1 for the others.

    What folds keep whole is shuffled and dealt out like cards, kind by kind. So the folds get equal
    shares of each fixed effect's level, of each cluster size, of the treated and of the `cohorts`.
    """
    units, count = sample.fold_units, sample.fold_units.max() + 1

    def least(values: Array) -> Array:
        found = np.full(count, values.max())
        np.minimum.at(found, units, values)
        return found

    kinds: list[Array] = [np.bincount(units, sample.n_treated) > 0]
    if np.bincount(units).max() == 1:
        kinds = [np.bincount(units, values) for values in (sample.n_treated, sample.sizes)]
    kinds = kinds if cohorts is None else [least(cohorts), *kinds]
    kinds = kinds if sample.fold_strata is None else [*kinds, least(sample.fold_strata)]
    dealt = np.random.default_rng(entropy).permutation(np.unique(units[among]))
    dealt = dealt[np.lexsort([kind[dealt] for kind in kinds])]
    fold = np.full(count, -1)
    fold[dealt] = np.arange(len(dealt)) % folds
    return fold[units]


def outer_folds(
    sample: AnalysisSample, folds: int | str, repeats: int, seed: int, cohorts: Array | None = None
) -> Array:
    """(repeats, clusters) fold numbers from 0."""
    columns = sample.origin.columns
    if isinstance(folds, str):
        given, column = sample.given_folds.max() + 1, columns["folds"]
        if given == 1:
            raise InputError(f"Column {column!r} has one fold only.", "Give two or more.")
        if given > MOST_FOLDS:
            statement = f"Column {column!r} has {given:,} folds, and the limit is {MOST_FOLDS:,}."
            raise InputError(statement, "Check that it is the right column.")
        return sample.given_folds[None, :]
    if folds == 1:
        return np.zeros((1, sample.n_clusters), dtype=int)
    if sample.fold_units.max() + 1 < folds:
        raise InputError(
            f"Column {sampling_unit_column(columns)!r} has only "
            f"{count(sample.n_sampling_units, 'cluster')}, fewer than the {folds} folds.",
            Remedy(f"Check that it is the right column, or lower {option('folds')}.", "folds"),
        )
    everyone = np.ones(sample.n_clusters, dtype=bool)
    entropies = ([seed, _OUTER, repeat] for repeat in range(repeats))
    return np.stack([_deal(sample, everyone, folds, entropy, cohorts) for entropy in entropies])


def unlearnable(
    sample: AnalysisSample, splits: Array, labels: Sequence[str] = ("treated", "untreated")
) -> str:
    """Why some training set could not tell treated from untreated units; empty if all can."""
    counted = sample.unit_weights > 0
    for label in labels:
        kind = counted & (sample.treated == (label == "treated"))
        for having, units in (("", kind), (" with outcomes", kind & sample.seen)):
            totals = sample.cluster_sums(units.astype(float))
            if min(training_totals(np.bincount(split, totals)).min() for split in splits) == 0:
                return (
                    f"All the {label} units{having} in column "
                    f"{sample.origin.columns['treatment']!r} ({int(units.sum()):,}) fall in one "
                    "fold, so a model fitted without that fold sees none. Cross-fitting needs "
                    f"{label} units{having} in more clusters."
                )
    return ""


def trains(split: Array, fold: int | Array) -> Array:
    """Which clusters a fold's models learn from: the others, or all if there is only one fold."""
    return (split != fold) | (not split.any())


def training_totals(by_fold: Array) -> Array:
    """The totals over each fold's training clusters, from totals with a row for each fold."""
    return by_fold.sum(axis=0) - by_fold if len(by_fold) > 1 else by_fold


def inner_folds(
    sample: AnalysisSample, split: Array, fold: int, folds: int, repeat: int, seed: int
) -> Array:
    """(clusters,) inner fold numbers from 0, and -1 for the held-out clusters."""
    return _deal(sample, split != fold, folds, [seed, _INNER, repeat, fold])


def fit_seed(seed: int, repeat: int, fold: int, nuisance: str) -> int:
    """A seed small enough for R's integers."""
    entropy = [seed, _FIT, repeat, fold, MODELS.index(nuisance)]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0] >> 1)
