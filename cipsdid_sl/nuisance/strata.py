"""The strata within which the treated share p and the unit-level effect tau are estimated.

The paper has one for each size and position. Where that leaves too few clusters or treated
units, neighbouring sizes are pooled, and then neighbouring positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample, Block
from ..errors import InputError, Remedy, count, option
from .folds import trains

COMMON = 30  # clusters of one size
TRAINING_CLUSTERS = 24  # what five folds leave of 30
TRAINING_TREATED = 10
NOTABLE_POSITION = 0.1  # of the whole average


@dataclass(frozen=True)
class Stratum:
    sizes: tuple[int, ...]
    positions: range  # from 0

    @classmethod
    def whole(cls, sizes: tuple[int, ...]) -> "Stratum":
        return cls(sizes, range(max(sizes)))


def _runs(totals: Sequence[Array], least: Array | int) -> list[range]:
    """Runs of neighbours, gathered from the last down until each has enough in every column."""
    runs: list[range] = []
    stop, gathered = len(totals), 0 * totals[0]
    for start in reversed(range(len(totals))):
        gathered = gathered + totals[start]
        if (gathered >= least).all():
            runs.insert(0, range(start, stop))
            stop, gathered = start, 0 * gathered
    if stop:
        runs[:1] = [range(runs[0].stop if runs else stop)]
    return runs


class StratumCounts:
    """How many clusters and target units every training set has, by size and position."""

    def __init__(self, sample: AnalysisSample, splits: Array, target: Array, included: Array):
        """`target` and `included` are (units,) masks."""
        self.sample = sample
        folds = np.arange(splits.max() + 1)[:, None]
        self.clusters: dict[int, Array] = {}  # size -> (training sets,)
        self.targets: dict[int, Array] = {}  # size -> (training sets, size)
        for block in sample.blocks:
            present = block.take(included).any(axis=1, keepdims=True)
            counted = np.hstack([present, block.take(target & included)]).astype(float)
            totals = np.vstack([trains(s, folds)[:, block.clusters] @ counted for s in splits])
            self.clusters[block.size], self.targets[block.size] = totals[:, 0], totals[:, 1:]

    def pools(self) -> list[tuple[int, ...]]:
        sizes = list(self.clusters)
        totals = [np.column_stack([self.clusters[n], self.targets[n].sum(axis=1)]) for n in sizes]
        runs = _runs(totals, np.array([TRAINING_CLUSTERS, TRAINING_TREATED]))
        return [tuple(sizes[index] for index in run) for run in runs]

    def positions_apart(self) -> tuple[Stratum, ...]:
        """A stratum for each position in each pool of sizes, merging those with few targets."""
        strata = []
        for sizes in self.pools():
            totals = np.zeros((sizes[-1], len(self.clusters[sizes[0]])))
            for size in sizes:
                totals[:size] += self.targets[size].T
            strata += [Stratum(sizes, run) for run in _runs(list(totals), TRAINING_TREATED)]
        return tuple(strata)

    def positions_pooled(self, by_position: bool) -> tuple[Stratum, ...]:
        """A stratum for each pool of sizes; by position only for a lone size with enough."""
        strata: list[Stratum] = []
        for sizes in self.pools():
            if by_position and len(sizes) == 1 and self.targets[sizes[0]].min() >= TRAINING_TREATED:
                strata += _each_position(sizes[0])
            else:
                strata.append(Stratum.whole(sizes))
        return tuple(strata)

    def paper(self) -> tuple[Stratum, ...]:
        """A stratum for each size and position, or an InputError if one would be too small."""
        sample = self.sample
        for block in sample.blocks:
            if block.count < min(COMMON, sample.n_clusters / 10):
                problem = f"only {count(block.count, 'cluster')} of size {block.size}"
            elif self.targets[block.size].min() == 0:
                problem = f"a position in clusters of size {block.size} with almost no treated unit"
            else:
                continue
            raise InputError(
                f"Column {sample.origin.columns['cluster']!r} has {problem}: too few for the "
                "paper's size-by-size treated shares.",
                Remedy(
                    f"Set {option('rare_sizes')} to 'pool', use the default settings, or drop "
                    "those clusters.",
                    "rare_sizes",
                ),
            )
        return tuple(stratum for block in sample.blocks for stratum in _each_position(block.size))


def _each_position(size: int) -> list[Stratum]:
    return [Stratum((size,), range(position, position + 1)) for position in range(size)]


def stratum_of_position(strata: Sequence[Stratum], blocks: Sequence[Block]) -> list[Array]:
    """For each block, (size,) the index of each member's stratum."""
    index = {block.size: np.full(block.size, -1) for block in blocks}
    for number, stratum in enumerate(strata):
        for size in stratum.sizes:
            index[size][stratum.positions.start : stratum.positions.stop] = number
    return list(index.values())


def stratum_of_unit(strata: Sequence[Stratum], sample: AnalysisSample) -> Array:
    by_position = stratum_of_position(strata, sample.blocks)
    return np.concatenate([np.tile(s, b.count) for s, b in zip(by_position, sample.blocks)])


def has_unlike_positions(strata: Sequence[Stratum], sample: AnalysisSample) -> bool:
    """Whether large positions that share a stratum differ in their shares of treated units."""
    width = int(sample.sizes[-1])
    if all(len(stratum.positions) == 1 for stratum in strata):
        return False
    cell = stratum_of_unit(strata, sample) * width + sample.positions
    weight, treated, units = (
        np.bincount(cell, values, len(strata) * width).reshape(-1, width)
        for values in (1 / sample.per_unit(sample.sizes), sample.treated, None)
    )
    expected = units * treated.sum(axis=1, keepdims=True) / units.sum(axis=1, keepdims=True)
    unlike = np.abs(treated - expected) > np.maximum(3 * np.sqrt(expected), expected / 4)
    return bool((unlike & (weight > NOTABLE_POSITION * sample.n_clusters)).any())
