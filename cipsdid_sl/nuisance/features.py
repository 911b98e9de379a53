"""What the learners see: one row for each unit, in one of three layouts.

Matrices are built as (columns, ...), which makes each column one run of memory.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from ..arrays import IN_CACHE, Array, chunks
from ..data.sample import AnalysisSample, Block
from .covariate_columns import CovariateColumns, Layout
from .models import GIVEN_PEERS, ODDS_GIVEN_PEERS

CLUSTERS_FOR_A_SLOPE = 100  # with peers, for each covariate by which dependence may vary


def _stack(shape: tuple[int, ...], *parts: Array) -> Array:
    """(columns, *shape) from parts that are each (columns, ...) and broadcast to it."""
    joined = np.empty((sum(map(len, parts)), *shape))
    start = 0
    for part in parts:
        joined[start : start + len(part)] = part
        start += len(part)
    return joined


class Features:
    def __init__(self, sample: AnalysisSample, layout: Layout, twin: "Features | None" = None):
        """A `twin` differs in its outcome alone, and lends its matrices."""
        self.sample, self.layout, self._twin = sample, layout, twin
        self._chain: tuple[Array, Array] | None = None
        self._exposures: dict[int, Array] = {}
        self.columns: CovariateColumns = twin.columns if twin else CovariateColumns(sample, layout)
        self.slots = int(sample.sizes[-1])

    def __reduce__(self) -> tuple[Any, ...]:
        return Features, (self.sample, self.layout)  # a worker makes the matrices itself

    @cached_property
    def _base(self) -> tuple[Array, int]:
        if self._twin:
            return self._twin._base
        crossed, others = self.columns.make()
        return _stack((self.sample.n_units,), *crossed, *others), sum(map(len, crossed))

    @property
    def base(self) -> Array:
        """(columns, units) all that a unit's propensity depends on."""
        return self._base[0]

    def exposures(self, block: Block) -> Array:
        """(columns, size, configurations) how the peers' treatments enter the outcome model."""
        if block.size in self._exposures:
            return self._exposures[block.size]
        space = self.layout.configurations(block)
        if space.by_count:
            parts = [np.stack([space.counts, space.counts / max(block.size - 1, 1)])[:, None]]
        else:
            parts = [np.zeros((self.slots, block.size, len(space)))]
            for member, others in enumerate(space.peers):
                parts[0][others, member] = space.vectors.T
            if self.columns.adds_means and self.slots > 2:
                parts.append(space.counts[None, None] / max(block.size - 1, 1))
        if self.layout.interactions != "none" and self.slots > 2:  # in couples it is the count
            parts.append((space.counts > 0)[None, None])
        columns = _stack((1 if space.by_count else block.size, len(space)), *parts)
        shape = len(columns), block.size, len(space)
        self._exposures[block.size] = np.broadcast_to(columns, shape)
        return self._exposures[block.size]

    @cached_property
    def exposure(self) -> Array:
        """(columns, units) the peers' treatment columns, at the observed treatments."""
        if self._twin:
            return self._twin.exposure
        parts = []
        for block in self.sample.blocks:
            observed = self.layout.configurations(block).observed(block.take(self.sample.treated))
            columns = self.exposures(block)[:, np.arange(block.size), observed]
            parts.append(columns.reshape(len(columns), -1))
        return np.ascontiguousarray(np.hstack(parts))

    def outcome(self, base: Array, own: Array, exposure: Array) -> Array:
        """The outcome model's columns, as (columns, ...).

        Given own treatment, each depends on the base or on the exposure, never on both.
        """
        shape = np.broadcast_shapes(base.shape[1:], own.shape, exposure.shape[1:])
        parts = [base, own[None], exposure]
        if self.layout.interactions in ("peers", "all") and self.slots > 1:
            parts.append(own * exposure)
        if self.layout.interactions in ("covariates", "all"):
            parts.append(own * base[: self._base[1]])
        return _stack(shape, *parts)

    def observed(self, model: str, units: Array, log_odds: Array | None = None) -> Array:
        """(columns, chosen units) for one model, at the treatments that were observed."""
        if log_odds is not None:
            if self._chain is None or self._chain[0] is not log_odds:  # the folds share it
                self._chain = log_odds, self._peer(log_odds)
            return self._chain[1].take(units, axis=1)
        if model not in GIVEN_PEERS:
            return self.base.take(units, axis=1)

        def columns_of(some: Array) -> Array:
            base, exposure = self.base.take(some, axis=1), self.exposure.take(some, axis=1)
            if model in ODDS_GIVEN_PEERS:
                return np.vstack([base, exposure])
            columns = self.outcome(base, self.sample.treated[some], exposure)
            if model == "outcome" or self.sample.censors is None:
                return columns
            return np.vstack([columns, self._of_censoring[model].take(some, axis=1)])

        columns = np.empty((len(columns_of(units[:0])), len(units)))
        for chunk in chunks(len(units), len(columns), IN_CACHE, fewest=1024):
            columns[:, chunk] = columns_of(units[chunk])  # so that only the result is large
        return columns

    @cached_property
    def _of_censoring(self) -> dict[str, Array]:
        """(columns, units) that a cell with censoring adds, for two models.

        Each earlier member who waited makes waiting likelier. And a cluster that leaves the panel
        is censored unless it is wholly treated, when it counts as attrition.
        """
        sample = self.sample
        waited = sample.sum_over_earlier(1 - sample.treated)
        return {
            "censoring": np.array([waited > 0, np.log1p(waited)]),
            "attrition": 1.0 * sample.per_unit(sample.n_treated == sample.sizes)[None],
        }

    def prior(self, model: str, kept: Array) -> Array | None:
        """The precision of standard normal priors for a logit, over the model's `kept` columns.

        Without them, a small level, a few lost outcomes or a small cohort would give some units
        odds of 0 or infinity. They are on each fixed effect's distance from their mean, and on
        every slope for attrition, censoring and a small cohort's propensity.
        """
        sample = self.sample
        is_small = model == "propensity" and sample.is_small_cohort
        if is_small or (model in ("attrition", "censoring") and sample.conventions.attrition_prior):
            return np.eye(kept.sum())
        if sample.fixed_columns is None or model in ("outcome", "peer"):
            return None
        place = np.flatnonzero(kept) - len(self.base)  # the dummies end the base
        fixed = 1.0 * ((-sample.fixed_columns.sum() <= place) & (place < 0))
        return np.diag(fixed) - np.outer(fixed, fixed) / (fixed.sum() + 1)  # one level has no dummy

    def cells_per_unit(self, block: Block) -> int:
        """About how many numbers the outcome's rows hold for one unit, over all treatments."""
        return (
            2 * len(self.layout.configurations(block)) * (len(self.base) + len(self.exposure) + 1)
        )

    def _peer(self, log_odds: Array) -> Array:
        """(columns, units) a member's log-odds, and how earlier members departed from theirs.

        Covariates shift the chance of treatment through the held-out `log_odds` alone. Estimating
        their effects again would add its noise to every factor of a product over the cluster.
        """
        sample, sum_over_earlier = self.sample, self.sample.sum_over_earlier
        q = expit(log_odds)
        earlier = np.maximum(sample.positions, 1)
        surplus = sum_over_earlier(sample.treated - q)
        strong = surplus / earlier  # if dependence is strong, one member says as much as many
        weak = surplus / (2 + sum_over_earlier(q * (1 - q)))  # if weak, the evidence builds up
        columns = [log_odds, sum_over_earlier(log_odds) / earlier, strong, weak]
        if self.layout.peer_model == "covariates":
            columns += list(weak * self._cluster_covariates())
            if self.slots > 3:  # a run of like members suggests a place where all or none take part
                treated, expected = sum_over_earlier(sample.treated), sum_over_earlier(q)
                columns.append((treated == 0) * expected)
                columns.append((treated == sample.positions) * (sample.positions - expected))
        return np.array(columns)

    def _cluster_covariates(self) -> Array:
        """(columns, units) the centred cluster-level covariates, then the others' cluster means.

        Each kind is used only if there are clusters enough to learn how dependence varies with it.
        """
        sample, is_shared = self.sample, self.columns.is_shared
        affordable = np.sum(sample.sizes > 1) / CLUSTERS_FOR_A_SLOPE
        used = is_shared | (len(is_shared) <= affordable)
        used &= used.sum() <= affordable
        totals = sample.cluster_sums(self.columns.covariates[:, used])
        means = sample.per_unit(totals / sample.sizes[:, None])
        return (means - sample.unit_weights @ means / sample.unit_weights.sum()).T
