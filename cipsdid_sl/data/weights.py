"""Survey weights, and which period's a unit gets where the table has a row for each period."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, count, option, show
from .columns.values import as_numbers
from .panel import Panel


@dataclass(frozen=True)
class Weights:
    name: str
    values: Array  # (units,)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def normalised(self, keep: Array) -> Array | None:
        """The weights of the units that are analysed, with mean 1; None if all are the same."""
        values = self.values[keep]
        if absent := int(np.isnan(values).sum()):
            problem = f"has no weight for {count(absent, 'unit')}"
            fix = "Fill them in; a weight of 0 keeps a unit as a peer only"
        elif values.min() < 0:
            problem = f"has the negative weight {show(values.min())}"
            fix = "Give weights of 0 or more"
        elif values.max() == 0:
            problem, fix = "is 0 for every unit", "Give some unit a positive weight"
        else:
            mean = self.values[np.sort(keep)].mean()  # in the table's order, for its last bit
            return None if values.min() == values.max() else values / mean
        remedy = Remedy(f"{fix}, or leave out {option('weights')}.", "weights")
        raise InputError(f"Column {self.name!r} {problem}.", remedy)


def read_weights(panel: Panel) -> Weights:
    """The weights of the period that is chosen, or else of each unit's first row."""
    column, chosen = panel.table.column(panel.roles.weights, "weights"), panel.roles.weights_period
    weights = panel.by_period(column, as_numbers)
    rows, time, waves = panel.rows, panel.time, panel.waves
    if time is None:
        return Weights(column.name, weights[0])
    labels, keyword = [time.labels[wave] for wave in waves], option("weights_period")
    if chosen is not None:
        wave = time.locate(chosen, "weights_period")
        if wave not in waves:
            raise InputError(
                f"{keyword} is {show(chosen)}, which is not analysed.",
                f"Give {show(labels[0])} or {show(labels[-1])}.",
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
        other = show(labels[np.flatnonzero(has_weights)[-1]])
        raise InputError(
            f"Column {column.name!r} has no weights in the period {labels[0]}.",
            Remedy(f"To use those of another, give {keyword}, such as {other}.", "weights_period"),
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
