"""A cell: a two-period problem on some of a sample's units, which is pooled with others."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, count_true
from ..data.sample import AnalysisSample


@dataclass(frozen=True, eq=False)
class Cell:
    """A problem of two periods. With an `effect`, its sample marks a target group as treated."""

    sample: AnalysisSample
    units: Array  # the indices of its units in the whole sample
    clusters: Array  # for each of its clusters, the one there that holds it
    effect: str = ""
    problem: str = ""  # why it cannot be fitted
    is_whole: bool = False  # whether its sample is the whole sample

    @classmethod
    def whole(cls, sample: AnalysisSample) -> "Cell":
        return cls(sample, np.arange(sample.n_units), np.arange(sample.n_clusters), is_whole=True)

    @property
    def target(self) -> Array:
        """Which of its units are in the target group."""
        return self.sample.treated == 1

    @property
    def comparison(self) -> Array:
        """Which of its units are in the comparison group."""
        return self.sample.treated == 0

    def count_clusters(self, units: Array) -> int:
        """Count the whole sample's clusters in which these of its units lie."""
        if not self.sample.n_units:
            return 0
        return count_true(np.bincount(self.clusters, self.sample.cluster_sums(units)))


def without_peers(sample: AnalysisSample, columns: Array) -> AnalysisSample:
    """Make every unit a cluster of its own, within its sampling unit, with these covariates."""
    fixed = 0 if sample.fixed_columns is None else int(sample.fixed_columns.sum())
    count, given = columns.shape[1], sample.given_folds
    of_clusters = sample.present("sampling_units", "fold_strata", "split_sampling_units")
    by_unit: dict[str, Any] = {name: sample.per_unit(own) for name, own in of_clusters.items()}
    return replace(
        sample,
        sizes=np.ones(sample.n_units, dtype=int),
        covariates=columns,
        covariate_names=tuple(f"column {index}" for index in range(count)),
        fixed_columns=np.arange(count) >= count - fixed if fixed else None,
        given_folds=sample.per_unit(given) if len(given) else given,
        listed_sizes=None,
        listed_positions=None,
        **by_unit,
    )
