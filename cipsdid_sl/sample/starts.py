"""When each unit's treatment starts, in waves: after `last_untreated`, and by `first_treated`.

The two are neighbours unless a gap in the panel hides the start.
"""

import bisect
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..errors import InputError, option, show, show_some
from ..reading.spelling import NUMBER, fold
from .columns import Column
from .periods import Periods, first_day
from .quantities import check_answered

NEVER = 2**30  # as a wave: not within the panel
NEVER_WORDS = ("inf", "infinity", "never", "never treated", "none")
Who = Callable[[int], str]  # names the unit in a row


def first_rows_of(rows: Array) -> Array:
    """(periods, units) rows, -1 where there is none -> (units,) the earliest of each."""
    return rows[(rows >= 0).argmax(axis=0), np.arange(rows.shape[1])]


def from_status(
    status: Array, rows: Array, time: Periods, name: str, who: Who
) -> tuple[Array, Array]:
    """From a 0/1 column that switches on. `status` and `rows` are (periods, units)."""
    waves = np.arange(len(status))[:, None]
    first_treated = np.where(status == 1, waves, NEVER).min(axis=0)
    last_untreated = np.where(status == 0, waves, -1).max(axis=0)
    for unit in np.flatnonzero(last_untreated > first_treated)[:1]:
        on, off = first_treated[unit], last_untreated[unit]
        raise InputError(
            f"{who(rows[on, unit])} is treated in {time.labels[on]} but not in {time.labels[off]}, "
            f"in column {name!r}. An event study needs a treatment that stays on. Recode it as 1 "
            "from the first treated period, which gives the effect of having started; or leave "
            "out the clusters in which it switches off."
        )
    return last_untreated, first_treated


def _wave(column: Column, level: str, time: Periods) -> int:
    """The first wave at or after a period of first treatment."""
    label = column.labels.get(level, level)
    if fold(label) in NEVER_WORDS or fold(level) in NEVER_WORDS:
        return NEVER
    for name in (label, level):
        if (found := time.find(name)) is not None:
            return found
    days: list[Any] = [first_day(each) for each in time.labels]
    if (day := first_day(label)) is not None and None not in days:
        wave = bisect.bisect_left(days, day)
    elif all(NUMBER.fullmatch(each) for each in (level, *time.values)):
        wave = bisect.bisect_left(list(map(float, time.values)), float(level))
        if float(level) < 0 < float(time.values[0]):
            wave = -1
    else:
        wave = -1
    if wave < 0:
        raise InputError(
            f"Column {column.name!r} has the value {show(label)}, which is no period of column "
            f"{time.column.name!r} ({show_some(time.labels, 4)}). Give the period of first "
            "treatment, and 0 or an empty cell for never."
        )
    return wave if wave < len(days) else NEVER


def from_cohorts(
    column: Column, rows: Array, time: Periods, who: Who
) -> tuple[Array, Array, list[str]]:
    """From a column that holds the period of first treatment. Also the rules that were applied."""
    codes, levels = column.levels()
    check_answered(column, levels)
    zero_is_period = "0" in levels and "0" in time.values
    zero_is_never = not (zero_is_period and (codes < 0).any())
    if zero_is_period and zero_is_never and time.values[0] != "0":
        raise InputError(
            f"Column {column.name!r} has the value 0, which could mean never or the period 0 of "
            f"column {time.column.name!r}. Leave the cell empty for never, or give a 0/1 "
            f"column as {option('treatment')}."
        )
    is_never = [level == "0" and zero_is_never for level in levels]
    waves = [NEVER if never else _wave(column, each, time) for each, never in zip(levels, is_never)]
    codes = np.where(np.append(is_never, True)[codes], -1, codes)
    first_rows = first_rows_of(rows)
    for period, unit in np.argwhere((codes[rows] != codes[first_rows]) & (rows >= 0))[:1]:
        both = (
            column.describe(levels[c]) if c >= 0 else "none"
            for c in codes[[first_rows[unit], rows[period, unit]]]
        )
        raise InputError(
            f"{who(first_rows[unit])} has two periods of first treatment in column "
            f"{column.name!r}: {' and '.join(both)}. Give it the same one in all its rows."
        )
    first_treated = np.array([*waves, NEVER])[codes[first_rows]]
    notes = []
    if zero_is_period:
        meaning = "never treated" if zero_is_never else "the period 0, and an empty cell as never"
        notes.append(f"In {column.name!r}, 0 is taken as {meaning}.")
    dated = [NUMBER.fullmatch(each) or first_day(each) for each in levels]
    if any(d and not never and wave == NEVER for d, never, wave in zip(dated, is_never, waves)):
        notes.append("Units that start after the last period count as never treated.")
    return np.minimum(first_treated, len(time.labels)) - 1, first_treated, notes
