"""Whether the data can carry an estimate, judged by its design, its weights and its variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, count_true
from ..data.sample import AnalysisSample
from ..effects import DIRECT, EFFECTS, EXPOSED
from ..nuisance.run import Run
from .reasons import Few, Reason
from .weight_diagnostics import WeightDiagnostics

FEWEST_EFFECTIVE = 10  # clusters
FEWEST_SAMPLING_UNITS, FEWEST_EFFECTIVE_SAMPLING_UNITS = 10, 5
LARGEST_VARIANCE_SHARE = 0.9
WORST_SUM = 2.0  # weights may add up to between 1/2 and 2 times what they should,
SUM_Z = 4.0  # but where chance cannot explain the difference,
TOLERATED_SUM, NOTABLE_SUM = 0.25, 0.02  # only to within the first; the second brings a warning
FEWEST_EVENTS = 5
# A pattern of peers that under 20 clusters show, and that the policy makes over 5 times commoner,
# must not carry a third of the weights' variance.
RARE_PATTERN, RARE_EXCESS, RARE_VARIANCE = 20, 5.0, 1 / 3
WORSE_RISK, WORSE_Z = 1.03, 2.0  # a held-out risk this far over a constant's is clearly worse


@dataclass(frozen=True, eq=False)
class Support:
    """The checks' verdict on an effect, and the figures behind it. Each array is (points,)."""

    effective_clusters: Array  # of the thinnest weight set
    weight_sum: Array  # of the weight set that is furthest from 1
    variance_share: Array  # of the single largest cluster
    reason: Array  # a `Reason`, or None where the estimate is supported
    caution: Array  # the same, for what the finer checks found where they do not decide

    @property
    def supported(self) -> Array:
        return ~self.reason.astype(bool)


@dataclass(frozen=True, eq=False)
class Context:
    """What the checks need to know beside the weights."""

    labels: Array  # (sampling units,) identifiers, by which to name one
    poor_learner: str = ""  # the name of one that is worse than a constant at the treatment
    design: Sequence[Reason | None] = (None,)  # its problem: one for all points, or one for each
    strict: bool = True
    by_areas: bool = False  # whether the weights were counted in those, and not in clusters

    @classmethod
    def from_runs(cls, sample: AnalysisSample, runs: Sequence[Run]) -> "Context":
        return cls(sample.sampling_unit_labels, poor_learner(runs))


def poor_learner(runs: Sequence[Run]) -> str:
    """Name the treatment's learner, if it is clearly worse than a constant in most runs.

    Noisy propensities spoil the weights just as poor overlap does, so tell the two apart.
    """
    risks = [run.nuisances.risks["propensity"] for run in runs]
    poor = [risk.excess_z > WORSE_Z and risk.model > WORSE_RISK * risk.constant for risk in risks]
    return runs[0].provenance.learners.split(" + ")[0] if 2 * sum(poor) > len(runs) else ""


def cluster_kinds(sample: AnalysisSample) -> Array:
    """(3, clusters) which have peers, which have mixed treatment, and which only treated peers."""
    has_peers = sample.sizes > 1
    return np.array([has_peers, sample.is_mixed, has_peers & (sample.n_treated == sample.sizes)])


def design_problems(kinds: Array) -> dict[str, Reason | None]:
    """Return, by effect, why clusters of these kinds cannot identify it.

    Only clusters with mixed treatment tell own treatment from the peers'. No weight shows their
    absence, as a unit that does not exist has none.
    """
    with_peers, mixed, wholly_treated = map(count_true, kinds)
    if mixed >= FEWEST_EFFECTIVE or not with_peers:
        return dict.fromkeys(EFFECTS)
    problem = Reason("few_mixed_clusters", {"count": Few(mixed)})
    return {
        name: None if effect.contrast == DIRECT and wholly_treated < FEWEST_EFFECTIVE else problem
        for name, effect in EFFECTS.items()
    }


