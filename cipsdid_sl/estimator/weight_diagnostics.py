"""What a set of weights shows about whether the data can carry an estimate."""

from dataclasses import dataclass, fields, replace
from typing import Any, Callable, Sequence

import numpy as np

from ..arrays import Array
from ..sample.analysis_sample import AnalysisSample
from .terms import WeightSet

TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class WeightDiagnostics:
    """Every array is (points,), and NaN for a set that does not apply, as when none has peers."""

    name: str
    effective_clusters: Array
    effective_draws: Array  # the same, unless errors are clustered more coarsely
    total: Array  # of the weights, over what it should be
    z: Array  # of that gap
    # Of the two patterns of a unit's peers, the one that fewer clusters show:
    rare_is_exposed: Array  # 1 for "some treated", and 0 for "none treated"
    rare_clusters: Array
    rare_share: Array  # of the policy's weight
    rare_excess: Array  # how many times commoner it is under the policy than in the data
    cancels: bool = False  # against another set in the same effect

    def map(self, change: Callable[[Array], Array]) -> "WeightDiagnostics":
        changed: dict[str, Any] = {name: change(getattr(self, name)) for name in _ARRAYS}
        return replace(self, **changed)

    def over(self, points: int) -> "WeightDiagnostics":
        """Evidence from a single point holds for every one."""
        return self if len(self.total) == points else self.map(lambda each: each.repeat(points))

    @staticmethod
    def join(parts: Sequence["WeightDiagnostics"]) -> "WeightDiagnostics":
        joined = {name: np.concatenate([getattr(p, name) for p in parts]) for name in _ARRAYS}
        return replace(parts[0], **joined)

    @staticmethod
    def mean(parts: Sequence["WeightDiagnostics"]) -> "WeightDiagnostics":
        if len(parts) == 1:
            return parts[0]
        means = {name: sum(getattr(p, name) for p in parts) / len(parts) for name in _ARRAYS}
        return replace(parts[0], **means)


_ARRAYS = [item.name for item in fields(WeightDiagnostics) if item.name not in ("name", "cancels")]


def effective_count(weights: Array) -> Array:
    """(points, draws) -> (points,) how many equal weights would be as precise."""
    return weights.sum(axis=1) ** 2 / np.maximum(np.einsum("pd,pd->p", weights, weights), TINY)


def weigh(each: WeightSet, sample: AnalysisSample) -> WeightDiagnostics:
    weights, target = sample.sampling_unit_sums(each.weights), sample.sampling_unit_sums(
        each.target
    )
    total, wanted = weights.sum(axis=1), target.sum()
    applies = np.full(len(total), 1.0 if wanted > 0 else np.nan)
    squares = np.einsum("pd,pd->p", weights, weights)
    gaps = squares - 2 * (weights @ target) + target @ target
    draws = total**2 / np.maximum(squares, TINY)
    shown = [np.count_nonzero(pattern) for pattern in each.shown]
    rare = int(shown[1] < shown[0])
    asked = each.demanded[rare] / np.maximum(each.demanded.sum(axis=0), TINY)
    return WeightDiagnostics(
        name=each.name,
        effective_clusters=applies
        * (draws if weights is each.weights else effective_count(each.weights)),
        effective_draws=applies * draws,
        total=applies * total / (wanted or 1),
        z=applies * (total - wanted) / np.sqrt(np.maximum(gaps, TINY)),
        rare_is_exposed=applies * rare,
        rare_clusters=applies * shown[rare],
        rare_share=applies * each.demanded[rare] / (wanted or 1),
        rare_excess=applies * asked * sum(shown) / max(shown[rare], 0.5),
    )
