"""Great-circle distances: the nearest treated unit, the units nearby, and Conley's kernel.

Places are points on a sphere of radius 1, where the straight line between two orders them as the
great circle does. So a k-d tree can search them.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...arrays import IN_MEMORY, Array, chunks
from .kernel import Kernel, diagonal

EARTH_KM = 6371.0088
MOST_PAIRS = 3e7  # beyond so many, close places are merged
LARGEST_SHARE_REACHED = 1 / 15  # of the places; the kernel then leaves about 45 areas


def on_sphere(degrees: Array) -> Array:
    """(units, 3) from (units, 2) latitudes and longitudes."""
    latitude, longitude = np.radians(degrees).T
    across = np.cos(latitude)
    x, y = across * np.cos(longitude), across * np.sin(longitude)
    return np.column_stack([x, y, np.sin(latitude)])


def _chord(km: float) -> float:
    return float(2 * np.sin(km / EARTH_KM / 2))


def as_km(chords: Array) -> Array:
    return 2 * EARTH_KM * np.arcsin(np.minimum(chords / 2, 1))


def _tree(points: Array) -> Any:
    from scipy.spatial import KDTree  # slow to load

    return KDTree(points, balanced_tree=False)


@dataclass(frozen=True, eq=False)
class Places:
    """Units often share a place, such as their village's centre, and each is searched once."""

    points: Array  # (places, 3)
    of_unit: Array  # (units,)
    grid_km: float = 0.0

    @classmethod
    def from_points(cls, points: Array, groups: Array | None = None, grid_km: float = 0.0) -> Self:
        """The units with equal `groups`, or else with equal points, are put at their centre."""
        keys = points if groups is None else groups
        order = np.lexsort(keys.T)
        is_new = np.append(True, np.diff(keys[order], axis=0).any(axis=1))
        of_unit = np.empty(len(points), dtype=np.int64)
        of_unit[order] = np.cumsum(is_new) - 1
        sums = np.add.reduceat(points[order], np.flatnonzero(is_new))
        return cls(sums / np.linalg.norm(sums, axis=1, keepdims=True), of_unit, grid_km)

    @cached_property
    def tree(self) -> Any:
        return _tree(self.points)

    def nearest(self, marked: Array) -> tuple[Array, Array]:
        """(units,) the distance to the nearest other unit that is `marked`, and such a unit."""
        count = np.bincount(self.of_unit, marked, len(self.points))
        holders, example = np.flatnonzero(count), np.full(len(self.points), -1)
        example[self.of_unit[marked]] = np.flatnonzero(marked)
        chords, found = _tree(self.points[holders]).query(self.points, k=2)
        skips_own = 1 * (marked & (count[self.of_unit] == 1))
        chords, found = chords[self.of_unit, skips_own], found[self.of_unit, skips_own]
        km = np.where(np.isinf(chords), np.inf, as_km(chords))
        return km, np.append(example[holders], -1)[found]

    def _mean_within(self, km: float) -> float:
        """How many places lie within this distance of one, as judged from some of them."""
        some = self.points[:: len(self.points) // 2000 + 1]
        return float(self.tree.query_ball_point(some, _chord(km), return_length=True).mean())

    def reach_for(self, ring_km: float) -> float:
        """Where Conley's kernel ends by default: as far out as leaves enough independent areas.

        Units within twice the last ring can share a treated neighbour. A kernel that ended there
        would discount the very pairs that are most dependent.
        """
        for km in (min(times * ring_km, np.pi * EARTH_KM) for times in (4, 3, 2)):
            if self._mean_within(km) <= LARGEST_SHARE_REACHED * len(self.points):
                break
        return km

    def _few_enough(self, km: float) -> "Places":
        """These places, merged in the finest grid that leaves few enough pairs within `km`."""
        near = self._mean_within(km)
        if near * len(self.points) / 2 <= MOST_PAIRS:
            return self
        # With c squares in reach, a square holds near / c places. The sphere cuts through about
        # 4.7 r^2 cubes within r sides of one.
        squares = np.sqrt(2 * MOST_PAIRS * near / len(self.points))
        side, points = km / max(np.sqrt(squares / 4.7), 4), self.points[self.of_unit]
        return Places.from_points(points, points // _chord(side), side)

    def _pairs(self, km: float) -> Array:
        """(2, pairs) of different places, each pair once."""
        return self.tree.query_pairs(_chord(km), output_type="ndarray").T.astype(np.int32)

    def count_within(self, km: float) -> Array:
        """(units,) how many others are within this distance."""
        places = self._few_enough(km)
        units, (first, second) = np.bincount(places.of_unit), places._pairs(km)
        near = np.bincount(first, units[second], len(units))
        near += np.bincount(second, units[first], len(units))
        return (units + near - 1)[places.of_unit]

    def _matrix(self, first: Array, second: Array, values: Array) -> Any:
        own = diagonal(np.ones(len(self.points)))
        return sparse.csr_array((values, (first, second)), own.shape) + own

    def _neighbourhoods(self, km: float) -> Any:
        first, second = self._pairs(km)
        return self._matrix(np.r_[first, second], np.r_[second, first], np.ones(2 * len(first)))

    def conley(self, km: float) -> Kernel:
        """Bartlett's kernel, which falls in a straight line from 1 to 0 at this distance."""
        places = self._few_enough(km)
        first, second = places._pairs(km)
        weights = np.empty(len(first))
        for part in chunks(len(first), 3, IN_MEMORY):
            offsets = places.points[first[part]] - places.points[second[part]]
            weights[part] = 2 * (1 - as_km(np.linalg.norm(offsets, axis=1)) / km)  # for both orders
        return Kernel(
            sites=places.of_unit,
            blocks=[places._matrix(first, second, weights)],
            neighbourhoods=partial(places._neighbourhoods, km / 2),
            km=km,
            grid_km=places.grid_km,
            points=places.points,
            for_points=partial(_conley, km=km),
        )


def _conley(points: Array, km: float) -> Kernel:
    """Conley's kernel. Two samples' points for one place can differ in their last bits."""
    return Places.from_points(points, points.round(12)).conley(km)
