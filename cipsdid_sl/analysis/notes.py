"""Plain words for what was chosen, and why."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..data.sample import sampling_unit_column
from ..errors import count
from ..nuisance.independence import Independence
from .analysis import Analysis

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
    evidence = f"z = {check.statistic:.1f}"
    if check.rejected and abs(check.mixed - check.mixed_expected) > 0.05 * check.mixed:
        evidence += (
            f"; {check.mixed:,} of {count(check.clusters, 'cluster')} with peers have both "
            f"treated and untreated members, where independence gives about "
            f"{check.mixed_expected:,.0f}"
        )
    return f"members' treatments {verdict} given the covariates ({evidence})"


def dependence_note(analysis: Analysis) -> str:
    """Say which units the standard errors take to be dependent."""
    sample, kernel = analysis.sample, analysis.kernel
    name = sampling_unit_column(sample.origin.columns)
    clustered = f"clustered on the {sample.n_sampling_units:,} values of {name!r}"
    is_clustered = sample.n_sampling_units < sample.n_units
    if kernel is None:
        how = f"are {clustered}" if is_clustered else "take units as independent"
        return f"Standard errors {how}."
    said = f"Standard errors allow for dependence within {kernel.links} links, as in Leung (2022)."
    if kernel.km:
        said = f"Standard errors are Conley's, with a Bartlett kernel that ends at {kernel.km:g} km"
        said += f" between clusters' centres, and are {clustered}." if is_clustered else "."
    if kernel.grid_km:
        said += f" For those, places are merged in squares of {kernel.grid_km:.2g} km."
    if analysis.used_overlap_kernel:
        why = "that kernel gives a negative variance" if kernel.blocks else "links are so many"
        said += f" As {why}, pairs are weighted by the overlap of their neighbourhoods instead."
    return said


def sampling_unit_notes(analysis: Analysis) -> list[str]:
    """Say what a coarser `se_cluster` is used for."""
    sample, folds = analysis.sample, analysis.settings.folds
    if not sample.is_coarse:
        return []
    kept_whole = sample.split_sampling_units is None and folds != 1
    users = "Folds, standard errors" if kept_whole else "Standard errors"
    values = f"{sample.n_sampling_units:,} values of {sample.origin.columns['se_cluster']!r}"
    note = f"{users} and bands treat the {values} as the sampling units."
    if not kept_whole and isinstance(folds, int) and folds > 1:
        note += (
            " Fixed effects lie within those values, so the folds are dealt by cluster inside "
            "each level, which lets every model learn every level."
        )
    return [note]


def common_notes(analysis: Analysis) -> list[str]:
    sample, settings, records = analysis.sample, analysis.settings, analysis.records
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
    if warned := sum(bool(record.warnings) for record in records):
        fits = count(warned, "fit")
        notes.append(f"The learners raised warnings in {fits}; the report lists them.")
    return notes + list(sample.origin.notes)
