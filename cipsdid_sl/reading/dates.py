"""Dates that a statistical package stores as a count of days, seconds or milliseconds."""

import numpy as np
import pandas as pd

MICROSECONDS = {"days": 86_400e6, "seconds": 1e6, "milliseconds": 1e3}
_IN_JULY = 1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015
_IN_JANUARY = *range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017
AFTER_LEAP_SECONDS = sorted([*(f"{y}-07" for y in _IN_JULY), *(f"{y}-01" for y in _IN_JANUARY)])


def as_dates(counts: pd.Series, unit: str, epoch: str = "1960-01-01") -> pd.Series:
    """The counts as dates; as Python's own if nanoseconds cannot hold one, such as 9999-12-31."""
    elapsed = (counts.to_numpy(dtype=float) * MICROSECONDS[unit]).round()
    dates = np.datetime64(epoch) + elapsed.astype("timedelta64[us]")
    if ((dates < np.datetime64("1678")) | (dates > np.datetime64("2262"))).any():
        return pd.Series(dates.astype(object), dtype=object)
    return pd.Series(dates.astype("datetime64[ns]"))


def without_leap_seconds(milliseconds: pd.Series) -> pd.Series:
    """Milliseconds since 1960 without the leap seconds that Stata's %tC counts."""
    after = np.array(AFTER_LEAP_SECONDS, dtype="datetime64[ms]") - np.datetime64("1960-01-01")
    counted = after.astype(float) + 1000 * np.arange(1, len(after) + 1)
    return milliseconds - 1000 * np.searchsorted(counted, milliseconds, side="right")
