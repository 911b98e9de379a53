"""From any effect's scores to its intervals, bands, differences, tests and support."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ..arrays import IN_CACHE, Array, chunks, count_true
from .reasons import Reason
from .scores import ROUNDING, Scores
from .support import Context, Support, assess
from .weight_diagnostics import WeightDiagnostics, combined

BOOTSTRAP_DRAWS = 20_000


@lru_cache(maxsize=8)
def _bootstrap_draws(points: int, degrees: float) -> Array:
    """(points, draws) standard normal or t draws. They are fixed, so a band is reproducible."""
    rng = np.random.default_rng(0)
    scale = 1.0 if np.isinf(degrees) else np.sqrt(rng.chisquare(degrees, BOOTSTRAP_DRAWS) / degrees)
    return rng.standard_normal((points, BOOTSTRAP_DRAWS)) / scale


def _tail_probability(degrees: Array, statistic: Array) -> Array:
    below = -np.abs(statistic)
    return special.ndtr(below) if np.isinf(degrees).all() else special.stdtr(degrees, below)


def _quantile(degrees: Array, share: float) -> Array:
    if np.isinf(degrees).all():
        return np.full(len(degrees), special.ndtri(share))
    return special.stdtrit(degrees, share)


@dataclass(frozen=True, eq=False)
class Moments:
    """All that is kept of one split's scores, whose size grows with the sample."""

    estimate: Array  # (points,)
    covariance: Array  # (points, points)
    peak: Array  # (points,) the largest squared influence
    largest: Array  # (points,) whose it is, where that matters
    degrees: Array
    weights: tuple[WeightDiagnostics, ...]

    @classmethod
    def from_scores(cls, scores: Scores) -> "Moments":
        scores = scores.whole()
        influence = scores.influence
        covariance = influence @ influence.T
        peak = np.maximum(influence.max(axis=1), -influence.min(axis=1)) ** 2
        largest = np.zeros(len(peak), dtype=int)
        for point in np.flatnonzero(peak > np.diag(covariance) / 2):
            largest[point] = np.abs(influence[point]).argmax()
        weights = scores.weights_by_point
        return cls(scores.estimate, covariance, peak, largest, scores.degrees, weights)


