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
SUM_Z = 4.0  # but where chance cannot explain the gap,
TOLERATED_SUM, NOTABLE_SUM = 0.25, 0.02  # only to within the first; the second brings a warning
FEWEST_EVENTS = 5
# A pattern of peers that under 20 clusters show, and that the policy makes over 5 times commoner,
# must not carry a third of the weights' variance.
RARE_PATTERN, RARE_EXCESS, RARE_VARIANCE = 20, 5.0, 1 / 3
WORSE_RISK, WORSE_Z = 1.03, 2.0  # a held-out risk this far over a constant's is clearly worse


@dataclass(frozen=True, eq=False)
class Support:
    """Every array is (points,)."""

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
    design: Sequence[Reason | None] = (None,)  # its fault: one for all points, or one for each
    strict: bool = True
    by_areas: bool = False  # whether the weights were counted in those, and not in clusters

    @classmethod
    def from_runs(cls, sample: AnalysisSample, runs: Sequence[Run]) -> "Context":
        return cls(sample.sampling_unit_labels, poor_learner(runs))


def poor_learner(runs: Sequence[Run]) -> str:
    """The treatment learner's name, if it is clearly worse than a constant in most of the runs.

    Noisy propensities spoil the weights just as poor overlap does, so tell the two apart.
    """
    risks = [run.nuisances.risk("propensity") for run in runs]
    poor = [risk.excess_z > WORSE_Z and risk.model > WORSE_RISK * risk.constant for risk in risks]
    return runs[0].provenance.learners.split(" + ")[0] if 2 * sum(poor) > len(runs) else ""


def cluster_kinds(sample: AnalysisSample) -> Array:
    """(3, clusters) which have peers, which have mixed treatment, and which only treated peers."""
    has_peers = sample.sizes > 1
    return np.array([has_peers, sample.is_mixed, has_peers & (sample.n_treated == sample.sizes)])


def design_problems(kinds: Array) -> dict[str, Reason | None]:
    """By effect. Only clusters with mixed treatment tell own treatment from the peers'.

    No weight shows their absence, as a unit that does not exist has none.
    """
    with_peers, mixed, wholly_treated = map(count_true, kinds)
    if mixed >= FEWEST_EFFECTIVE or not with_peers:
        return dict.fromkeys(EFFECTS)
    fault = Reason("few_mixed_clusters", {"count": Few(mixed)})
    return {
        name: None if effect.contrast == DIRECT and wholly_treated < FEWEST_EFFECTIVE else fault
        for name, effect in EFFECTS.items()
    }


def _weight_fault(each: WeightDiagnostics, at: int, strict: bool) -> Reason | None:
    total, clusters = each.total[at], each.effective_clusters[at]
    group = {"group": each.group.name}
    if total == 0:
        return Reason("no_comparison", group)
    if clusters < FEWEST_EFFECTIVE:
        return Reason("few_effective_clusters", {**group, "count": clusters})
    if strict and (count := each.effective_sampling_units[at]) < FEWEST_EFFECTIVE_SAMPLING_UNITS:
        return Reason("few_effective_sampling_units", {**group, "count": count})
    shown, share = each.rare_clusters[at], each.rare_share[at]
    is_rare = shown < RARE_PATTERN and (each.rare_excess[at] > RARE_EXCESS or shown < 2)
    if strict and is_rare and share**2 / max(shown, 1) > RARE_VARIANCE / clusters:
        pattern = "a treated peer" if each.rare_is_exposed[at] else "no treated peer"
        facts = {"share": share, "pattern": pattern, "count": Few(shown)}
        return Reason("rare_pattern", {**group, **facts})
    if strict and (count := each.exposed_clusters[at]) < FEWEST_EFFECTIVE_SAMPLING_UNITS:
        return Reason("few_effective_clusters", {"group": EXPOSED.name, "count": count})
    if strict and (count := each.exposed_sampling_units[at]) < FEWEST_EFFECTIVE_SAMPLING_UNITS:
        return Reason("few_effective_sampling_units", {"group": EXPOSED.name, "count": count})
    is_wild = total > WORST_SUM or total < 1 / WORST_SUM
    return _sum_fault(each, at, 0 if is_wild else TOLERATED_SUM, 0 if is_wild else SUM_Z)


