"""From a run and an estimand to estimates. No model is fitted here."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..data.sample import AnalysisSample
from ..data.subgroups import subgroups
from ..effects import AT_OBSERVED, EFFECTS, TOTAL
from ..errors import InputError, option
from ..estimator.averages import TargetPopulation
from ..estimator.by_effect import infer, policy_scores
from ..estimator.inference import Inference, Moments
from ..estimator.observed_effects import observed_scores
from ..estimator.policies import Policy
from ..estimator.scores import Scores
from ..estimator.small_sample import effective_count
from ..estimator.split import Split
from ..estimator.support import Context, cluster_kinds, design_faults
from ..nuisance.run import Run
from ..parallel.workers import single_threaded
from ..settings import Estimand
from .curves import OBSERVED, Curve, Equality, Estimates, Numbers, Test, shown_points


def populations(sample: AnalysisSample, estimand: Estimand) -> dict[Any, TargetPopulation]:
    """By subgroup, with None for everyone."""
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


class PolicyFamily:
    """One policy's effects, or else those at the observed allocation."""

    def __init__(self, policy: Policy | None, estimand: Estimand):
        self.policy, self.estimand = policy, estimand
        self.name = policy.name if policy else OBSERVED
        self.values: Array = policy.values if policy else np.full(1, np.nan)
        self.effects = estimand.effects if policy else AT_OBSERVED

    def scores(self, split: Split, population: TargetPopulation) -> dict[str, Scores]:
        if self.policy is None:
            return observed_scores(split, population)
        return policy_scores(split, population, self.policy, self.effects, self.estimand.reference)

    def infer(
        self, run: Run, moments: Mapping[str, Sequence[Moments]], labels: Any = None
    ) -> dict[str, Inference]:
        """`labels` names the sampling units, where they are not the run's own."""
        faults, observed = design_faults(cluster_kinds(run.sample)), self.policy is None
        if observed:  # then a total effect needs no cluster with mixed treatment
            faults |= {name: None for name in faults if EFFECTS[name].contrast == TOTAL}
        context = Context.from_runs(run.sample, [run])
        context = context if labels is None else replace(context, labels=labels)
        return infer(moments, [faults], context, run.settings, observed)


def _by_effect() -> dict[str, list[Moments]]:
    return defaultdict(list)


def effective_sampling_units(sample: AnalysisSample) -> float:
    """For Hotelling's test, which is one of the corrections."""
    weights = sample.sampling_unit_sums(sample.cluster_sums(sample.unit_weights)[None])
    return effective_count(weights).item() if sample.conventions.hotelling else np.inf


def _estimates(run: Run, family: PolicyFamily) -> Estimates:
    targets = populations(run.sample, family.estimand)
    tested = shown_points(family.name, family.values) if len(targets) > 1 else []
    # Only each split's moments are kept, so that memory does not grow with repeats or subgroups.
    levels, slopes = ({subgroup: _by_effect() for subgroup in targets} for _ in range(2))
    across = {point: _by_effect() for point in tested}
    for repeat in range(len(run.plan.splits)):
        split = Split(run, repeat)
        at_tested: dict[str, list[Scores]] = defaultdict(list)
        for subgroup, population in targets.items():
            for effect, scores in family.scores(split, population).items():
                varying = Moments.from_scores(scores.varying())
                slopes[subgroup][effect].append(varying)
                levels[subgroup][effect].append(
                    Moments.from_scores(scores) if scores.policy_free else varying
                )
                if tested:
                    at_tested[effect].append(scores.take(tested).whole())
        for effect, parts in at_tested.items():
            for index, point in enumerate(tested):
                joined = Scores.join([part.take([index]) for part in parts])
                across[point][effect].append(Moments.from_scores(joined))

    curves = []
    for subgroup in targets:
        level = family.infer(run, levels[subgroup])
        slope = family.infer(run, slopes[subgroup]) if len(family.values) > 1 else level
        for effect in family.effects:
            flat = Test(*slope[effect].steps().test_all_zero(), bool(slope[effect].supported.all()))
            numbers = Numbers.from_inference(level[effect])
            curves.append(Curve(family.name, effect, subgroup, family.values, numbers, flat))
    equalities = []
    for point in tested:
        joint = family.infer(run, across[point])
        for effect in family.effects:
            statistic, p_value = joint[effect].test_equal(effective_sampling_units(run.sample))
            test = Test(statistic, p_value, bool(joint[effect].supported.all() and p_value >= 0))
            equalities.append(Equality(family.name, float(family.values[point]), effect, test))
    return Estimates(tuple(curves), tuple(equalities))


def under_policies(run: Run, policies: Sequence[Policy], estimand: Estimand) -> Estimates:
    families = (PolicyFamily(policy, estimand) for policy in policies)
    return single_threaded(lambda: sum((_estimates(run, f) for f in families), Estimates()))


def at_observed(run: Run, estimand: Estimand) -> Estimates:
    """Empty if the odds were not fitted."""
    if not run.has_odds:
        return Estimates()
    return single_threaded(lambda: _estimates(run, PolicyFamily(None, estimand)))


def scores_by_split(run: Run, families: Sequence[PolicyFamily]) -> Iterator[Scores]:
    """Every estimate's scores, in the order of a tidy table's rows."""
    for repeat in range(len(run.plan.splits)):
        split, parts = Split(run, repeat), []
        for family in families:
            scored = (
                family.scores(split, p) for p in populations(run.sample, family.estimand).values()
            )
            curves = [each[effect].whole() for each in scored for effect in family.effects]
            parts += [curve.take([at]) for at in range(len(family.values)) for curve in curves]
        yield Scores.side_by_side(parts)


def paired(
    first: Run,
    second: Run,
    family: PolicyFamily,
    combine: Callable[[Scores, Scores], Scores],
) -> dict[Any, dict[str, Inference]]:
    """By subgroup and effect, inference on two runs' scores combined.

    The runs' samples may differ, so their sampling units are matched by identifier.
    """
    runs = first, second
    both = np.concatenate([run.sample.sampling_unit_labels for run in runs])
    labels, rows = np.unique(both, return_inverse=True)
    places = np.split(rows, [first.sample.n_sampling_units])
    targets = [populations(run.sample, family.estimand) for run in runs]
    found = {}
    for subgroup in (subgroup for subgroup in targets[0] if subgroup in targets[1]):
        moments = _by_effect()
        for repeat in range(len(first.plan.splits)):
            scores = [family.scores(Split(r, repeat), g[subgroup]) for r, g in zip(runs, targets)]
            for effect in scores[0]:
                pair = [each[effect].among(at, len(labels)) for each, at in zip(scores, places)]
                moments[effect].append(Moments.from_scores(combine(*pair)))
        found[subgroup] = family.infer(first, moments, labels)
    return found
