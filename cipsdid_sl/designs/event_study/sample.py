"""Checking a long table of many periods."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...conventions import Conventions
from ...data.assembly import assemble
from ...data.characteristics import Characteristics
from ...data.columns.identifiers import ONE_ROW, Identifier, check_nesting, check_unique, who
from ...data.columns.outcomes import as_outcomes
from ...data.columns.values import Column, as_binary, value_of_one
from ...data.gaps import LARGEST_DROPPED
from ...data.input_table import InputTable
from ...data.missing import Gaps, apply_rule
from ...data.movers import leave_out_movers
from ...data.roles import Roles
from ...data.sample import AnalysisSample, digest_of
from ...data.time.checks import check_count, check_followed, check_fullness, nearly_empty
from ...data.time.covariates import WaveCovariates
from ...data.time.periods import Periods
from ...data.time.start_values import NEVER
from ...data.time.starts import Starts, Who, first_rows_of, from_cohorts, from_status
from ...data.time.weights import choose_weights
from ...data.units import UnitRecords, check_distinct
from ...errors import InputError, count, option, show_some


@dataclass(frozen=True, eq=False)
class Waves:
    """Periods are counted in waves, from 0."""

    sample: AnalysisSample  # its treated units are those that start within the panel
    periods: tuple[Any, ...]  # as the user knows them
    outcomes: Array  # (periods, units) NaN where missing
    last_untreated: Array  # (units,) -1 if it is never seen untreated
    first_treated: Array  # (units,) NEVER if it is never seen treated
    later_start: Array  # these two are as in `Starts`
    recorded: Array
    covariates: WaveCovariates

    @cached_property
    def last_known(self) -> Array:
        """(units,) the last wave for which the table gives each one's treatment."""
        return (self.recorded * np.arange(1, len(self.periods) + 1)[:, None]).max(axis=0) - 1

    @cached_property
    def cohorts(self) -> list[int]:
        known = (self.first_treated == self.last_untreated + 1) & (self.first_treated > 0)
        return list(map(int, np.unique(self.first_treated[known])))

    @property
    def digest(self) -> str:
        names = ("outcomes", "last_untreated", "first_treated", "last_known")
        design = np.frombuffer(self.sample.digest.encode(), np.uint8)
        arrays = {"design": design, **{name: getattr(self, name) for name in names}}
        return digest_of(arrays | self.covariates.values_by_wave())


def _rows(
    cluster: Identifier, unit: Identifier, outer: Identifier | None, time: Periods, used: Array
) -> Array:
    """(periods, units) each unit's row in each period, or -1. Units lie in order of cluster."""
    used = np.flatnonzero(used)
    keys = cluster.codes[used].astype(np.int64) * len(unit.labels) + unit.codes[used]
    members, index = np.unique(keys, return_inverse=True)
    rows = np.full((len(time.labels), len(members)), -1)
    rows[time.codes[used], index] = used
    for row in used[rows[time.codes[used], index] != used][:1]:
        same = used[time.codes[used] == time.codes[row]]
        where = f" in {time.column.name} {time.labels[time.codes[row]]}"
        remedy = ONE_ROW
        check_unique(cluster.take(same), unit.take(same), outer and outer.take(same), where, remedy)
    return rows


def _by_period(values: Array, rows: Array) -> Array:
    """(periods, units) from the values of the rows that exist, in their order."""
    spread = np.full(rows.shape, np.nan)
    spread[rows >= 0] = values
    return spread


def _status(column: Column, roles: Roles) -> Array:
    return as_binary(column, roles.treated_value, "treated_value", "treated")


def _read_time(table: InputTable, roles: Roles) -> tuple[Periods, Column]:
    """And the column that says who is treated when."""
    time = Periods.from_column(table.column(roles.time, "time"))
    if roles.first_treated is None:
        column = table.column(roles.treatment, "treatment")
        time = time.many(roles.periods, partial(_status, column, roles))
    else:
        time = time.many(roles.periods, None)
        column = table.column(
            roles.first_treated, "first_treated", lambda v: v == "0" or time.named(v) is not None
        )
    return time, column


