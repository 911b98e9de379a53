"""An effect's estimate, with each sampling unit's influence on it. Scores add and subtract."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample
from .influence import estimate_and_influence
from .small_sample import (
    degrees_of_freedom,
    effective_count,
    leverage_factor,
    satterthwaite,
    skewness,
    sum_of_squares,
)
from .terms import Terms
from .weight_diagnostics import WeightDiagnostics

ROUNDING = 1e-13  # a difference whose variance is under this share of its parts' is exactly 0


@dataclass(frozen=True, eq=False)
class Scores:
    """From one split. The first axis of every array runs over points; a single point broadcasts."""

    estimate: Array  # (points,)
    influence: Array  # (points, sampling units) whose cross-products are the covariance
    degrees: Array  # (points,) of freedom
    weights: tuple[WeightDiagnostics, ...]  # of each set
    policy_free: "Scores | None" = None  # as in `Terms`

    @classmethod
    def from_terms(cls, terms: Terms, sample: AnalysisSample, capped: bool = True) -> "Scores":
        """Normalised terms get small-sample variances, and raw ones the paper's.

        `capped` says whether long tails, of weights or residuals, limit the degrees of freedom.
        """
        sums = sample.sampling_unit_sums
        denominator = terms.denominator * (1.0 if terms.target.any() else np.nan)
        estimate, influence = estimate_and_influence(sums(terms.numerator), sums(denominator))
        weights = tuple(WeightDiagnostics.from_weights(each, sample) for each in terms.sets)
        if terms.centred_residuals is None:
            count = sample.n_sampling_units
            degrees: Array = np.full(len(estimate), count - 1 if sample.is_coarse else np.inf)
            influence *= np.sqrt(1 + 1 / degrees[:, None])
        else:
            target = sums(terms.target[None])
            influence *= leverage_factor(target)
            influence += sums(terms.centred_residuals) / denominator.sum()
            counts = [each.effective_sampling_units for each in weights]
            caps: list[Array | float] = []
            if capped:
                caps.append(satterthwaite([sums(each.weights) for each in terms.sets], counts))
            if capped and sample.conventions.skewness_limit:
                sets = terms.sets + (terms.policy_free.sets if terms.policy_free else ())
                caps.append(1 / max(skewness([each.summary.moments for each in sets]) ** 2, 1e-12))
                counts += [each.exposed_sampling_units for each in weights]
            degrees = degrees_of_freedom([effective_count(target), *counts], caps)
        policy_free = (
            cls.from_terms(terms.policy_free, sample, capped=False) if terms.policy_free else None
        )
        return cls(estimate, influence, degrees, weights, policy_free)

    @classmethod
    def join(cls, parts: Sequence["Scores"]) -> "Scores":
        """Side by side, as one effect over all their points, with the first's policy-free part."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.estimate for part in parts]),
            np.vstack([part.influence for part in parts]),
            np.concatenate([part.degrees for part in parts]),
            tuple(map(WeightDiagnostics.join, zip(*(part.weights_by_point for part in parts)))),
            parts[0].policy_free,
        )

    @classmethod
    def side_by_side(cls, parts: Sequence["Scores"]) -> "Scores":
        """The same for different effects, whose sets of weights do not match and are left out."""
        return cls.join([replace(part.whole(), weights=()) for part in parts])

    @property
    def weights_by_point(self) -> tuple[WeightDiagnostics, ...]:
        """With those of a single point repeated for every one."""
        points = len(self.estimate)
        return tuple(
            each if len(each.total) == points else each.map(lambda values: values.repeat(points))
            for each in self.weights
        )

    def take(self, points: Sequence[int] | Array) -> "Scores":
        def chosen(values: Array) -> Array:
            return values.take(points, axis=0)

        return Scores(
            chosen(self.estimate),
            chosen(self.influence),
            chosen(self.degrees),
            tuple(each.map(chosen) for each in self.weights_by_point),
            self.policy_free,
        )

    def among(self, sampling_units: Array, total: int) -> "Scores":
        """As scores in a larger sample, in which these are the `sampling_units`."""
        whole = self.whole()
        influence = np.zeros((len(whole.estimate), total))
        influence[:, sampling_units] = whole.influence
        return replace(whole, influence=influence)

    def zero(self) -> "Scores":
        """Those of an effect on the same units that is 0 by definition, and has no weights."""
        no_weights = self.weights[0].map(lambda values: values + np.nan)
        influence = np.zeros(self.influence.shape)
        return Scores(0 * self.estimate + 0.0, influence, self.degrees, (no_weights,))

    def varying(self) -> "Scores":
        """Without the policy-free part: all that a difference between two points needs."""
        return replace(self, policy_free=None)

    def whole(self) -> "Scores":
        return self.varying() + self.policy_free if self.policy_free else self

    def _combine(self, other: "Scores", how: Callable[[Array, Array], Array]) -> "Scores":
        return Scores(
            how(self.estimate, other.estimate),
            how(self.influence, other.influence),
            np.minimum(self.degrees, other.degrees),
            self.weights + other.weights,
        )

    def __add__(self, other: "Scores") -> "Scores":
        ours, theirs = self.policy_free, other.policy_free
        policy_free = ours + theirs if ours and theirs else ours or theirs
        return replace(self._combine(other, np.add), policy_free=policy_free)

    def __sub__(self, other: "Scores") -> "Scores":
        first, second = self.whole(), other.whole()
        gap = first._combine(second, np.subtract)
        parts = np.sqrt(sum_of_squares(first.influence)) + np.sqrt(sum_of_squares(second.influence))
        same = sum_of_squares(gap.influence) <= ROUNDING * parts**2
        gap.influence[same] = 0
        gap.estimate[same & (np.abs(gap.estimate) <= 1e-6 * parts)] = 0
        return gap
