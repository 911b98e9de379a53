"""Putting the units that are kept in the order of a `Panel`."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, show
from .covariates import encode
from .identifiers import Identifier
from .oddities import placeholder_warnings, sorted_row_warnings
from .ordering import content_order
from .panel import Origin, Panel
from .roster import Roster
from .traits import Traits

COMMON_GAP = 30  # clusters


def assemble(roster: Roster, traits: Traits, keep: Array, origin: Origin) -> tuple[Panel, Array]:
    """The panel, and its units' indices in the roster."""
    treated, change, groupings = roster.treated[keep], roster.change[keep], traits.groupings
    encoded = encode(traits.covariates, keep)
    matrix, names = encoded.matrix, encoded.names
    if origin.rule == "weight":
        matrix, names = _without_rare_indicators(matrix, names, traits, roster.cluster[keep])
    weights = traits.weights.of(keep) if traits.weights else None

    ids, starts, sizes = np.unique(roster.cluster[keep], return_index=True, return_counts=True)
    groups: Array = np.arange(len(sizes))
    labels = roster.cluster_labels[ids]
    if "se_cluster" in groupings:
        coarse = groupings["se_cluster"]
        of_unit = _nest(coarse, coarse.codes[keep], np.repeat(groups, sizes), labels, "cluster")
        used, groups = np.unique(of_unit, return_inverse=True)
        labels = coarse.labels[used]
    folds: Array = np.zeros(0, dtype=np.int64)
    if "folds" in groupings:
        given = groupings["folds"]
        noun = roster.columns["cluster"] if "se_cluster" not in groupings else coarse.name
        of_group = _nest(given, given.codes[keep], np.repeat(groups, sizes), labels, noun)
        folds = np.unique(of_group, return_inverse=True)[1][groups]

    design = [treated, *matrix.T, *([] if weights is None else [weights])]
    order, number = content_order(sizes, design, np.nan_to_num(change), groups)
    sizes = sizes[order]
    units = np.repeat(starts[order] - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(keep))
    columns = {**roster.columns, **{role: each.name for role, each in groupings.items()}}
    columns |= {"weights": traits.weights.name} if traits.weights else {}
    panel = Panel(
        sizes=sizes,
        treated=treated[units],
        change=change[units],
        covariates=matrix[units],
        rows=roster.rows[keep][units],
        groups=number[groups[order]],
        group_labels=labels[np.argsort(number)],
        given_folds=folds[order] if len(folds) else folds,
        covariate_names=names,
        origin=replace(origin, columns=columns),
        weights=None if weights is None else weights[units],
        categories={name: each.take(keep[units]) for name, each in traits.categories.items()},
    )
    suspects = {"the outcome's change": np.abs(np.nan_to_num(change)), **dict(zip(names, matrix.T))}
    oddities = *placeholder_warnings(suspects), *sorted_row_warnings(panel)
    origin = replace(
        panel.origin,
        notes=(*origin.notes, *encoded.notes),
        dropped_units=origin.dropped_units + roster.moved_units,
        dropped_clusters=origin.dropped_clusters + roster.moved_clusters,
        warnings=(*roster.warnings, *origin.warnings, *encoded.warnings, *oddities),
    )
    return replace(panel, origin=origin), keep[units]


def _without_rare_indicators(
    matrix: Array, names: tuple[str, ...], traits: Traits, cluster: Array
) -> tuple[Array, tuple[str, ...]]:
    """An indicator of a gap that few clusters have would give its units any odds."""
    indicators = {f"{each.name} missing" for each in traits.covariates}
    indicators -= {each.name for each in traits.covariates}
    kept = [
        index
        for index, name in enumerate(names)
        if name not in indicators or len(np.unique(cluster[matrix[:, index] == 1])) >= COMMON_GAP
    ]
    return matrix[:, kept], tuple(names[index] for index in kept)


def _nest(outer: Identifier, codes: Array, inner: Array, labels: Array, noun: str) -> Array:
    """The one value that `codes` takes within each value of `inner`."""
    value = np.empty(len(labels), dtype=np.int64)
    value[inner] = codes
    split = np.flatnonzero(value[inner] != codes)
    if len(split):
        unit = split[0]
        raise InputError(
            f"Column {outer.name!r} splits {noun} {show(labels[inner[unit]])}: it has both "
            f"{show(outer.labels[codes[unit]])} and {show(outer.labels[value[inner[unit]]])} "
            "there. Give all its members the same value."
        )
    return value
