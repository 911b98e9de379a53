"""Plain words for what was chosen and what to worry about."""

from collections import Counter
from typing import Sequence

import numpy as np

from ..arrays import Array
from ..errors import count, option
from ..estimator.curves import Curves
from ..estimator.scores import EFFECTS
from ..estimator.strata import COMMON
from ..estimator.support import NOTABLE_VARIANCE_SHARE
from ..estimator.run import Run

PARAMETER = {"cips": "delta", "type_b": "alpha"}
MUCH_TRUNCATION = 0.05
POOR_RISK = 1.5  # times the held-out error of a constant
LAYOUTS = {
    "stacked": "the learners see all members' covariates in order of position",
    "ordered": "the learners see a unit's own covariates, then each peer's",
    "exchangeable": "peers matter only by their number, their mean covariates and how many of "
    "them are treated, and not by which",
}
TRUNCATED = {
    "propensity": "the propensity",
    "peer_density": "the peer density",
    "treated_share": "the treated share",
}


def size_range(sizes: Sequence[int]) -> str:
    return str(sizes[0]) if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]}"


def _independence(run: Run) -> str:
    check = run.independence
    if np.isnan(check.statistic):
        return "too few clusters have peers to test whether members' treatments are independent"
    verdict = "are not independent" if check.rejected else "look independent"
    return (
        f"members' treatments {verdict} given the covariates (z = {check.statistic:.1f}; "
        f"{check.mixed:,} of {count(check.clusters, 'cluster')} with peers are mixed, where "
        f"independence gives about {check.mixed_expected:,.0f})"
    )


def _truncated(run: Run, above: float) -> str:
    return ", ".join(
        f"{TRUNCATED[name]} for {100 * share:.3g}% of units"
        for name, share in run.truncated.items()
        if share > above
    )


def choices(run: Run) -> list[str]:
    settings, panel = run.settings, run.panel
    notes = ["The paper's preset is in use."] if settings.preset else []
    chosen = " (chosen for these cluster sizes)" if settings.layout == "auto" else ""
    notes.append(f"Layout {run.layout}{chosen}: {LAYOUTS[run.layout]}.")
    if run.independence.clusters == 0:
        notes.append("No unit has peers, so DATT is the usual DiD effect and SATT is exactly 0.")
    else:
        notes.append(f"Peer law {run.peer_law}: {_independence(run)}.")
    if run.peer_law == "fitted":
        notes[-1] += (
            " The policy still treats peers independently, so delta = 1 keeps each peer's chance "
            "of treatment but is not the joint allocation that was observed."
        )
    rule = (
        "Propensities are kept within 0.05 to 0.95, and peer densities and treated shares "
        "above 0.05"
        if settings.truncation == "paper"
        else f"Probabilities that are divided by are kept above {settings.truncation:g}"
    )
    notes.append(f"{rule}; this changed {_truncated(run, 0) or 'nothing'}.")
    pooled = [size_range(each.sizes) for each in run.strata if len(each.sizes) > 1]
    if pooled:
        notes.append(f"Rare cluster sizes are pooled: {', '.join(pooled)}.")
    if panel.n_groups < panel.n_clusters:
        notes.append(
            f"Folds, standard errors and bands treat the {panel.n_groups:,} values of "
            f"{panel.origin.columns['se_cluster']!r} as the independent draws."
        )
    if settings.repeats > 1:
        notes.append(
            f"Estimates are means over {settings.repeats} random splits, and standard errors "
            "include the spread between them."
        )
    fallbacks = sum(record.all_zero for record in run.nuisances.records)
    if fallbacks and settings.zero_weights == "best":
        notes.append(
            f"In {count(fallbacks, 'fit')} every ensemble weight was 0, so the learner of least "
            "cross-validated risk was used."
        )
    remarks = sum(bool(record.warnings) for record in run.nuisances.records)
    if remarks:
        notes.append(
            f"The learners raised warnings in {count(remarks, 'fit')}; the report and "
            "diagnostics.fits list them."
        )
    return notes + list(panel.origin.notes)


def _point_to_quote(curves: Curves, points: Array) -> int:
    return curves.middle if curves.middle in points else int(points[0])


def unsupported(families: Sequence[Curves], effects: Sequence[str] = EFFECTS) -> list[str]:
    """One sentence for each curve that the data cannot carry everywhere."""
    sentences = []
    for curves in families:
        name = PARAMETER[curves.policy]
        for effect in effects:
            reasons = curves.support.reason[EFFECTS.index(effect)]
            bad = np.flatnonzero(reasons != "")
            if len(bad) == 0:
                continue
            shown = _point_to_quote(curves, bad)
            where = f"{name} = {curves.values[shown]:.3g}"
            if len(bad) > 1:
                some = "any" if len(bad) == len(reasons) else f"{len(bad)} values of"
                where = f"{some} {name} on the grid; at {where}"
            sentences.append(f"{effect} is not supported by the data at {where}: {reasons[shown]}.")
    return sentences


