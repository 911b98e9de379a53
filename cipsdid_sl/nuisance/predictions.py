"""What cross-fitting returns: every fold's predictions for every unit, and a record of each fit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from ..arrays import Array
from ..sample.panel import Block, Panel
from .configurations import Configurations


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


@dataclass(frozen=True, eq=False)
class Nuisances:
    """Predictions cover the training clusters too, as p and tau are derived from those."""

    panel: Panel
    by_count: bool
    splits: Array  # (repeats, clusters) fold numbers
    predictions: dict[tuple[int, int, str], Array]  # (repeat, fold, nuisance) -> flat values
    records: tuple[FitRecord, ...]

    @property
    def n_folds(self) -> int:
        return int(self.splits.max()) + 1

    @property
    def has_peer_model(self) -> bool:
        return (0, 0, "peer") in self.predictions

    def configurations(self, block: Block) -> Configurations:
        return Configurations(block.size, self.by_count)

    def outcomes(self, repeat: int, fold: int) -> list[Array]:
        """For each block, m as (clusters, size, own treatment, configurations)."""
        flat = self.predictions[repeat, fold, "outcome"]
        shapes = [(b.count, b.size, 2, len(self.configurations(b))) for b in self.panel.blocks]
        parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes[:-1]], dtype=int))
        return [part.reshape(shape) for part, shape in zip(parts, shapes)]

    def at_observed(self, outcome: Array, treated: Array) -> Array:
        """Pick from one block's m the (clusters, size) values at the observed treatments."""
        clusters, size = treated.shape
        observed = Configurations(size, self.by_count).observed(treated)
        return outcome[np.arange(clusters)[:, None], np.arange(size), treated.astype(int), observed]

    def held_out(self, nuisance: str) -> Array:
        """(repeats, units) each unit's prediction by the model that did not see it."""
        panel = self.panel
        values = np.empty((len(self.splits), panel.n_units))
        for repeat, split in enumerate(self.splits):
            fold_of_unit = panel.per_unit(split)
            for fold in range(self.n_folds):
                predicted = self.predictions[repeat, fold, nuisance]
                if nuisance == "outcome":
                    pairs = zip(self.outcomes(repeat, fold), panel.blocks)
                    predicted = np.concatenate(
                        [self.at_observed(m, b.take(panel.treated)).ravel() for m, b in pairs]
                    )
                np.copyto(values[repeat], predicted, where=fold_of_unit == fold)
        return values

    def levelled_log_odds(self, repeat: int) -> Array:
        """(units,) held-out log-odds of treatment, as the peer model sees them.

        At each size and position, every fold's model is moved to the same mean. Otherwise the peer
        model could tell folds apart by their level, and extrapolate wildly to the one left out.
        """
        by_fold = [self.predictions[repeat, fold, "propensity"] for fold in range(self.n_folds)]
        log_odds = logit(np.clip(np.column_stack(by_fold), 1e-3, 1 - 1e-3))
        parts = []
        for block in self.panel.blocks:
            values = block.take(log_odds)  # (clusters, size, folds)
            levelled = values - values.mean(axis=0) + values.mean(axis=(0, 2))[:, None]
            parts.append(levelled[np.arange(block.count), :, self.splits[repeat, block.clusters]])
        return np.concatenate([part.ravel() for part in parts])

    def held_out_risks(self) -> dict[str, float]:
        """The mean squared error of each nuisance on units that it did not see."""
        panel = self.panel
        risks = {
            "propensity": np.mean((self.held_out("propensity") - panel.treated) ** 2),
            "outcome": np.mean((self.held_out("outcome") - panel.change) ** 2),
        }
        if self.has_peer_model:
            errors = self.held_out("peer") - panel.treated
            risks["peer"] = np.mean(errors[:, panel.positions > 0] ** 2)
        return {name: float(risk) for name, risk in risks.items()}
