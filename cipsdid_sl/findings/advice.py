"""Plain words for what to worry about."""

from collections import Counter
from typing import Iterable, Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..errors import count, join_words, option
from ..estimator.policies import PARAMETER
from ..estimator.support import BLAME, poor_learner
from ..nuisance.predictions import FitRecord
from ..nuisance.run import Run
from ..nuisance.strata import COMMON, stratum_of_unit
from ..sample.analysis_sample import AnalysisSample
from ..settings import Estimand, Settings
from .curves import OBSERVED, Curve, Estimates
from .notes import independence_words, truncation_words

MUCH_TRUNCATION = 0.05
POOR_RISK = 1.5  # times the held-out error of a constant
NOTABLE_POSITION = 0.1  # of the whole average
SUMS = (("TATT", "cips"), ("TATT", "type_b"), ("SATT", OBSERVED))  # their parts speak for them


def name_of(curve: Curve) -> str:
    return curve.effect if curve.group is None else f"{curve.effect} in group {curve.group}"


def where(curve: Curve, point: int) -> str:
    if curve.policy == OBSERVED:
        return "the observed allocation"
    return f"{PARAMETER[curve.policy]} = {curve.values[point]:.3g}"


def _point_to_quote(curve: Curve, points: Array) -> int:
    return curve.middle if curve.middle in points else int(points[0])


def unsupported(curves: Iterable[Curve]) -> list[str]:
    """One sentence for each curve that the data cannot carry everywhere; alike ones share it."""
    names: dict[tuple[str, str], list[str]] = {}
    for curve in curves:
        reasons = curve.numbers.support.reason
        bad = np.flatnonzero(reasons != "")
        if len(bad) == 0:
            continue
        shown = _point_to_quote(curve, bad)
        place = where(curve, shown)
        if len(bad) > 1:
            some = "any" if len(bad) == len(reasons) else f"{len(bad)} values of"
            place = f"{some} {PARAMETER[curve.policy]} on the grid; at {place}"
        names.setdefault((place, str(reasons[shown])), []).append(name_of(curve))
    return [
        f"{join_words(alike)} {'is' if len(alike) == 1 else 'are'} not supported"
        f"{'' if BLAME in reason else ' by the data'} at {place}: {reason}."
        for (place, reason), alike in names.items()
    ]


def caution(name: str, place: str, reason: str) -> str:
    return (
        f"{name} may be wrong at {place}: {reason}. With {option('support')} set to 'strict', it "
        "is marked unsupported."
    )


def _cautions(curves: Iterable[Curve]) -> list[str]:
    found = []
    for curve in curves:
        texts = curve.numbers.support.caution
        if len(points := np.flatnonzero(texts != "")) and (curve.effect, curve.policy) not in SUMS:
            at = _point_to_quote(curve, points)
            more = f" and {count(len(points) - 1, 'other value')}" * (len(points) > 1)
            found.append(caution(name_of(curve), where(curve, at) + more, texts[at]))
    return found


def record_worries(records: Sequence[FitRecord], settings: Settings) -> list[str]:
    found = []
    for name, fits in Counter(name for record in records for name in record.failed).items():
        texts = [
            t for r in records if name in r.failed for t in r.warnings if t.startswith("Error")
        ]
        found.append(
            f"The learner {name} failed in {fits} of {len(records)} fits and got no weight there. "
            f"{texts[0] if texts else 'It predicted missing values.'}"
        )
    zeros = Counter(record.nuisance for record in records if record.all_zero)
    if settings.zero_weights == "zero":
        found += [
            f"In {count(fits, 'fit')} of the {nuisance} model every ensemble weight was 0, so it "
            f"predicts 0, as in R. Set {option('zero_weights')} to 'best' to use the best learner."
            for nuisance, fits in zeros.items()
        ]
    return found


def learner_remedy(name: str) -> str:
    return (
        f"The learner {name} predicts held-out units' treatment worse than a constant does. It "
        "overfits, which makes the weights noisy whatever the data. Make it a member of an "
        "ensemble, wrap it in CalibratedClassifierCV, or use fewer covariates or 'native'."
    )


def _fit_worries(run: Run) -> list[str]:
    found = record_worries(run.nuisances.records, run.settings)
    for nuisance, risk in run.nuisances.risks.items():
        ratio = risk.model / risk.constant if risk.constant else 0
        if nuisance == "propensity" and poor_learner(run):
            found.append(learner_remedy(poor_learner(run)))
        elif ratio > POOR_RISK:
            found.append(
                f"On held-out units the {nuisance} model's squared error is {ratio:.2g} times a "
                "constant's: a learner overfits or extrapolates wildly, which can move the "
                f"estimates. Use fewer covariates, other learners, or more {option('repeats')}."
            )
    return found