def _sum_fault(each: WeightDiagnostics, at: int, tolerance: float, z: float) -> Reason | None:
    is_far = abs(each.total[at] - 1) > tolerance and abs(each.z[at]) > z
    facts = {"group": each.group.name, "total": each.total[at]}
    return Reason("weight_sum", facts) if is_far else None


def _event_fault(weights: Sequence[WeightDiagnostics], at: int) -> Reason | None:
    """A set with hardly an event understates its variance. That matters unless it is far larger."""
    sets = [each for each in weights if not np.isnan(each.events[at])]
    sizes = [
        max(np.fmin(each.effective_clusters[at], each.exposed_clusters[at]), 1) for each in sets
    ]
    variance = sum(each.events[at] / size**2 for each, size in zip(sets, sizes))
    for each, size in zip(sets, sizes):
        if each.events[at] < FEWEST_EVENTS and FEWEST_EVENTS / size**2 > variance / 4:
            group = each.group if np.isnan(each.exposed_clusters[at]) else EXPOSED
            return Reason("few_events", {"group": group.name, "count": Few(each.events[at])})
    return None


def _with_cause(symptom: Reason, learner: str) -> Reason:
    """Units that the data lack are no learner's fault. Noisy weights may be."""
    if learner and symptom.code not in ("no_comparison", "rare_pattern"):
        return Reason("poor_learner", {"symptom": symptom, "learner": learner})
    return Reason("poor_overlap", {"symptom": symptom}) if symptom.code == "weight_sum" else symptom


def assess(
    weights: Sequence[WeightDiagnostics], variance_share: Array, largest: Array, context: Context
) -> Support:
    """`largest` is the sampling unit behind each `variance_share`, which is NaN with no target."""
    points, count = len(variance_share), len(context.labels)

    def reason(at: int, strict: bool) -> Reason | None:
        share, design = variance_share[at], context.design[at % len(context.design)]
        if count < FEWEST_SAMPLING_UNITS and share > 0:
            return Reason("few_sampling_units", {"count": count})
        if design or np.isnan(share):
            return design or Reason("no_target")
        for each in reversed(weights):
            if fault := _weight_fault(each, at, strict):
                if context.by_areas and fault.code == "few_effective_clusters":
                    fault = Reason("few_effective_areas", fault.detail)
                return _with_cause(fault, context.poor_learner)
        if share > LARGEST_VARIANCE_SHARE:
            facts = {"label": context.labels[largest[at]], "share": share}
            return _with_cause(Reason("influential_cluster", facts), context.poor_learner)
        return _event_fault(weights, at) if strict and share > 0 else None

    def caution(at: int) -> Reason | None:
        faults = (_sum_fault(each, at, NOTABLE_SUM, SUM_Z) for each in reversed(weights))
        causes = (_with_cause(fault, context.poor_learner) for fault in faults if fault)
        return (None if context.strict else reason(at, True)) or next(causes, None)

    reasons = [reason(at, context.strict) for at in range(points)]
    cautions = [None if reasons[at] else caution(at) for at in range(points)]
    counted = [each for each in weights if not each.cancels]
    totals = np.array([each.total for each in counted])
    distance = np.nan_to_num(np.abs(np.log(np.maximum(totals, 1e-300))))
    return Support(
        effective_clusters=np.fmin.reduce([each.effective_clusters for each in counted]),
        weight_sum=totals[distance.argmax(axis=0), np.arange(points)],
        variance_share=variance_share,
        reason=np.array(reasons, dtype=object),
        caution=np.array(cautions, dtype=object),
    )
