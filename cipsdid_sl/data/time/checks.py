"""Checks that the periods of a long table are waves of one panel."""

from dataclasses import replace

import numpy as np

from ...errors import InputError, Remedy, count, option, show, show_some
from ..membership import Membership
from .periods import Periods

MOST_PERIODS = 200  # where every event time is wanted
NEARLY_EMPTY = 0.05  # of the rows that other periods have
FULL_ENOUGH = 0.02  # the share of all units' periods that have a row


def checked_periods(
    time: Periods, members: Membership, were_listed: bool, has_horizons: bool
) -> Periods:
    """The periods, with a warning about any that is nearly empty."""
    periods = len(time.periods)
    said = f"Column {time.column.name!r} has {count(periods, 'period')} ({show_some(time.labels)})"
    if periods < 2:
        raise InputError(f"{said}.", "Give a table with rows from before treatment and from after.")
    if FULL_ENOUGH * periods > 1:  # dates of interview make a period of each day, with few units
        keys = members.keys()[members.is_identified & (time.codes >= 0)]
        rows, units = len(keys), len(np.unique(keys))
        if rows < FULL_ENOUGH * units * periods:
            said += f", but a unit is seen in {rows / units:.1f} on average."
            fix = f"If those are dates of interview, give a column of waves as {option('time')}."
            raise InputError(said, Remedy(fix, "time"))
    if periods > MOST_PERIODS and not has_horizons:
        said += ", which are too many to estimate every event time."
        fix = f"Choose those that you need with {option('horizons')}, such as -12 and 12."
        raise InputError(said, Remedy(fix, "horizons"))
    return time if were_listed else replace(time, warnings=(*time.warnings, *_nearly_empty(time)))


def _nearly_empty(time: Periods) -> list[str]:
    """A warning of a nearly empty period. One between two others is refused, as it adds a wave."""
    rows = np.bincount(time.codes[time.codes >= 0], minlength=len(time.periods))
    earlier, later = np.maximum.accumulate(rows), np.maximum.accumulate(rows[::-1])[::-1]
    inner = np.flatnonzero(rows < NEARLY_EMPTY * np.minimum(earlier, later))
    thin = inner if len(inner) else np.flatnonzero(rows < NEARLY_EMPTY * rows.max())
    if not len(thin):
        return []
    shown = ", ".join(f"{show(time.labels[i])} ({count(int(rows[i]), 'row')})" for i in thin[:6])
    said = (
        f"Column {time.column.name!r} has a nearly empty period, where others have up to "
        f"{count(int(rows.max()), 'row')}: {shown}."
    )
    fix = f"If its rows are misdated, correct them, or list the true waves as {option('periods')}."
    if len(inner):
        said += " Event time counts waves, so it would shift every later one."
        raise InputError(said, Remedy(fix, "periods"), "To keep it, list it among them.")
    return [f"{said} {fix}"]