@dataclass(frozen=True, eq=False)
class Inference:
    """One effect over some points. A standard error of 0 marks one that is 0 by definition."""

    by_split: Array  # (repeats, points) estimates
    covariance: Array  # (points, points), the spread between splits included
    degrees: Array  # (points,) of freedom; infinite for the normal distribution
    one_scale: bool  # whether all points share one t distribution, as with raw weights
    level: float
    support: Support

    @classmethod
    def from_splits(
        cls, splits: Sequence[Moments], context: Context, level: float, one_scale: bool
    ) -> "Inference":
        by_split = np.array([split.estimate for split in splits])
        within = sum(split.covariance for split in splits) / len(splits)
        spread = by_split - by_split.mean(axis=0)
        peaks, total = np.array([split.peak for split in splits]), np.diag(within)
        share = np.divide(peaks.mean(axis=0), total, out=0 * total, where=total > 0)
        holders = np.array([split.largest for split in splits])
        largest = holders[np.nan_to_num(peaks).argmax(axis=0), np.arange(len(total))]
        weights = splits[0].weights
        if len(splits) > 1:
            by_set = zip(*(split.weights for split in splits))
            weights = tuple(combined(own, lambda arrays: np.mean(arrays, axis=0)) for own in by_set)
        covariance = within + spread.T @ spread / len(splits)
        degrees = np.mean([split.degrees for split in splits], axis=0)
        support = assess(weights, share, largest, context)
        return cls(by_split, covariance, degrees, one_scale, level, support)

    @classmethod
    def given(cls, estimate: Array, covariance: Array, level: float) -> "Inference":
        """Return inference on normal estimates that come with no scores, and so no checks."""
        unknown, reasons = np.full(len(estimate), np.nan), np.full(len(estimate), None)
        support = Support(unknown, unknown, unknown, reasons, reasons)
        return cls(estimate[None], covariance, np.full(len(estimate), np.inf), True, level, support)

    @classmethod
    def with_unknown(
        cls, known: "Inference | None", reasons: Sequence[Reason | None], repeats: int, level: float
    ) -> "Inference":
        """Add points that have no estimate. The `known` ones take the places with no reason."""
        if known is not None and not any(reasons):
            return known
        unknown = np.full(len(reasons), np.nan)
        found = cls.given(unknown, np.outer(unknown, unknown), level)
        support = {name: values.copy() for name, values in vars(found.support).items()}
        support["reason"][:], by_split = reasons, np.tile(unknown, (repeats, 1))
        if known is not None:
            at = np.flatnonzero([reason is None for reason in reasons])
            by_split[:, at], found.degrees[at] = known.by_split, known.degrees
            found.covariance[np.ix_(at, at)] = known.covariance
            for name, values in vars(known.support).items():
                support[name][at] = values
        one_scale = known is not None and known.one_scale
        return replace(found, by_split=by_split, one_scale=one_scale, support=Support(**support))

    @cached_property
    def estimate(self) -> Array:
        return self.by_split.mean(axis=0)

    @cached_property
    def std_error(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    @property
    def supported(self) -> Array:
        return self.support.supported

    @property
    def statistic(self) -> Array:
        error = self.std_error
        return np.divide(self.estimate, error, out=0 * error, where=error > 0)

    @property
    def p_value(self) -> Array:
        return 2 * _tail_probability(self.degrees, self.statistic)

    @cached_property
    def critical_values(self) -> Array:
        return _quantile(self.degrees, (1 + self.level) / 2)

    def interval(self) -> tuple[Array, Array]:
        return self._around(self.critical_values)

    def band(self) -> tuple[Array, Array]:
        """Return the limits of a band that covers all the points at once."""
        if np.sum(self.std_error > 0) < 2:
            return self.interval()
        uniform: Array | float = float(np.quantile(self._largest_statistics(), self.level))
        if not self.one_scale:  # the same tail probability, in each point's own t distribution
            uniform = _quantile(self.degrees, special.ndtr(uniform))
        return self._around(np.maximum(uniform, self.critical_values))

    def differences(self, matrix: Array) -> "Inference":
        """Return the combinations in the rows of `matrix`; those that are only rounding become 0.

        Each is as well supported as the worst of the points that it involves.
        """
        known = np.isfinite(self.estimate)
        involved = matrix != 0
        unknown = np.where((involved & ~known).any(axis=1), np.nan, 0)
        covariance = matrix @ np.nan_to_num(self.covariance) @ matrix.T
        parts = np.abs(matrix) @ np.nan_to_num(self.std_error)
        real = np.diag(covariance) > ROUNDING * parts**2
        worst = (involved * (1 + ~self.supported)).argmax(axis=1)
        return Inference(
            np.nan_to_num(self.by_split) @ matrix.T + unknown,
            covariance * np.outer(real + unknown, real + unknown),
            np.where(involved, self.degrees, self.degrees.max()).min(axis=1),
            self.one_scale,
            self.level,
            Support(**{name: values[worst] for name, values in vars(self.support).items()}),
        )

    def take(self, points: Sequence[int] | Array) -> "Inference":
        return self.differences(np.eye(len(self.degrees))[list(points)])

    def test_all_zero(self) -> tuple[float, float]:
        """Return the largest |t| over the points, and its p-value."""
        used = self.std_error > 0
        if not used.any():
            return 0.0, 1.0
        largest = comparable = float(np.abs(self.statistic[used]).max())
        if not self.one_scale:
            comparable = -special.ndtri(_tail_probability(self.degrees, self.statistic)[used].min())
        as_large = count_true(self._largest_statistics() >= comparable)
        return largest, (1 + as_large) / (BOOTSTRAP_DRAWS + 1)

    def steps(self) -> "Inference":
        """Return every later point less the first."""
        identity = np.eye(len(self.degrees))
        return self.differences(identity[1:] - identity[0])

    def test_equal(self, sampling_units: float) -> tuple[float, float]:
        """Return the F statistic and p-value of a Wald test that all points are the same.

        It is Hotelling's, which allows for the noise in a covariance matrix from so many sampling
        units. With infinitely many, it is the plain one.
        """
        steps = self.steps()
        if np.isnan(steps.estimate).any():
            return float("nan"), float("nan")
        rank = int(np.linalg.matrix_rank(steps.covariance)) if len(steps.estimate) else 0
        if rank == 0:
            return 0.0, 1.0
        wald = float(steps.estimate @ np.linalg.pinv(steps.covariance) @ steps.estimate)
        degrees = steps.degrees.min()
        if np.isinf(degrees):
            return wald / rank, float(special.chdtrc(rank, wald))
        if sampling_units <= rank + 1:
            return float("nan"), float("nan")
        statistic = wald / rank * (1 - (rank - 1) / (sampling_units - 1))
        return statistic, float(special.fdtrc(rank, min(degrees, sampling_units - rank), statistic))

    def _around(self, multiple: Array) -> tuple[Array, Array]:
        return self.estimate - multiple * self.std_error, self.estimate + multiple * self.std_error

    def _largest_statistics(self) -> Array:
        """Return the multiplier bootstrap's draws of the largest |t| over the points.

        With Gaussian multipliers, the bootstrapped scores' mean is exactly normal with the
        scores' covariance. Drawing from that costs nothing for each further cluster.
        """
        used = self.std_error > 0
        error = self.std_error[used]
        values, vectors = np.linalg.eigh(self.covariance[used][:, used] / np.outer(error, error))
        # The symmetric root is unique, so rounding cannot flip a sign and change the draws.
        root = (vectors * np.sqrt(np.where(values > 1e-11, values, 0))) @ vectors.T
        draws = _bootstrap_draws(len(error), float(self.degrees[0]) if self.one_scale else np.inf)
        parts = chunks(BOOTSTRAP_DRAWS, len(error), IN_CACHE, fewest=1024)
        return np.concatenate([np.abs(root @ draws[:, part]).max(axis=0) for part in parts])
