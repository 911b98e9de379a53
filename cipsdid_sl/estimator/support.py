"""Whether the data can carry an estimate, judged by its weights and its variance."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..sample.panel import Panel

FEWEST_EFFECTIVE = 10.0  # clusters
FEWEST_GROUPS = 10
# Even in the paper's own design one cluster often carries over half of SATT's variance, and
# intervals still cover. So half only brings a warning.
LARGEST_VARIANCE_SHARE, NOTABLE_VARIANCE_SHARE = 0.9, 0.5
WORST_SUM = 2.0  # weights may add up to between 1/2 and 2 times what they should,
TOLERATED_SUM, SUM_Z = 0.25, 4.0  # but to within 25% where chance cannot explain the gap

# Each effect compares two weighted sets of units.
WEIGHT_SETS = (
    "treated units",
    "untreated units",
    "untreated units that have peers",
    "untreated units with no treated peer",
)
SETS_OF_EFFECT = ((0, 1), (2, 3), (0, 3))


class WeightTotals:
    """Running sums over clusters, each (weight sets, grid)."""

    def __init__(self, grid: int):
        self.target, self.total, self.squares, self.gaps = np.zeros((4, len(WEIGHT_SETS), grid))

    def add(self, target: Array, treated: Array, control: Array, unexposed: Array | None) -> None:
        """Clusters' weights. With right nuisances, each set has the same mean as `target`."""
        sets = [treated, control] + ([] if unexposed is None else [control, unexposed[:, None]])
        for index, weights in enumerate(sets):
            squares = np.einsum("cg,cg->g", weights, weights)
            self.target[index] += target.sum()
            self.total[index] += weights.sum(axis=0)
            self.squares[index] += squares
            self.gaps[index] += squares - 2 * target @ weights + target @ target

    def summary(self) -> Array:
        """(3, weight sets, grid): effective clusters, total over target, and that gap's z.

        All are NaN for a set that does not apply, as when no unit has peers.
        """
        applies = np.where(self.target > 0, 1.0, np.nan)
        tiny = np.finfo(float).tiny
        return applies * np.stack(
            [
                self.total**2 / np.maximum(self.squares, tiny),
                self.total / np.where(self.target > 0, self.target, 1),
                (self.total - self.target) / np.sqrt(np.maximum(self.gaps, tiny)),
            ]
        )


@dataclass(frozen=True, eq=False)
class Support:
    """Every array is (effects, grid)."""

    effective_clusters: Array  # of the thinner weight set
    weight_sum: Array  # of the weight set that is further from 1
    variance_share: Array  # of the single largest cluster
    reason: Array  # text; empty where the estimate is supported


def _weight_fault(name: str, effective: float, total: float, z: float) -> str:
    if total == 0:
        return f"the data have no {name} to compare with"
    if effective < FEWEST_EFFECTIVE:
        return f"the {name} amount to only {effective:.1f} effective clusters"
    far = abs(total - 1) > TOLERATED_SUM and abs(z) > SUM_Z
    if far or total > WORST_SUM or total < 1 / WORST_SUM:
        return f"the weights of the {name} add up to {total:.2g} times what they should"
    return ""


def _design_faults(panel: Panel) -> tuple[str, str]:
    """For DATT and SATT. Only clusters with mixed treatment tell the two apart.

    No weight shows their absence, as a unit that does not exist has none.
    """
    mixed, has_peers = panel.n_mixed, panel.sizes > 1
    if mixed >= FEWEST_EFFECTIVE or not has_peers.any():
        return "", ""
    fault = (
        f"treatment differs within {f'only {mixed}' if mixed else 'none'} of the clusters, so a "
        "unit's own treatment cannot be told from its peers'"
    )
    wholly_treated = ((panel.cluster_sums(panel.treated) == panel.sizes) & has_peers).sum()
    return fault if wholly_treated >= FEWEST_EFFECTIVE else "", fault


def assess(weights: Array, variance_share: Array, largest: Array, panel: Panel) -> Support:
    """`weights` is a `WeightTotals.summary`; `largest` names the cluster behind each share."""
    effective, total, _ = weights
    groups, design = panel.n_groups, (*_design_faults(panel), "")
    grid = range(weights.shape[-1])
    faults = [
        [_weight_fault(name, *weights[:, index, g].tolist()) for g in grid]
        for index, name in enumerate(WEIGHT_SETS)
    ]

    def reason(effect: int, g: int) -> str:
        found = [design[effect], *(faults[index][g] for index in reversed(SETS_OF_EFFECT[effect]))]
        if groups < FEWEST_GROUPS and variance_share[effect, g] > 0:
            found.insert(0, f"a standard error cannot rest on {groups} independent clusters")
        if variance_share[effect, g] > LARGEST_VARIANCE_SHARE:
            found.append(
                f"one cluster ({largest[effect, g]}) carries "
                f"{variance_share[effect, g]:.0%} of the variance"
            )
        return next(filter(None, found), "")

    direct, spillover = ([reason(effect, g) for g in grid] for effect in (0, 1))
    whole = [reason(2, g) or direct[g] or spillover[g] for g in grid]
    distance = np.nan_to_num(np.abs(np.log(np.maximum(total, 1e-300))))
    return Support(
        effective_clusters=np.stack([np.fmin(*effective[list(s)]) for s in SETS_OF_EFFECT]),
        weight_sum=np.stack(
            [np.where(distance[a] >= distance[b], total[a], total[b]) for a, b in SETS_OF_EFFECT]
        ),
        variance_share=variance_share,
        reason=np.array([direct, spillover, whole], dtype=str),
    )
