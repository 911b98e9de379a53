"""The nuisance models by name: what each predicts, and which units it learns from."""

from ..arrays import Array
from ..sample.analysis_sample import AnalysisSample

# The odds behind each effect at the observed allocation.
ODDS = {"DATT": "direct odds", "TATT": "total odds", "SATU": "spillover odds"}
# A model's place here fixes its seeds, so new ones go at the end.
MODELS = ("propensity", "outcome", "peer", "attrition", *ODDS.values())


def compared(sample: AnalysisSample, effect: str) -> tuple[Array, Array]:
    """(units,) the target and the comparison group of an effect at the observed allocation."""
    treated = sample.treated == 1
    if effect == "DATT":
        return treated, ~treated
    unexposed = sample.per_unit(sample.n_treated == 0)
    if effect == "TATT":
        return treated, unexposed
    return ~treated & ~unexposed, unexposed & sample.has_peers


def response(sample: AnalysisSample, model: str) -> tuple[Array, Array]:
    """(units,) what a model predicts, and whether a unit is among those that it is about."""
    counted = sample.unit_weights > 0
    if model == "outcome":
        return sample.change, counted & sample.seen
    if model == "attrition":
        return 1.0 * sample.seen, counted
    if model == "propensity":
        return sample.treated, counted
    if model == "peer":
        return sample.treated, counted & (sample.positions > 0)
    effect = next(effect for effect, name in ODDS.items() if name == model)
    target, comparison = compared(sample, effect)
    return 1.0 * target, counted & (target | comparison)
