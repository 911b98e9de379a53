"""Whether the data can carry an estimate, judged by its design, its weights and its variance."""

from dataclasses import dataclass
from typing import Sequence

import numpy as np

from ..arrays import Array
from ..errors import option
from ..nuisance.run import Run
from ..sample.analysis_sample import AnalysisSample
from .weight_diagnostics import WeightDiagnostics

FEWEST_EFFECTIVE = 10  # clusters
FEWEST_GROUPS, FEWEST_EFFECTIVE_GROUPS = 10, 5  # of se_cluster
LARGEST_VARIANCE_SHARE = 0.9
WORST_SUM = 2.0  # weights may add up to between 1/2 and 2 times what they should,
SUM_Z = 4.0  # but where chance cannot explain the gap,
TOLERATED_SUM = {True: 0.02, False: 0.25}  # only to within this, by whether the checks are strict
# A pattern of peers that under 20 clusters show, and that the policy makes over 5 times commoner,
# must not carry a third of the weights' variance.
RARE_PATTERN, RARE_EXCESS, RARE_VARIANCE = 20, 5.0, 1 / 3
WORSE_RISK, WORSE_Z = 1.03, 2.0  # a held-out risk this far over a constant's is clearly worse
BLAME = "; the likely cause is the learner"


@dataclass(frozen=True, eq=False)
class Support:
    """Every array is (points,)."""

    effective_clusters: Array  # of the thinnest weight set
    weight_sum: Array  # of the weight set that is furthest from 1
    variance_share: Array  # of the single largest cluster
    reason: Array  # text; empty where the estimate is supported
    caution: Array  # text: what the finer checks found, where they do not decide


@dataclass(frozen=True, eq=False)
class Context:
    """What the checks need to know beside the weights."""

    labels: Array  # (draws,) identifiers, by which to name a cluster
    faults: str | Sequence[str] = ""  # of the design: one for all points, or one for each
    poor_learner: str = ""  # the name of one that is worse than a constant at the treatment
    strict: bool = True


def poor_learner(run: Run) -> str:
    """Noisy propensities spoil the weights just as poor overlap does, so tell the two apart."""
    risk = run.nuisances.risk("propensity")
    if risk.excess_z <= WORSE_Z or risk.model <= WORSE_RISK * risk.constant:
        return ""
    return run.provenance.learners.split(" + ")[0]


def design_faults(mixed: int, wholly_treated: int, any_peers: bool) -> dict[str, str]:
    """By effect. Only clusters with mixed treatment tell own treatment from the peers'.

    No weight shows their absence, as a unit that does not exist has none.
    """
    fault = ""
    if mixed < FEWEST_EFFECTIVE and any_peers:
        fault = (
            f"treatment differs within {f'only {mixed}' if mixed else 'none'} of the clusters, so "
            "a unit's own treatment cannot be told from its peers'"
        )
    direct = fault if wholly_treated >= FEWEST_EFFECTIVE else ""
    return {"DATT": direct, "SATT": fault, "TATT": fault, "SATU": fault}


def faults_of(sample: AnalysisSample) -> dict[str, str]:
    wholly_treated = (sample.n_treated == sample.sizes) & (sample.sizes > 1)
    return design_faults(
        int(sample.is_mixed.sum()), int(wholly_treated.sum()), sample.sizes[-1] > 1
    )


def _weight_fault(each: WeightDiagnostics, at: int, blame: str, strict: bool) -> str:
    name, total = each.name, float(each.total[at])
    clusters, draws = float(each.effective_clusters[at]), float(each.effective_draws[at])
    if total == 0:
        return f"the data have no {name} to compare with"
    if clusters < FEWEST_EFFECTIVE:
        return f"the {name} amount to only {clusters:.1f} effective clusters{blame}"
    if strict and draws < FEWEST_EFFECTIVE_GROUPS:
        return f"the {name} amount to only {draws:.1f} effective groups of se_cluster{blame}"
    shown, share = float(each.rare_clusters[at]), float(each.rare_share[at])
    is_rare = shown < RARE_PATTERN and (each.rare_excess[at] > RARE_EXCESS or shown < 2)
    if strict and is_rare and share**2 / max(shown, 1) > RARE_VARIANCE / clusters:
        pattern = "a treated peer" if each.rare_is_exposed[at] else "no treated peer"
        return (
            f"the policy gives {share:.0%} of the {name} {pattern}, which the data show in "
            f"{f'only {shown:.0f}' if shown else 'none'} of the clusters; ask about the observed "
            f"allocation instead, with {option('observed')}"
        )
    far = abs(total - 1) > TOLERATED_SUM[strict] and abs(each.z[at]) > SUM_Z
    if far or total > WORST_SUM or total < 1 / WORST_SUM:
        cause = blame or (
            ", so the policy asks for patterns of treatment that the data lack, or a treatment "
            "model is wrong"
        )
        return f"the weights of the {name} add up to {total:.3g} times what they should{cause}"
    return ""


def assess(
    evidence: Sequence[WeightDiagnostics], variance_share: Array, largest: Array, context: Context
) -> Support:
    """`largest` is the draw behind each point's `variance_share`, which is NaN with no target."""
    points, draws = len(variance_share), len(context.labels)
    faults = [context.faults] * points if isinstance(context.faults, str) else context.faults
    blame = ""
    if context.poor_learner:
        blame = f"{BLAME} {context.poor_learner}, which predicts treatment worse than a constant"

    def reason(at: int, strict: bool) -> str:
        share = variance_share[at]
        if draws < FEWEST_GROUPS and share > 0:
            return f"a standard error cannot rest on {draws} independent clusters"
        if faults[at] or np.isnan(share):
            return faults[at] or "the data have no unit of the kind that this effect is about"
        for each in reversed(evidence):
            if fault := _weight_fault(each, at, blame, strict):
                return fault
        if share > LARGEST_VARIANCE_SHARE:
            label = context.labels[largest[at]]
            return f"one cluster ({label}) carries {share:.0%} of the variance{blame}"
        return ""

    reasons = np.array([reason(at, context.strict) for at in range(points)], dtype=str)
    undecided = (reasons == "") & (not context.strict)
    counted = [each for each in evidence if not each.cancels]
    totals = np.array([each.total for each in counted])
    distance = np.nan_to_num(np.abs(np.log(np.maximum(totals, 1e-300))))
    return Support(
        effective_clusters=np.fmin.reduce([each.effective_clusters for each in counted]),
        weight_sum=totals[distance.argmax(axis=0), np.arange(points)],
        variance_share=variance_share,
        reason=reasons,
        caution=np.array(
            [reason(at, True) if undecided[at] else "" for at in range(points)], dtype=str
        ),
    )
