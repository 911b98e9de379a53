"""The strata within which the treated share p and the unit-level effect tau are estimated.

The paper has one for each size and position. Where that leaves too few clusters or treated
units, positions and then neighbouring sizes are pooled.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..sample.panel import Block, Panel
from ..errors import InputError, count, option
from ..nuisance.folds import training_totals

COMMON = 30  # clusters of one size
TRAINING_CLUSTERS = 24  # what five folds leave of 30
TRAINING_TREATED = 10


@dataclass(frozen=True)
class Stratum:
    sizes: tuple[int, ...]
    position: int | None = None  # from 0; None for all positions


def _training(block: Block, splits: Array, values: Array) -> Array:
    """(repeats, folds) the sum of a block's values in each training set."""
    folds = int(splits.max()) + 1
    return np.stack([training_totals(s[block.clusters], values, folds) for s in splits])


def _fewest_treated(panel: Panel, block: Block, splits: Array) -> int:
    """At the block's worst position, in its worst training set."""
    return int(min(_training(block, splits, each).min() for each in block.take(panel.treated).T))


def pool_sizes(panel: Panel, splits: Array) -> list[tuple[int, ...]]:
    """Runs of neighbouring sizes, gathered from the largest down until each has enough."""
    pools: list[tuple[int, ...]] = []
    sizes: tuple[int, ...] = ()
    clusters: Array = np.zeros(1)
    treated: Array = np.zeros(1)
    for block in reversed(panel.blocks):
        sizes = (block.size, *sizes)
        clusters = clusters + _training(block, splits, np.ones(block.count))
        treated = treated + _training(block, splits, block.take(panel.treated).sum(axis=1))
        if clusters.min() >= TRAINING_CLUSTERS and treated.min() >= TRAINING_TREATED:
            pools.insert(0, sizes)
            sizes, clusters, treated = (), np.zeros(1), np.zeros(1)
    if sizes:
        pools[:1] = [sizes + (pools[0] if pools else ())]
    return pools


def pooled_strata(panel: Panel, splits: Array, by_position: bool) -> tuple[Stratum, ...]:
    blocks = {block.size: block for block in panel.blocks}
    strata: list[Stratum] = []
    for sizes in pool_sizes(panel, splits):
        separate = by_position and len(sizes) == 1
        if separate and _fewest_treated(panel, blocks[sizes[0]], splits) >= TRAINING_TREATED:
            strata += [Stratum(sizes, position) for position in range(sizes[0])]
        else:
            strata.append(Stratum(sizes))
    return tuple(strata)


def paper_strata(panel: Panel, splits: Array) -> tuple[Stratum, ...]:
    """One for each size and position, or a refusal."""
    for block in panel.blocks:
        if block.count < min(COMMON, panel.n_clusters / 10):
            fault = f"only {count(block.count, 'cluster')} of size {block.size}"
        elif _fewest_treated(panel, block, splits) == 0:
            fault = f"a position in clusters of size {block.size} with almost no treated unit"
        else:
            continue
        raise InputError(
            f"Column {panel.origin.columns['cluster']!r} has {fault}: too few for the paper's "
            f"size-by-size treated shares. Set {option('rare_sizes')} to 'pool', use the default "
            "settings, or drop those clusters."
        )
    return tuple(Stratum((b.size,), j) for b in panel.blocks for j in range(b.size))


def stratum_of_position(strata: tuple[Stratum, ...], size: int) -> Array:
    """(size,) the index of each member's stratum."""
    index = np.empty(size, dtype=int)
    for number, stratum in enumerate(strata):
        if size in stratum.sizes:
            index[slice(None) if stratum.position is None else stratum.position] = number
    return index
