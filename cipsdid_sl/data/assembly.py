"""Putting the units that are kept in the order of an `AnalysisSample`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..conventions import Conventions
from ..errors import InputError, show, show_some
from .characteristics import Characteristics
from .columns.covariates import Covariate, Encoded, encode
from .columns.identifiers import Identifier
from .fixed_effects import FixedEffects, find_fixed_effects, is_constant_within, shared_values
from .missing import Kept
from .ordering import by_appearance, content_order
from .plausibility import placeholder_warnings
from .sample import AnalysisSample
from .units import UnitRecords

COMMON_GAP = 30  # clusters


def assemble(
    records: UnitRecords, characteristics: Characteristics, kept: Kept, conventions: Conventions
) -> tuple[AnalysisSample, Array]:
    """The sample, and its units' indices in the records."""
    groupings, origin = characteristics.groupings, kept.origin
    canonical = conventions.canonical_coding
    keep, sizes, sampling_units, labels = _in_order(records, characteristics, kept, canonical)
    starts, cluster = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    covariates = [each.take(keep) for each in characteristics.covariates]
    covariates = [_with_clusters_value(each, starts, cluster, origin.rule) for each in covariates]
    encoded = _encoded(covariates, cluster, origin.rule, canonical)
    columns = {**records.columns, **{role: each.name for role, each in groupings.items()}}
    columns |= {"weights": characteristics.weights.name} if characteristics.weights else {}
    columns |= characteristics.wording

    fixed = None
    if conventions.fixed_effects:
        fixed = find_fixed_effects(covariates, starts, sampling_units, columns["cluster"])
    folds: Array = np.zeros(0, dtype=np.int64)
    if given := groupings.get("folds"):
        whole, names, noun = sampling_units, labels, columns.get("se_cluster", columns["cluster"])
        if fixed and fixed.nested.any():
            whole, noun = np.arange(len(sizes)), columns["cluster"]
            names = records.cluster_labels[records.cluster[keep[starts]]]
        listed = np.argsort(keep)  # so that a message names the first in the table
        of_whole = _nest(given, given.codes[keep[listed]], whole[cluster[listed]], names, noun)
        folds = np.unique(of_whole, return_inverse=True)[1][whole]

    by_unit: dict[str, Any] = {name: values[keep] for name, values in kept.by_unit.items()}
    sample = AnalysisSample(
        sizes=sizes,
        treated=records.treated[keep],
        change=records.change[keep],
        covariates=encoded.matrix,
        rows=records.rows[keep],
        sampling_units=sampling_units,
        sampling_unit_labels=labels,
        given_folds=folds,
        covariate_names=encoded.names,
        origin=replace(origin, columns=columns),
        weights=characteristics.weights.normalised(keep) if characteristics.weights else None,
        categories={name: each.take(keep) for name, each in characteristics.categories.items()},
        conventions=conventions,
        before=None if records.before is None else records.before[keep],
        **by_unit,
        **(_for_fixed_effects(fixed, encoded, sampling_units) if fixed else {}),
    )
    suspects = {"the outcome's change": np.abs(np.nan_to_num(sample.change))}
    suspects |= zip(encoded.names, encoded.matrix.T)
    implausible = placeholder_warnings(suspects)
    notes = [
        *origin.notes,
        *records.notes,
        *encoded.notes,
        *([_fixed_note(fixed)] if fixed else []),
    ]
    warnings = [*records.warnings, *origin.warnings, *encoded.warnings, *implausible]
    if weights := characteristics.weights:
        equal = f"The weights in {weights.name!r} are all the same, so they change nothing."
        notes += [*weights.notes, *[equal] * (sample.weights is None)]
        warnings += weights.warnings
    origin = replace(
        sample.origin,
        notes=tuple(notes),
        dropped_units=origin.dropped_units + records.moved_units,
        dropped_clusters=origin.dropped_clusters + records.moved_clusters,
        warnings=tuple(warnings),
    )
    return replace(sample, origin=origin), keep


