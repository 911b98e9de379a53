"""Checking a long table of many periods."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...conventions import Conventions
from ...data.assembly import UnitRecords, assemble
from ...data.characteristics import Characteristics
from ...data.columns.values import Column
from ...data.complete_cases import LARGEST_DROPPED
from ...data.input_table import InputTable
from ...data.membership import Membership
from ...data.missing import MissingValues, apply_rule
from ...data.panel import Panel
from ...data.roles import Roles
from ...data.sample import AnalysisSample, digest_of
from ...data.time.checks import checked_periods
from ...data.time.covariates import WaveCovariates
from ...data.time.periods import Periods
from ...data.time.start_values import NEVER
from ...data.time.starts import Starts, from_cohorts, from_status
from ...errors import InputError, Remedy, count, option, show_some


@dataclass(frozen=True, eq=False)
class Waves:
    """A sample with its outcomes and starts over time. Periods are counted in waves, from 0."""

    sample: AnalysisSample  # its treated units are those that start within the panel
    periods: tuple[Any, ...]  # as the user knows them
    outcomes: Array  # (periods, units) NaN where missing
    last_untreated: Array  # (units,) -1 if it is never seen untreated
    first_treated: Array  # (units,) NEVER if it is never seen treated
    later_start: Array  # (units,) the wave of a start that lies after the panel; else NEVER
    recorded: Array  # (periods, units) whether the table gives the treatment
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


def build_waves(
    data: Any, roles: Roles, missing: str, conventions: Conventions, has_horizons: bool
) -> Waves:
    if (roles.treatment is None) == (roles.first_treated is None):
        raise InputError(
            f"Name the treatment in one of two ways: {option('treatment')}, a 0/1 column that "
            f"switches on; or {option('first_treated')}, the period in which it does."
        )
    table = InputTable.from_data(data, roles.wanted(), roles.missing_values)
    members = Membership.from_table(table, roles)
    (time, treatment), outcome = _read_time(table, roles), table.column(roles.outcome, "outcome")
    measured = {"time": time.column, "outcome": outcome, "treatment": treatment}
    members.check_distinct(measured)
    time = checked_periods(time, members, roles.periods is not None, has_horizons)
    used = members.is_identified & (time.codes >= 0)
    panel = Panel.from_long(table, roles, members, time, range(len(time.periods)), used, missing)
    outcomes = _read_outcomes(panel, outcome)
    starts, treated_value = _read_starts(panel, treatment, time)
    names = panel.names(measured) | treated_value
    after, by = starts.last_untreated, starts.first_treated
    described = Characteristics.from_panel(panel, names)

    waves, nameless = np.arange(len(outcomes))[:, None], int((~used & (time.codes >= -1)).sum())
    unknown = (waves > after) & (waves < by)
    unseen = np.isnan(outcomes)
    warnings = starts.warnings + _missing_warnings(missing, names, nameless, unseen, unknown)
    if len(early := panel.cluster[by == 0]):
        warnings.append(
            f"Column {treatment.name!r} has {count(len(early), 'unit')} treated from the first "
            "period, with no period before treatment. No cell uses their "
            f"{count(len(np.unique(early)), 'cluster')}."
        )
    # A missing start or covariate holds for every cell. Each cell deals with its own outcomes.
    lacking = MissingValues({treatment.name: starts.unknown}, {}, starts.unknown)
    kept = apply_rule(missing, panel.cluster, lacking, described)
    treated, change = 1.0 * ((by > 0) & (by < NEVER)), outcomes[-1] - outcomes[0]
    records = UnitRecords(panel, names, treated, change, lacking, described)
    records = replace(records, notes=starts.notes, warnings=warnings)
    sample, order = assemble(records, kept, conventions, table.notes)
    covariates = WaveCovariates.from_panel(
        panel.take(order), sample, described.covariates_of(order)
    )
    sample = sample.with_messages(_covariate_notes(covariates, panel))
    timing = after[order], by[order], starts.later_start[order], starts.recorded[:, order]
    return Waves(sample, time.shown(), outcomes[:, order], *timing, covariates)


def _read_time(table: InputTable, roles: Roles) -> tuple[Periods, Column]:
    """The periods in order, and the column that says who is treated when."""
    time = Periods.from_column(table.column(roles.time, "time"))
    if roles.first_treated is None:
        column = table.column(roles.treatment, "treatment")
        return time.many(roles.periods, partial(roles.read_treatment, column)), column
    time = time.many(roles.periods, None)
    return time, table.column(
        roles.first_treated, "first_treated", lambda v: v == "0" or time.named(v) is not None
    )


def _read_starts(panel: Panel, column: Column, time: Periods) -> tuple[Starts, dict[str, str]]:
    """The starts, and under "treated_value" any value that was taken as treated."""
    taken: dict[str, str] = {}
    if panel.roles.first_treated is not None:
        starts = from_cohorts(panel, column, time)
        remedy = Remedy(
            f"It has {column.describe_some(column.levels()[1], 4) or 'no value'}. Give each "
            f"unit's first treated period, written as in column {time.column.name!r}."
        )
    else:
        status, taken["treated_value"] = panel.status(column)
        starts = from_status(panel, status, time, column.name)
        advice = f"Give a 0/1 column that switches on as {option('treatment')}, or the period in"
        advice += f" which it does as {option('first_treated')}."
        remedy = Remedy(advice, "treatment", "first_treated")
    after, by = starts.last_untreated, starts.first_treated
    if not ((by > 0) & (by == after + 1)).any():
        span = f"between {time.labels[0]} and {time.labels[-1]}"
        raise InputError(f"In column {column.name!r}, no unit starts treatment {span}.", remedy)
    return starts, taken


def _read_outcomes(panel: Panel, column: Column) -> Array:
    outcomes = panel.outcomes(column)
    steps = np.diff(outcomes, axis=0)
    if not (np.fmax.reduce(steps, axis=1) > np.fmin.reduce(steps, axis=1)).any():
        raise InputError(
            f"The outcome in column {column.name!r} changes by the same for every unit, or is "
            "missing, so there is nothing to estimate.",
            "Check that the right column is named.",
        )
    return outcomes


def _covariate_notes(covariates: WaveCovariates, panel: Panel) -> list[str]:
    if covariates.changing:
        return [
            f"Each cohort takes {show_some(covariates.changing)} from its base period, or from the "
            "latest earlier one that has a value."
        ]
    late = int((panel.rows[0] < 0).sum())
    own = f", or from their own first for {count(late, 'unit')}" if late else ""
    return [f"Covariates come from the first period{own}."] if covariates.first else []


def _missing_warnings(
    rule: str, names: dict[str, str], nameless: int, unseen: Array, unknown: Array
) -> list[str]:
    """A warning of who lacks the outcome (`unseen`) or treatment (`unknown`) in each period."""
    found = [
        f"{names[role]!r} is unknown for {count(int(absent.sum()), 'unit-period')}"
        for role, absent in (("outcome", unseen), ("treatment", unknown))
        if absent.any()
    ]
    if nameless:
        found.append(f"the cluster, unit or period is missing in {count(nameless, 'row')}")
    if not found:
        return []
    said = f"The panel has gaps: {'; '.join(found)}."
    if rule == "error":
        remedy = f"Fill them in, or set {option('missing')} to 'auto' or 'drop-cluster'."
        raise InputError(said, Remedy(remedy, "missing"))
    done = "a cluster with a gap is left out"
    if rule in ("auto", "weight"):
        done = "like units are weighted to stand for one with no outcome"
    elif rule == "drop-unit":
        done = "a unit with a gap is left out, which hides its treatment from its peers"
    if rule == "weight" and unknown.any():
        done += ", and one whose treatment is unknown is left out, so exposure is understated"
    if rule == "auto" and unknown.any():
        done += (
            ". One that has left the panel, or whose start is unknown, is left out, with its "
            f"cluster if that has up to {LARGEST_DROPPED} members, and the others are weighted to "
            "stand for them"
        )
    return [f"{said} In each cell that a gap touches, {done} (missing={rule!r})."]
