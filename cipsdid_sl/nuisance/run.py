"""What cross-fitting leaves behind: every unit's held-out predictions, and each fit's record.

Nothing here depends on the policy grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logit

from ..arrays import Array
from ..data.sample import AnalysisSample, Block
from ..settings import Settings
from .independence import Independence
from .models import ODDS, response
from .plan import Plan


@dataclass(frozen=True)
class FitRecord:
    repeat: int
    fold: int
    nuisance: str
    seed: int
    seconds: float
    members: tuple[str, ...]
    weights: tuple[float, ...]
    risks: tuple[float, ...]  # cross-validated; NaN where there is none
    failed: tuple[str, ...]
    warnings: tuple[str, ...]
    all_zero: bool  # the ensemble gave every member weight 0
    parameters: int = 0  # of a GLM that was fitted on the whole sample; else 0


@dataclass(frozen=True)
class Risk:
    """Mean squared errors on held-out units."""

    model: float
    constant: float
    excess_z: float  # the z statistic of the model's error less the constant's


def values_per_cluster(plan: Plan, model: str) -> Array:
    """(clusters,) how many predictions each has; the outcome's cover every treatment pattern."""
    sizes = plan.sample.sizes
    if model != "outcome":
        return sizes
    return 2 * sizes * (sizes if plan.layout.by_count else 1 << (sizes - 1))


def gather_held_out(plan: Plan, model: str, repeat: int, by_fold: Sequence[Array]) -> Array:
    """One flat array from each fold's predictions, for all clusters or for its own alone."""
    if len(by_fold) == 1:
        return by_fold[0]
    counts = values_per_cluster(plan, model)
    values = np.empty(counts.sum())
    for fold, predicted in enumerate(by_fold):
        own = np.repeat(plan.splits[repeat] == fold, counts)
        values[own] = predicted[own] if len(predicted) == len(values) else predicted
    return values


def levelled_log_odds(sample: AnalysisSample, split: Array, by_fold: Sequence[Array]) -> Array:
    """(units,) held-out log-odds of treatment, as the peer model sees them.

    At each size and position, every fold's model is moved to the same mean. Otherwise the peer
    model could tell folds apart by their level, and extrapolate wildly to the one left out.
    """
    log_odds = logit(np.clip(np.column_stack(by_fold), 1e-3, 1 - 1e-3))
    parts = []
    for block in sample.blocks:
        values = block.take(log_odds)  # (clusters, size, folds)
        if sample.weights is None:
            by_model, overall = values.mean(axis=0), values.mean(axis=(0, 2))
        else:
            weights = block.take(sample.weights)[..., None] + 1e-100  # a position may weigh nothing
            by_model = (weights * values).sum(axis=0) / weights.sum(axis=0)
            overall = by_model.mean(axis=1)
        levelled = values - by_model + overall[:, None]
        parts.append(levelled[np.arange(block.count), :, split[block.clusters]])
    return np.concatenate([part.ravel() for part in parts])


@dataclass(frozen=True, eq=False)
class Nuisances:
    plan: Plan
    held_out: dict[str, list[Array]]  # model -> for each repeat, flat values
    # The paper derives p and tau from each fold's training clusters, so raw weighting also keeps
    # the propensity and the outcome as predicted for every cluster: for each repeat, (folds, flat).
    by_fold: dict[str, list[Array]]
    records: tuple[FitRecord, ...]

    @property
    def sample(self) -> AnalysisSample:
        return self.plan.sample

    @cached_property
    def _outcome_starts(self) -> Array:
        return np.append(0, np.cumsum(values_per_cluster(self.plan, "outcome")))

    def outcome_table(self, outcome: Array, block: Block) -> Array:
        """A block's predicted outcomes, as (clusters, size, own treatment, configurations)."""
        start, stop = self._outcome_starts[[block.clusters.start, block.clusters.stop]]
        return outcome[start:stop].reshape(block.count, block.size, 2, -1)

    def outcome_at(self, repeat: int, own: Array, exposed: bool = True) -> Array:
        """(units,) predicted outcomes at this own treatment, with peers observed or untreated."""
        sample, parts = self.sample, []
        for block in sample.blocks:
            outcome = self.outcome_table(self.held_out["outcome"][repeat], block)
            index = block.take(own).astype(int) * outcome.shape[-1]
            if exposed and block.size > 1:
                space = self.plan.layout.configurations(block)
                index += space.observed(block.take(sample.treated))
            rows = outcome.reshape(index.size, -1)
            parts.append(rows[np.arange(index.size), index.ravel()])
        return np.concatenate(parts)

    def fitted(self, model: str) -> Array:
        """(repeats, units) each unit's prediction by the model that did not see it."""
        if model != "outcome":
            return np.stack(self.held_out[model])
        repeats = range(len(self.plan.splits))
        return np.stack([self.outcome_at(repeat, self.sample.treated) for repeat in repeats])

    @cached_property
    def risks(self) -> dict[str, Risk]:
        return {model: self._risk(model) for model in self.held_out}

    def _risk(self, model: str) -> Risk:
        sample = self.sample
        values, weights = response(sample, model)
        values = np.where(weights > 0, values, 0)
        weights = weights / (weights.sum() or np.nan)
        errors = ((self.fitted(model) - values) ** 2).mean(axis=0)
        plain = (values - weights @ values) ** 2
        excess = weights @ (errors - plain)
        spread = sample.sampling_unit_sums(sample.cluster_sums(weights * (errors - plain - excess)))
        z = excess / max(float(np.linalg.norm(spread)), 1e-100)
        return Risk(float(weights @ errors), float(weights @ plain), float(z))


@dataclass(frozen=True)
class Provenance:
    learners: str
    inner_folds: int
    versions: dict[str, str]
    seconds: float
    finished: str
    data_hash: str
    library: dict[str, Any] = field(default_factory=dict)  # R's wrappers and method, as JSON
    stacking: str | None = None  # "full" or "short"; None where no learner is an ensemble


@dataclass(frozen=True, eq=False)
class Run:
    settings: Settings  # as asked for
    nuisances: Nuisances
    independence: Independence
    provenance: Provenance

    @property
    def plan(self) -> Plan:
        return self.nuisances.plan

    @property
    def sample(self) -> AnalysisSample:
        return self.plan.sample

    @property
    def peer_law(self) -> str:
        return "fitted" if "peer" in self.nuisances.held_out else "product"

    @property
    def has_odds(self) -> bool:
        """Whether the effects at the observed allocation were fitted."""
        return not ODDS.keys().isdisjoint(self.nuisances.held_out)
