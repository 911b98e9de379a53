"""Checking an event study's estimates and their covariance, as another package gave them."""

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from ..errors import InputError, show, show_some
from ..estimator.inference import Inference
from .intervals import Sensitivity, steps_before


def _times(labels: pd.Index, name: str) -> Array:
    numbers = np.array(pd.to_numeric(pd.Series(list(labels), dtype=object), errors="coerce"), float)
    is_odd = ~(np.abs(numbers) < 1e6) | (numbers != np.round(numbers)) | labels.duplicated()
    if is_odd.any():
        raise InputError(
            f"{name}= has the label {show(labels[is_odd][0])}, which is no event time or comes "
            "twice.",
            "Label it with whole numbers, from 0 at the first treated period.",
        )
    return numbers.astype(int)


def _as_arrays(estimates: Any, covariance: Any) -> tuple[Array, Array, Array]:
    """Return the times in order, their estimates, and the covariance, with NaN where absent."""
    if not isinstance(estimates, pd.Series) or not isinstance(covariance, pd.DataFrame):
        raise InputError(
            "The estimates and their covariance must say which event times they are for.",
            "Give a pandas Series, and a DataFrame with the same labels down and across.",
        )
    series = estimates.set_axis(_times(estimates.index, "estimates")).sort_index()
    down = _times(covariance.index, "covariance")
    is_in_order = len(down) == covariance.shape[1] and all(  # as with cov_-2 and cov_0
        str(label).endswith(str(time)) for label, time in zip(covariance.columns, down)
    )
    across = down if is_in_order else _times(covariance.columns, "covariance")
    matrix = covariance.set_axis(down).set_axis(across, axis=1)
    matrix = matrix.reindex(index=series.index, columns=series.index)
    series, matrix = (given.apply(pd.to_numeric, errors="coerce") for given in (series, matrix))
    return series.index.to_numpy(), np.array(series, dtype=float), np.array(matrix, dtype=float)


def _base(times: Array, is_fixed: Array) -> int:
    """The event time that is 0 by definition, or else the one that is left out."""
    absent = set(range(min(times.min(), -1), 0)) - set(to_list(times))
    found = to_list(times[is_fixed]) or sorted(absent)
    if not found:
        raise InputError(
            "estimates= has no base period: every event time before treatment has an estimate.",
            "Give differences from one period, such as -1, and leave that one out. In R's did, "
            'set base_period = "universal".',
        )
    return int(found[-1])


def given_case(
    estimates: Any, covariance: Any, event_time: Any, restriction: str, level: float
) -> Sensitivity:
    given, values, matrix = _as_arrays(estimates, covariance)
    times = given // (np.gcd.reduce(given) or 1)  # waves may be some years apart
    is_fixed = (times < 0) & (np.nan_to_num(values) == 0) & ~(np.diag(matrix) > 0)
    base = _base(times, is_fixed) if len(times) else -1
    given, times, values = given[~is_fixed], times[~is_fixed], values[~is_fixed]
    matrix = matrix[~is_fixed][:, ~is_fixed]
    error = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), np.nan))
    if len(lacking := given[~np.isfinite(values + error)]):
        raise InputError(
            f"Event time {lacking[0]} has no estimate, or no positive variance.",
            "Give both, or leave that event time out.",
        )
    if not steps_before(times, base, restriction) or not (times >= 0).any():
        raise InputError(
            f"estimates= has the event times {show_some(given, 12) or 'of no period'}.",
            "Give one from 0 on, and one just before the base period, such as -2.",
        )
    correlation = matrix / np.outer(error, error)
    is_symmetric = np.allclose(correlation, correlation.T, rtol=0, atol=1e-4)
    if not is_symmetric or np.linalg.eigvalsh(correlation).min() < -1e-4:
        raise InputError(
            "covariance= is no covariance matrix: it is incomplete or not symmetric, or makes some "
            "variance negative.",
            "Give the whole matrix, with all its digits.",
        )
    later = to_list(given[given >= 0])
    if event_time is not None and not (np.isscalar(event_time) and event_time in later):
        raise InputError(
            f"event_time= is {show(event_time)}.",
            f"Give one of {show_some(later, 12)}, or None for their mean.",
        )
    shares = 1.0 * (given >= 0 if event_time is None else given == event_time)
    joint = Inference.given(values, (matrix + matrix.T) / 2, level)
    return Sensitivity.over_time(joint, times, base, shares / shares.sum(), restriction)
