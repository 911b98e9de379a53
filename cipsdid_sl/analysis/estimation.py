"""From an analysis and a pooling to series of estimates. No model is fitted here."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..estimator.families import NO_POLICY, Family
from ..estimator.inference import Inference
from ..estimator.scores import Scores
from ..estimator.small_sample import effective_count
from ..parallel.workers import single_threaded
from .analysis import Analysis
from .cell import Cell
from .contrast import Contrast, Pooling
from .pooler import Pooler, SplitMoments
from .series import POLICY_VALUES, Numbers, Series, Test, shown_points
from .tables import label_array

LAST = slice(-1, None)


def with_estimates(analysis: Analysis, poolings: Sequence[Pooling]) -> Analysis:
    """Add each pooling's series to the analysis, with its tests of equal subgroups."""
    series, equalities = [*analysis.series], [*analysis.equalities]
    overlaps = analysis.used_overlap_kernel
    for pooling in poolings:
        pooled = single_threaded(lambda: _Pooled(analysis, pooling))
        series += single_threaded(pooled.series)
        equalities += pooled.equalities()
        overlaps |= any(moments.used_overlap_kernel for moments in pooled.along.values())
    return replace(analysis, series=series, equalities=equalities, used_overlap_kernel=overlaps)


def pool(analysis: Analysis, pooling: Pooling) -> list[Series]:
    """Estimate a pooling's series, in order of subgroup, policy value and effect."""
    return single_threaded(lambda: _Pooled(analysis, pooling, tests=False).series())


def _joined(scores: Mapping[str, Sequence[Scores]]) -> dict[str, Scores]:
    return {effect: Scores.join(parts) for effect, parts in scores.items()}


class _Pooled:
    """The moments of a pooling's scores: along its axis, and across the subgroups."""

    def __init__(self, analysis: Analysis, pooling: Pooling, tests: bool = True):
        self.analysis, self.pooling, self.family = analysis, pooling, pooling.family
        self.pooler, self.are_curves = Pooler(analysis, pooling), pooling.axis == POLICY_VALUES
        kernel, values = analysis.kernel, self.family.values
        tested = shown_points(self.family.name, values) if self.are_curves else range(len(values))
        tested = tested if tests and len(analysis.subgroups) > 1 else []
        self.across = {point: SplitMoments(kernel) for point in tested}
        # By subgroup and policy value; a curve's are all under 0.
        self.along: dict[tuple[Any, int], SplitMoments] = defaultdict(lambda: SplitMoments(kernel))
        # By subgroup, a curve's part that varies with the policy, where it has another part.
        self.varying: dict[Any, SplitMoments] = defaultdict(lambda: SplitMoments(kernel))
        self.shares: dict[Any, dict[str, Array]] = {}  # by subgroup and effect, along time
        for repeat in range(analysis.settings.repeats):
            last = [self._add(repeat, subgroup) for subgroup in analysis.subgroups]
            for at, moments in enumerate(self.across.values()):
                by_effect = {name: [own[name].take([at]) for own in last] for name in last[0]}
                moments.add(_joined(by_effect))

    def _add(self, repeat: int, subgroup: Any) -> dict[str, Scores]:
        """Add a subgroup's moments, and return its last contrast's scores at the tested values."""
        scores = self.pooler.scores(repeat, self.analysis.subgroups[subgroup])
        values = self.family.values
        if self.are_curves:
            self.along[subgroup, 0].add({name: own for name, (own,) in scores.items()})
            split = {name: own.varying() for name, (own,) in scores.items() if own.policy_free}
            self.varying[subgroup].add(split if len(values) > 1 else {})
        else:
            scores = {name: [part.whole() for part in own] for name, own in scores.items()}
            for at in range(len(values)):
                points = {name: [part.take([at]) for part in own] for name, own in scores.items()}
                self.along[subgroup, at].add(_joined(points))
        if self.pooling.base is not None:
            self.shares[subgroup] = {e: self.pooler.shares(e) for e in self.pooling.effects}
        tested = list(self.across)
        return {name: own[-1].take(tested).whole() for name, own in scores.items() if tested}

    def series(self) -> list[Series]:
        make = self._curves if self.are_curves else self._along_contrasts
        return [series for subgroup in self.analysis.subgroups for series in make(subgroup)]

    def _curves(self, subgroup: Any) -> Iterator[Series]:
        family, varying = self.family, self.varying[subgroup]
        levels = slopes = self.pooler.infer(self.along[subgroup, 0])
        if varying.by_effect:
            varying.by_effect = self.along[subgroup, 0].by_effect | varying.by_effect
            slopes = self.pooler.infer(varying)
        for effect in self.pooling.effects:
            slope = slopes[effect]
            flat = Test(*slope.steps().test_all_zero(), bool(slope.supported.all()))
            about = POLICY_VALUES, family.name, effect, subgroup, family.values
            numbers = Numbers.from_inference(levels[effect])
            yield Series(*about, numbers, reference=family.reference, flatness=flat)

    def _along_contrasts(self, subgroup: Any) -> Iterator[Series]:
        pooling, family = self.pooling, self.family
        repeats, level = self.analysis.settings.repeats, self.analysis.settings.level
        among, count = self.analysis.subgroups[subgroup], -1 if pooling.axis.overall else None
        facts = pooling.facts(among) if pooling.facts else dict.fromkeys(pooling.effects, {})
        for at, value in enumerate(family.values):
            known = self.pooler.infer(self.along[subgroup, at])
            for effect in pooling.effects:
                contrasts = pooling.contrasts[effect]
                reasons = [contrast.reason for contrast in contrasts]
                labels = label_array([contrast.label for contrast in contrasts[:count]])
                estimates = Inference.with_unknown(known.get(effect), reasons, repeats, level)
                yield Series(
                    *(pooling.axis, family.name, effect, subgroup, labels, estimates),
                    parameter=float(value),
                    reference=family.reference,
                    overall_label=contrasts[-1].label if count else None,
                    base=pooling.base,
                    shares=self.shares.get(subgroup, {}).get(effect),
                    facts={k: own[at] if own.ndim > 1 else own for k, own in facts[effect].items()},
                )

    def equalities(self) -> Iterator[dict[str, Any]]:
        sample, family, units = self.analysis.sample, self.family, np.inf
        if self.across and sample.conventions.hotelling:
            weights = sample.sampling_unit_sums(sample.cluster_sums(sample.unit_weights)[None])
            units = effective_count(weights).item()
        for point, moments in self.across.items():
            policy = {"policy": family.name, "parameter": float(family.values[point])}
            joint = self.pooler.infer(moments, LAST)
            for effect in (effect for effect in self.pooling.effects if effect in joint):
                statistic, p_value = joint[effect].test_equal(units)
                is_supported = bool(joint[effect].supported.all() and p_value >= 0)
                test = Test(statistic, p_value, is_supported)
                yield ({} if family.name == NO_POLICY else policy) | {"effect": effect} | vars(test)


