"""Outer folds, inner folds and seeds, all from one seed. No fold splits a group."""

import numpy as np

from ..arrays import Array
from ..errors import InputError, count, option
from ..sample.panel import Panel
from ..settings import MOST_FOLDS
from .models import MODELS

_OUTER, _INNER, _FIT = range(3)


def _deal(
    panel: Panel, among: Array, folds: int, entropy: list[int], cohorts: Array | None = None
) -> Array:
    """(clusters,) fold numbers for the clusters in `among`, and -1 for the others.

    Groups are shuffled and dealt out like cards, kind by kind, so that the folds get equal
    shares of each cluster size and of the treated, and of each of the clusters' `cohorts`.
    """
    treated = panel.n_treated
    if panel.n_groups == panel.n_clusters:
        kinds = [treated, panel.sizes]
    else:
        kinds = [panel.group_sums(treated) > 0]
    if cohorts is not None:
        earliest = np.full(panel.n_groups, cohorts.max())
        np.minimum.at(earliest, panel.groups, cohorts)
        kinds.insert(0, earliest)
    groups = np.unique(panel.groups[among])
    rng = np.random.default_rng(entropy)
    groups = rng.permutation(groups)
    groups = groups[np.lexsort([kind[groups] for kind in kinds])]
    fold = np.full(panel.n_groups, -1)
    fold[groups] = np.arange(len(groups)) % folds
    return fold[panel.groups]


def outer_folds(
    panel: Panel, folds: int | str, repeats: int, seed: int, cohorts: Array | None = None
) -> Array:
    """(repeats, clusters) fold numbers from 0."""
    columns = panel.origin.columns
    if isinstance(folds, str):
        splits = panel.given_folds[None, :]
        if splits.max() == 0:
            raise InputError(f"Column {columns['folds']!r} has one fold only. Give two or more.")
        if splits.max() >= MOST_FOLDS:
            raise InputError(
                f"Column {columns['folds']!r} has {splits.max() + 1:,} folds, and the limit is "
                f"{MOST_FOLDS:,}. Check that it is the right column."
            )
    elif panel.n_groups < folds:
        raise InputError(
            f"Column {columns.get('se_cluster', columns['cluster'])!r} has only "
            f"{count(panel.n_groups, 'cluster')}, fewer than the {folds} folds. Check that it is "
            f"the right column, or lower {option('folds')}."
        )
    else:
        everyone = np.ones(panel.n_clusters, dtype=bool)
        splits = np.stack(
            [_deal(panel, everyone, folds, [seed, _OUTER, r], cohorts) for r in range(repeats)]
        )
    return splits


def unlearnable(panel: Panel, splits: Array) -> str:
    """Why some training set could not tell treated from untreated units; empty if all can."""
    counted = panel.unit_weights > 0
    for label, kind in (("treated", panel.treated == 1), ("untreated", panel.treated == 0)):
        for having, units in (
            ("", kind & counted),
            (" with outcomes", kind & counted & panel.seen),
        ):
            totals = panel.cluster_sums(units.astype(float))
            if min(training_totals(split, totals).min() for split in splits) == 0:
                return (
                    f"All the {label} units{having} in column "
                    f"{panel.origin.columns['treatment']!r} ({int(units.sum()):,}) fall in one "
                    "fold, so a model fitted without that fold sees none. Cross-fitting needs "
                    f"{label} units{having} in more clusters."
                )
    return ""


def training_totals(split: Array, values: Array, folds: int | None = None) -> Array:
    """(folds,) the sum of the clusters' values outside each fold."""
    return values.sum() - np.bincount(split, values, minlength=folds or 0)


def inner_folds(panel: Panel, split: Array, fold: int, folds: int, repeat: int, seed: int) -> Array:
    """(clusters,) inner fold numbers from 0, and -1 for the held-out clusters."""
    return _deal(panel, split != fold, folds, [seed, _INNER, repeat, fold])


def fit_seed(seed: int, repeat: int, fold: int, nuisance: str) -> int:
    """A seed small enough for R's integers."""
    entropy = [seed, _FIT, repeat, fold, MODELS.index(nuisance)]
    return int(np.random.SeedSequence(entropy).generate_state(1)[0] >> 1)
