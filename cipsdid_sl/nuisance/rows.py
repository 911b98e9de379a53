"""The rows to predict, made piece by piece, as they can be too many to hold at once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import IN_CACHE, IN_MEMORY, Array, chunks
from ..data.sample import Block
from ..learners.protocol import Predictor
from .features import Features

OWN = np.arange(2.0)  # treatment


@dataclass(frozen=True)
class Rows:
    """The rows to predict; for the outcome, by unit, then own treatment, then configuration."""

    features: Features
    model: str
    units: Array
    columns: Array  # which to keep
    log_odds: Array | None

    def _rows(self, columns: Array) -> Array:
        columns = columns.reshape(len(columns), math.prod(columns.shape[1:]))
        return (columns if self.columns.all() else columns[self.columns]).T

    def _by_block(self) -> Iterator[tuple[Block, Array]]:
        for block in self.features.sample.blocks:
            first, last = np.searchsorted(self.units, [block.units.start, block.units.stop])
            if last > first:
                yield block, self.units[first:last]

    def __iter__(self) -> Iterator[Array]:
        features = self.features
        if self.model != "outcome":
            for units in _pieces(self.units, len(self.columns), IN_MEMORY):
                yield self._rows(features.observed(self.model, units, self.log_odds))
            return
        for block, members in self._by_block():
            exposures = features.exposures(block)
            for units in _pieces(members, features.cells_per_unit(block), IN_MEMORY):
                base = features.base[:, units, None, None]
                exposure = exposures[:, features.sample.positions[units], None]
                yield self._rows(features.outcome(base, OWN[None, :, None], exposure))

    def predict_linear(self, predict: Predictor) -> Array:
        """A linear model's predictions, as a part for the unit plus one for peers' treatments."""
        features = self.features
        nobody, anyone = np.zeros((len(features.exposure), 1, 1)), features.base[:, :1, None, None]
        alone = []
        for units in _pieces(self.units, 2 * len(self.columns), IN_CACHE):
            base = features.base.take(units, axis=1)[:, None]
            columns = features.outcome(base, OWN[:, None], nobody)
            alone.append(predict(self._rows(columns)).reshape(2, -1).T)
        unexposed, start, parts = np.vstack(alone), 0, []
        for block, units in self._by_block():
            positions = 1 if features.layout.by_count else block.size
            exposures = features.exposures(block)[:, :positions, None]
            columns = features.outcome(anyone, OWN[None, :, None], exposures)
            table = predict(self._rows(columns)).reshape(columns.shape[1:])  # (positions, own, ...)
            table = table - table[..., :1]
            added = table if len(table) == 1 else table[features.sample.positions[units]]
            parts.append((unexposed[start : start + len(units), :, None] + added).ravel())
            start += len(units)
        return np.concatenate(parts)


def _pieces(units: Array, width: int, size: int) -> Iterator[Array]:
    return (units[chunk] for chunk in chunks(len(units), width, size))
