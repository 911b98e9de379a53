"""The checked, immutable sample that everything downstream reads."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import IN_CACHE, Array, chunks, to_list
from ..conventions import NO_CORRECTIONS, Conventions
from ..effects import Group

BY_UNIT = ("missingness_weights", "listed_sizes", "listed_positions")
BY_CLUSTER = ("fold_strata", "split_sampling_units")
OPTIONAL = BY_UNIT + BY_CLUSTER
OF_THE_DESIGN = (
    *("design_digest", "survey_weights", "unit_weights", "treatment_weights", "n_treated"),
    *("has_peers", "exposure_kinds", "starts", "positions", "blocks"),
)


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

    def across(self, per_unit: Array) -> Array:
        """(..., units) -> a copy as (..., size, clusters)."""
        values = per_unit[..., self.units].reshape(*per_unit.shape[:-1], self.count, self.size)
        return np.ascontiguousarray(values.swapaxes(-1, -2))

    def chunks(self, width: int) -> Iterator["Block"]:
        """Smaller blocks, in which `width` numbers for each unit fit in the processor's cache."""
        for part in chunks(self.count, self.size * width, IN_CACHE, fewest=8):
            clusters = (self.clusters.start + end for end in (part.start, part.stop))
            units = (self.units.start + end * self.size for end in (part.start, part.stop))
            yield Block(self.size, slice(*clusters), slice(*units))


def sampling_unit_column(columns: Mapping[str, str]) -> str:
    """Name the column of the sampling units, among the user's `columns` by role."""
    return columns.get("se_cluster", columns["cluster"])


@dataclass(frozen=True)
class Origin:
    """Where a sample came from, and what was lost on the way."""

    columns: dict[str, str] = field(default_factory=dict)  # role -> the user's column or columns
    missing: dict[str, int] = field(default_factory=dict)  # column -> units without a value
    dropped_units: int = 0
    dropped_clusters: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rule: str = "drop-cluster"  # for missing values
    covariates: tuple[str, ...] = ()  # as sentences name them

    @property
    def compares_levels(self) -> bool:
        """Whether the outcome is from after treatment alone, and stands in for its change."""
        return self.columns.keys().isdisjoint(("pre", "change", "outcome"))


@dataclass(frozen=True)
class Category:
    """A covariate whose values have names."""

    codes: Array  # (units,) -1 where missing
    labels: tuple[str, ...]

    def take(self, units: Array) -> "Category":
        return Category(self.codes[units], self.labels)