def _in_order(
    records: UnitRecords, characteristics: Characteristics, kept: Kept, canonical: bool
) -> tuple[Array, Array, Array, Array]:
    """The units' indices, the clusters' sizes and sampling units, and the labels of those."""
    keep = kept.units
    ids, starts, sizes = np.unique(records.cluster[keep], return_index=True, return_counts=True)
    sampling_units: Array = np.arange(len(sizes))
    cluster, labels = np.repeat(sampling_units, sizes), records.cluster_labels[ids]
    if coarse := characteristics.groupings.get("se_cluster"):
        of_cluster = _nest(coarse, coarse.codes[keep], cluster, labels, "cluster")
        used, sampling_units = np.unique(of_cluster, return_inverse=True)
        labels = coarse.labels[used]

    covariates = [each.take(keep) for each in characteristics.covariates]
    if not canonical:  # then the dummies, as they are coded, fix the order
        encoded = _encoded(covariates, cluster, kept.origin.rule, canonical)
        covariates = [Covariate(*each) for each in zip(encoded.names, encoded.matrix.T)]
    if (
        characteristics.weights
        and (weights := characteristics.weights.normalised(keep)) is not None
    ):
        covariates.append(Covariate("weights", weights))
    change = np.nan_to_num(records.change[keep])
    order, number = content_order(
        sizes, records.treated[keep], covariates, change, sampling_units, canonical
    )
    sizes = sizes[order]
    units = np.repeat(starts[order] - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(keep))
    return keep[units], sizes, number[sampling_units[order]], labels[np.argsort(number)]


def with_covariates(sample: AnalysisSample, covariates: list[Covariate]) -> AnalysisSample:
    """With other values of its covariates. Those of its fixed effects must be the same."""
    cluster, rule = sample.per_unit(np.arange(sample.n_clusters)), sample.origin.rule
    covariates = [_with_clusters_value(each, sample.starts, cluster, rule) for each in covariates]
    encoded, fixed = (
        _encoded(covariates, cluster, rule, sample.conventions.canonical_coding),
        sample.fixed_columns,
    )
    if fixed is not None:
        fixed = np.isin(encoded.names, np.array(sample.covariate_names)[fixed])
    return replace(
        sample, covariates=encoded.matrix, covariate_names=encoded.names, fixed_columns=fixed
    )


def _with_clusters_value(
    covariate: Covariate, starts: Array, cluster: Array, rule: str
) -> Covariate:
    """A covariate that members share is known for one who lacks it, and who is there as a peer."""
    has_gaps = rule == "auto" and np.isnan(covariate.values).any()
    shared = shared_values(covariate.values, starts) if has_gaps else None
    return covariate if shared is None else replace(covariate, values=shared[cluster])


def _encoded(covariates: list[Covariate], cluster: Array, rule: str, canonical: bool) -> Encoded:
    """An indicator of a gap that few clusters have would give its units any odds."""

    def is_marked(absent: Array) -> bool:
        return rule == "impute" or len(np.unique(cluster[absent])) >= COMMON_GAP

    return encode(covariates, len(cluster), is_marked, ties_by_name=not canonical)


def _for_fixed_effects(
    fixed: FixedEffects, encoded: Encoded, sampling_units: Array
) -> dict[str, Any]:
    """Folds are dealt within each level: by cluster, if it lies in one sampling unit."""
    alone = sampling_units.max() + 1 + np.arange(len(sampling_units))
    fold_units = by_appearance(np.where(fixed.nested, alone, sampling_units))
    levels = by_appearance(fixed.levels)
    return {
        "fixed_columns": np.isin(encoded.sources, fixed.names),
        "split_sampling_units": fold_units if fixed.nested.any() else None,
        "fold_strata": levels if is_constant_within(fold_units, levels).all() else None,
    }


def _fixed_note(fixed: FixedEffects) -> str:
    return (
        f"The levels of {show_some(fixed.names, 3)} are fixed effects: each has its own trend and "
        "its own odds of treatment."
    )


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
