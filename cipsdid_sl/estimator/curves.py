"""From cluster scores to the three effect curves of one policy family."""

from dataclasses import dataclass
from typing import Iterable

import numpy as np

from ..arrays import Array
from ..sample.panel import Panel
from .inference import Inference
from .policies import Policy
from .scores import EFFECTS, Scorer
from .support import Support, assess


def degrees_of_freedom(panel: Panel) -> float:
    """The paper's normal intervals, or t intervals where errors are clustered more coarsely."""
    return np.inf if panel.n_groups == panel.n_clusters else float(panel.n_groups - 1)


@dataclass(frozen=True, eq=False)
class Moments:
    by_split: Array  # (repeats, effects, grid) estimates
    covariance: Array  # (effects, grid, grid), the spread between splits included
    variance_share: Array  # (effects, grid) of the largest group
    largest: Array  # (effects, grid) that group

    def inference(self, effect: int, level: float, panel: Panel) -> Inference:
        estimate = self.by_split[:, effect].mean(axis=0)
        return Inference(estimate, self.covariance[effect], level, degrees_of_freedom(panel))


def moments(panel: Panel, splits: Iterable[Array]) -> Moments:
    """Summarise each split's (clusters, 2, grid) scores. TATT's score is the sum of the two."""
    estimates, covariances, peaks, holders = [], [], [], []
    for scores in splits:
        means = scores.mean(axis=0)
        estimates.append([means[0], means[1], means[0] + means[1]])
        for effect, mean in enumerate(estimates[-1]):
            centred = scores[:, effect] - mean if effect < 2 else scores.sum(axis=1) - mean
            sums = panel.group_sums(centred)
            covariances.append(sums.T @ sums)
            np.abs(sums, out=sums)
            peaks.append(sums.max(axis=0) ** 2)
            holders.append([int(np.argmax(column)) for column in sums.T])

    by_split = np.array(estimates)
    shape = by_split.shape
    within = np.reshape(covariances, (*shape, -1)).mean(axis=0)
    peak = np.reshape(peaks, shape)
    total = np.diagonal(within, axis1=1, axis2=2)
    share = np.divide(peak.mean(axis=0), total, out=np.zeros(shape[1:]), where=total > 0)
    largest = np.take_along_axis(np.reshape(holders, shape), peak.argmax(axis=0)[None], 0)[0]

    spread = by_split - by_split.mean(axis=0)
    between = np.einsum("reg,reh->egh", spread, spread) / len(by_split)
    few_groups = 1 + 1 / degrees_of_freedom(panel)
    return Moments(by_split, few_groups * within / panel.n_clusters**2 + between, share, largest)


@dataclass(frozen=True, eq=False)
class Curves:
    """All that is reported for one policy family. Arrays are (effects, grid) unless stated."""

    policy: str
    values: Array  # (grid,)
    by_split: Array  # (repeats, effects, grid)
    estimate: Array
    std_error: Array
    conf_low: Array
    conf_high: Array
    band_low: Array
    band_high: Array
    p_value: Array
    flatness: Array  # (effects, 2) statistic and p-value
    support: Support

    @property
    def supported(self) -> Array:
        return self.support.reason == ""

    @property
    def middle(self) -> int:
        """The grid point nearest to delta = 1, or to alpha = 1/2."""
        distance = np.log(self.values) if self.policy == "cips" else self.values - 0.5
        return int(np.argmin(np.abs(distance)))


def score_policy(scorer: Scorer, policy: Policy) -> tuple[Moments, Support]:
    panel = scorer.nuisances.panel
    weights = []

    def scores(repeat: int) -> Array:
        values, totals = scorer.scores(policy, repeat)
        weights.append(totals.summary())
        return values

    summary = moments(panel, map(scores, range(len(scorer.nuisances.splits))))
    labels = panel.group_labels[summary.largest]
    return summary, assess(np.mean(weights, axis=0), summary.variance_share, labels, panel)


def estimate_curves(scorer: Scorer, policy: Policy, level: float) -> Curves:
    summary, support = score_policy(scorer, policy)
    panel = scorer.nuisances.panel
    effects = [summary.inference(effect, level, panel) for effect in range(len(EFFECTS))]
    intervals = np.array([each.interval() for each in effects])
    bands = np.array([each.band() for each in effects])
    return Curves(
        policy=policy.name,
        values=policy.values,
        by_split=summary.by_split,
        estimate=np.array([each.estimate for each in effects]),
        std_error=np.array([each.std_error for each in effects]),
        conf_low=intervals[:, 0],
        conf_high=intervals[:, 1],
        band_low=bands[:, 0],
        band_high=bands[:, 1],
        p_value=np.array([each.p_value for each in effects]),
        flatness=np.array([each.flatness() for each in effects]),
        support=support,
    )
