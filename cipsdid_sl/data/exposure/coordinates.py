"""Reading latitudes and longitudes, and refusing what are plainly not those."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array, count_true
from ...errors import InputError, Remedy, count, option, show
from ..columns.quantities import declare_missing
from ..columns.values import as_numbers
from ..input_table import InputTable
from .distances import as_km, on_sphere

LATITUDE = re.compile(r"(?<![a-z])lat|lat(itude)?$|^y$", re.IGNORECASE)
LONGITUDE = re.compile(r"(?<![a-z])(lon|lng)|(lon|lng|long|longitude)$|^x$", re.IGNORECASE)
OPEN_SEA_KM = 500  # there is no land this near to latitude 0 and longitude 0


def read_coordinates(
    table: InputTable, names: Sequence[Any], rows: Array
) -> tuple[tuple[str, str], Array]:
    """The two columns' names, and (units, 2) their degrees with NaN where one is missing."""
    first, second = (table.column(name, "coordinates").take(rows) for name in names)
    degrees = np.column_stack([as_numbers(first), as_numbers(second)])
    known = degrees[~np.isnan(degrees).any(axis=1)]
    if first.name == second.name or not len(known):
        raise InputError(
            f"No unit has a latitude in {first.name!r} and a longitude in another column, "
            f"{second.name!r}.",
            Remedy(f"Name those two columns as {option('coordinates')}.", "coordinates"),
        )
    _check_order(first.name, second.name, known)
    for name, values, low, high in zip((first.name, second.name), known.T, (-90, -180), (90, 360)):
        if len(strays := np.unique(values[(values < low) | (values > high)])):
            remedy = declare_missing("Correct it; or, if the value is missing", show(strays[0]))
            if len(strays) > 1:
                remedy = Remedy(
                    "If they are projected, as in metres, convert them to latitude and longitude."
                )
            raise InputError(
                f"Column {name!r} has the value {show(strays[0])}, but {option('coordinates')} "
                f"takes degrees, here from {low} to {high}.",
                remedy,
            )
    _check_placeholder(first.name, second.name, known)
    return (first.name, second.name), degrees


def _check_order(first: str, second: str, degrees: Array) -> None:
    """Refuse a longitude given first. Either order is often in range, so names count too."""
    largest = np.abs(degrees).max(axis=0)
    by_value = 90 < largest[0] <= 360 and largest[1] <= 90
    by_name = LONGITUDE.search(first) and LATITUDE.search(second) and largest.max() <= 360
    if by_name or (by_value and not LATITUDE.search(first)):
        example = degrees[np.abs(degrees[:, 0]).argmax(), 0]
        raise InputError(
            f"{option('coordinates')} takes latitude first, but {first!r}, with values such as "
            f"{show(example)}, looks like a longitude.",
            f"Give {second!r} and then {first!r}.",
        )


def _check_placeholder(first: str, second: str, degrees: Array) -> None:
    at_zero = ~degrees.any(axis=1)
    if at_zero.any() and not at_zero.all():
        chords = np.linalg.norm(on_sphere(degrees[~at_zero]) - [1, 0, 0], axis=1)
        if as_km(chords).min() > OPEN_SEA_KM:
            raise InputError(
                f"Columns {first!r} and {second!r} are both 0 for "
                f"{count(count_true(at_zero), 'unit')}, which is a place in the open sea.",
                "If that stands for an unknown place, leave those cells empty.",
            )
