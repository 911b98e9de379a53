"""The effects at the observed allocation: doubly robust comparisons, with no policy."""

import numpy as np

from ..effects import Observed
from ..nuisance.models import compared
from . import influence
from .averages import TargetPopulation, make_average
from .split import Split
from .terms import ResidualSums, Terms, residual_terms


def observed_terms(split: Split, population: TargetPopulation, effect: Observed) -> Terms:
    """Return an effect's terms, in which H = m less m as in the comparison, u = 1 and D = 0."""
    sample = split.sample
    is_target, is_comparison = compared(sample, effect)
    q = np.minimum(split.predicted[effect.model], 1 - split.truncation.bound)
    population = population.among(sample.has_peers) if effect.target.needs_peers else population
    average = make_average(split, population, is_target, q * (is_target | is_comparison))

    targets, sets = (average.cluster_sums[1], average.expected_target(1.0)), []
    for group, sign, w in (
        (effect.target, +1, average.target),
        (effect.comparison, -1, average.comparison(is_comparison)),
    ):
        weights = influence.ResidualWeights(group, sign, w * split.attrition_weight, times_u=False)
        sets.append(ResidualSums.from_weights(split, weights, targets, exposed_only=False))
    terms = residual_terms(sets, split, average)

    untreated, same_peers = np.zeros(sample.n_units), effect.comparison.exposed is None
    H = split.fitted - split.run.nuisances.outcome_at(split.repeat, untreated, same_peers)
    gamma = terms.numerator  # R so far
    for block in sample.blocks:
        T, vq_p, own_H = map(block.across, (average.target, average.vq_p, H[None]))
        gamma[:, block.clusters] = influence.score(T, vq_p, own_H, None, gamma[:, block.clusters])
    if average.strata:
        average.stratify(gamma, np.bincount(average.stratum, average.target * H)[None, :, None])
    return terms
