"""When each unit's treatment starts, in waves: after `last_untreated`, and by `first_treated`.

The two are neighbours unless a missing period hides the start.
"""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from ...errors import InputError, count
from ...reading.wording import says_no_answer
from ..columns.values import Column
from ..panel import Panel
from .periods import Periods
from .start_values import NEVER, Place, place_starts

EMPTY, UNKNOWN = -1, -2  # among a row's codes


@dataclass(frozen=True)
class Starts:
    """When each unit's treatment starts. Arrays are (units,)."""

    last_untreated: Array  # -1 if it is never seen untreated
    first_treated: Array  # NEVER if it is never seen treated
    later_start: Array  # the wave of a start that lies after the panel; else NEVER
    recorded: Array  # (periods, units) whether the table gives its treatment
    unknown: Array  # whose start a column of them does not give
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def from_status(panel: Panel, status: Array, time: Periods, name: str) -> Starts:
    """The starts in a 0/1 column that switches on. `status` is (periods, units)."""
    rows, who = panel.rows, panel.members.who
    waves = np.arange(len(status))[:, None]
    first_treated = np.where(status == 1, waves, NEVER).min(axis=0)
    last_untreated = np.where(status == 0, waves, -1).max(axis=0)
    for unit in np.flatnonzero(last_untreated > first_treated)[:1]:
        on, off = first_treated[unit], last_untreated[unit]
        raise InputError(
            f"{who(rows[on, unit])} is treated in {time.labels[on]} but not in {time.labels[off]}, "
            f"in column {name!r}. An event study needs a treatment that stays on.",
            "Recode it as 1 from the first treated period, which gives the effect of having "
            "started; or leave out the clusters in which it switches off.",
        )
    later, unknown = np.full(status.shape[1], NEVER), np.zeros(status.shape[1], dtype=bool)
    return Starts(last_untreated, first_treated, later, ~np.isnan(status), unknown)


def from_cohorts(panel: Panel, column: Column, time: Periods) -> Starts:
    """The starts in a column that holds the period of first treatment.

    An empty cell means never, unless some value says that. It is then unknown, as is a value that
    the user has declared missing.
    """
    rows, who = panel.rows, panel.members.who
    codes, levels = column.levels()
    if column.declared is not None:
        codes = np.where(column.declared, UNKNOWN, codes)
    places = place_starts(column, levels, time, has_empty=bool((codes == EMPTY).any()))
    by_period = np.where(rows >= 0, codes[rows], EMPTY)
    own = np.where((by_period == UNKNOWN).any(axis=0), UNKNOWN, EMPTY)
    known = by_period.max(axis=0)
    own = np.where(known >= 0, known, own)  # a row with a value speaks for the unit's others
    waves = np.array([*(place.wave for place in places), NEVER, NEVER])
    for period, unit in np.argwhere((by_period >= 0) & (waves[by_period] != waves[own]))[:1]:
        both = (column.describe(levels[c]) for c in sorted([by_period[period, unit], own[unit]]))
        raise InputError(
            f"{who(rows[period, unit])} has two periods of first treatment in column "
            f"{column.name!r}: {' and '.join(both)}.",
            "Give it the same one in all its rows.",
        )
    says_never = [level for level, place in zip(levels, places) if place.how in ("never", "zero")]
    unknown = (own == UNKNOWN) | ((own == EMPTY) & bool(says_never))
    first_treated, last = waves[own], len(time.periods) - 1
    notes = _notes(column, levels, places, np.bincount(own[own >= 0], minlength=len(levels)))
    warnings = []
    if empty := int((own == EMPTY).sum()):
        said = f"Column {column.name!r} is empty for {count(empty, 'unit')}"
        unused = [code for code in column.labels if code not in levels and column.declared is None]
        if says_never:
            warnings.append(
                f"{said}. As {column.describe(says_never[0])} means never, their starts are taken "
                "as unknown. If they are never treated, give them that value too."
            )
        elif hidden := [code for code in unused if says_no_answer(code, column.labels[code])]:
            warnings.append(
                f"{said}, who are taken as never treated. But the file may have declared "
                f"{column.describe_some(hidden)} missing. If so, write 0 for never, so that "
                "unknown starts are kept apart."
            )
        else:
            notes.append(f"{said}, who are taken as never treated.")
    last_untreated = np.minimum(first_treated - 1, last)
    later = np.array([*(place.later for place in places), NEVER, NEVER])[own]
    recorded = np.ones(rows.shape, dtype=bool)
    return Starts(last_untreated, first_treated, later, recorded, unknown, notes, warnings)


def _notes(column: Column, levels: list[str], places: list[Place], units: Array) -> list[str]:
    """Notes on the starts that are no period. `units` is how many have each level."""
    rules = {
        "within": "lie within a period, and count from that period",
        "between": "lie between two periods, and are moved to the later one",
        "after": "lie after the last period, and count as never treated",
        "zero": "are the date that stands for 0, and count as never treated",
        "count": "are read as dates that have lost their format",
    }
    notes = []
    for how, rule in rules.items():
        found = [index for index, place in enumerate(places) if place.how == how and units[index]]
        if found:
            starts = f"The starts of {count(int(units[found].sum()), 'unit')} in {column.name!r}"
            notes.append(f"{starts} {rule}: {column.describe_some((levels[i] for i in found), 3)}.")
    return notes + [place.note for place in places if place.note]
