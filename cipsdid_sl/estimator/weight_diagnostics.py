"""What a set of weights shows about whether the data can carry an estimate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array, count_true
from ..data.sample import AnalysisSample
from ..effects import Group
from .small_sample import effective_count, sum_of_squares
from .terms import WeightSet

TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class WeightDiagnostics:
    """Every array is (points,), and NaN for a set that does not apply, as when none has peers."""

    group: Group
    effective_clusters: Array
    effective_sampling_units: Array  # the same, unless errors are clustered more coarsely
    exposed_clusters: Array  # these two again, for a spillover's exposed units; else NaN
    exposed_sampling_units: Array
    events: Array
    total: Array  # of the weights, over what it should be
    z: Array  # of that gap
    # Of the two patterns of a unit's peers, the one that fewer clusters show:
    rare_is_exposed: Array  # 1 for "some treated", and 0 for "none treated"
    rare_clusters: Array
    rare_share: Array  # of the policy's weight
    rare_excess: Array  # how many times commoner it is under the policy than in the data
    cancels: bool = False  # against another set in the same effect

    @classmethod
    def from_weights(cls, each: WeightSet, sample: AnalysisSample) -> "WeightDiagnostics":
        weights, target = map(sample.sampling_unit_sums, (each.weights, each.target))
        total, wanted, squares = weights.sum(axis=1), target.sum(), sum_of_squares(weights)
        applies = np.full(len(total), 1.0 if wanted > 0 else np.nan)
        gaps = squares - 2 * (weights @ target) + target @ target
        count = total**2 / np.maximum(squares, TINY)
        clusters = count if weights is each.weights else effective_count(each.weights)
        shown = [count_true(pattern) for pattern in each.has_pattern]
        rare = int(shown[1] < shown[0])
        asked = each.policy_weight[rare] / np.maximum(each.policy_weight.sum(axis=0), TINY)
        exposed: list[Any] = [np.nan, np.nan]
        if each.summary.exposed is not None:
            by_cluster = each.summary.exposed[None]
            exposed = list(
                map(effective_count, [by_cluster, sample.sampling_unit_sums(by_cluster)])
            )
        return cls(
            group=each.group,
            effective_clusters=applies * clusters,
            effective_sampling_units=applies * count,
            exposed_clusters=applies * exposed[0],
            exposed_sampling_units=applies * exposed[1],
            events=applies * each.summary.events.sum(),
            total=applies * total / (wanted or 1),
            z=applies * (total - wanted) / np.sqrt(np.maximum(gaps, TINY)),
            rare_is_exposed=applies * rare,
            rare_clusters=applies * shown[rare],
            rare_share=applies * each.policy_weight[rare] / (wanted or 1),
            rare_excess=applies * asked * sum(shown) / max(shown[rare], 0.5),
        )

    def map(self, change: Callable[[Array], Array]) -> "WeightDiagnostics":
        return _combined([self], lambda arrays: change(arrays[0]))

    @staticmethod
    def join(parts: Sequence["WeightDiagnostics"]) -> "WeightDiagnostics":
        return _combined(parts, np.concatenate)

    @staticmethod
    def mean(parts: Sequence["WeightDiagnostics"]) -> "WeightDiagnostics":
        return parts[0] if len(parts) == 1 else _combined(parts, lambda each: np.mean(each, axis=0))


_ARRAYS = [item.name for item in fields(WeightDiagnostics) if item.name not in ("group", "cancels")]


def _combined(
    parts: Sequence[WeightDiagnostics], how: Callable[[list[Array]], Array]
) -> WeightDiagnostics:
    arrays: dict[str, Any] = {name: how([getattr(p, name) for p in parts]) for name in _ARRAYS}
    return replace(parts[0], **arrays)