def estimate_cell(
    analysis: Analysis, family: Family, cell: Cell, among: Array | None
) -> dict[str, Inference]:
    """Estimate a fitted cell's own effects, over the policy's values."""
    if not cell.effect:  # its clusters are the sample's, so it can stand by itself
        among = None if among is None else among[cell.units]
        analysis = Analysis.from_run(analysis.runs[cell], analysis.estimand, analysis.policies)
        (cell,) = analysis.runs
    pooling = Pooling.for_all_effects(family, POLICY_VALUES, [Contrast(None, (cell,))], [cell])
    pooler, moments = Pooler(analysis, pooling), SplitMoments(analysis.kernel)
    for repeat in range(analysis.settings.repeats):
        moments.add({name: own for name, (own,) in pooler.scores(repeat, among).items()})
    return pooler.infer(moments)


def paired(
    first: Pooler, second: Pooler, combine: Callable[[Scores, Scores], Scores]
) -> dict[Any, dict[str, Inference]]:
    """Return, by subgroup and effect, inference on two analyses' scores combined.

    Each effect's contrasts lie side by side. The samples may differ, so their sampling units are
    matched by identifier.
    """
    poolers, kernel, subgroups = (first, second), first.analysis.kernel, first.analysis.subgroups
    both = np.concatenate([pooler.sample.sampling_unit_labels for pooler in poolers])
    labels, rows = np.unique(both, return_inverse=True)
    places = np.split(rows, [first.sample.n_sampling_units])
    if kernel is not None and second.analysis.kernel is not None:
        kernel = kernel.union(second.analysis.kernel, places[0], places[1], len(labels))

    def scores(pooler: Pooler, at: Array, repeat: int, subgroup: Any) -> Mapping[str, Scores]:
        found = pooler.scores(repeat, pooler.analysis.subgroups[subgroup])
        return {k: Scores.join([s.among(at, len(labels)) for s in own]) for k, own in found.items()}

    found = {}
    for subgroup in (label for label in subgroups if label in second.analysis.subgroups):
        moments = SplitMoments(kernel)
        for repeat in range(first.analysis.settings.repeats):
            ours, theirs = (scores(*own, repeat, subgroup) for own in zip(poolers, places))
            moments.add({effect: combine(ours[effect], theirs[effect]) for effect in ours})
        found[subgroup] = first.infer(moments, labels=labels)
    return found