def _read_starts(
    column: Column, roles: Roles, rows: Array, time: Periods, name_of: Who
) -> tuple[Starts, dict[str, str]]:
    """And the value that was taken as treated."""
    taken: dict[str, str] = {}
    if roles.first_treated is not None:
        starts = from_cohorts(column, rows, time, name_of)
        remedy = (
            f"It has {column.describe_some(column.levels()[1], 4) or 'no value'}. Give each "
            f"unit's first treated period, written as in column {time.column.name!r}."
        )
    else:
        present = column.take(rows[rows >= 0])
        status = _status(present, roles)
        taken = {"treated_value": value_of_one(present, status)}
        starts = from_status(_by_period(status, rows), rows, time, column.name, name_of)
        remedy = (
            f"Give a 0/1 column that switches on as {option('treatment')}, or the period in which "
            f"it does as {option('first_treated')}."
        )
    after, by = starts.last_untreated, starts.first_treated
    if not ((by > 0) & (by == after + 1)).any():
        raise InputError(
            f"In column {column.name!r}, no unit starts treatment between {time.labels[0]} and "
            f"{time.labels[-1]}. {remedy}"
        )
    return starts, taken


def _read_outcomes(column: Column, roles: Roles, rows: Array) -> Array:
    outcomes = _by_period(as_outcomes([column.take(rows[rows >= 0])], roles.event_value)[0], rows)
    steps = np.diff(outcomes, axis=0)
    if not (np.fmax.reduce(steps, axis=1) > np.fmin.reduce(steps, axis=1)).any():
        raise InputError(
            f"The outcome in column {column.name!r} changes by the same for every unit, or is "
            "missing, so there is nothing to estimate. Check that the right column is named."
        )
    return outcomes


def build_waves(
    data: Any, roles: Roles, missing: str, conventions: Conventions, has_horizons: bool
) -> Waves:
    if (roles.treatment is None) == (roles.first_treated is None):
        raise InputError(
            f"Name the treatment in one of two ways: {option('treatment')}, a 0/1 column that "
            f"switches on; or {option('first_treated')}, the period in which it does."
        )
    table = InputTable.from_data(data, roles.wanted(), roles.missing_values)
    cluster, unit = table.identifier(roles.cluster, "cluster"), table.identifier(roles.unit, "unit")
    outer = None if roles.se_cluster is None else table.identifier(roles.se_cluster, "se_cluster")
    (time, treatment), outcome = _read_time(table, roles), table.column(roles.outcome, "outcome")
    measured = {"time": time.column, "outcome": outcome, "treatment": treatment}
    check_distinct(cluster, unit, measured)
    names = {"cluster": cluster.name, "unit": unit.name} | {k: c.name for k, c in measured.items()}

    named = (cluster.codes >= 0) & (unit.codes >= 0) & (time.codes >= 0)
    check_fullness(time, cluster.take(named), unit.take(named))
    moves = leave_out_movers(cluster, unit, time.codes, named, missing)
    rows = _rows(cluster, unit, outer, time, named & ~moves.rows)
    check_count(time, has_horizons)
    check_followed(cluster, unit, (rows >= 0).sum(axis=0))
    thin = nearly_empty(time, were_listed=roles.periods is not None)
    first_rows = first_rows_of(rows)
    check_nesting(cluster.take(first_rows), outer and outer.take(first_rows))
    outcomes = _read_outcomes(outcome, roles, rows)
    starts, taken = _read_starts(treatment, roles, rows, time, partial(who, cluster, unit))
    after, by, notes = starts.last_untreated, starts.first_treated, [*time.notes, *starts.notes]
    weights = None
    if roles.weights is not None:
        column, every = table.column(roles.weights, "weights"), list(range(len(rows)))
        weights = choose_weights(column, rows, time, every, roles.weights_period)
    characteristics = Characteristics.from_table(table, roles, first_rows, names, weights)

    # Gaps in these columns hold for every cell; those in outcome and treatment, for some.
    codes, waves = cluster.codes[first_rows], np.arange(len(outcomes))[:, None]
    gaps = Gaps(
        {**characteristics.grouping_gaps, treatment.name: starts.unknown},
        {},
        characteristics.covariate_gaps,
        starts.unknown,
    )
    unknown = (waves > after) & (waves < by)
    nameless = int((~named & (time.codes >= -1)).sum())
    found = _gap_warnings(missing, names, nameless, np.isnan(outcomes), unknown)
    kept = apply_rule(missing, codes, gaps, characteristics)
    if len(early := codes[by == 0]):
        found.append(
            f"Column {treatment.name!r} has {count(len(early), 'unit')} treated from the first "
            "period, with no period before treatment. No cell uses their "
            f"{count(len(np.unique(early)), 'cluster')}."
        )
    records = UnitRecords(
        rows=first_rows,
        cluster=codes,
        cluster_labels=cluster.labels,
        treated=1.0 * ((by > 0) & (by < NEVER)),
        change=outcomes[-1] - outcomes[0],
        gaps={},
        placebo_change=None,
        placebo_gaps={},
        columns=names | taken,
        moved_units=moves.units,
        moved_clusters=moves.clusters,
        warnings=(*time.warnings, *thin, *moves.warnings, *starts.warnings, *found),
    )
    origin = replace(kept.origin, notes=(*table.notes, *notes))
    sample, order = assemble(records, characteristics, replace(kept, origin=origin), conventions)
    first = [each.take(order) for each in characteristics.covariates]
    by_name = None if roles.by is None else table.column(roles.by, "by").name
    columns = [table.column(name, "covariates") for name in roles.covariates]
    columns = columns if conventions.base_period_covariates else []
    columns = [each for each in columns if each.name != by_name]
    covariates = WaveCovariates.from_columns(sample, first, columns, rows.take(order, axis=1))
    later, recorded = starts.later_start[order], starts.recorded[:, order]
    sample = _with_covariate_note(sample, covariates, int((rows[0] < 0).sum()))
    return Waves(
        sample,
        time.shown(),
        outcomes[:, order],
        after[order],
        by[order],
        later,
        recorded,
        covariates,
    )


