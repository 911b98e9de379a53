"""Checks that a long table follows the same units through its periods."""

import numpy as np

from ...arrays import Array
from ...errors import InputError, count, option, show, show_some
from ..columns.identifiers import Identifier
from .periods import Periods

MOST_PERIODS = 200  # where every event time is wanted
NEARLY_EMPTY = 0.05  # of the rows that other periods have
FULL_ENOUGH = 0.02  # the share of all units' periods that have a row


def check_followed(cluster: Identifier, unit: Identifier, periods_seen: Array) -> None:
    """`periods_seen` is (units,)."""
    if periods_seen.max(initial=0) < 2:
        names = " and ".join(map(repr, dict.fromkeys([cluster.name, unit.name])))
        raise InputError(
            f"Nobody is seen twice: each unit of {names} has a row in one period only. The method "
            "follows the same units over time, so it cannot use repeated cross-sections. If these "
            "are the same people, give identifiers that stay the same in every period."
        )


def check_count(time: Periods, has_horizons: bool) -> None:
    periods = len(time.periods)
    said = f"Column {time.column.name!r} has {count(periods, 'period')} ({show_some(time.labels)})"
    if periods < 2:
        raise InputError(f"{said}. Give a table with rows from before treatment and from after.")
    if periods > MOST_PERIODS and not has_horizons:
        raise InputError(
            f"{said}, which are too many to estimate every event time. Choose those that you need "
            f"with {option('horizons')}, such as -12 and 12."
        )


def check_fullness(time: Periods, cluster: Identifier, unit: Identifier) -> None:
    """Dates of interview make as many periods as there are days, with few units in each."""
    if FULL_ENOUGH * len(time.periods) <= 1:
        return
    keys = cluster.codes.astype(np.int64) * len(unit.labels) + unit.codes
    rows, units = len(keys), len(np.unique(keys))
    if rows < FULL_ENOUGH * units * len(time.periods):
        raise InputError(
            f"Column {time.column.name!r} has {count(len(time.periods), 'period')} "
            f"({show_some(time.labels)}), but a unit is seen in {rows / units:.1f} on average. If "
            f"those are dates of interview, give a column of waves as {option('time')}."
        )


def nearly_empty(time: Periods, were_listed: bool) -> list[str]:
    """Warnings. Event time counts waves, so a stray one between two others is refused."""
    rows = np.bincount(time.codes[time.codes >= 0], minlength=len(time.periods))
    earlier, later = np.maximum.accumulate(rows), np.maximum.accumulate(rows[::-1])[::-1]
    inner = np.flatnonzero(rows < NEARLY_EMPTY * np.minimum(earlier, later))
    thin = inner if len(inner) else np.flatnonzero(rows < NEARLY_EMPTY * rows.max())
    if were_listed or not len(thin):
        return []
    shown = ", ".join(f"{show(time.labels[i])} ({count(int(rows[i]), 'row')})" for i in thin[:6])
    said = (
        f"Column {time.column.name!r} has a nearly empty period, where others have up to "
        f"{count(int(rows.max()), 'row')}: {shown}."
    )
    remedy = (
        f"If its rows are misdated, correct them, or list the true waves as {option('periods')}."
    )
    if len(inner):
        raise InputError(
            f"{said} Event time counts waves, so it would shift every later one. {remedy} To keep "
            "it, list it among them."
        )
    return [f"{said} {remedy}"]
