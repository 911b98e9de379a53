"""The nuisance models by name: what each predicts, and which units it learns from."""

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample
from ..effects import EFFECTS, Observed

# The odds behind each effect at the observed allocation.
ODDS = {effect.observed.model: effect.observed for effect in EFFECTS.values() if effect.observed}
# A model's place here fixes its seeds, so new ones go at the end.
MODELS = ("propensity", "outcome", "peer", "attrition", *ODDS, "censoring")
# Where the comparison group may have any exposure, its odds are conditional on exposure.
ODDS_GIVEN_PEERS = tuple(model for model in ODDS if ODDS[model].comparison.exposed is None)
# These models see the peers' treatments.
GIVEN_PEERS = ("outcome", "attrition", "censoring", *ODDS_GIVEN_PEERS)


def compared(sample: AnalysisSample, effect: Observed) -> tuple[Array, Array]:
    """(units,) the target and the comparison group of an effect at the observed allocation."""
    eligible = sample.has_peers | (not effect.target.needs_peers)
    return sample.members(effect.target), sample.members(effect.comparison) & eligible


def response(sample: AnalysisSample, model: str) -> tuple[Array, Array]:
    """(units,) what a model predicts, and each unit's weight in it: 0 if it is not about them."""
    if model == "propensity":
        return sample.treated, sample.treatment_weights
    if model == "peer":
        return sample.treated, sample.treatment_weights * (sample.positions > 0)
    if model == "censoring":  # by the chain rule: that a member waits, if the earlier ones did
        censors = 1.0 * np.asarray(sample.censors)
        at_risk = (sample.treated == 0) & (sample.sum_over_earlier(censors) == 0)
        return 1 - censors, sample.treatment_weights * at_risk
    weights = sample.survey_weights * (sample.unit_weights > 0)
    if model == "outcome":
        return sample.change, weights * sample.seen
    if model == "attrition":
        return 1.0 * sample.seen, weights * ~sample.censored
    target, comparison = compared(sample, ODDS[model])
    return 1.0 * target, weights * (target | comparison)
