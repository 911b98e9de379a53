"""The checked, immutable sample that everything downstream reads."""

import hashlib
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Iterator

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Block:
    """Neighbouring clusters of one size. Their units form a (clusters, size) array."""

    size: int
    clusters: slice
    units: slice

    @property
    def count(self) -> int:
        return int(self.clusters.stop - self.clusters.start)

    def take(self, per_unit: Array) -> Array:
        """(units, ...) -> (clusters, size, ...), without a copy."""
        return per_unit[self.units].reshape(self.count, self.size, *per_unit.shape[1:])

    def pieces(self, most: int) -> Iterator["Block"]:
        """Cut into blocks of at most `most` clusters, but at least one."""
        step = max(most, 1)
        for start in range(0, self.count, step):
            stop = min(start + step, self.count)
            yield Block(
                self.size,
                slice(self.clusters.start + start, self.clusters.start + stop),
                slice(self.units.start + start * self.size, self.units.start + stop * self.size),
            )


@dataclass(frozen=True)
class Origin:
    """Where a panel came from, and what was lost on the way."""

    columns: dict[str, str] = field(default_factory=dict)  # role -> the user's column or columns
    missing: dict[str, int] = field(default_factory=dict)  # column -> units without a value
    dropped_units: int = 0
    dropped_clusters: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Panel:
    """Units lie cluster by cluster, in member order; clusters lie in order of size."""

    sizes: Array  # (clusters,)
    treated: Array  # (units,) 0.0 or 1.0
    change: Array  # (units,)
    covariates: Array  # (units, covariates)
    rows: Array  # (units,) each unit's row in the user's table
    groups: Array  # (clusters,) 0, 1, ...: the independent draws, for folds and standard errors
    group_labels: Array  # (groups,) their identifiers, as text
    given_folds: Array  # (clusters,) 0, 1, ... from the user's column; empty if there is none
    covariate_names: tuple[str, ...]
    origin: Origin

    def __post_init__(self) -> None:
        for array in self.arrays().values():
            array.setflags(write=False)

    def arrays(self) -> dict[str, Array]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    @property
    def n_clusters(self) -> int:
        return len(self.sizes)

    @property
    def n_units(self) -> int:
        return len(self.treated)

    @property
    def n_groups(self) -> int:
        return len(self.group_labels)

    @cached_property
    def n_mixed(self) -> int:
        """Clusters in which some members are treated and some are not."""
        treated = self.cluster_sums(self.treated)
        return int(((treated > 0) & (treated < self.sizes)).sum())

    @cached_property
    def starts(self) -> Array:
        """(clusters,) the index of each cluster's first unit."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        sizes, firsts, counts = (
            list(map(int, part))
            for part in np.unique(self.sizes, return_index=True, return_counts=True)
        )
        starts = map(int, self.starts[firsts])
        return tuple(
            Block(size, slice(first, first + count), slice(start, start + count * size))
            for size, first, count, start in zip(sizes, firsts, counts, starts)
        )

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of all the values that a result depends on."""
        digest = hashlib.sha256()
        for name, array in self.arrays().items():
            if name not in ("rows", "group_labels"):
                digest.update(f"{name}{array.shape}".encode())
                digest.update(np.ascontiguousarray(array, dtype="<f8").tobytes())
        return digest.hexdigest()

    @property
    def positions(self) -> Array:
        """(units,) each unit's place in its cluster, from 0."""
        return np.arange(self.n_units) - self.per_unit(self.starts)

    def per_unit(self, per_cluster: Array) -> Array:
        return np.repeat(per_cluster, self.sizes, axis=0)

    def cluster_sums(self, per_unit: Array) -> Array:
        return np.add.reduceat(per_unit, self.starts, axis=0)

    def group_sums(self, per_cluster: Array) -> Array:
        """(clusters, ...) -> (groups, ...)."""
        if self.n_groups == self.n_clusters:  # then group i is cluster i
            return per_cluster
        sums = np.zeros((self.n_groups, *per_cluster.shape[1:]))
        np.add.at(sums, self.groups, per_cluster)
        return sums
