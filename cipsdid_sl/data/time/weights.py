"""Which period's survey weights a unit gets, where the table has a row for each period."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, count, option, show
from ..characteristics import Weights
from ..columns.values import Column, as_numbers
from .periods import Periods


def choose_weights(
    column: Column, rows: Array, time: Periods, waves: list[int], chosen: Any
) -> Weights:
    """`rows` is (waves, units), with -1 for none. By default, a unit's first row counts."""
    weights = np.full(rows.shape, np.nan)
    weights[rows >= 0] = as_numbers(column.take(rows[rows >= 0]))
    labels, keyword = [time.labels[wave] for wave in waves], option("weights_period")
    if chosen is not None:
        wave = time.locate(chosen, "weights_period")
        if wave not in waves:
            raise InputError(
                f"{keyword} is {show(chosen)}, which is not analysed. Give {show(labels[0])} or "
                f"{show(labels[-1])}."
            )
        own = waves.index(wave)
        note = f"The weights are those of the period {labels[own]}."
        if absent := int((rows[own] < 0).sum()):
            note += f" The {count(absent, 'unit')} with no row in it count only as peers."
        return Weights(column.name, np.where(rows[own] < 0, 0, weights[own]), (note,))

    first = weights[(rows >= 0).argmax(axis=0), np.arange(rows.shape[1])]
    first[(rows < 0).all(axis=0)] = 0  # its only rows have no period
    has_weights = ~np.isnan(weights).all(axis=1)
    if not has_weights[0] and has_weights.any():
        raise InputError(
            f"Column {column.name!r} has no weights in the period {labels[0]}. To use those of "
            f"another, give {keyword}, such as {show(labels[np.flatnonzero(has_weights)[-1]])}."
        )
    differing = int((np.abs(weights - first) > 1e-6 * np.abs(first)).any(axis=0).sum())
    if not differing:
        return Weights(column.name, first)
    warning = (
        f"The weights in {column.name!r} differ between periods for {count(differing, 'unit')}. "
        f"Those of the first, {labels[0]}, were used. To choose, give {keyword}, such as "
        f"{show(labels[-1])}."
    )
    return Weights(column.name, first, warnings=(warning,))
