"""The effects at the observed allocation: doubly robust comparisons, with no policy."""

import numpy as np

from ..effects import Observed
from ..nuisance.models import compared
from . import influence
from .averages import TargetPopulation, make_average
from .split import Split
from .terms import ResidualSums, SetSummary, Terms, WeightSet, residual_term


def observed_terms(split: Split, population: TargetPopulation, effect: Observed) -> Terms:
    """The score has H = m less m under the comparison group's treatments, u = 1 and D = 0."""
    sample, sums = split.sample, split.sample.cluster_sums
    is_target, is_comparison = compared(sample, effect)
    q = np.minimum(split.predicted[effect.model], 1 - split.truncation.bound)
    population = population.among(sample.has_peers) if effect.target.needs_peers else population
    average = make_average(split, population, is_target, q * (is_target | is_comparison))
    denominator, target = average.cluster_sums

    expected_target, residuals = average.expected_target(1.0), []
    for group, sign, weights in (
        (effect.target, +1, average.target),
        (effect.comparison, -1, average.comparison(is_comparison)),
    ):
        weights = weights * split.attrition_weight
        summary = SetSummary.from_weights(split, weights, sign)
        weight_set = WeightSet.policy_free(group, sums(weights)[None], target, summary)
        signed = sums(sign * weights * split.residual)[None]
        residuals.append(ResidualSums(weight_set, signed, expected_target))
    R, centred = residual_term(residuals, split, split.run.settings.normalised)

    untreated, same_peers = np.zeros(sample.n_units), effect.comparison.exposed is None
    H = split.fitted - split.run.nuisances.outcome_at(split.repeat, untreated, same_peers)
    gamma = np.empty_like(R)
    for block in sample.blocks:
        T, vq_p, own_H = map(block.across, (average.target, average.vq_p, H[None]))
        gamma[:, block.clusters] = influence.score(T, vq_p, own_H, None, R[:, block.clusters])
    if average.strata:
        average.stratify(gamma, np.bincount(average.stratum, average.target * H)[None, :, None])
    return Terms(gamma, denominator, target, centred, tuple(each.weight_set for each in residuals))
