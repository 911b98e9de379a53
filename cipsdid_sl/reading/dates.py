"""Dates that a statistical package stores as a count of days, seconds or milliseconds."""

import numpy as np
import pandas as pd

MICROSECONDS = {"days": 86_400e6, "seconds": 1e6, "milliseconds": 1e3}


def as_dates(counts: pd.Series, unit: str, epoch: str = "1960-01-01") -> pd.Series:
    """Dates that nanoseconds cannot hold, such as 9999-12-31, come as Python's own."""
    elapsed = (counts.to_numpy(dtype=float) * MICROSECONDS[unit]).round()
    dates = np.datetime64(epoch) + elapsed.astype("timedelta64[us]")
    if ((dates < np.datetime64("1678")) | (dates > np.datetime64("2262"))).any():
        return pd.Series(dates.astype(object), dtype=object)
    return pd.Series(dates.astype("datetime64[ns]"))
