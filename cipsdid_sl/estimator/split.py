"""One split's held-out predictions, truncated and ready for the formulas."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..arrays import Array, count_true
from ..data.sample import Block
from ..nuisance.run import Run
from .small_sample import in_sample_factor
from .truncation import LOG_LIMIT, PeerDensity, Truncation


class Split:
    """One split's (units,) predictions. With a `fold`, q and m are those fitted without it."""

    def __init__(self, run: Run, repeat: int, fold: int | None = None):
        self.run, self.repeat, self.sample = run, repeat, run.sample
        self.truncation = Truncation(run.settings.truncation)
        stored = run.nuisances.held_out if fold is None else run.nuisances.by_fold
        self.predicted = {model: by_repeat[repeat] for model, by_repeat in stored.items()}
        if fold is not None:
            self.predicted = {model: by_fold[fold] for model, by_fold in self.predicted.items()}
        self.propensity = self.truncation.propensity(self.predicted["propensity"])  # q
        self.configurations = run.plan.layout.configurations

    @property
    def folds(self) -> Array:
        """(clusters,) each cluster's fold."""
        return self.run.plan.splits[self.repeat]

    def chunks(self, points: int) -> Iterator[Block]:
        """Yield so few clusters at a time that theta, and H at these points, fit in the cache."""
        for block in self.sample.blocks:
            yield from block.chunks(max(points, len(self.configurations(block))))

    def outcome_table(self, block: Block) -> Array:
        """Return m, as (own treatment, peers' treatments, members, clusters)."""
        table = self.run.nuisances.outcome_table(self.predicted["outcome"], block)
        return np.ascontiguousarray(table.transpose(2, 3, 1, 0))

    @cached_property
    def fitted(self) -> Array:
        """The predicted outcome m, at the observed treatments."""
        return self.run.nuisances.outcome_at(self.repeat, self.sample.treated)

    @cached_property
    def residual(self) -> Array:
        """The residual r, which is 0 for a unit with no outcome."""
        return np.where(self.sample.seen, self.sample.change - self.fitted, 0)

    @cached_property
    def residual_scale(self) -> float:
        """The residuals' factor in the variance, which is 1 unless the sample was left unsplit."""
        records, sample = self.run.nuisances.records, self.sample
        parameters = max(record.parameters for record in records if record.nuisance == "outcome")
        units = count_true(sample.seen & (sample.unit_weights > 0))
        return in_sample_factor(units, parameters)

    @cached_property
    def residual_moments(self) -> tuple[float, float]:
        """r's variance and third central moment, over the whole sample."""
        residuals = self.residual[self.sample.seen & (self.sample.unit_weights > 0)]
        centred = residuals - residuals.mean()
        second, third = centred @ centred, (centred * centred) @ centred
        return float(second / len(centred)), float(third / len(centred))

    @cached_property
    def attrition_weight(self) -> Array | float:
        """The factor 1{has an outcome} / rho in every residual's weight."""
        sample, bound = self.sample, self.truncation.bound
        if not self.predicted.keys() & {"attrition", "censoring"}:
            return 1.0
        rho = np.maximum(self.predicted.get("attrition", 1.0), bound)
        if "censoring" in self.predicted:  # every untreated member must wait
            waits = np.log(np.maximum(self.predicted["censoring"], bound)) * (1 - sample.treated)
            rho = rho * sample.per_unit(np.exp(sample.cluster_sums(waits).clip(-LOG_LIMIT)))
        return sample.seen / rho

    @cached_property
    def peer_density(self) -> PeerDensity:
        """The probability e of the peers' observed treatments."""
        chained = self.predicted.get("peer")
        return self.truncation.peer_density(self.sample, self.propensity, chained)

    @cached_property
    def u0(self) -> Array:
        """The weight 1{nobody in the cluster is treated} / e."""
        nobody = self.sample.per_unit(self.sample.n_treated == 0)
        return nobody * np.exp(-self.peer_density.log_density)

    def truncated(self) -> dict[str, float]:
        """The share of units at which a bound changed q, e or rho."""
        changed = {
            "propensity": self.propensity != self.predicted["propensity"],
            "peer_density": self.peer_density.floored,
        }
        if "attrition" in self.predicted:
            changed["attrition"] = self.predicted["attrition"] < self.truncation.bound
        return {name: float(np.mean(units)) for name, units in changed.items()}
