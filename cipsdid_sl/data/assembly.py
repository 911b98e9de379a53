"""Putting the units that are kept in the order of an `AnalysisSample`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..conventions import Conventions
from ..errors import InputError, show, show_some
from .characteristics import Characteristics
from .columns.covariates import Covariate, Encoded, encode
from .columns.identifiers import Identifier
from .fixed_effects import FixedEffects, find_fixed_effects, is_constant_within, shared_values
from .membership import first_split
from .missing import Kept, MissingValues
from .ordering import content_order
from .panel import Panel
from .plausibility import placeholder_warnings
from .sample import AnalysisSample, sampling_unit_column


@dataclass(frozen=True, eq=False)
class UnitRecords:
    """What has been read for each unit of a panel. Arrays are (units,)."""

    panel: Panel
    columns: dict[str, str]  # by role
    treated: Array
    change: Array
    missing: MissingValues
    described: Characteristics
    before: Array | None = None  # the outcome in the first period, if that is given
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def assemble(
    records: UnitRecords, kept: Kept, conventions: Conventions, first_notes: Sequence[str]
) -> tuple[AnalysisSample, Array]:
    """The sample, and its units' indices in the records."""
    panel, described, origin = records.panel, records.described, kept.origin
    groupings, weights = described.groupings, described.weights
    canonical = conventions.canonical_coding
    keep, sizes, sampling_units, labels = _in_order(records, kept, canonical)
    starts, cluster = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    covariates = _with_shared_values(described.covariates_of(keep), starts, cluster, origin.rule)
    encoded = encode(covariates, cluster, origin.rule, canonical)
    columns = {**records.columns, **{role: grouping.name for role, grouping in groupings.items()}}
    columns |= {"weights": weights.name} if weights else {}
    outcome = next(columns[role] for role in ("outcome", "post", "change") if role in columns)
    columns["treatment_label"] = panel.table.label(columns["treatment"])
    columns["outcome_label"] = panel.table.label(outcome)

    fixed = None
    if conventions.fixed_effects:
        fixed = find_fixed_effects(covariates, starts, sampling_units, columns["cluster"])
    folds: Array = np.zeros(0, dtype=np.int64)
    if given := groupings.get("folds"):
        whole, names, noun = sampling_units, labels, sampling_unit_column(columns)
        if fixed and fixed.nested.any():
            whole, noun = np.arange(len(sizes)), columns["cluster"]
            names = panel.members.cluster.labels[panel.cluster[keep[starts]]]
        folds = _given_folds(given, keep, whole[cluster], names, noun)[starts]

    by_unit: dict[str, Any] = {name: values[keep] for name, values in kept.by_unit.items()}
    sample = AnalysisSample(
        sizes=sizes,
        treated=records.treated[keep],
        change=records.change[keep],
        covariates=encoded.matrix,
        rows=panel.first_rows[keep],
        sampling_units=sampling_units,
        sampling_unit_labels=labels,
        given_folds=folds,
        covariate_names=encoded.names,
        origin=origin,
        weights=weights.normalised(keep) if weights else None,
        categories={name: category.take(keep) for name, category in described.categories.items()},
        conventions=conventions,
        before=None if records.before is None else records.before[keep],
        **by_unit,
        **(_for_fixed_effects(fixed, encoded, sampling_units) if fixed else {}),
    )
    suspects = {"the outcome's change": np.abs(np.nan_to_num(sample.change))}
    suspects |= zip(encoded.names, encoded.matrix.T)
    time = panel.time
    notes = [*first_notes, *(time.notes if time else ()), *records.notes, *encoded.notes]
    warnings = [*(time.warnings if time else ()), *panel.moves.warnings, *records.warnings]
    warnings += [*origin.warnings, *encoded.warnings, *placeholder_warnings(suspects)]
    if fixed:
        notes.append(
            f"The levels of {show_some(fixed.names, 3)} are fixed effects: each has its own trend "
            "and its own odds of treatment."
        )
    if weights:
        notes += weights.notes
        warnings += weights.warnings
        if sample.weights is None:
            notes += [f"The weights in {weights.name!r} are all the same, so they change nothing."]
    origin = replace(
        origin,
        columns=columns,
        covariates=described.covariate_labels,
        dropped_units=origin.dropped_units + panel.moves.units,
        dropped_clusters=origin.dropped_clusters + panel.moves.clusters,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )
    return replace(sample, origin=origin), keep