def _luck_of_the_split(curve: Curve) -> list[str]:
    numbers, at = curve.numbers, curve.middle
    spread, error = numbers.by_split[:, at].std(), numbers.std_error[at]
    if curve.effect == "TATT" or not numbers.supported[at] or not spread > error / 2:
        return []
    return [
        f"{name_of(curve)} depends much on the random split: its spread between splits is "
        f"{spread:.2g}, in a standard error of {error:.2g}. Use more repeats."
    ]


def _unlike_positions(run: Run) -> list[str]:
    """Positions that share a stratum count by their treated units, and not equally."""
    sample, strata = run.sample, run.plan.strata
    width = int(sample.sizes[-1])
    if all(len(each.positions) == 1 for each in strata):
        return []
    cell = stratum_of_unit(strata, sample) * width + sample.positions
    weight, treated, units = (
        np.bincount(cell, each, len(strata) * width).reshape(-1, width)
        for each in (1 / sample.per_unit(sample.sizes), sample.treated, None)
    )
    expected = units * treated.sum(axis=1, keepdims=True) / units.sum(axis=1, keepdims=True)
    unlike = np.abs(treated - expected) > np.maximum(3 * np.sqrt(expected), expected / 4)
    unlike &= weight > NOTABLE_POSITION * sample.n_clusters
    if not unlike.any():
        return []
    remedy = f"Set {option('positions')} to 'apart'."
    if run.settings.positions == "apart":
        remedy = f"One has too few treated to stand alone: set {option('average')} to 'units'."
    return [
        "Positions with unlike treated shares are pooled, so the one that is treated more often "
        f"counts for more than in the paper's average. {remedy}"
    ]


def few_draws(sample: AnalysisSample) -> list[str]:
    if sample.n_sampling_units >= COMMON:
        return []
    return [
        f"There are only {sample.n_sampling_units} independent clusters, so intervals may be "
        "too narrow."
    ]


def worries(
    run: Run,
    estimand: Estimand,
    curves: Estimates,
    observed: Estimates,
    truncated: Mapping[str, float],
) -> list[str]:
    sample = run.sample
    parts = unsupported(curve for curve in curves if curve.effect != "TATT")
    totals = unsupported(curves.where(effect="TATT"))
    if parts and totals:
        parts[-1] += " TATT is unsupported wherever DATT or SATT is."
    found = [*sample.origin.warnings, *(parts or totals)]
    found += unsupported(c for c in observed if sample.sizes[-1] > 1 or c.effect != "SATU")
    found += _cautions(curves + observed)
    if run.independence.rejected and run.peer_law == "product":
        found.append(
            f"The product peer law is in use, but {independence_words(run)}. Estimates and "
            f"intervals may be wrong: set {option('peer_law')} to 'fitted'."
        )
    if much := truncation_words(truncated, MUCH_TRUNCATION):
        remedy = (
            f"Set {option('truncation')} to 'default'."
            if run.settings.truncation == "paper"
            else "Overlap is poor: look at the propensities."
        )
        found.append(f"Truncation changed {much}, which can bias the estimates. {remedy}")
    found += few_draws(sample)
    if run.settings.rare_sizes == "refuse" and not few_draws(sample):
        found += [
            f"Only {block.count} clusters have size {block.size}, so their treated shares are "
            f"noisy. Set {option('rare_sizes')} to 'pool'."
            for block in sample.blocks
            if block.count < COMMON
        ]
    found += _unlike_positions(run) if estimand.average == "clusters" else []
    found += [text for curve in curves + observed for text in _luck_of_the_split(curve)]
    return found + _fit_worries(run)


def _placebo_sign(placebo: Curve, main: Curve) -> str:
    """A placebo too noisy to differ from 0 can still be large enough to explain a finding."""
    earlier, later = placebo.numbers, main.numbers
    away = (earlier.band_low > 0) | (earlier.band_high < 0)
    found = later.supported & (later.conf_low * later.conf_high > 0)
    large = found & (earlier.estimate * later.estimate >= later.estimate**2 / 2)
    for flagged, why in ((away, "which is beyond chance"), (large, "over half the estimate")):
        points = np.flatnonzero(flagged & earlier.supported)
        if len(points):
            at = _point_to_quote(placebo, points)
            return (
                f"The placebo is a warning sign: before anyone was treated, {name_of(placebo)} was "
                f"{earlier.estimate[at]:.3g} (SE {earlier.std_error[at]:.2g}) at "
                f"{where(placebo, at)}, {why}. Parallel trends is doubtful, so the estimates may "
                "not be causal."
            )
    return ""


def placebo_worries(run: Run, placebo: Estimates, main: Estimates) -> list[str]:
    """At most one sentence for each effect."""
    signs: dict[str, str] = {}
    has_parts = bool(main.where(effect="DATT") or main.where(effect="SATT"))
    for curve in main:
        earlier = placebo.like(curve)
        if earlier and (curve.effect != "TATT" or curve.policy == OBSERVED or not has_parts):
            signs[curve.effect] = signs.get(curve.effect) or _placebo_sign(earlier, curve)
    return [*filter(None, signs.values()), *(f"In the placebo: {t}" for t in _fit_worries(run))]
