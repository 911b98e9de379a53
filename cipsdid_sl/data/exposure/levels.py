"""Each unit's level of exposure: from a column, from cluster-mates, by distance or over links."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array, to_list
from ...errors import InputError, Remedy, option, show, show_some
from ...reading.spelling import NUMBER, YES_NO, answer
from ...settings import MOST_LEVELS
from ..columns.quantities import check_answered
from ..columns.values import Column, as_identifiers
from .distances import Places, on_sphere
from .links import Network

UNEXPOSED_WORDS = {"none", "control", "pure control", "unexposed"}
UNEXPOSED_WORDS |= {word for word, value in YES_NO.items() if not value}


@dataclass(frozen=True, eq=False)
class Levels:
    """Each unit's level of exposure. Arrays are (units,)."""

    codes: Array  # -1 where unknown
    labels: tuple[Any, ...]
    base: int
    meaning: str  # completes "Exposure is ..."
    # The fields below are for exposure that is worked out from other units' treatment.
    neighbours: Array | None = None  # how many could expose it
    source: Array | None = None  # a treated unit that does, or -1
    doubtful: Array | None = None  # whose level turns on a treatment that is unknown

    def take(self, units: Array) -> "Levels":
        neighbours = None if self.neighbours is None else self.neighbours[units]
        return Levels(self.codes[units], self.labels, self.base, self.meaning, neighbours)


def _base(column: Column, values: list[str], labels: list[str], given: Any) -> int:
    if given is not None:
        called = column.called(values, given)
        if sum(called) != 1:
            raise InputError(
                f"{option('unexposed')} is {show(given)}, but column {column.name!r} has the "
                f"levels {column.describe_some(values, MOST_LEVELS)}.",
                "Give one of those.",
            )
        return called.index(True)
    named = [at for at, label in enumerate(labels) if answer(label) in UNEXPOSED_WORDS]
    if len(named) == 1 and not NUMBER.fullmatch(labels[named[0]]):
        return named[0]
    if not (column.is_ordered or all(map(NUMBER.fullmatch, values))):
        raise InputError(
            f"Column {column.name!r} has the levels {show_some(labels, MOST_LEVELS)}, and none is "
            "the lowest.",
            Remedy(f"Name the least exposed as {option('unexposed')}.", "unexposed"),
        )
    return 0


def from_column(column: Column, unexposed: Any) -> Levels:
    if column.labels:
        check_answered(column, column.levels()[1])
    codes, found = as_identifiers(replace(column, is_named=False))
    values = to_list(found)
    column.check_groups(values, "exposure", MOST_LEVELS, "levels")
    labels: list[Any] = [column.labels.get(value, value) for value in values]
    labels = labels if len(set(labels)) == len(labels) else values
    base = _base(column, values, labels, unexposed)
    if all(re.fullmatch(r"0|-?[1-9]\d*", label) for label in labels):
        labels = list(map(int, labels))
    elif column.is_numeric and not column.labels and all(map(NUMBER.fullmatch, values)):
        labels = list(map(float, labels))
    return Levels(codes, tuple(labels), base, f"the level in {column.name!r}")


def from_clusters(cluster: Array, treated: Array, name: str) -> Levels:
    """Whether each unit has a treated peer. `treated` is NaN where unknown."""

    def peers(marked: Array) -> Array:
        return np.bincount(cluster + 1, marked)[cluster + 1] - marked

    codes, at_most = (1 * (peers(marked) > 0) for marked in (treated == 1, treated != 0))
    meaning = f"whether a unit has a treated peer in {name!r}"
    neighbours, doubtful = peers(np.ones(len(cluster))), (codes != at_most) & (cluster >= 0)
    return Levels(codes, ("none", "some"), 0, meaning, neighbours, doubtful=doubtful)


def from_links(network: Network, treated: Array) -> Levels:
    """Whether each unit has no treated neighbour, one or more."""
    codes, at_most = (network.count(marked).clip(max=2) for marked in (treated == 1, treated != 0))
    labels, meaning = ("none", "one", "more"), "the number of a unit's neighbours that are treated"
    source = network.example(treated == 1)
    return Levels(codes.astype(int), labels, 0, meaning, network.degrees, source, codes != at_most)


def from_rings(degrees: Array, treated: Array, rings: Sequence[float]) -> Levels:
    """The ring in which each unit's nearest other treated unit lies."""
    located = np.flatnonzero(~np.isnan(degrees).any(axis=1))
    places, own = Places.from_points(on_sphere(degrees[located])), treated[located]

    def for_all(values: Array) -> Array:
        found = np.full(len(treated), -1)
        found[located] = values
        return found

    inner = [f"{start:g} to {end:g} km" for start, end in zip([0, *rings], rings)]
    km, nearest = places.nearest(own == 1)
    codes = at_most = np.searchsorted(rings, km)
    if np.isnan(own).any():
        at_most = np.searchsorted(rings, places.nearest(own != 0)[0])
    if len(empty := np.setdiff1d(np.arange(len(rings)), codes)) and np.isfinite(km).any():
        low, middle, high = np.quantile(km[np.isfinite(km)], [0, 0.5, 1])
        raise InputError(
            f"{option('rings_km')} makes the ring {inner[empty[0]]}, but no unit has its nearest "
            f"treated unit there. Those distances run from {low:.3g} to {high:.3g} km, with a "
            f"median of {middle:.3g}.",
            "Choose rings to suit them.",
        )
    meaning = "the distance to the nearest other treated unit"
    labels, neighbours = (*inner, f"over {rings[-1]:g} km"), for_all(places.count_within(rings[-1]))
    source = for_all(np.where(codes < len(rings), located[nearest], -1))
    codes, at_most = for_all(codes), for_all(at_most)
    return Levels(codes, labels, len(rings), meaning, neighbours, source, codes != at_most)
