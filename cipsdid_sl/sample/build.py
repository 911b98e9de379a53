"""Checking a table and turning it into a two-period `Panel`."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, show
from .assembly import assemble
from .missing import Gaps, apply_rule
from .panel import Panel
from .roles import Roles
from .roster import Roster, make_roster
from .table import Table
from .traits import Traits


def build_panels(data: Any, roles: Roles, missing: str) -> list[Panel]:
    """The sample to analyse, and then the placebo's if one is asked for."""
    table = Table.of(data, roles.wanted(), roles.missing_values)
    roster = make_roster(table, roles, missing)
    traits = Traits.of(table, roles, roster.rows, roster.columns)
    panel = _panel(roster, traits, missing, table.notes)
    if roster.placebo_change is None:
        return [panel]
    gaps = {**roster.gaps, **roster.placebo_gaps}
    earlier = replace(roster, change=roster.placebo_change, gaps=gaps)
    try:
        rule = "weight" if panel.origin.rule == "weight" else missing
        return [panel, _panel(earlier, traits, rule, [])]
    except InputError as error:
        raise InputError(f"In the placebo: {error}") from None


def _panel(roster: Roster, traits: Traits, missing: str, notes: list[str]) -> Panel:
    identifying = [roster.columns.get(role) for role in ("cluster", "unit", "treatment")]
    essential = {name: gap for name, gap in roster.gaps.items() if name in identifying}
    outcome = {name: gap for name, gap in roster.gaps.items() if name not in identifying}
    unknown = np.isnan(roster.treated)
    gaps = Gaps({**traits.grouping_gaps, **essential}, outcome, traits.covariate_gaps, unknown)
    keep, origin = apply_rule(missing, roster.cluster, gaps)
    change = roster.change[keep]
    _check_variation(roster.columns, roster.treated[keep], change[~np.isnan(change)])
    return assemble(roster, traits, keep, replace(origin, notes=tuple(notes)))[0]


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
