"""From estimates and their covariance to every kind of interval and test."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..arrays import Array

DRAWS = 20_000


@lru_cache(maxsize=4)
def _draws(grid: int, degrees: float) -> Array:
    """(grid, DRAWS) standard normal or t draws. They are fixed, so a band is reproducible."""
    rng = np.random.default_rng(0)
    scale = 1.0 if np.isinf(degrees) else np.sqrt(rng.chisquare(degrees, DRAWS) / degrees)
    return rng.standard_normal((grid, DRAWS)) / scale


@dataclass(frozen=True, eq=False)
class Inference:
    """One effect over a grid. A standard error of 0 marks an effect that is 0 by definition."""

    estimate: Array  # (grid,)
    covariance: Array  # (grid, grid)
    level: float
    degrees: float  # of freedom; infinite for the normal distribution

    @property
    def std_error(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def statistic(self) -> Array:
        error = self.std_error
        return np.divide(self.estimate, error, out=np.zeros_like(error), where=error > 0)

    @property
    def p_value(self) -> Array:
        below = -np.abs(self.statistic)
        normal = np.isinf(self.degrees)
        return 2 * (special.ndtr(below) if normal else special.stdtr(self.degrees, below))

    @property
    def critical_value(self) -> float:
        upper = (1 + self.level) / 2
        normal = np.isinf(self.degrees)
        return float(special.ndtri(upper) if normal else special.stdtrit(self.degrees, upper))

    def interval(self) -> tuple[Array, Array]:
        return self._around(self.critical_value)

    def band(self) -> tuple[Array, Array]:
        """Covers the whole grid at once."""
        if np.count_nonzero(self.std_error) < 2:
            return self.interval()
        uniform = float(np.quantile(self._largest_statistics(), self.level))
        return self._around(max(uniform, self.critical_value))

    def differences(self, matrix: Array) -> "Inference":
        """The combinations in the rows of `matrix`; those that are only rounding become 0."""
        covariance = matrix @ self.covariance @ matrix.T
        real = np.diag(covariance) > 1e-13 * (np.abs(matrix) @ self.std_error) ** 2
        covariance *= np.outer(real, real)
        return Inference(matrix @ self.estimate, covariance, self.level, self.degrees)

    def flatness(self) -> tuple[float, float]:
        """The largest |t| of a difference from the first grid point, and its p-value."""
        identity = np.eye(len(self.estimate))
        steps = self.differences(identity[1:] - identity[0])
        if not steps.std_error.any():
            return 0.0, 1.0
        largest = float(np.abs(steps.statistic).max())
        return largest, (1 + int((steps._largest_statistics() >= largest).sum())) / (DRAWS + 1)

    def _around(self, multiple: float) -> tuple[Array, Array]:
        return self.estimate - multiple * self.std_error, self.estimate + multiple * self.std_error

    def _largest_statistics(self) -> Array:
        """The multiplier bootstrap of the largest |t| over the grid.

        With Gaussian multipliers, the bootstrapped scores' mean is exactly normal with the
        scores' covariance. Drawing from that costs nothing for each further cluster.
        """
        used = self.std_error > 0
        error = self.std_error[used]
        values, vectors = np.linalg.eigh(self.covariance[used][:, used] / np.outer(error, error))
        # The symmetric root is unique, so rounding cannot flip a sign and change the draws.
        root = (vectors * np.sqrt(np.where(values > 1e-11, values, 0))) @ vectors.T
        return np.abs(root @ _draws(len(error), self.degrees)).max(axis=0)