def _weight_problem(own: WeightDiagnostics, at: int, strict: bool) -> Reason | None:
    total, clusters = own.total[at], own.effective_clusters[at]
    group = {"group": own.group.name}
    if total == 0:
        return Reason("no_comparison", group)
    if clusters < FEWEST_EFFECTIVE:
        return Reason("few_effective_clusters", {**group, "count": clusters})
    if strict and (count := own.effective_sampling_units[at]) < FEWEST_EFFECTIVE_SAMPLING_UNITS:
        return Reason("few_effective_sampling_units", {**group, "count": count})
    shown, share = own.rare_clusters[at], own.rare_share[at]
    is_rare = shown < RARE_PATTERN and (own.rare_excess[at] > RARE_EXCESS or shown < 2)
    if strict and is_rare and share**2 / max(shown, 1) > RARE_VARIANCE / clusters:
        pattern = "a treated peer" if own.rare_is_exposed[at] else "no treated peer"
        facts = {"share": share, "pattern": pattern, "count": Few(shown)}
        return Reason("rare_pattern", {**group, **facts})
    if strict and (count := own.exposed_clusters[at]) < FEWEST_EFFECTIVE_SAMPLING_UNITS:
        return Reason("few_effective_clusters", {"group": EXPOSED.name, "count": count})
    if strict and (count := own.exposed_sampling_units[at]) < FEWEST_EFFECTIVE_SAMPLING_UNITS:
        return Reason("few_effective_sampling_units", {"group": EXPOSED.name, "count": count})
    is_wild = total > WORST_SUM or total < 1 / WORST_SUM
    return _sum_problem(own, at, 0 if is_wild else TOLERATED_SUM, 0 if is_wild else SUM_Z)


def _sum_problem(own: WeightDiagnostics, at: int, tolerance: float, z: float) -> Reason | None:
    is_far = abs(own.total[at] - 1) > tolerance and abs(own.z[at]) > z
    facts = {"group": own.group.name, "total": own.total[at]}
    return Reason("weight_sum", facts) if is_far else None


def _event_problem(weights: Sequence[WeightDiagnostics], at: int) -> Reason | None:
    """Find a set with hardly an event, which understates the variance unless it is far larger."""
    sets = [own for own in weights if not np.isnan(own.events[at])]
    sizes = [max(np.fmin(own.effective_clusters[at], own.exposed_clusters[at]), 1) for own in sets]
    variance = sum(own.events[at] / size**2 for own, size in zip(sets, sizes))
    for own, size in zip(sets, sizes):
        if own.events[at] < FEWEST_EVENTS and FEWEST_EVENTS / size**2 > variance / 4:
            group = own.group if np.isnan(own.exposed_clusters[at]) else EXPOSED
            return Reason("few_events", {"group": group.name, "count": Few(own.events[at])})
    return None


def _with_cause(symptom: Reason, learner: str) -> Reason:
    """Add the likely cause. A learner may cause noisy weights, but not a lack of units."""
    if learner and symptom.code not in ("no_comparison", "rare_pattern"):
        return Reason("poor_learner", {"symptom": symptom, "learner": learner})
    return Reason("poor_overlap", {"symptom": symptom}) if symptom.code == "weight_sum" else symptom


def assess(
    weights: Sequence[WeightDiagnostics], variance_share: Array, largest: Array, context: Context
) -> Support:
    """Judge each point. `largest` holds each `variance_share`, which is NaN with no target."""
    points, count = len(variance_share), len(context.labels)

    def reason(at: int, strict: bool) -> Reason | None:
        share, design = variance_share[at], context.design[at % len(context.design)]
        if count < FEWEST_SAMPLING_UNITS and share > 0:
            return Reason("few_sampling_units", {"count": count})
        if design or np.isnan(share):
            return design or Reason("no_target")
        for own in reversed(weights):
            if problem := _weight_problem(own, at, strict):
                if context.by_areas and problem.code == "few_effective_clusters":
                    problem = Reason("few_effective_areas", problem.detail)
                return _with_cause(problem, context.poor_learner)
        if share > LARGEST_VARIANCE_SHARE:
            facts = {"label": context.labels[largest[at]], "share": share}
            return _with_cause(Reason("influential_cluster", facts), context.poor_learner)
        return _event_problem(weights, at) if strict and share > 0 else None

    def caution(at: int) -> Reason | None:
        problems = (_sum_problem(own, at, NOTABLE_SUM, SUM_Z) for own in reversed(weights))
        causes = (_with_cause(problem, context.poor_learner) for problem in problems if problem)
        return (None if context.strict else reason(at, True)) or next(causes, None)

    reasons = [reason(at, context.strict) for at in range(points)]
    cautions = [None if reasons[at] else caution(at) for at in range(points)]
    counted = [own for own in weights if not own.cancels]
    totals = np.array([own.total for own in counted])
    distance = np.nan_to_num(np.abs(np.log(np.maximum(totals, 1e-300))))
    thinnest = np.fmin.reduce([own.effective_clusters for own in counted])
    furthest = totals[distance.argmax(axis=0), np.arange(points)]
    verdicts = np.array(reasons, dtype=object), np.array(cautions, dtype=object)
    return Support(thinnest, furthest, variance_share, *verdicts)