def _fit_worries(run: Run) -> list[str]:
    records = run.nuisances.records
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
    if run.settings.zero_weights == "zero":
        found += [
            f"In {count(fits, 'fit')} of the {nuisance} model every ensemble weight was 0, so it "
            f"predicts 0, as in R. Set {option('zero_weights')} to 'best' to use the best learner."
            for nuisance, fits in zeros.items()
        ]
    for nuisance, risk in run.risks.items():
        ratio = risk / np.var(run.panel.change if nuisance == "outcome" else run.panel.treated)
        if ratio > POOR_RISK:
            found.append(
                f"On held-out units the {nuisance} model's squared error is {ratio:.2g} times a "
                "constant's: a learner overfits or extrapolates wildly, which can move the "
                f"estimates. Use fewer covariates, other learners, or more {option('repeats')}."
            )
    return found


def _fragile(curves: Curves) -> list[str]:
    """Supported estimates that lean on one cluster, or on the luck of the split."""
    found = []
    for index, effect in enumerate(EFFECTS[:2]):
        shares = curves.support.variance_share[index] * curves.supported[index]
        if shares.max() > NOTABLE_VARIANCE_SHARE:
            found.append(
                f"One cluster carries {shares.max():.0%} of the variance of {effect} at "
                f"{PARAMETER[curves.policy]} = {curves.values[shares.argmax()]:.3g}, so that "
                "standard error is itself uncertain."
            )
        spread = curves.by_split[:, index, curves.middle].std()
        error = curves.std_error[index, curves.middle]
        if curves.supported[index, curves.middle] and spread > error / 2:
            found.append(
                f"{effect} depends much on the random split: its spread between splits is "
                f"{spread:.2g}, in a standard error of {error:.2g}. Use more repeats."
            )
    return found


def worries(run: Run, families: Sequence[Curves]) -> list[str]:
    panel = run.panel
    parts = unsupported(families, ("DATT", "SATT"))
    found = [*panel.origin.warnings, *(parts or unsupported(families, ("TATT",)))]
    if parts:
        found[-1] += " TATT is unsupported wherever DATT or SATT is."
    if run.independence.rejected and run.peer_law == "product":
        found.append(
            f"The product peer law is in use, but {_independence(run)}. Estimates and intervals "
            f"may be wrong: set {option('peer_law')} to 'fitted'."
        )
    if much := _truncated(run, MUCH_TRUNCATION):
        remedy = (
            f"Set {option('truncation')} to 'default'."
            if run.settings.truncation == "paper"
            else "Overlap is poor: look at the propensities."
        )
        found.append(f"Truncation changed {much}, which can bias the estimates. {remedy}")
    if panel.n_groups < COMMON:
        found.append(
            f"There are only {panel.n_groups} independent clusters, so intervals may be too narrow."
        )
    elif run.settings.rare_sizes == "refuse":
        found += [
            f"Only {block.count} clusters have size {block.size}, so their treated shares are "
            f"noisy. Set {option('rare_sizes')} to 'pool'."
            for block in panel.blocks
            if block.count < COMMON
        ]
    return found + [text for each in families for text in _fragile(each)] + _fit_worries(run)


def _placebo_sign(placebo: Curves, main: Curves, index: int) -> str:
    """A placebo too noisy to differ from 0 can still be large enough to explain a finding."""
    earlier, later = placebo.estimate[index], main.estimate[index]
    away = (placebo.band_low[index] > 0) | (placebo.band_high[index] < 0)
    found = main.supported[index] & (main.conf_low[index] * main.conf_high[index] > 0)
    large = found & (earlier * later >= later**2 / 2)
    for flagged, why in ((away, "which is beyond chance"), (large, "over half the estimate")):
        points = np.flatnonzero(flagged & placebo.supported[index])
        if len(points):
            at = _point_to_quote(placebo, points)
            return (
                f"The placebo is a warning sign: before anyone was treated, {EFFECTS[index]} was "
                f"{earlier[at]:.3g} (SE {placebo.std_error[index, at]:.2g}) at "
                f"{PARAMETER[placebo.policy]} = {placebo.values[at]:.3g}, {why}. Parallel trends "
                "is doubtful, so the estimates may not be causal."
            )
    return ""


def placebo_worries(run: Run, placebo: Sequence[Curves], main: Sequence[Curves]) -> list[str]:
    """At most one sentence for DATT and one for SATT."""
    found = []
    for index in (0, 1):
        signs = [_placebo_sign(before, after, index) for before, after in zip(placebo, main)]
        found += list(filter(None, signs))[:1]
    return found + [f"In the placebo: {text}" for text in _fit_worries(run)]