def digest_of(arrays: dict[str, Array]) -> str:
    digest = hashlib.sha256()
    for name, array in arrays.items():
        digest.update(f"{name}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array, dtype="<f8").ravel().data)
    return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class AnalysisSample:
    """Units lie cluster by cluster, in member order; clusters lie in order of size.

    A sampling unit is what standard errors take as independent: a cluster, or else a value of
    `se_cluster`.
    """

    sizes: Array  # (clusters,)
    treated: Array  # (units,) 0.0 or 1.0
    change: Array  # (units,) NaN for a member whose outcome was not seen
    covariates: Array  # (units, covariates)
    rows: Array  # (units,) each unit's row in the user's table
    sampling_units: Array  # (clusters,) 0, 1, ...: the one that each cluster lies in
    sampling_unit_labels: Array  # (sampling units,) their identifiers, as text
    given_folds: Array  # (clusters,) 0, 1, ... from the user's column; empty if there is none
    covariate_names: tuple[str, ...]
    origin: Origin
    weights: Array | None = None  # (units,) survey weights with mean 1; None if all are equal
    categories: dict[str, Category] = field(default_factory=dict)
    conventions: Conventions = NO_CORRECTIONS
    # The fields below are None where they are not needed. For missing values, each (units,):
    missingness_weights: Array | None = None  # 0 for a unit that is a peer only
    listed_sizes: Array | None = None  # of a unit's cluster, before members were left out
    listed_positions: Array | None = None
    # For fixed effects:
    fixed_columns: Array | None = None  # (covariates,) which are their dummies
    fold_strata: Array | None = None  # (clusters,) the levels within which folds are dealt
    split_sampling_units: Array | None = None  # (clusters,) 0, 1, ...: see `fold_units`
    # For a cell of a panel whose units start at different times:
    censors: Array | None = None  # (units,) who starts later, so that its cluster has no outcomes
    is_small_cohort: bool = False  # whether the treated are too few for a learner to model
    before: Array | None = None  # (units,) the earlier outcome, for group means; no fit reads it

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def n_clusters(self) -> int:
        return len(self.sizes)

    @property
    def n_units(self) -> int:
        return len(self.treated)

    @property
    def n_sampling_units(self) -> int:
        return len(self.sampling_unit_labels)

    @property
    def is_coarse(self) -> bool:
        """Whether sampling units hold several clusters. If not, the two are in the same order."""
        return self.n_sampling_units < self.n_clusters

    @cached_property
    def survey_weights(self) -> Array:
        return np.ones(self.n_units) if self.weights is None else self.weights

    @cached_property
    def unit_weights(self) -> Array:
        """(units,) how much each counts in an average."""
        weights = self.survey_weights
        return weights if self.missingness_weights is None else weights * self.missingness_weights

    @cached_property
    def treatment_weights(self) -> Array:
        """(units,) the weights for models of treatment, which a peer-only member needs too.

        One of weight 0 gets the mean of its cluster's other weights.
        """
        weights = self.survey_weights
        if not self.conventions.model_unweighted_peers or weights.all():
            return weights
        means = self.cluster_sums(weights) / np.maximum(self.cluster_sums(weights > 0), 1)
        return np.where(weights > 0, weights, self.per_unit(means))

    @property
    def fold_units(self) -> Array:
        """(clusters,) what folds keep whole: sampling units, unless they hold fixed effects."""
        split = self.split_sampling_units
        return self.sampling_units if split is None else split

    @property
    def original_sizes(self) -> Array:
        """(units,) the size of each one's cluster before any member was left out."""
        return self.per_unit(self.sizes) if self.listed_sizes is None else self.listed_sizes

    @property
    def original_positions(self) -> Array:
        return self.positions if self.listed_positions is None else self.listed_positions

    @cached_property
    def seen(self) -> Array:
        """(units,) whether the outcome's change is known."""
        return ~np.isnan(self.change)

    @cached_property
    def censored(self) -> Array:
        """(units,) who lies in a cluster that some member censors."""
        if self.censors is None:
            return np.zeros(self.n_units, dtype=bool)
        return self.in_clusters_of(self.censors)

    @property
    def lost_outcomes(self) -> Array:
        """(units,) who has no outcome for another reason than censoring."""
        return ~(self.seen | self.censored)

    @property
    def missing_counts(self) -> dict[str, int]:
        """How many units missing values took out, and how many covariates have any."""
        covariates = self.origin.missing.keys() & {*self.covariate_names, *self.categories}
        dropped = self.origin.dropped_units
        return {"dropped_units": dropped, "incomplete_covariates": len(covariates)}

    def in_clusters_of(self, units: Array) -> Array:
        """(units,) who lies in a cluster with one of these."""
        return self.per_unit(self.cluster_sums(units) > 0)

    def sum_over_earlier(self, values: Array) -> Array:
        """(units,) the sum over the members that come before each in its cluster."""
        sums = [np.cumsum(block.take(values), axis=1).ravel() for block in self.blocks]
        return np.concatenate(sums) - values

    @cached_property
    def is_event(self) -> Array:
        """(units,) whose change is not the median one. Where events are rare, that marks them."""
        known = self.change[self.seen]
        return self.seen & (self.change != np.partition(known, len(known) // 2)[len(known) // 2])

    @cached_property
    def n_treated(self) -> Array:
        """(clusters,) how many members are treated."""
        return self.cluster_sums(self.treated)

    @property
    def treated_peers(self) -> Array:
        """(units,) how many of the cluster's other members are treated."""
        return self.per_unit(self.n_treated) - self.treated

    @cached_property
    def has_peers(self) -> Array:
        """(units,) whether the cluster has another member."""
        return self.per_unit(self.sizes > 1)

    @property
    def any_peers(self) -> bool:
        """Whether any cluster has more than one member."""
        return bool(self.sizes[-1] > 1)

    @cached_property
    def exposure_kinds(self) -> tuple[Array, Array]:
        """(units,) who has peers of whom none is treated, and who has a treated peer."""
        exposed = self.treated_peers > 0
        return self.has_peers & ~exposed, exposed

    def members(self, group: Group) -> Array:
        """(units,) who is in the group."""
        found = (self.treated == group.treated) & (self.has_peers | (not group.needs_peers))
        return found if group.exposed is None else found & (self.exposure_kinds[1] == group.exposed)

    @property
    def is_mixed(self) -> Array:
        """(clusters,) whether some members are treated and some are not."""
        return (self.n_treated > 0) & (self.n_treated < self.sizes)

    @cached_property
    def starts(self) -> Array:
        """(clusters,) the index of each cluster's first unit."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        sizes, firsts, counts = np.unique(self.sizes, return_index=True, return_counts=True)
        found = to_list(np.column_stack([sizes, firsts, counts, self.starts[firsts]]))
        return tuple(
            Block(size, slice(first, first + count), slice(start, start + count * size))
            for size, first, count, start in found
        )

    def chunks(self, width: int) -> Iterator[Block]:
        return (chunk for block in self.blocks for chunk in block.chunks(width))

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of all the values that a result depends on."""
        arrays = {  # saved results hold this hash, so these names and their order are fixed
            "sizes": self.sizes,
            "treated": self.treated,
            "change": self.change,
            "covariates": self.covariates,
            "groups": self.sampling_units,
            "given_folds": self.given_folds,
            "weights": self.weights,
            "gap_weights": self.missingness_weights,
            "listed_sizes": self.listed_sizes,
        }
        return digest_of({name: values for name, values in arrays.items() if values is not None})

    @cached_property
    def design_digest(self) -> str:
        """A hash of all that a treatment model sees, which leaves out the outcome."""
        names = ["sizes", "treated", "covariates", "sampling_units", "is_small_cohort"]
        arrays = self.present(*names, "weights", *OPTIONAL, "fixed_columns")
        return digest_of(arrays | {"conventions": np.array(astuple(self.conventions))})

    @cached_property
    def change_digest(self) -> str:
        return digest_of({"change": self.change})

    def present(self, *names: str) -> dict[str, Array]:
        """Those of these fields that are not None."""
        return {n: np.asarray(value) for n in names if (value := getattr(self, n)) is not None}

    @cached_property
    def positions(self) -> Array:
        """(units,) each unit's place in its cluster, from 0."""
        return np.arange(self.n_units) - self.per_unit(self.starts)

    def per_unit(self, per_cluster: Array) -> Array:
        if self.n_units == self.n_clusters:
            return per_cluster.copy()
        return np.repeat(per_cluster, self.sizes, axis=0)

    def cluster_sums(self, per_unit: Array) -> Array:
        if self.n_units == self.n_clusters:
            return per_unit.astype(np.result_type(per_unit, int))
        return np.add.reduceat(per_unit, self.starts, axis=0)

    def sampling_unit_sums(self, per_cluster: Array) -> Array:
        """(..., clusters) -> (..., sampling units)."""
        if not self.is_coarse:
            return per_cluster
        order, starts = self._by_sampling_unit
        return np.add.reduceat(per_cluster.take(order, axis=-1), starts, axis=-1, dtype=float)

    def per_cluster(self, values: Array) -> Array:
        """(..., sampling units) -> (..., clusters)."""
        return values.take(self.sampling_units, axis=-1) if self.is_coarse else values

    @cached_property
    def _by_sampling_unit(self) -> tuple[Array, Array]:
        counts = np.bincount(self.sampling_units)
        return np.argsort(self.sampling_units, kind="stable"), np.cumsum(counts) - counts

    def with_messages(
        self, notes: Sequence[str] = (), warnings: Sequence[str] = ()
    ) -> "AnalysisSample":
        """The same sample, with these after its own notes and warnings."""
        notes, warnings = (*self.origin.notes, *notes), (*self.origin.warnings, *warnings)
        return replace(self, origin=replace(self.origin, notes=notes, warnings=warnings))

    def with_change(self, change: Array, censors: Array | None = None) -> "AnalysisSample":
        """The sample with another outcome. What has been worked out about the design is kept."""
        censors = censors if censors is not None and censors.any() else None
        if censors is not None:
            change = np.where(self.in_clusters_of(censors), np.nan, change)
        sample = replace(self, change=change, censors=censors)
        if self.n_units:
            vars(sample).update({name: getattr(self, name) for name in OF_THE_DESIGN})
        return sample

    def select(self, keep: Array, treated: Array) -> tuple["AnalysisSample", Array, Array]:
        """A sample of the units in `keep`, so treated, with its units' and clusters' indices.

        Clusters that lose members move, so that the order of size holds.
        """
        counts = self.cluster_sums(keep.astype(int))
        clusters = np.argsort(counts, kind="stable")[np.sum(counts == 0) :]
        units = np.flatnonzero(keep)
        units = units[np.argsort(self.per_unit(counts)[units], kind="stable")]
        used = self.sampling_units[clusters]
        sampling_units: Array = np.arange(len(clusters))
        if np.bincount(used, minlength=1).max() > 1:
            used, sampling_units = np.unique(used, return_inverse=True)
        by_unit = self.present("weights", *BY_UNIT)
        optional: dict[str, Any] = {name: values[units] for name, values in by_unit.items()}
        optional |= {name: values[clusters] for name, values in self.present(*BY_CLUSTER).items()}
        sample = replace(
            self,
            sizes=counts[clusters],
            treated=treated[units].astype(float),
            change=self.change[units],
            covariates=self.covariates.take(units, axis=0),
            rows=self.rows[units],
            before=None,
            sampling_units=sampling_units,
            sampling_unit_labels=self.sampling_unit_labels.take(used),
            given_folds=self.given_folds[clusters] if len(self.given_folds) else self.given_folds,
            categories={name: category.take(units) for name, category in self.categories.items()},
            **optional,
        )
        return sample, units, clusters
