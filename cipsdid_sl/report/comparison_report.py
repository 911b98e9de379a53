"""The report of a comparison of stacks."""

from dataclasses import replace
from functools import partial

import pandas as pd

from ..effects import without_sums
from ..estimator.policies import PARAMETER
from ..findings.comparison import Compared
from ..findings.curves import OBSERVED, Curve
from ..findings.notes import learner_warnings
from ..findings.series import name_of
from ..storage.files import to_bytes
from . import result_tables, sections
from .figures import plot_comparison
from .formats import UNSUPPORTED, as_table, mean_weights, number
from .report import Files, Report, Section, Table
from .result_paper import comparison_methods, result_study
from .result_report import reproduction_section, sample_section
from .result_sentences import finding, sample_sentence
from .sentences import STACKED, key

PAIRED = (
    "The paired SE is that of the difference, from the two stacks' scores on the same clusters. "
    "The share of SE is the difference over the reference's standard error."
)


def comparison_report(compared: Compared) -> Report:
    tables = _tables(compared)
    return Report(
        title=compared.title,
        kind="Learner stacks compared",
        about=_about(compared),
        lead=_finding(compared),
        tables=tables,
        remarks=[key(tables), PAIRED],
        warnings=compared.warnings,
        notes=[f"With {compared.reference}: {note}" for note in compared.first.diagnostics.notes],
        figure=partial(plot_comparison, compared),
        details=lambda: [as_table("Differences over the whole grid", compared.differences)],
        sections=partial(_sections, compared),
        files=partial(_files, compared),
        studies=lambda: {name: result_study(each) for name, each in compared.stacks.items()},
        methods=lambda: comparison_methods(dict(compared.stacks)),
    )


def _about(compared: Compared) -> str:
    stackings = {findings.run.provenance.stacking for findings in compared.stacks.values()}
    ensembles = [f"Ensembles are {words}." for name, words in STACKED.items() if name in stackings]
    return " ".join([sample_sentence(compared.first), "All stacks share their folds.", *ensembles])


def _all_differences(compared: Compared) -> pd.DataFrame:
    return pd.concat([compared.differences, compared.observed_differences], ignore_index=True)


def _rows(compared: Compared, base: Curve, gaps: pd.DataFrame) -> list[list[str]]:
    gaps = gaps[(gaps["policy"] == base.policy) & (gaps["effect"] == base.effect)]
    gaps = gaps if base.subgroup is None else gaps[gaps["group"] == base.subgroup]
    rows = []
    points = sorted({0, base.middle, len(base.values) - 1})
    for point in points if base.numbers.supported.any() else ():
        for name, findings in compared.stacks.items():
            curve = (findings.curves + findings.observed).like(base)
            assert curve is not None
            numbers, error = curve.numbers, curve.numbers.std_error[point]
            row = [name_of(base), *[f"{base.values[point]:.3g}"] * (base.policy != OBSERVED), name]
            row += [number(numbers.estimate[point], error), number(error, error)]
            if curve is base:
                row += ["", "", ""]
            else:
                gap = gaps[gaps["stack"] == name].iloc[point]
                row += [number(value, error / 10) for value in (gap.difference, gap.std_error)]
                row.append("" if pd.isna(gap.share_of_se) else f"{gap.share_of_se:+.2f}")
            rows.append(row + ["" if numbers.supported[point] else UNSUPPORTED])
    return rows


def _tables(compared: Compared) -> list[Table]:
    first, gaps = compared.first, _all_differences(compared)
    header = [
        "stack",
        "estimate",
        "SE",
        f"less {compared.reference}",
        "paired SE",
        "share of SE",
        "",
    ]
    effects, found = without_sums(first.estimand.effects), []
    for policy in first.curves.grids:
        curves = [curve for curve in first.curves.where(policy=policy) if curve.effect in effects]
        rows = [row for curve in curves for row in _rows(compared, curve, gaps)]
        caption = result_tables.POLICY_NAMES[policy] + result_tables.relative_words(first, policy)
        found += [Table(caption, ["effect", PARAMETER[policy], *header], rows)] * bool(rows)
    if compared.observed_differences is not None:
        rows = [row for curve in first.observed for row in _rows(compared, curve, gaps)]
        place = 0 if first.leads_with_observed else len(found)
        if rows:
            found.insert(place, Table(result_tables.OBSERVED_NAME, ["effect", *header], rows))
    found += result_tables.beside_plain(first)
    risks = compared.risks().round({"seconds": 1})
    found.append(as_table("Held-out mean squared error of each nuisance, and time", risks))
    for name, findings in compared.stacks.items():
        weights = findings.diagnostics.weights
        if weights["learner"].nunique() > 1:
            found.append(as_table(f"Mean ensemble weights: {name}", mean_weights(weights)))
    return found


def _finding(compared: Compared) -> str:
    gaps = _all_differences(compared)
    is_quoted = gaps["effect"].isin(without_sums(compared.first.estimand.effects))
    gaps = gaps[gaps["supported"] & (is_quoted | (gaps["policy"] == OBSERVED))]
    if gaps.empty:
        return "The data support none of these estimates, so the stacks cannot be compared."
    worst = gaps.loc[gaps["difference"].abs().idxmax()]
    error = abs(worst["difference"] / worst["share_of_se"]) if worst["share_of_se"] else 0.0
    place = "the observed allocation"
    if worst["policy"] != OBSERVED:
        place = f"{PARAMETER[worst['policy']]} = {worst['parameter']:.3g}"
    gap = number(abs(worst["difference"]), error)
    return (
        f"With {compared.reference}: {finding(compared.first)} Among the supported estimates, the "
        f"largest difference from {compared.reference} is {gap}, or "
        f"{abs(worst['share_of_se']):.2f} of a standard error. It is in {worst['effect']} with "
        f"{worst['stack']}, at {place}."
    )


def _sections(compared: Compared) -> list[Section]:
    runs = [findings.run for findings in compared.stacks.values()]
    weights = {f"Ensemble weights: {n}": f.diagnostics.weights for n, f in compared.stacks.items()}
    by_fit = [
        replace(table, caption=f"{name}. {table.caption}")
        for name, findings in compared.stacks.items()
        for table in result_tables.weight_tables(findings)
    ]
    versions = {name: each for run in runs for name, each in run.provenance.versions.items()}
    return [
        sample_section(compared.first),
        *sections.ensemble(
            weights,
            by_fit,
            learner_warnings(record for run in runs for record in run.nuisances.records),
        ),
        reproduction_section(compared.first, versions),
    ]


def _files(compared: Compared) -> Files:
    stacks, observed = enumerate(compared.stacks.values(), 1), compared.observed()
    return {
        "estimates.csv": compared.tidy(),
        **({} if observed is None else {"observed.csv": observed}),
        "plain.csv": compared.plain,
        "differences.csv": compared.differences,
        "risks.csv": compared.risks(),
        "weights.csv": compared.weights(),
        **{f"result-{number}.cipsdid": to_bytes(findings) for number, findings in stacks},
    }
