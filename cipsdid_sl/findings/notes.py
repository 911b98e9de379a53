"""Plain words for what was chosen, and why."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..data.exposure.kernel import Kernel
from ..errors import count, join_words, show_some
from ..nuisance.independence import Independence
from ..nuisance.predictions import FitRecord
from .analysis import Analysis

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
    "attrition": "the chance of having an outcome",
}
NO_PEERS = "No unit has peers, so DATT is the usual DiD effect and SATT is exactly 0."


def span(values: Sequence[int]) -> str:
    return str(values[0]) if len(values) == 1 else f"{values[0]} to {values[-1]}"


def truncation_words(shares: Mapping[str, float], above: float) -> str:
    return ", ".join(
        f"{TRUNCATED[name]} for {100 * share:.3g}% of units"
        for name, share in shares.items()
        if share > above
    )


def independence_words(check: Independence) -> str:
    if np.isnan(check.statistic):
        return "too few clusters have peers to test whether members' treatments are independent"
    verdict = "are not independent" if check.rejected else "look independent"
    mixed = (
        f"; {check.mixed:,} of {count(check.clusters, 'cluster')} with peers have both treated and "
        f"untreated members, where independence gives about {check.mixed_expected:,.0f}"
    )
    is_evidence = check.rejected and abs(check.mixed - check.mixed_expected) > 0.05 * check.mixed
    return (
        f"members' treatments {verdict} given the covariates "
        f"(z = {check.statistic:.1f}{mixed * bool(is_evidence)})"
    )


def learner_warnings(records: Iterable[FitRecord]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f"{r.nuisance}: {text}" for r in records for text in r.warnings))


def two_period_notes(analysis: Analysis) -> list[str]:
    (run,) = analysis.runs
    settings, layout = run.settings, run.plan.layout.name
    notes = ["The paper's preset is in use."] if settings.preset else []
    chosen = " (chosen for these cluster sizes)" if settings.layout == "auto" else ""
    if run.independence.clusters == 0:
        notes.append(NO_PEERS)
    else:
        notes.append(f"Layout {layout}{chosen}: {LAYOUTS[layout]}.")
        notes.append(f"Peer law {run.peer_law}: {independence_words(run.independence)}.")
    if run.peer_law == "fitted":
        notes[-1] += (
            " The policy still treats peers independently, so delta = 1 keeps each peer's chance "
            "of treatment but is not the joint allocation that was observed."
        )
    rule = f"Probabilities that are divided by are kept above {settings.truncation}"
    if settings.truncation == "paper":
        shares = "" if settings.normalised else " and treated shares"
        rule = f"Propensities are kept within 0.05 to 0.95, and peer densities{shares} above 0.05"
    if changed := truncation_words(analysis.truncated, 0):
        notes.append(f"{rule}; this changed {changed}.")
    pooled = dict.fromkeys(span(each.sizes) for each in run.plan.strata if len(each.sizes) > 1)
    if pooled:
        how = f": {', '.join(pooled)}" if len(pooled) <= 4 else f" into {len(pooled)} ranges"
        notes.append(f"Rare cluster sizes are pooled{how}.")
    return notes + _sampling_unit_notes(analysis) + _shared_notes(analysis)


def _base_words(base: int | str, anticipation: int) -> str:
    last = f"wave {-1 - anticipation}"
    if base == 1:
        return f"its {last}"
    return (
        f"the mean of {'all its' if base == 'all' else f'up to {base}'} waves that end with {last}"
    )


def event_study_notes(analysis: Analysis) -> list[str]:
    settings, runs = analysis.settings, [r for r in analysis.runs if r.sample.sizes[-1] > 1]
    base = _base_words(settings["base"], settings["anticipation"])
    notes = [
        "Event time counts waves, from 0 at a cohort's first treated one. Each cohort is compared "
        f"with units {settings['comparison'].replace('-', ' ')} treated, in the change from {base}."
    ]
    if early := settings["anticipation"]:
        notes[-1] += (
            f" Outcomes may respond {count(early, 'wave')} before a start, so a unit is no "
            "comparison from then on, and a cohort with no earlier wave is left out."
        )
    if settings["balanced"] is not None:
        notes.append(f"Only cohorts that are seen to event time {settings['balanced']} are kept.")
    if analysis.sample.sizes[-1] == 1:
        notes.append(NO_PEERS)
    elif runs:
        fitted = analysis.in_runs(sum(run.peer_law == "fitted" for run in runs))
        layouts = " or ".join(sorted({run.plan.layout.name for run in runs}))
        notes.append(f"Layout {layouts}; the peer law is fitted{fitted}.")
    if small := analysis.small_cohorts:
        notes.append(
            f"The cohorts {show_some(small, 8)} are too small for a learner to "
            "model who starts, so a logit with shrunken slopes does that, with no sample splitting."
        )
    return notes + _sampling_unit_notes(analysis) + _shared_notes(analysis)


def _dependence_words(analysis: Analysis, kernel: Kernel | None, overlaps: bool) -> str:
    sample, km = analysis.sample, analysis.settings["conley_km"]
    name = sample.origin.columns.get("se_cluster", sample.origin.columns["cluster"])
    clustered = f"clustered on the {sample.n_sampling_units:,} values of {name!r}"
    is_clustered = sample.n_sampling_units < sample.n_units
    if kernel is None:
        return "Standard errors " + (
            f"are {clustered}." if is_clustered else "take units as independent."
        )
    said = f"Standard errors allow for dependence within {kernel.links} links, as in Leung (2022)."
    if km:
        said = f"Standard errors are Conley's, with a Bartlett kernel that ends at {km:g} km"
        said += f" between clusters' centres, and are {clustered}." if is_clustered else "."
    if kernel.grid_km:
        said += f" For those, places are merged in squares of {kernel.grid_km:.2g} km."
    if overlaps:
        why = "that kernel gives a negative variance" if kernel.blocks else "links are so many"
        said += f" As {why}, pairs are weighted by the overlap of their neighbourhoods instead."
    return said


def exposure_notes(
    analysis: Analysis, kernel: Kernel | None, overlaps: bool, absent: Sequence[str]
) -> list[str]:
    """The first is on standard errors. No level has both groups of the `absent` effects."""
    notes = [_dependence_words(analysis, kernel, overlaps)]
    if absent:
        notes.append(f"No level of exposure has the units that {join_words(absent)} would compare.")
    return notes + _shared_notes(analysis)


def _sampling_unit_notes(analysis: Analysis) -> list[str]:
    sample, settings = analysis.sample, analysis.runs[0].settings
    notes, columns = [], sample.origin.columns
    if sample.is_coarse:
        kept_whole = sample.split_sampling_units is None and settings.folds != 1
        users = "Folds, standard errors" if kept_whole else "Standard errors"
        values = f"{sample.n_sampling_units:,} values of {columns['se_cluster']!r}"
        notes.append(f"{users} and bands treat the {values} as the sampling units.")
        if not kept_whole and isinstance(settings.folds, int) and settings.folds > 1:
            notes[-1] += (
                " Fixed effects lie within those values, so the folds are dealt by cluster inside "
                "each level, which lets every model learn every level."
            )
    return notes


def _shared_notes(analysis: Analysis) -> list[str]:
    sample, settings, records = analysis.sample, analysis.runs[0].settings, analysis.records
    notes, columns = [], sample.origin.columns
    if sample.weights is not None:
        notes.append(f"The survey weights in {columns['weights']!r} enter every average and fit.")
    if settings.repeats > 1:
        notes.append(
            f"Estimates are means over {settings.repeats} random splits, and standard errors "
            "include the spread between them."
        )
    fallbacks = sum(record.all_zero for record in records)
    if fallbacks and settings.zero_weights == "best":
        notes.append(
            f"In {count(fallbacks, 'fit')} every ensemble weight was 0, so the learner of least "
            "cross-validated risk was used."
        )
    remarks = sum(bool(record.warnings) for record in records)
    if remarks:
        notes.append(
            f"The learners raised warnings in {count(remarks, 'fit')}; the report lists them."
        )
    return notes + list(sample.origin.notes)
