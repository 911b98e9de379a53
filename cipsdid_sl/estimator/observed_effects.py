"""The effects at the observed allocation: three doubly robust comparisons, with no policy."""

import numpy as np

from ..nuisance.models import ODDS, compared
from .averages import Population, make_average
from .policy_effects import CONTROLS, UNEXPOSED
from .scores import Scores
from .split import Split
from .terms import Terms, unpatterned, with_residuals

SETS = {
    "DATT": ("treated units", CONTROLS),
    "TATT": ("treated units", UNEXPOSED),
    "SATU": ("untreated units with a treated peer", UNEXPOSED),
}


def _terms(split: Split, population: Population, effect: str) -> Terms:
    panel = split.panel
    is_target, is_comparison = compared(panel, effect)
    chance = np.minimum(split.predicted[ODDS[effect]], 1 - split.truncation.bound)
    average = make_average(split, population, is_target, chance * (is_target | is_comparison))
    untreated = np.zeros(panel.n_units)
    without = split.run.nuisances.outcome_at(split.repeat, untreated, exposed=effect == "DATT")

    top = panel.cluster_sums(average.spread(split.fitted - without))[None]
    target = panel.cluster_sums(average.target)
    terms = Terms(top, panel.cluster_sums(average.bottom), target)
    standing = panel.cluster_sums(average.standing_for(1.0))
    comparison = average.scale * is_comparison * chance / (1 - chance)
    for name, weights, sign in zip(SETS[effect], (average.target, comparison), (1, -1)):
        weights = weights * split.stands_for
        terms = with_residuals(
            terms,
            panel,
            unpatterned(name, panel.cluster_sums(weights)[None], target),
            panel.cluster_sums(sign * weights * split.residual)[None],
            standing if split.run.settings.normalised else None,
        )
    return terms


def observed_scores(split: Split, population: Population) -> dict[str, Scores]:
    panel = split.panel
    direct = Scores.of(_terms(split, population, "DATT"), panel)
    total = Scores.of(_terms(split, population, "TATT"), panel) if panel.sizes[-1] > 1 else direct
    exposed = population.among(panel.has_peers)  # one who lives alone can have no treated peer
    spillover = Scores.of(_terms(split, exposed, "SATU"), panel)
    return {"DATT": direct, "SATT": total - direct, "TATT": total, "SATU": spillover}
