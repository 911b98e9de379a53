"""The columns that describe a unit and its cluster, which is all that a propensity depends on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, count_true
from ..data.sample import AnalysisSample, Block
from .configurations import Configurations
from .strata import COMMON

SMALL_CLUSTER = 5  # up to this median size, being the first member may be a role
MOST_ROLES = 12  # members; in larger clusters, neither a position nor an exact size means much
MOST_SUMMED = 200  # members, up to which each one's peers are added up afresh
RARE_SIZE = 10  # the sizes of fewer clusters than this, at either end, are not told apart
RARE_COVARIATE = 30  # clusters, under which the peers' mean of a covariate is left out


@dataclass(frozen=True)
class Layout:
    """The settings that shape the features, with each "auto" resolved."""

    name: str
    positions: str = "pooled"
    interactions: str = "none"
    peer_model: str = "plain"

    @property
    def by_count(self) -> bool:
        return self.name == "exchangeable"

    def configurations(self, block: Block) -> Configurations:
        return Configurations(block.size, self.by_count)


def _standardised(values: Array, sample: AnalysisSample) -> Array:
    """The columns with mean 0, variance 1, and the sign that puts the treated units higher."""
    weights = sample.treatment_weights / sample.treatment_weights.sum()
    means, values = weights @ values, values.copy(order="K")
    for column, mean in zip(values.T, means):  # with few columns, far quicker than all at once
        column -= mean
    spread = np.sqrt(weights @ values**2)
    direction = (weights * sample.treated) @ values
    for column, scale, sign in zip(values.T, spread, np.where(direction < 0, -1, 1)):
        low, high = column.min(), column.max()
        is_constant = low == high or scale <= 1e-12 * max(-low, high)
        column /= sign * (np.inf if is_constant else scale)
    return values


class CovariateColumns:
    """Makes the columns for a sample and a layout, as (columns, units) arrays."""

    def __init__(self, sample: AnalysisSample, layout: Layout):
        self.sample, self.layout = sample, layout
        self._is_standardised = sample.conventions.standardised_features
        # Whether nothing may single out a few clusters, whose members could then get any odds.
        is_by_count_apart = layout.by_count and layout.positions == "apart"
        self._is_guarded = self._is_standardised or is_by_count_apart

    @property
    def _as_given(self) -> Array:
        sample, values = self.sample, self.sample.covariates
        if not self._is_standardised:
            return values
        values = values if sample.fixed_columns is None else values[:, ~sample.fixed_columns]
        if sample.weights is not None:  # members of weight 0 may take up differently
            is_peer_only = (sample.weights == 0) & (sample.treatment_weights > 0)
            if count_true(sample.cluster_sums(is_peer_only)) >= RARE_COVARIATE:
                values = np.column_stack([values, is_peer_only])
        return values

    @property
    def covariates(self) -> Array:
        """(units, covariates) all covariates but the fixed effects; too large to cache."""
        values = self._as_given
        return _standardised(values, self.sample) if self._is_standardised else values

    @cached_property
    def is_shared(self) -> Array:
        """(covariates,) whether each is the same for all members of every cluster."""
        later, columns = np.flatnonzero(self.sample.positions), self._as_given.T
        return np.array([(column[later] == column[later - 1]).all() for column in columns], bool)

    @property
    def adds_means(self) -> bool:
        """Whether the peers' means are not already a sum of the columns for each peer."""
        sizes = [block.size for block in self.sample.blocks if block.size > 1]
        return self._is_standardised and len(sizes) > (self.layout.name == "ordered")

    @cached_property
    def n_crossed(self) -> int:
        """How many of the columns own treatment may be multiplied by. They come first."""
        shared, varying = self.is_shared.sum(), (~self.is_shared).sum()
        has_means = self.layout.by_count or (self.layout.name == "ordered" and self.adds_means)
        copies = 2 if has_means else int(self.sample.sizes[-1]) + self.adds_means
        return int((len(self._roles) if self._is_standardised else 2) + shared + copies * varying)

    def make(self) -> tuple[list[Array], list[Array]]:
        """The columns that own treatment may be multiplied by, and the others."""
        sample, covariates = self.sample, self.covariates
        shared, own = covariates.T[self.is_shared], covariates[:, ~self.is_shared]
        fixed = [] if sample.fixed_columns is None else [sample.covariates.T[sample.fixed_columns]]
        if self.layout.by_count:
            return [self._roles, own.T, self._peer_means(own), shared], fixed
        members = self._members(own)
        if not self.adds_means:
            return [self._roles, members, shared], fixed
        if self.layout.name == "stacked":
            return [self._roles, members, self._peer_means(own), shared], fixed
        return [self._roles, own.T, self._peer_means(own), shared], [members[len(own.T) :], *fixed]

    @cached_property
    def _roles(self) -> Array:
        """(columns, units) the columns for a unit's position and its cluster's size."""
        sample = self.sample
        sizes = clipped = sample.original_sizes[sample.starts]
        if self._is_guarded:
            rare, in_order = min(RARE_SIZE, len(sizes) // 4 + 1), np.sort(sizes)
            clipped = np.clip(sizes, in_order[rare - 1], in_order[-rare])
        if self._is_standardised:
            return np.reshape(self._indicators(sizes, clipped), (-1, sample.n_units))
        if not self.layout.by_count:
            return np.array([sample.positions + 1, sample.per_unit(sizes)])
        if self._is_guarded and np.median(clipped) <= SMALL_CLUSTER:
            return np.array([sample.per_unit(clipped), sample.positions > 0])
        return np.array([sample.per_unit(clipped)])

    def _indicators(self, sizes: Array, clipped: Array) -> list[Array]:
        """Indicators of reaching each common position and size; a rare one joins the one below.

        Where many clusters have rare sizes, the size itself is a column too.
        """
        sample, clusters = self.sample, np.bincount(sizes)
        common = np.flatnonzero(clusters[: MOST_ROLES + 1] >= COMMON)
        columns = [sample.per_unit(sizes >= size) for size in common[1:]]
        if len(sizes) - clusters[common].sum() >= min(COMMON, len(sizes) / 10):
            columns.append(sample.per_unit(clipped))
        if np.median(sizes) <= MOST_ROLES:
            later = [j for j in range(1, MOST_ROLES) if clusters[j + 1 :].sum() >= COMMON]
            columns += [sample.original_positions >= position for position in later]
        return columns

    def _members(self, own: Array) -> Array:
        """Every member's covariates: by position if stacked, and else the unit's own first."""
        sample, width = self.sample, own.shape[1]
        columns = np.zeros((int(sample.sizes[-1]) * width, sample.n_units))
        for block in sample.blocks if width else ():
            values, size = block.take(own), block.size
            if self.layout.name == "stacked":
                members = np.repeat(values.reshape(block.count, 1, -1), size, axis=1)
            else:
                peers = Configurations(size, by_count=False).peers
                members = values[:, np.hstack([np.arange(size)[:, None], peers])]
            columns[: size * width, block.units] = members.reshape(block.count * size, -1).T
        return columns

    def _peer_means(self, own: Array) -> Array:
        """(columns, units) the peers' means. A unit with no peer gets the sample's means."""
        sample, columns = self.sample, np.zeros(own.T.shape)
        for block in sample.blocks if len(columns) else ():
            if block.size > MOST_SUMMED:
                values = block.take(own)
                means = (values.sum(axis=1, keepdims=True) - values) / (block.size - 1)
                columns[:, block.units] = means.reshape(-1, len(columns)).T
            elif block.size > 1:  # summed without the unit, so that equal peers give equal means
                values, peers = block.take(own), Configurations(block.size, by_count=True).peers
                means = np.stack([values[:, others].mean(axis=1) for others in peers], axis=1)
                columns[:, block.units] = means.reshape(-1, len(columns)).T
            elif not self._is_standardised:  # else they are 0
                means = np.average(self.covariates, 0, sample.weights)[~self.is_shared]
                columns[:, block.units] = means[:, None]
        return columns[~self._is_rare(own)] if self._is_guarded else columns

    def _is_rare(self, covariates: Array) -> Array:
        """(covariates,) whether each is at one extreme in all but a few clusters."""
        sample = self.sample
        few = min(RARE_COVARIATE, sample.n_clusters / 10)
        ends = covariates.min(axis=0), covariates.max(axis=0)
        differs = (np.logical_or.reduceat(covariates != end, sample.starts) for end in ends)
        return np.minimum(*(clusters.sum(axis=0) for clusters in differs)) < few
