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
    _check_fullness(time, members)
    _check_count(time, has_horizons)
    if were_listed:
        return time
    return replace(time, warnings=(*time.warnings, *_nearly_empty(time)))


def _check_count(time: Periods, has_horizons: bool) -> None:
    periods = len(time.periods)
    said = f"Column {time.column.name!r} has {count(periods, 'period')} ({show_some(time.labels)})"
    if periods < 2:
        raise InputError(f"{said}.", "Give a table with rows from before treatment and from after.")
    if periods > MOST_PERIODS and not has_horizons:
        raise InputError(
            f"{said}, which are too many to estimate every event time.",
            Remedy(
                f"Choose those that you need with {option('horizons')}, such as -12 and 12.",
                "horizons",
            ),
        )


def _check_fullness(time: Periods, members: Membership) -> None:
    """Refuse dates of interview, which make a period of each day, with few units in it."""
    if FULL_ENOUGH * len(time.periods) <= 1:
        return
    keys = members.keys()[members.is_identified & (time.codes >= 0)]
    rows, units = len(keys), len(np.unique(keys))
    if rows < FULL_ENOUGH * units * len(time.periods):
        raise InputError(
            f"Column {time.column.name!r} has {count(len(time.periods), 'period')} "
            f"({show_some(time.labels)}), but a unit is seen in {rows / units:.1f} on average.",
            Remedy(
                f"If those are dates of interview, give a column of waves as {option('time')}.",
                "time",
            ),
        )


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
