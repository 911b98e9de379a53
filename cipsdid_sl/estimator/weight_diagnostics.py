"""What a set of weights shows about whether the data can carry an estimate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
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
    """Figures on one set of weights, each (points,), and NaN if the set does not apply.

    A spillover's sets do not apply where nobody has a peer.
    """

    group: Group
    effective_clusters: Array
    effective_sampling_units: Array  # the same, unless errors are clustered more coarsely
    exposed_clusters: Array  # these two again, for a spillover's exposed units; else NaN
    exposed_sampling_units: Array
    events: Array
    total: Array  # of the weights, over what it should be
    z: Array  # of the difference between the two
    # Of the two patterns of a unit's peers, the one that fewer clusters show:
    rare_is_exposed: Array  # 1 for "some treated", and 0 for "none treated"
    rare_clusters: Array
    rare_share: Array  # of the policy's weight
    rare_excess: Array  # how many times commoner it is under the policy than in the data
    cancels: bool = False  # against another set in the same effect

    @classmethod
    def from_weights(cls, own: WeightSet, sample: AnalysisSample) -> "WeightDiagnostics":
        weights, target = map(sample.sampling_unit_sums, (own.weights, own.target))
        total, wanted, squares = weights.sum(axis=1), target.sum(), sum_of_squares(weights)
        applies = np.full(len(total), 1.0 if wanted > 0 else np.nan)
        squared_excess = squares - 2 * (weights @ target) + target @ target
        count = total**2 / np.maximum(squares, TINY)
        clusters = count if weights is own.weights else effective_count(own.weights)
        shown = [count_true(pattern) for pattern in own.has_pattern]
        rare = int(shown[1] < shown[0])
        asked = own.policy_weight[rare] / np.maximum(own.policy_weight.sum(axis=0), TINY)
        exposed = np.full((1, 1), np.nan) if own.exposed is None else own.exposed[None]
        exposed_sums = exposed if own.exposed is None else sample.sampling_unit_sums(exposed)
        return cls(
            group=own.group,
            effective_clusters=applies * clusters,
            effective_sampling_units=applies * count,
            exposed_clusters=applies * effective_count(exposed),
            exposed_sampling_units=applies * effective_count(exposed_sums),
            events=applies * own.events.sum(),
            total=applies * total / (wanted or 1),
            z=applies * (total - wanted) / np.sqrt(np.maximum(squared_excess, TINY)),
            rare_is_exposed=applies * rare,
            rare_clusters=applies * shown[rare],
            rare_share=applies * own.policy_weight[rare] / (wanted or 1),
            rare_excess=applies * asked * sum(shown) / max(shown[rare], 0.5),
        )

    def map(self, change: Callable[[Array], Array]) -> "WeightDiagnostics":
        return combined([self], lambda arrays: change(arrays[0]))


def combined(
    parts: Sequence[WeightDiagnostics], how: Callable[[list[Array]], Array]
) -> WeightDiagnostics:
    """Return one set's diagnostics from several, with each array made by `how` from theirs."""
    names = vars(parts[0]).keys() - {"group", "cancels"}
    arrays: dict[str, Any] = {name: how([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], **arrays)
