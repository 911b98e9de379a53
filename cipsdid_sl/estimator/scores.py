"""An effect's estimate with each independent draw's influence on it. Scores add and subtract."""

from dataclasses import dataclass, replace
from typing import Callable, Sequence

import numpy as np

from ..arrays import Array
from ..sample.analysis_sample import AnalysisSample
from .weight_diagnostics import WeightDiagnostics, effective_count, weigh
from .terms import Terms, leverage

ROUNDING = 1e-13  # a difference whose variance is under this share of its parts' is exactly 0
# Dividing by 1 - h already widens an interval that leans on a few draws, so Satterthwaite's degrees
# of freedom would count that twice. This factor on them was chosen by simulation.
TAIL_FACTOR = 2.0


def squares(values: Array) -> Array:
    return np.einsum("pd,pd->p", values, values)


def _tail_degrees(
    terms: Terms, evidence: Sequence[WeightDiagnostics], sample: AnalysisSample
) -> Array:
    """Satterthwaite's, for a variance that is a sum of squares under each set's squared weights."""
    variance = unsteadiness = np.zeros(len(terms.top))
    for each, found in zip(terms.sets, evidence):
        draws = np.nan_to_num(found.effective_draws)
        part = (draws > 0) / np.maximum(draws, 1)
        tail = np.maximum(effective_count(sample.sampling_unit_sums(each.weights) ** 2), 1)
        variance, unsteadiness = variance + part, unsteadiness + part**2 / tail
    return variance**2 / np.where(unsteadiness > 0, unsteadiness, np.nan)


@dataclass(frozen=True, eq=False)
class Scores:
    """From one split. The first axis of every array runs over points; a single point broadcasts."""

    estimate: Array  # (points,)
    influence: Array  # (points, draws) whose cross-products are the covariance
    degrees: Array  # (points,) of freedom
    evidence: tuple[WeightDiagnostics, ...]  # about each set of weights
    baseline: "Scores | None" = None  # as in `Terms`

    @classmethod
    def of(cls, terms: Terms, sample: AnalysisSample, tails: bool = True) -> "Scores":
        """Normalised terms get small-sample variances, and raw ones the paper's."""
        total = terms.bottom.sum() if terms.target.any() else np.nan
        estimate = terms.top.sum(axis=1) / total
        influence = terms.bottom * -estimate[:, None]
        influence += terms.top
        influence = sample.sampling_unit_sums(influence)
        evidence = tuple(weigh(each, sample) for each in terms.sets)
        if terms.noise is None:
            coarse = sample.n_sampling_units < sample.n_clusters
            degrees: Array = np.full(
                len(estimate), sample.n_sampling_units - 1 if coarse else np.inf
            )
            influence *= np.sqrt(1 + 1 / degrees[:, None]) / total
        else:
            target = sample.sampling_unit_sums(terms.target[None])
            influence *= leverage(target)
            influence += sample.sampling_unit_sums(terms.noise)
            influence /= total
            draws = np.broadcast_to(effective_count(target), estimate.shape)
            for each in evidence:
                draws = np.fmin(draws, each.effective_draws)
            degrees = draws - 1
            if tails:
                degrees = np.fmin(degrees, TAIL_FACTOR * _tail_degrees(terms, evidence, sample))
            degrees = np.maximum(degrees, 1)
        baseline = cls.of(terms.baseline, sample, tails=False) if terms.baseline else None
        return cls(estimate, influence, degrees, evidence, baseline)

    @classmethod
    def join(cls, parts: Sequence["Scores"]) -> "Scores":
        """Side by side, as one effect over all their points. The baseline is the first's."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.estimate for part in parts]),
            np.vstack([part.influence for part in parts]),
            np.concatenate([part.degrees for part in parts]),
            tuple(map(WeightDiagnostics.join, zip(*(part.widened().evidence for part in parts)))),
            parts[0].baseline,
        )

    def widened(self) -> "Scores":
        return replace(self, evidence=tuple(e.over(len(self.estimate)) for e in self.evidence))

    def take(self, points: Sequence[int] | Array) -> "Scores":
        def chosen(values: Array) -> Array:
            return values.take(points, axis=0)

        return Scores(
            chosen(self.estimate),
            chosen(self.influence),
            chosen(self.degrees),
            tuple(each.map(chosen) for each in self.widened().evidence),
            self.baseline,
        )

    def among(self, draws: Array, total: int) -> "Scores":
        """As scores in a larger sample, in which these are the `draws`."""
        whole = self.whole()
        influence = np.zeros((len(whole.estimate), total))
        influence[:, draws] = whole.influence
        return replace(whole, influence=influence)

    def varying(self) -> "Scores":
        """Without the baseline: all that a difference between two points needs."""
        return replace(self, baseline=None)

    def whole(self) -> "Scores":
        return self.varying() + self.baseline if self.baseline else self

    def _combine(self, other: "Scores", how: Callable[[Array, Array], Array]) -> "Scores":
        return Scores(
            how(self.estimate, other.estimate),
            how(self.influence, other.influence),
            np.minimum(self.degrees, other.degrees),
            self.evidence + other.evidence,
        )

    def __add__(self, other: "Scores") -> "Scores":
        """At most one of the two may have a baseline."""
        return replace(self._combine(other, np.add), baseline=self.baseline or other.baseline)

    def __sub__(self, other: "Scores") -> "Scores":
        first, second = self.whole(), other.whole()
        gap = first._combine(second, np.subtract)
        parts = np.sqrt(squares(first.influence)) + np.sqrt(squares(second.influence))
        same = squares(gap.influence) <= ROUNDING * parts**2
        gap.influence[same] = 0
        gap.estimate[same & (np.abs(gap.estimate) <= 1e-6 * parts)] = 0
        return gap
