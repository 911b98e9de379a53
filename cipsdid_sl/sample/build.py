"""Checking a table and turning it into a `Panel`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, option, show
from .covariates import Covariate, encode, read_covariates
from .identifiers import Identifier
from .missing import apply_rule
from .ordering import content_order
from .panel import Panel
from .roster import Roles, Roster, make_roster
from .table import Table

PLACEHOLDERS = (-99, -999, -9999, -99999, 999, 9999, 99999)


def build_panels(data: Any, roles: Roles, missing: str) -> list[Panel]:
    """The sample to analyse, and then the placebo's if one is asked for."""
    table = Table.of(data, roles.wanted(), roles.missing_values)
    roster = make_roster(table, roles, missing)
    covariates = _covariates(table, roles, roster)
    groupings = {}
    for role in ("se_cluster", "folds"):
        if getattr(roles, role) is not None:
            groupings[role] = table.identifier(getattr(roles, role), role).take(roster.rows)
    notes = table.notes

    panel = _assemble(roster, covariates, groupings, missing, notes)
    if roster.placebo_change is None:
        return [panel]
    gaps = {**roster.gaps, **roster.placebo_gaps}
    earlier = replace(roster, change=roster.placebo_change, gaps=gaps)
    try:
        return [panel, _assemble(earlier, covariates, groupings, missing, [])]
    except InputError as error:
        raise InputError(f"In the placebo: {error}") from None


def _covariates(table: Table, roles: Roles, roster: Roster) -> list[Covariate]:
    columns = [table.column(name, "covariates").name for name in roles.covariates]
    for role in ("treatment", "post", "change"):
        if roster.columns.get(role) in columns:
            raise InputError(
                f"Column {roster.columns[role]!r} is given as both {role} and a covariate. "
                f"Covariates must precede treatment: remove it from {option('covariates')}."
            )
    return read_covariates(table, roles.covariates, roles.categorical, roster.rows)


def _assemble(
    roster: Roster,
    covariates: list[Covariate],
    groupings: dict[str, Identifier],
    missing: str,
    notes: list[str],
) -> Panel:
    gaps = {**{each.name: each.codes < 0 for each in groupings.values()}, **roster.gaps}
    covariate_gaps = {each.name: np.isnan(each.values) for each in covariates}
    keep, origin = apply_rule(missing, roster.cluster, gaps, covariate_gaps)
    treated, change = roster.treated[keep], roster.change[keep]
    _check_variation(roster.columns, treated, change)
    encoded = encode(covariates, keep)
    matrix, names = encoded.matrix, encoded.names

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

    order, number = content_order(sizes, [treated, *matrix.T], change, groups)
    sizes = sizes[order]
    units = np.repeat(starts[order] - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(keep))
    columns = {**roster.columns, **{role: each.name for role, each in groupings.items()}}
    suspects = {"the outcome's change": np.abs(change), **dict(zip(names, matrix.T))}
    return Panel(
        sizes=sizes,
        treated=treated[units],
        change=change[units],
        covariates=matrix[units],
        rows=roster.rows[keep][units],
        groups=number[groups[order]],
        group_labels=labels[np.argsort(number)],
        given_folds=folds[order] if len(folds) else folds,
        covariate_names=names,
        origin=replace(
            origin,
            columns=columns,
            notes=(*notes, *encoded.notes),
            dropped_units=origin.dropped_units + roster.moved_units,
            dropped_clusters=origin.dropped_clusters + roster.moved_clusters,
            warnings=(
                *roster.warnings,
                *origin.warnings,
                *encoded.warnings,
                *_placeholder_warnings(suspects),
            ),
        ),
    )


def _check_variation(columns: dict[str, str], treated: Array, change: Array) -> None:
    if treated.min() == treated.max():
        raise InputError(
            f"The treatment in column {columns['treatment']!r} never varies: every unit analysed "
            f"is {'treated' if treated[0] else 'untreated'}. Both kinds of unit are needed."
        )
    if change.min() == change.max():
        name = columns.get("change") or columns.get("post") or columns["outcome"]
        raise InputError(
            f"The outcome in column {name!r} changes by {show(change[0])} for every unit, so "
            "there is nothing to estimate. Check that the right columns are named."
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


def _placeholder_warnings(columns: dict[str, Array]) -> list[str]:
    """Point out values such as -999 that lie far from all the others."""
    warnings = []
    for name, values in columns.items():
        extreme = max(values.min(), values.max(), key=abs)
        code = min(PLACEHOLDERS, key=lambda each: abs(each - extreme))
        rest = np.abs(values[np.abs(values) < 0.9 * abs(code)])
        if abs(extreme - code) <= 0.05 * abs(code) and len(rest) and rest.max() < abs(code) / 5:
            warnings.append(
                f"The value {extreme:g} in {name} lies far from all others. If {code} stands for "
                "a missing value, leave those cells empty: it was analysed as a number."
            )
    return warnings
