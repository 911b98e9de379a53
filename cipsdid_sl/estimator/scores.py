"""The cross-fitted, uncentred efficient influence function (the paper's Gamma) of each cluster."""

from dataclasses import dataclass
from typing import Iterator

import numpy as np

from ..arrays import Array
from ..nuisance.configurations import Configurations
from ..nuisance.predictions import Nuisances
from .policies import Policy
from .strata import Stratum, stratum_of_position
from .support import WeightTotals
from .truncation import Truncation

EFFECTS = ("DATT", "SATT", "TATT")
CELLS_AT_ONCE = 2**17  # small enough to stay in the processor's cache


@dataclass(frozen=True)
class Batch:
    """Some clusters of one size, with one fold's predictions. Arrays are (clusters, size)."""

    clusters: Array  # (clusters,) indices in the panel
    space: Configurations
    strata: Array  # (size,)
    treated: Array  # A
    change: Array  # Delta Y
    propensity: Array  # q, truncated
    chained: Array | None
    outcome: Array  # m: (clusters, size, own treatment, configurations)

    @property
    def contrasts(self) -> Array:
        """(2, clusters, size, configurations) the conditional DATT and SATT, theta."""
        untreated = self.outcome[:, :, 0]
        return np.stack([self.outcome[:, :, 1] - untreated, untreated - untreated[..., :1]])


@dataclass(frozen=True, eq=False)
class Scorer:
    nuisances: Nuisances
    strata: tuple[Stratum, ...]
    truncation: Truncation

    def scores(self, policy: Policy, repeat: int) -> tuple[Array, WeightTotals]:
        """(clusters, 2, grid) scores of DATT and SATT, and the totals of the weights in them."""
        grid = len(policy.values)
        scores = np.empty((self.nuisances.panel.n_clusters, 2, grid))
        totals = WeightTotals(grid)
        for fold in range(self.nuisances.n_folds):
            share, effect = self._derived(policy, repeat, fold)
            for batch in self.batches(repeat, fold, held_out=True, grid=grid):
                scores[batch.clusters] = self._score(
                    batch, policy, share[batch.strata], effect[:, batch.strata], totals
                ).swapaxes(0, 1)
        return scores, totals

    def batches(self, repeat: int, fold: int, held_out: bool, grid: int = 1) -> Iterator[Batch]:
        fitted, panel = self.nuisances, self.nuisances.panel
        propensity = fitted.predictions[repeat, fold, "propensity"]
        chained = fitted.predictions.get((repeat, fold, "peer"))
        for block, outcome in zip(panel.blocks, fitted.outcomes(repeat, fold)):
            space = fitted.configurations(block)
            strata = stratum_of_position(self.strata, block.size)
            chosen = np.flatnonzero((fitted.splits[repeat, block.clusters] == fold) == held_out)
            step = max(CELLS_AT_ONCE // (block.size * max(grid, len(space))), 1)
            for start in range(0, len(chosen), step):
                rows = chosen[start : start + step]
                yield Batch(
                    clusters=block.clusters.start + rows,
                    space=space,
                    strata=strata,
                    treated=block.take(panel.treated)[rows],
                    change=block.take(panel.change)[rows],
                    propensity=self.truncation.propensity(block.take(propensity)[rows]),
                    chained=None if chained is None else block.take(chained)[rows],
                    outcome=outcome[rows],
                )

    def treated_shares(self, repeat: int, fold: int) -> tuple[Array, Array]:
        """In each stratum of the training set: the mean of A, and its weight (1/n for a unit)."""
        panel = self.nuisances.panel
        treated, weight = np.zeros((2, len(self.strata)))
        for block in panel.blocks:
            strata = stratum_of_position(self.strata, block.size)
            rows = block.take(panel.treated)[self.nuisances.splits[repeat, block.clusters] != fold]
            np.add.at(treated, strata, rows.sum(axis=0) / block.size)
            np.add.at(weight, strata, len(rows) / block.size)
        return treated / weight, weight

    def _derived(self, policy: Policy, repeat: int, fold: int) -> tuple[Array, Array]:
        """From the training set: p as (strata,) and tau as (2, strata, grid)."""
        share, weight = self.treated_shares(repeat, fold)
        share = self.truncation.treated_share(share)
        total = np.zeros((2, len(self.strata), len(policy.values)))
        for batch in self.batches(repeat, fold, held_out=False, grid=len(policy.values)):
            average, _ = policy.average(batch.space, batch.contrasts, batch.propensity, None)
            by_position = np.einsum("ecjg,cj->jeg", average, batch.propensity)
            np.add.at(total.swapaxes(0, 1), batch.strata, by_position / batch.space.size)
        return share, total / (weight * share)[:, None]

    def _score(
        self, batch: Batch, policy: Policy, share: Array, effect: Array, totals: WeightTotals
    ) -> Array:
        """(2, clusters, grid). `share` is p as (size,) and `effect` is tau as (2, size, grid)."""
        treated, propensity, size = batch.treated, batch.propensity, batch.space.size
        density = self.truncation.peer_density(treated, propensity, batch.chained)
        ratio = policy.ratio(treated, propensity, density)
        average, slope = policy.average(
            batch.space, batch.contrasts, propensity, treated - propensity
        )
        residual = batch.change - self.nuisances.at_observed(batch.outcome, treated)

        # Each unit's weight in the cluster's score, before the ratio pi / e.
        as_treated = treated / (size * share)
        as_control = (1 - treated) * propensity / (1 - propensity) / (size * share)
        nobody_treated = ~treated.any(axis=1, keepdims=True)
        as_unexposed = as_control * nobody_treated * np.exp(-density.log_density)

        def over_members(weight: Array, values: Array) -> Array:
            return np.einsum("cj,...cjg->...cg", weight, values)

        score = over_members(as_treated, average) + (1 / size - as_treated) @ effect
        if isinstance(slope, np.ndarray):
            score += over_members(propensity / (size * share), slope)
        control = over_members(as_control * residual, ratio)
        score[0] += over_members(as_treated * residual, ratio) - control
        if size > 1:  # alone, the two terms are the same and cancel
            score[1] += control - (as_unexposed * residual).sum(axis=1, keepdims=True)

        totals.add(
            target=as_treated.sum(axis=1),
            treated=over_members(as_treated, ratio),
            control=over_members(as_control, ratio),
            unexposed=as_unexposed.sum(axis=1) if size > 1 else None,
        )
        return score

    def truncated_shares(self) -> dict[str, float]:
        """The share of held-out units at which a bound changed q, e or p."""
        panel, changed = self.nuisances.panel, np.zeros(3)
        raw = self.nuisances.held_out("propensity")
        changed[0] = (self.truncation.propensity(raw) != raw).sum()
        for repeat in range(len(raw)):
            for fold in range(self.nuisances.n_folds):
                share = self.treated_shares(repeat, fold)[0]
                raised = self.truncation.treated_share(share) != share
                for batch in self.batches(repeat, fold, held_out=True):
                    density = self.truncation.peer_density(
                        batch.treated, batch.propensity, batch.chained
                    )
                    changed[1] += density.floored.sum()
                    changed[2] += raised[batch.strata].sum() * len(batch.clusters)
        shares = changed / (len(raw) * panel.n_units)
        return dict(zip(("propensity", "peer_density", "treated_share"), map(float, shares)))