def _in_order(
    records: UnitRecords, kept: Kept, canonical: bool
) -> tuple[Array, Array, Array, Array]:
    """The units' indices, the clusters' sizes and sampling units, and the labels of those."""
    keep, panel, described = kept.units, records.panel, records.described
    ids, starts, sizes = np.unique(panel.cluster[keep], return_index=True, return_counts=True)
    sampling_units: Array = np.arange(len(sizes))
    cluster, labels = np.repeat(sampling_units, sizes), panel.members.cluster.labels[ids]
    if coarse := described.groupings.get("se_cluster"):
        used, sampling_units = np.unique(coarse.codes[keep[starts]], return_inverse=True)
        labels = coarse.labels[used]

    covariates = described.covariates_of(keep)
    if not canonical:  # then the dummies, as they are coded, fix the order
        encoded = encode(covariates, cluster, kept.origin.rule, canonical)
        covariates = [Covariate(*named) for named in zip(encoded.names, encoded.matrix.T)]
    if described.weights and (weights := described.weights.normalised(keep)) is not None:
        covariates.append(Covariate("weights", weights))
    treated, change = records.treated[keep], np.nan_to_num(records.change[keep])
    order, number = content_order(sizes, treated, covariates, change, sampling_units, canonical)
    sizes = sizes[order]
    units = np.repeat(starts[order] - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(keep))
    return keep[units], sizes, number[sampling_units[order]], labels[np.argsort(number)]


def with_covariates(sample: AnalysisSample, covariates: list[Covariate]) -> AnalysisSample:
    """The sample with other values of its covariates, which must keep its fixed effects."""
    cluster, rule = sample.per_unit(np.arange(sample.n_clusters)), sample.origin.rule
    covariates = _with_shared_values(covariates, sample.starts, cluster, rule)
    encoded = encode(covariates, cluster, rule, sample.conventions.canonical_coding)
    names, fixed = encoded.names, sample.fixed_columns
    if fixed is not None:
        fixed = np.isin(names, np.array(sample.covariate_names)[fixed])
    return replace(sample, covariates=encoded.matrix, covariate_names=names, fixed_columns=fixed)


def _with_shared_values(
    covariates: list[Covariate], starts: Array, cluster: Array, rule: str
) -> list[Covariate]:
    """The covariates, with any that members always share filled in from cluster-mates."""
    filled = []
    for covariate in covariates:
        is_incomplete = rule == "auto" and np.isnan(covariate.values).any()
        shared = shared_values(covariate.values, starts) if is_incomplete else None
        filled.append(covariate if shared is None else replace(covariate, values=shared[cluster]))
    return filled


def _for_fixed_effects(
    fixed: FixedEffects, encoded: Encoded, sampling_units: Array
) -> dict[str, Any]:
    """The sample's fields by which folds are dealt within each level of the fixed effects."""
    alone = sampling_units.max() + 1 + np.arange(len(sampling_units))
    fold_units = pd.factorize(np.where(fixed.nested, alone, sampling_units))[0]
    levels = pd.factorize(fixed.levels)[0]  # numbered as they first occur, whatever their names
    return {
        "fixed_columns": np.isin(encoded.sources, fixed.names),
        "split_sampling_units": fold_units if fixed.nested.any() else None,
        "fold_strata": levels if is_constant_within(fold_units, levels).all() else None,
    }


def _given_folds(given: Identifier, keep: Array, whole: Array, labels: Array, noun: str) -> Array:
    """(units,) the folds from 0. They must not split a value of `whole`, which has `labels`."""
    codes, listed = given.codes[keep], np.argsort(keep)  # a message names the first in the table
    if split := first_split(whole[listed], codes[listed]):
        first, second = listed[list(split)]
        raise InputError(
            f"Column {given.name!r} splits {noun} {show(labels[whole[first]])}: it has both "
            f"{show(given.labels[codes[first]])} and {show(given.labels[codes[second]])} there.",
            "Give all its members the same value.",
        )
    return np.unique(codes, return_inverse=True)[1]
