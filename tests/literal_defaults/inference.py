"""Small-sample errors, degrees of freedom and intervals. Weights are summed by sampling unit."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats


@dataclass
class Scores:
    estimate: float
    influence: np.ndarray  # of each sampling unit
    degrees: float
    facts: dict = field(default_factory=dict)  # by which a test sees which rules were in force

    def __add__(self, other):
        degrees = min(self.degrees, other.degrees)
        return Scores(self.estimate + other.estimate, self.influence + other.influence, degrees)

    def __sub__(self, other):
        return self + Scores(-other.estimate, -other.influence, other.degrees)


def sums_by(labels):
    """A function that adds up units' values within each label."""
    index = np.unique(labels, return_inverse=True)[1]
    return lambda values: np.bincount(index, values)


def leverage(weights):
    return 1 / (1 - np.minimum(weights / weights.sum(), 0.9))


def shortfall(scale):
    """`scale` is what a set's weights should add up to, over what they do."""
    return min(max(scale, 1), 2)


def effective_count(weights):
    return weights.sum() ** 2 / (weights**2).sum()


def satterthwaite(sets):
    """For a sum of variances, each as large and as steady as its set's weights make it."""
    variances = [1 / effective_count(weights) for weights in sets]
    degrees = [effective_count(weights**2) for weights in sets]
    return sum(variances) ** 2 / sum(v**2 / d for v, d in zip(variances, degrees))


def skewness(signed_weights, residuals):
    """Of a sum of weighted means of independent draws from the residuals."""
    shares = np.concatenate([each / abs(each.sum()) for each in signed_weights])
    return stats.skew(residuals) * (shares**3).sum() / (shares**2).sum() ** 1.5


def degrees_of_freedom(target, long_tailed, policy_free, exposed, skew):
    """Their number, and the rule that gave it."""
    limits = {"target": effective_count(target) - 1}
    for number, weights in enumerate(long_tailed, 1):
        limits[f"set {number}"] = effective_count(weights) - 1
    for weights in policy_free:
        limits["policy-free set"] = effective_count(weights) - 1
    limits["Satterthwaite"] = 2 * satterthwaite(long_tailed)
    limits["skewness"] = 2 / skew**2
    for weights in exposed:
        limits["exposed"] = effective_count(weights) - 1
    rule = min(limits, key=limits.get)
    return (limits[rule], rule) if limits[rule] >= 1 else (1, "at least 1")


def numbers(scores):
    """The estimate and its standard error."""
    return scores.estimate, np.linalg.norm(scores.influence)


def summary(*splits, level=0.95):
    """The estimate, standard error, interval and p-value, from the `Scores` of each split."""
    estimates, errors = np.transpose([numbers(scores) for scores in splits])
    estimate, error = estimates.mean(), np.sqrt(np.mean(errors**2) + estimates.var())
    degrees = np.mean([scores.degrees for scores in splits])
    law, shape = (stats.norm, ()) if np.isinf(degrees) else (stats.t, (degrees,))
    margin = error * law.ppf((1 + level) / 2, *shape)
    p_value = 2 * law.sf(abs(estimate) / error, *shape)
    return estimate, error, estimate - margin, estimate + margin, p_value