def _with_covariate_note(
    sample: AnalysisSample, covariates: WaveCovariates, late: int
) -> AnalysisSample:
    """`late` units have no row in the first period."""
    if not covariates.first:
        return sample
    note = "Covariates come from the first period"
    note += f", or from their own first for {count(late, 'unit')}" * bool(late) + "."
    if covariates.changing:
        note = (
            f"Each cohort takes {show_some(covariates.changing)} from its base period, or from the "
            "latest earlier one that has a value."
        )
    return replace(sample, origin=replace(sample.origin, notes=(*sample.origin.notes, note)))


def _gap_warnings(
    rule: str, names: dict[str, str], nameless: int, unseen: Array, unknown: Array
) -> list[str]:
    """`unseen` and `unknown` are (periods, units): who lacks the outcome, and the treatment."""
    gaps = [
        f"{names[role]!r} is unknown for {count(int(gap.sum()), 'unit-period')}"
        for role, gap in (("outcome", unseen), ("treatment", unknown))
        if gap.any()
    ]
    gaps += [f"the cluster, unit or period is missing in {count(nameless, 'row')}"] * bool(nameless)
    if not gaps:
        return []
    said = f"The panel has gaps: {'; '.join(gaps)}."
    if rule == "error":
        remedy = f"Fill them in, or set {option('missing')} to 'auto' or 'drop-cluster'."
        raise InputError(f"{said} {remedy}")
    weighted = "like units are weighted to stand for one with no outcome"
    done = {
        "auto": weighted,
        "weight": weighted,
        "drop-unit": "a unit with a gap is left out, which hides its treatment from its peers",
    }.get(rule, "a cluster with a gap is left out")
    if rule == "weight" and unknown.any():
        done += ", and one whose treatment is unknown is left out, so exposure is understated"
    if rule == "auto" and unknown.any():
        done += (
            ". One that has left the panel, or whose start is unknown, is left out, with its "
            f"cluster if that has up to {LARGEST_DROPPED} members, and the others are weighted to "
            "stand for them"
        )
    return [f"{said} In each cell that a gap touches, {done} (missing={rule!r})."]
