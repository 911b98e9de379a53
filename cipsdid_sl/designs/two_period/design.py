"""Two periods: the whole sample is one cell, and each effect is a curve over a policy."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis import notes as words
from ...analysis.analysis import Analysis, cached
from ...analysis.arguments import Arguments
from ...analysis.cell import Cell
from ...analysis.contrast import Contrast, Pooling
from ...analysis.design import Design, Plans
from ...analysis.estimation import pool
from ...analysis.plain import Outcomes, PlainRow
from ...analysis.series import POLICY_VALUES, Series, effect_labels, leading
from ...data.changes import build_samples
from ...effects import EFFECTS
from ...estimator.families import AtObserved, Family, UnderPolicy
from ...estimator.policies import Policy
from ...nuisance.covariate_columns import SMALL_CLUSTER
from ...nuisance.models import compared
from ...nuisance.plan import make_plan
from ..referrals import REFERRALS

LAYOUTS = {
    "stacked": "the learners see all members' covariates in order of position",
    "ordered": "the learners see a unit's own covariates, then each peer's",
    "exchangeable": "peers matter only by their number, their mean covariates and how many of "
    "them are treated, and not by which",
}


class TwoPeriods(Design):
    name, axis, referrals = "estimate", POLICY_VALUES, REFERRALS

    def prepare(self, frame: Any, arguments: Arguments) -> list[Analysis]:
        settings = arguments.settings
        samples = build_samples(frame, arguments.roles, settings.missing, settings.conventions)
        return [arguments.analysis(sample, sample.digest) for sample in samples]

    def plan(self, analysis: Analysis) -> Plans:
        return {Cell.whole(analysis.sample): make_plan(analysis.sample, analysis.settings)}

    def poolings(self, analysis: Analysis) -> list[Pooling]:
        asked, cells = (analysis.estimand, analysis.has_peers), tuple(analysis.runs)
        families: list[Family] = [UnderPolicy(policy, *asked) for policy in analysis.policies]
        families += [AtObserved()] if analysis.run.has_odds else []
        contrasts = [Contrast(None, cells)]
        return [Pooling.for_all_effects(family, self.axis, contrasts, cells) for family in families]

    def plain_rows(self, analysis: Analysis) -> Iterator[PlainRow]:
        """Compare the groups of the effects at the observed allocation."""
        for subgroup, among in analysis.subgroups.items():
            for name, effect in EFFECTS.items():
                if effect.observed and (analysis.has_peers or not effect.parts):
                    target, comparison = compared(analysis.sample, effect.observed)
                    units = np.flatnonzero(target | comparison)
                    outcomes = Outcomes.from_sample(analysis.sample, units, target[units])
                    yield effect_labels(name, subgroup), [outcomes], among

    def needs_observed(self, analysis: Analysis) -> bool:
        """Say whether the curves leave a question open, as when unsupported at the grid's middle.

        They do so even if supported where take-up is dependent in large clusters: a policy treats
        peers independently, and there no value of it is near what happened.
        """
        is_large = np.median(analysis.sample.sizes) > SMALL_CLUSTER
        answered = all(curve.supported[curve.middle] for curve in leading(analysis.series))
        fails = analysis.has_peers and not answered
        is_far = is_large and analysis.run.peer_law == "fitted"
        return bool(is_far or fails or not spillover_is_supported(analysis))

    def settings(self, analysis: Analysis) -> dict[str, Any]:
        layout, law = analysis.run.plan.layout, analysis.run.peer_law
        return {"layout": layout.name, "interactions": layout.interactions, "peer_law": law}

    def notes(self, analysis: Analysis) -> list[str]:
        run, settings, layout = analysis.run, analysis.settings, analysis.run.plan.layout.name
        notes = ["The paper's preset is in use."] if settings.preset else []
        chosen = " (chosen for these cluster sizes)" if settings.layout == "auto" else ""
        if run.independence.clusters == 0:
            notes.append(words.NO_PEERS)
        else:
            notes.append(f"Layout {layout}{chosen}: {LAYOUTS[layout]}.")
            notes.append(f"Peer law {run.peer_law}: {words.independence_words(run.independence)}.")
        if run.peer_law == "fitted":
            notes[-1] += (
                " The policy still treats peers independently, so delta = 1 keeps each peer's "
                "chance of treatment but is not the joint allocation that was observed."
            )
        rule = f"Probabilities that are divided by are kept above {settings.truncation}"
        if settings.truncation == "paper":
            floored = "peer densities" + ("" if settings.normalised else " and treated shares")
            rule = f"Propensities are kept within 0.05 to 0.95, and {floored} above 0.05"
        if changed := words.truncation_words(analysis.truncated, 0):
            notes.append(f"{rule}; this changed {changed}.")
        pooled = dict.fromkeys(words.span(s.sizes) for s in run.plan.strata if len(s.sizes) > 1)
        if pooled:
            how = f": {', '.join(pooled)}" if len(pooled) <= 4 else f" into {len(pooled)} ranges"
            notes.append(f"Rare cluster sizes are pooled{how}.")
        return notes + words.sampling_unit_notes(analysis)


TWO_PERIODS = TwoPeriods()


def other_curves(analysis: Analysis, policy: Policy, **estimand: Any) -> list[Series]:
    """Estimate the curves over one grid, from the same fits, with these changes to the estimand."""
    changed = replace(analysis, estimand=replace(analysis.estimand, **estimand), policies=[policy])
    return pool(changed, TWO_PERIODS.poolings(changed)[0])


@cached
def spillover_is_supported(analysis: Analysis) -> bool:
    """Say whether SATT itself is, at the middle of the grid."""
    first, policy = analysis.series[0], analysis.policies[0]
    spillovers = [curve for curve in leading(analysis.series) if curve.effect == "SATT"]
    if not spillovers or first.reference is not None:
        middle = replace(policy, values=policy.values[[first.middle]])
        spillovers = other_curves(analysis, middle, effects=("SATT",), reference=None)
    return all(curve.supported[curve.middle] for curve in spillovers)
