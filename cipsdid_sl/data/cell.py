"""A cell: a two-period problem on some of a sample's units, which is pooled with others."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, count_true
from .sample import AnalysisSample


@dataclass(frozen=True, eq=False)
class Cell:
    sample: AnalysisSample
    units: Array  # the indices of its units in the whole sample
    clusters: Array  # for each of its clusters, the one there that holds it
    effect: str = ""  # the one that it is for, if its "treated" are just a group to compare
    fault: str = ""  # why it cannot be fitted

    def count_clusters(self, units: Array) -> int:
        """How many of the whole sample's clusters these of its units lie in."""
        if not self.sample.n_units:
            return 0
        return count_true(np.bincount(self.clusters, self.sample.cluster_sums(units)))


def without_peers(sample: AnalysisSample, columns: Array) -> AnalysisSample:
    """Every unit as a cluster of its own, within the sampling unit that it had."""
    fixed = 0 if sample.fixed_columns is None else int(sample.fixed_columns.sum())
    count, given = columns.shape[1], sample.given_folds
    of_clusters = sample.present("sampling_units", "fold_strata", "split_sampling_units")
    changes: dict[str, Any] = {
        name: sample.per_unit(values) for name, values in of_clusters.items()
    }
    return replace(
        sample,
        sizes=np.ones(sample.n_units, dtype=int),
        covariates=columns,
        covariate_names=tuple(f"column {index}" for index in range(count)),
        fixed_columns=np.arange(count) >= count - fixed if fixed else None,
        given_folds=sample.per_unit(given) if len(given) else given,
        listed_sizes=None,
        listed_positions=None,
        **changes,
    )
