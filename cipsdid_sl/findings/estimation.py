"""From a run and a question to estimates. No model is fitted here."""

from collections import defaultdict
from typing import Any, Callable, Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError, option
from ..estimator.averages import TargetPopulation
from ..estimator.effects import context_of, infer, policy_scores, with_total
from ..estimator.inference import Inference, Moments
from ..estimator.observed_effects import observed_scores
from ..estimator.policies import Policy
from ..estimator.scores import Scores
from ..estimator.split import Split
from ..estimator.support import faults_of
from ..nuisance.run import Run
from ..nuisance.workers import single_threaded
from ..sample.analysis_sample import AnalysisSample
from ..sample.subgroups import subgroups
from ..settings import EFFECTS, Estimand
from .curves import OBSERVED, Curve, Equality, Estimates, Numbers, Test, shown_points


def populations(sample: AnalysisSample, estimand: Estimand) -> dict[Any, TargetPopulation]:
    """By group, with None for everyone."""
    everyone = TargetPopulation(estimand.average)
    if estimand.with_peers:
        if sample.sizes[-1] == 1:
            raise InputError(
                f"{option('with_peers')} is set, but every cluster in column "
                f"{sample.origin.columns['cluster']!r} has one member. Leave it out."
            )
        everyone = everyone.among(sample.has_peers)
    if estimand.by is None:
        return {None: everyone}
    return {label: everyone.among(units) for label, units in subgroups(sample, estimand.by).items()}


class Family:
    """One policy's effects, or else those at the observed allocation."""

    def __init__(self, policy: Policy | None, estimand: Estimand):
        self.policy, self.estimand = policy, estimand
        self.name = policy.name if policy else OBSERVED
        self.values: Array = policy.values if policy else np.full(1, np.nan)
        self.effects = estimand.effects if policy else EFFECTS

    def scores(self, split: Split, population: TargetPopulation) -> dict[str, Scores]:
        if self.policy is None:
            return observed_scores(split, population)
        reference = self.estimand.reference
        return dict(
            with_total(policy_scores(split, population, self.policy, self.effects, reference))
        )

    def infer(
        self, run: Run, moments: Mapping[str, Sequence[Moments]], labels: Any = None
    ) -> dict[str, Inference]:
        """`labels` names the draws, where they are not the run's own."""
        faults = faults_of(run.sample)
        if self.policy is None:
            faults["TATT"] = ""  # it needs no cluster with mixed treatment
        context = context_of(run, labels)
        return infer(moments, faults, context, run.settings, "TATT" if self.policy else "SATT")


def _by_effect() -> dict[str, list[Moments]]:
    return defaultdict(list)


def _estimates(run: Run, family: Family) -> Estimates:
    groups = populations(run.sample, family.estimand)
    tested = shown_points(family.name, family.values) if len(groups) > 1 else []
    # Only each split's moments are kept, so that memory does not grow with repeats or groups.
    levels, slopes = ({group: _by_effect() for group in groups} for _ in range(2))
    across = {point: _by_effect() for point in tested}
    for repeat in range(len(run.plan.splits)):
        split = Split(run, repeat)
        at_tested: dict[str, list[Scores]] = defaultdict(list)
        for group, population in groups.items():
            for effect, scores in family.scores(split, population).items():
                varying = Moments.of(scores.varying())
                slopes[group][effect].append(varying)
                levels[group][effect].append(Moments.of(scores) if scores.baseline else varying)
                if tested:
                    at_tested[effect].append(scores.take(tested).whole())
        for effect, parts in at_tested.items():
            for index, point in enumerate(tested):
                joined = Scores.join([part.take([index]) for part in parts])
                across[point][effect].append(Moments.of(joined))

    curves = []
    for group in groups:
        level = family.infer(run, levels[group])
        slope = family.infer(run, slopes[group]) if len(family.values) > 1 else level
        for effect in family.effects:
            flat = Test(*slope[effect].steps().test_all_zero(), bool(slope[effect].supported.all()))
            numbers = Numbers.of(level[effect])
            curves.append(Curve(family.name, effect, group, family.values, numbers, flat))
    equalities = []
    for point in tested:
        joint = family.infer(run, across[point])
        for effect in family.effects:
            test = Test(*joint[effect].test_equal(), bool(joint[effect].supported.all()))
            equalities.append(Equality(family.name, float(family.values[point]), effect, test))
    return Estimates(tuple(curves), tuple(equalities))


def under_policies(run: Run, policies: Sequence[Policy], estimand: Estimand) -> Estimates:
    families = (Family(policy, estimand) for policy in policies)
    return single_threaded(lambda: sum((_estimates(run, f) for f in families), Estimates()))


def at_observed(run: Run, estimand: Estimand) -> Estimates:
    """Empty if the odds were not fitted."""
    if not run.has_odds:
        return Estimates()
    return single_threaded(lambda: _estimates(run, Family(None, estimand)))


def paired(
    first: Run,
    second: Run,
    family: Family,
    combine: Callable[[Scores, Scores], Scores],
) -> dict[Any, dict[str, Inference]]:
    """By group and effect, inference on two runs' scores combined draw by draw.

    The runs' samples may differ, so their draws are matched by identifier.
    """
    runs = first, second
    both = np.concatenate([run.sample.sampling_unit_labels for run in runs])
    labels, rows = np.unique(both, return_inverse=True)
    places = np.split(rows, [first.sample.n_sampling_units])
    groups = [populations(run.sample, family.estimand) for run in runs]
    found = {}
    for group in (group for group in groups[0] if group in groups[1]):
        moments = _by_effect()
        for repeat in range(len(first.plan.splits)):
            scores = [family.scores(Split(r, repeat), g[group]) for r, g in zip(runs, groups)]
            for effect in scores[0]:
                pair = [each[effect].among(at, len(labels)) for each, at in zip(scores, places)]
                moments[effect].append(Moments.of(combine(*pair)))
        found[group] = family.infer(first, moments, labels)
    return found
