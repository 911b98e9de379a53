"""One split's held-out predictions, truncated and ready for the formulas."""

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..nuisance.run import Run
from .truncation import PeerDensity, Truncation


class Split:
    """Arrays are (units,). Lists have an item for each of the panel's blocks."""

    def __init__(self, run: Run, repeat: int):
        self.run, self.repeat, self.sample = run, repeat, run.sample
        self.truncation = Truncation(run.settings.truncation)
        self.predicted = {model: each[repeat] for model, each in run.nuisances.held_out.items()}
        self.propensity = self.truncation.propensity(self.predicted["propensity"])  # q
        self.outcomes = run.nuisances.by_block(self.predicted["outcome"])  # m

    @property
    def folds(self) -> Array:
        """(clusters,)"""
        return self.run.plan.splits[self.repeat]

    @cached_property
    def fitted(self) -> Array:
        """m at the observed treatments."""
        return self.run.nuisances.outcome_at(self.repeat, self.sample.treated)

    @cached_property
    def residual(self) -> Array:
        return np.where(self.sample.seen, self.sample.change - self.fitted, 0)

    @cached_property
    def attrition_weight(self) -> Array | float:
        """1{seen} / rho: for how many units a residual speaks."""
        if "attrition" not in self.predicted:
            return 1.0
        return self.sample.seen / np.maximum(self.predicted["attrition"], self.truncation.bound)

    @cached_property
    def densities(self) -> list[PeerDensity]:
        chained = self.predicted.get("peer")
        return [
            self.truncation.peer_density(
                block.across(self.sample.treated),
                block.across(self.propensity),
                None if chained is None else block.across(chained),
            )
            for block in self.sample.blocks
        ]

    @property
    def unexposed_ratio(self) -> Array:
        """1{nobody in the cluster is treated} / e."""
        inverse = np.concatenate([np.exp(-each.log_density).T.ravel() for each in self.densities])
        return inverse * self.sample.per_unit(self.sample.n_treated == 0)

    def truncated(self) -> dict[str, float]:
        """The share of units at which a bound changed q, e or rho."""
        floored = sum(int(each.floored.sum()) for each in self.densities)
        shares = {
            "propensity": float(np.mean(self.propensity != self.predicted["propensity"])),
            "peer_density": floored / self.sample.n_units,
        }
        if "attrition" in self.predicted:
            shares["attrition"] = float(
                np.mean(self.predicted["attrition"] < self.truncation.bound)
            )
        return shares
