"""The treatments of a unit's peers, as the outcome model tells them apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Configurations:
    """Either the `size` possible numbers of treated peers, or all 2^(size-1) vectors a_{-j}.

    In vector c, the unit's k-th peer is treated if bit k of c is set. Configuration 0 has no
    treated peer in both.
    """

    size: int
    by_count: bool

    def __len__(self) -> int:
        return int(self.size if self.by_count else 2 ** (self.size - 1))

    @cached_property
    def peers(self) -> Array:
        """(size, size - 1) the positions of each member's peers."""
        others = np.arange(self.size - 1)
        return others + (others >= np.arange(self.size)[:, None])

    @cached_property
    def vectors(self) -> Array:
        """(configurations, size - 1) each peer's treatment."""
        return (np.arange(len(self))[:, None] >> np.arange(self.size - 1)) & 1

    @cached_property
    def counts(self) -> Array:
        """(configurations,) the number of treated peers."""
        return np.arange(self.size) if self.by_count else self.vectors.sum(axis=1)

    def observed(self, treated: Array) -> Array:
        """(clusters, size) the configuration that each member faces under these treatments."""
        if self.by_count:
            return (treated.sum(axis=1, keepdims=True) - treated).astype(int)
        return treated[:, self.peers].astype(int) @ (1 << np.arange(self.size - 1))
