"""What the learners see: one row for each unit, in one of three layouts."""

from dataclasses import dataclass
from typing import Callable, Iterator

import numpy as np
from scipy.special import expit

from ..arrays import Array
from ..sample.panel import Block, Panel
from ..errors import InputError, option
from .configurations import Configurations

LARGEST_ENUMERATED = 12
LARGEST_EXCHANGEABLE = 200
CELLS_AT_ONCE = 2**21


def check_sizes(panel: Panel, layout: str) -> None:
    largest = int(panel.sizes[-1])
    column = panel.origin.columns["cluster"]
    if largest > LARGEST_EXCHANGEABLE:
        raise InputError(
            f"Column {column!r} has a cluster of {largest:,} members, and the limit is "
            f"{LARGEST_EXCHANGEABLE}. Name the smaller sets within which members affect each "
            f"other as {option('cluster')}, and give this column as {option('se_cluster')}."
        )
    if layout in ("stacked", "ordered") and largest > LARGEST_ENUMERATED:
        raise InputError(
            f"Column {column!r} has a cluster of {largest} members, but the {layout!r} layout "
            f"lists every pattern of peers' treatments and stops at {LARGEST_ENUMERATED}. "
            f"Set {option('layout')} to 'exchangeable'."
        )


def _join(*parts: Array | float) -> Array:
    """Put columns side by side. The last axis of each is its columns; the others broadcast."""
    arrays = [np.atleast_1d(part) for part in parts]
    shape = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    return np.concatenate(
        [np.broadcast_to(array, (*shape, array.shape[-1])) for array in arrays], -1, dtype=float
    )


class Features:
    """Each method takes a block and returns (clusters, size, ..., columns)."""

    def __init__(self, panel: Panel, layout: str):
        self.panel = panel
        self.layout = layout
        self.slots = int(panel.sizes[-1])
        first = panel.per_unit(panel.covariates[panel.starts])
        self.is_shared = (panel.covariates == first).all(axis=0)
        # A unit without peers gets the sample's means, so that no covariate's origin matters.
        self.no_peer = panel.covariates.mean(axis=0)[~self.is_shared]

    def configurations(self, block: Block) -> Configurations:
        return Configurations(block.size, self.layout == "exchangeable")

    def cells_per_cluster(self, block: Block) -> int:
        """About how many numbers `counterfactual` makes for one cluster."""
        copies = 2 if self.layout == "exchangeable" else self.slots
        columns = copies * (len(self.no_peer) + 1) + int(self.is_shared.sum()) + 3
        return block.size * 2 * len(self.configurations(block)) * columns

    def propensity(self, block: Block) -> Array:
        size = block.size
        covariates = block.take(self.panel.covariates)
        own, shared = covariates[..., ~self.is_shared], covariates[..., self.is_shared]
        if self.layout == "exchangeable":
            if size == 1:
                return _join(size, own, self.no_peer, shared)
            peers = self.configurations(block).peers
            # Summed without the unit, so that equal peers give exactly equal means.
            means = np.stack([own[:, others].mean(axis=1) for others in peers], axis=1)
            return _join(size, own, means, shared)
        position = np.arange(size)[:, None]
        if self.layout == "stacked":
            members = own.reshape(block.count, 1, size * own.shape[-1])
        else:
            order = np.hstack([position, self.configurations(block).peers])
            members = own[:, order].reshape(block.count, size, size * own.shape[-1])
        padding = np.zeros((self.slots - size) * own.shape[-1])
        return _join(position + 1, size, members, padding, shared)

    def _exposures(self, block: Block) -> Array:
        """(size, configurations, columns) how the peers' treatments enter the outcome model."""
        space = self.configurations(block)
        if space.by_count:
            columns = np.stack([space.counts, space.counts / max(block.size - 1, 1)], axis=-1)
            return np.broadcast_to(columns, (block.size, *columns.shape))
        columns = np.zeros((block.size, len(space), self.slots))
        for member, others in enumerate(space.peers):
            columns[member][:, others] = space.vectors
        return columns

    def outcome(self, block: Block) -> Array:
        """At the observed treatments."""
        treated = block.take(self.panel.treated)
        observed = self.configurations(block).observed(treated)
        exposure = self._exposures(block)[np.arange(block.size), observed]
        return _join(self.propensity(block), treated[..., None], exposure)

    def counterfactual(self, block: Block) -> Array:
        """(clusters, size, own treatment, configurations, columns)."""
        own = np.arange(2.0)[:, None, None]
        return _join(self.propensity(block)[:, :, None, None], own, self._exposures(block)[:, None])

    def peer(self, block: Block, log_odds: Array) -> Array:
        """For the chain rule: a member's propensity, and how earlier members departed from theirs.

        Covariates enter through the held-out `log_odds` alone. Estimating their effects a second
        time would add its noise to every factor of a product over the whole cluster.
        """

        def of_earlier(values: Array) -> Array:
            return np.cumsum(values, axis=1) - values

        own = block.take(log_odds)
        q = expit(own)
        earlier = np.maximum(np.arange(block.size), 1)
        surplus = of_earlier(block.take(self.panel.treated) - q)
        strong = surplus / earlier  # if dependence is strong, one member says as much as many
        weak = surplus / (2 + of_earlier(q * (1 - q)))  # if weak, the evidence builds up
        return np.stack([own, of_earlier(own) / earlier, strong, weak], axis=-1)


@dataclass(frozen=True)
class Rows:
    """The rows of every unit, made piece by piece, as they can be too many to hold at once."""

    features: Features
    make: Callable[[Block], Array]
    columns: Array | None = None  # which to keep

    def __iter__(self) -> Iterator[Array]:
        for block in self.features.panel.blocks:
            for piece in block.pieces(CELLS_AT_ONCE // self.features.cells_per_cluster(block)):
                rows = self.make(piece)
                rows = rows.reshape(-1, rows.shape[-1])
                yield rows if self.columns is None else rows[:, self.columns]
