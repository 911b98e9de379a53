"""An effect's estimate, with each sampling unit's influence on it. Scores add and subtract."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample
from . import small_sample
from .influence import estimate_and_influence
from .small_sample import sum_of_squares
from .terms import Terms
from .weight_diagnostics import WeightDiagnostics, combined

ROUNDING = 1e-13  # a difference whose variance is under this share of its parts' is exactly 0


@dataclass(frozen=True, eq=False)
class Scores:
    """One split's scores. Each array's first axis runs over points; a single one broadcasts."""

    estimate: Array  # (points,)
    influence: Array  # (points, sampling units) whose cross-products are the covariance
    degrees: Array  # (points,) of freedom
    weights: tuple[WeightDiagnostics, ...]  # of each set
    policy_free: "Scores | None" = None  # as in `Terms`

    @classmethod
    def from_terms(cls, terms: Terms, sample: AnalysisSample, capped: bool = True) -> "Scores":
        """Return scores with small-sample variances if normalised, and else with the paper's.

        `capped` says whether long tails, of weights or residuals, limit the degrees of freedom.
        """
        sums = sample.sampling_unit_sums
        denominator = terms.denominator * (1.0 if terms.target.any() else np.nan)
        estimate, influence = estimate_and_influence(sums(terms.numerator), sums(denominator))
        weights = tuple(WeightDiagnostics.from_weights(own, sample) for own in terms.sets)
        if terms.centred_residuals is None:
            count = sample.n_sampling_units
            degrees: Array = np.full(len(estimate), count - 1 if sample.is_coarse else np.inf)
            influence *= np.sqrt(1 + 1 / degrees[:, None])
        else:
            target = sums(terms.target[None])
            influence *= small_sample.leverage_factor(target)
            influence += sums(terms.centred_residuals) / denominator.sum()
            counts = [own.effective_sampling_units for own in weights]
            caps: list[Array | float] = []
            if capped:
                by_set = [sums(own.weights) for own in terms.sets]
                caps.append(small_sample.satterthwaite(by_set, counts))
            if capped and sample.conventions.skewness_limit:
                sets = terms.sets + (terms.policy_free.sets if terms.policy_free else ())
                skewness = small_sample.skewness([own.moments for own in sets])
                caps.append(1 / max(skewness**2, 1e-12))
                counts += [own.exposed_sampling_units for own in weights]
            counts.append(small_sample.effective_count(target))
            degrees = small_sample.degrees_of_freedom(counts, caps)
        fixed = terms.policy_free
        policy_free = cls.from_terms(fixed, sample, capped=False) if fixed else None
        return cls(estimate, influence, degrees, weights, policy_free)

    @classmethod
    def join(cls, parts: Sequence["Scores"]) -> "Scores":
        """Return one effect over all the parts' points, with the first's policy-free part."""
        if len(parts) == 1:
            return parts[0]
        by_set = zip(*(part.weights_by_point for part in parts))
        return cls(
            np.concatenate([part.estimate for part in parts]),
            np.vstack([part.influence for part in parts]),
            np.concatenate([part.degrees for part in parts]),
            tuple(combined(own, np.concatenate) for own in by_set),
            parts[0].policy_free,
        )

    @classmethod
    def side_by_side(cls, parts: Sequence["Scores"]) -> "Scores":
        """Join different effects, whose sets of weights do not match and are left out."""
        return cls.join([replace(part.whole(), weights=()) for part in parts])

    @property
    def weights_by_point(self) -> tuple[WeightDiagnostics, ...]:
        """The weights' diagnostics, with those of a single point repeated for every point."""
        points = len(self.estimate)
        return tuple(
            own if len(own.total) == points else own.map(lambda values: values.repeat(points))
            for own in self.weights
        )

    def take(self, points: Sequence[int] | Array) -> "Scores":
        def chosen(values: Array) -> Array:
            return values.take(points, axis=0)

        estimate, influence, degrees = map(chosen, (self.estimate, self.influence, self.degrees))
        weights = tuple(own.map(chosen) for own in self.weights_by_point)
        return Scores(estimate, influence, degrees, weights, self.policy_free)

    def among(self, sampling_units: Array, total: int) -> "Scores":
        """Return these as scores in a larger sample, in which these are the `sampling_units`."""
        whole = self.whole()
        influence = np.zeros((len(whole.estimate), total))
        influence[:, sampling_units] = whole.influence
        return replace(whole, influence=influence)

    def zero(self) -> "Scores":
        """Return the scores of an effect on the same units that is 0 by definition."""
        no_weights = self.weights[0].map(lambda values: values + np.nan)
        influence = np.zeros(self.influence.shape)
        return Scores(0 * self.estimate + 0.0, influence, self.degrees, (no_weights,))

    def varying(self) -> "Scores":
        """Leave out the policy-free part, which a difference between two points does not need."""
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
        difference = first._combine(second, np.subtract)
        parts = np.sqrt(sum_of_squares(first.influence)) + np.sqrt(sum_of_squares(second.influence))
        same = sum_of_squares(difference.influence) <= ROUNDING * parts**2
        difference.influence[same] = 0
        difference.estimate[same & (np.abs(difference.estimate) <= 1e-6 * parts)] = 0
        return difference
