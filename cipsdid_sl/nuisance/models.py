"""The nuisance models by name: what each predicts, and which units it learns from."""

from ..arrays import Array
from ..sample.panel import Panel

# The odds behind each effect at the observed allocation.
ODDS = {"DATT": "direct odds", "TATT": "total odds", "SATU": "spillover odds"}
# A model's place here fixes its seeds, so new ones go at the end.
MODELS = ("propensity", "outcome", "peer", "attrition", *ODDS.values())


def compared(panel: Panel, effect: str) -> tuple[Array, Array]:
    """(units,) the target and the comparison group of an effect at the observed allocation."""
    treated = panel.treated == 1
    if effect == "DATT":
        return treated, ~treated
    unexposed = panel.per_unit(panel.n_treated == 0)
    if effect == "TATT":
        return treated, unexposed
    return ~treated & ~unexposed, unexposed & panel.has_peers


def response(panel: Panel, model: str) -> tuple[Array, Array]:
    """(units,) what a model predicts, and whether a unit is among those that it is about."""
    counted = panel.unit_weights > 0
    if model == "outcome":
        return panel.change, counted & panel.seen
    if model == "attrition":
        return 1.0 * panel.seen, counted
    if model == "propensity":
        return panel.treated, counted
    if model == "peer":
        return panel.treated, counted & (panel.positions > 0)
    effect = next(effect for effect, name in ODDS.items() if name == model)
    target, comparison = compared(panel, effect)
    return 1.0 * target, counted & (target | comparison)
