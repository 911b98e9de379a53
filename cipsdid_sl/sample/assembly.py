"""Putting the units that are kept in the order of a `AnalysisSample`."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, show
from .covariates import encode
from .identifiers import Identifier
from .plausibility import placeholder_warnings, sorted_row_warnings
from .ordering import content_order
from .analysis_sample import Origin, AnalysisSample
from .units import UnitRecords
from .characteristics import Characteristics

COMMON_GAP = 30  # clusters


def assemble(
    records: UnitRecords, characteristics: Characteristics, keep: Array, origin: Origin
) -> tuple[AnalysisSample, Array]:
    """The sample, and its units' indices in the records."""
    treated, change, groupings = (
        records.treated[keep],
        records.change[keep],
        characteristics.groupings,
    )
    encoded = encode(characteristics.covariates, keep)
    matrix, names = encoded.matrix, encoded.names
    if origin.rule == "weight":
        matrix, names = _without_rare_indicators(
            matrix, names, characteristics, records.cluster[keep]
        )
    weights = characteristics.weights.of(keep) if characteristics.weights else None

    ids, starts, sizes = np.unique(records.cluster[keep], return_index=True, return_counts=True)
    sampling_units: Array = np.arange(len(sizes))
    labels = records.cluster_labels[ids]
    if "se_cluster" in groupings:
        coarse = groupings["se_cluster"]
        of_unit = _nest(
            coarse, coarse.codes[keep], np.repeat(sampling_units, sizes), labels, "cluster"
        )
        used, sampling_units = np.unique(of_unit, return_inverse=True)
        labels = coarse.labels[used]
    folds: Array = np.zeros(0, dtype=np.int64)
    if "folds" in groupings:
        given = groupings["folds"]
        noun = records.columns["cluster"] if "se_cluster" not in groupings else coarse.name
        of_sampling_unit = _nest(
            given, given.codes[keep], np.repeat(sampling_units, sizes), labels, noun
        )
        folds = np.unique(of_sampling_unit, return_inverse=True)[1][sampling_units]

    design = [treated, *matrix.T, *([] if weights is None else [weights])]
    order, number = content_order(sizes, design, np.nan_to_num(change), sampling_units)
    sizes = sizes[order]
    units = np.repeat(starts[order] - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(keep))
    columns = {**records.columns, **{role: each.name for role, each in groupings.items()}}
    columns |= {"weights": characteristics.weights.name} if characteristics.weights else {}
    sample = AnalysisSample(
        sizes=sizes,
        treated=treated[units],
        change=change[units],
        covariates=matrix[units],
        rows=records.rows[keep][units],
        sampling_units=number[sampling_units[order]],
        sampling_unit_labels=labels[np.argsort(number)],
        given_folds=folds[order] if len(folds) else folds,
        covariate_names=names,
        origin=replace(origin, columns=columns),
        weights=None if weights is None else weights[units],
        categories={
            name: each.take(keep[units]) for name, each in characteristics.categories.items()
        },
    )
    suspects = {"the outcome's change": np.abs(np.nan_to_num(change)), **dict(zip(names, matrix.T))}
    implausible = *placeholder_warnings(suspects), *sorted_row_warnings(sample)
    origin = replace(
        sample.origin,
        notes=(*origin.notes, *encoded.notes),
        dropped_units=origin.dropped_units + records.moved_units,
        dropped_clusters=origin.dropped_clusters + records.moved_clusters,
        warnings=(*records.warnings, *origin.warnings, *encoded.warnings, *implausible),
    )
    return replace(sample, origin=origin), keep[units]


def _without_rare_indicators(
    matrix: Array, names: tuple[str, ...], characteristics: Characteristics, cluster: Array
) -> tuple[Array, tuple[str, ...]]:
    """An indicator of a gap that few clusters have would give its units any odds."""
    indicators = {f"{each.name} missing" for each in characteristics.covariates}
    indicators -= {each.name for each in characteristics.covariates}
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
