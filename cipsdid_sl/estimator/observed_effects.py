"""The effects at the observed allocation: three doubly robust comparisons, with no policy."""

import numpy as np

from ..nuisance.models import ODDS, compared
from .averages import TargetPopulation, make_average
from .policy_effects import CONTROLS, UNEXPOSED
from .scores import Scores
from .split import Split
from .terms import Terms, unpatterned, with_residuals

SETS = {
    "DATT": ("treated units", CONTROLS),
    "TATT": ("treated units", UNEXPOSED),
    "SATU": ("untreated units with a treated peer", UNEXPOSED),
}


def _terms(split: Split, population: TargetPopulation, effect: str) -> Terms:
    sample = split.sample
    is_target, is_comparison = compared(sample, effect)
    probability = np.minimum(split.predicted[ODDS[effect]], 1 - split.truncation.bound)
    average = make_average(split, population, is_target, probability * (is_target | is_comparison))
    untreated = np.zeros(sample.n_units)
    without = split.run.nuisances.outcome_at(split.repeat, untreated, exposed=effect == "DATT")

    top = sample.cluster_sums(average.spread(split.fitted - without))[None]
    target = sample.cluster_sums(average.target)
    terms = Terms(top, sample.cluster_sums(average.bottom), target)
    standing = sample.cluster_sums(average.standing_for(1.0))
    comparison = average.scale * is_comparison * probability / (1 - probability)
    for name, weights, sign in zip(SETS[effect], (average.target, comparison), (1, -1)):
        weights = weights * split.attrition_weight
        terms = with_residuals(
            terms,
            sample,
            unpatterned(name, sample.cluster_sums(weights)[None], target),
            sample.cluster_sums(sign * weights * split.residual)[None],
            standing if split.run.settings.normalised else None,
        )
    return terms


def observed_scores(split: Split, population: TargetPopulation) -> dict[str, Scores]:
    sample = split.sample
    direct = Scores.of(_terms(split, population, "DATT"), sample)
    total = Scores.of(_terms(split, population, "TATT"), sample) if sample.sizes[-1] > 1 else direct
    exposed = population.among(sample.has_peers)  # one who lives alone can have no treated peer
    spillover = Scores.of(_terms(split, exposed, "SATU"), sample)
    return {"DATT": direct, "SATT": total - direct, "TATT": total, "SATU": spillover}
