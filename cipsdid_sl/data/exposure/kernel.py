"""Which sampling units are dependent, where they are not separate clusters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Array


def diagonal(values: Array) -> Any:
    """A sparse array with these values on its diagonal. SciPy 1.10 has no `diags_array`."""
    return sparse.dia_array((values[None], [0]), (len(values), len(values))).tocsr()


@dataclass(frozen=True, eq=False)
class Kernel:
    """K, the weight that each pair of sampling units has in a variance.

    It is held between sites, which are places or a network's nodes.
    """

    sites: Array  # (sampling units,) the site of each
    # K's columns in sparse blocks, each from the diagonal down. Of a block's square top, only the
    # symmetric part counts.
    blocks: Sequence[Any]
    # Makes a sparse 0/1 array of the sites within half of K's reach. It is seldom needed.
    neighbourhoods: Callable[[], Any]
    km: float | None = None  # how far it reaches on a map
    grid_km: float = 0.0  # the side of the squares in which places were merged, if they were
    links: int = 0  # how far it reaches in a network
    points: Array | None = None  # (sites, 3) where they lie on a map
    for_points: Callable[[Array], "Kernel"] | None = None  # makes one of this reach for others

    def take(self, units: Array) -> "Kernel":
        return replace(self, sites=self.sites[units])

    def union(self, other: "Kernel", rows: Array, other_rows: Array, total: int) -> "Kernel":
        """The kernel over both kernels' sampling units, of which there are `total`.

        `rows` and `other_rows` give the place of each kernel's sampling units among those. The
        reach is this kernel's, and so is the site of a sampling unit that both have. Two kernels
        of a network must come from the same network.
        """
        sites = np.empty(total, dtype=np.int64)
        sites[other_rows], sites[rows] = other.sites, self.sites
        if len(rows) == total or self.for_points is None:
            return replace(self, sites=sites)
        assert self.points is not None and other.points is not None
        points = np.empty((total, 3))
        points[other_rows], points[rows] = other.points[other.sites], self.points[self.sites]
        joint = self.for_points(points)
        return replace(joint, grid_km=max(joint.grid_km, self.grid_km, other.grid_km))

    def _by_site(self, rows: Sequence[Array], count: int) -> Array:
        """(sites, rows) each row's sums over the sampling units at each site."""
        return np.column_stack([np.bincount(self.sites, row, count) for row in rows])

    def products(self, rows: Sequence[Array]) -> Array:
        """x K y', for every two of these rows over the sampling units."""
        if not self.blocks:
            return self.overlap_products(rows)
        values = self._by_site(rows, self.blocks[0].shape[0])
        found = np.zeros((len(rows), len(rows)))
        for block in self.blocks:
            later, width = values[-block.shape[0] :], block.shape[1]
            sums = block @ later[:width]
            sums[width:] *= 2  # for the pairs above the diagonal
            found += later.T @ sums
        return (found + found.T) / 2

    @cached_property
    def _root_of_overlap(self) -> Any:
        near = sparse.csr_array(self.neighbourhoods(), dtype=float)
        return near @ diagonal(np.diff(near.indptr) ** -0.5)

    def overlap_products(self, rows: Sequence[Array]) -> Array:
        """The `products` under Leung's other kernel, which can give no negative variance.

        It weights a pair by the overlap of their neighbourhoods, over the root of the product of
        their sizes.
        """
        root = self._root_of_overlap
        values = np.asarray(root @ self._by_site(rows, root.shape[1]))
        return values.T @ values
