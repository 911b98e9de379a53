"""The sentences that every kind of result shares."""

from collections.abc import Iterable, Mapping, Sequence

from ..analysis.findings import Findings
from ..analysis.record import Record
from ..analysis.series import Estimate, Series, effect_name
from ..effects import EFFECTS, in_full
from ..errors import count, join_words
from ..estimator.families import OBSERVED
from ..estimator.policies import PARAMETER
from ..robustness.cases import Case
from ..robustness.intervals import Sensitivity
from . import formats
from .parts import Table

STACKED = {"full": "fully stacked", "short": "short-stacked"}


def sentence(*clauses: str) -> str:
    """Join the clauses that are not empty with commas, as one sentence."""
    text = ", ".join(filter(None, clauses))
    return f"{text[:1].upper()}{text[1:]}."


def lower_first(text: str) -> str:
    return text[:1].lower() + text[1:]


def size_words(record: Record) -> str:
    sample = record.sample
    sizes = " to ".join(map(str, dict.fromkeys([sample["smallest"], sample["largest"]])))
    clusters = f" in {count(sample['clusters'], 'cluster')} of size {sizes}"
    return count(sample["units"], "unit") + (clusters if record.has_peers else "")


def treated_sentence(record: Record) -> str:
    value = record.columns.get("treated_value")
    return "" if value is None else f"Treated means {record.columns['treatment']} = {value}."


def fitting_sentence(record: Record, folds: int | str, *others: str) -> str:
    settings = record.settings
    learners = ", ".join(filter(None, [settings["learners"], STACKED.get(settings["stacking"])]))
    which = f"folds from {folds}" if isinstance(folds, str) else f"{folds} folds"
    split = ["no sample splitting"] if folds == 1 else [which, f"seed {settings['seed']}"]
    return f"Learners: {'; '.join([learners, *others, *split])}."


def ensemble_name(record: Record) -> str:
    in_r = any("wrappers" in learner for learner in record.provenance.library.values())
    return "R's SuperLearner" if in_r else "a super learner"


def learner_words(record: Record) -> str:
    if stacking := record.settings["stacking"]:
        return f"{ensemble_name(record)} ({STACKED[stacking]})"
    return "GLMs" if record.settings["learners"] == "glm" else str(record.settings["learners"])


def covariate_words(record: Record) -> str:
    return join_words(record.covariates) if record.covariates else "none"


def kernel_words(record: Record) -> str:
    """Complete "Standard errors are ...", where they go through a kernel."""
    if km := record.settings.get("conley_km"):
        return f"robust to spatial correlation, with a Bartlett kernel that ends at {km:g} km"
    links = record.sample.get("links")
    return f"robust to dependence between units within {links} links" if links else ""


def averaging_sentence(record: Record) -> str:
    settings, columns = record.settings, record.columns
    who = "cluster" if settings["average"] == "clusters" and record.has_peers else "unit"
    how = f"by its survey weight ({columns['weights']})" if "weights" in columns else "equally"
    only = "and only units with peers are averaged" if settings.get("with_peers") else ""
    return sentence(f"each {who} counts {how}", only)


def key(tables: Iterable[Table]) -> str:
    """Say what the effects' short names in these tables stand for."""
    used = {effect for table in tables for effect in table.effects}
    words = [f"{name} is {effect.noun}" for name, effect in EFFECTS.items() if name in used]
    return f"{join_words(words, comma=True)}." if words else ""


def effect_words(estimates: Sequence[Estimate], record: Record, untreated: str) -> str:
    """Give each effect with its estimate and interval. The first also says what acts on what."""
    named = {name for role, name in record.columns.items() if not role.endswith("_label")}
    names = {"treatment": record.treatment, "outcome": record.outcome}
    names = {role: name if name in named else f"“{name}”" for role, name in names.items()}
    clauses: list[str] = []
    for estimate in estimates:
        effect = estimate.series.effect
        subject = in_full(effect) if clauses else EFFECTS[effect].full_wording
        subject = subject.replace("the untreated", untreated).format(**names)
        change = "" if estimate.series.reference is None else "the change in "
        clauses.append(f"{change}{subject} {formats.in_words(estimate, record.level)}")
    return join_words(clauses, comma=True)


def cannot_be_told(estimates: Sequence[Estimate], place: str) -> str:
    """Name those of the estimates that are unsupported, if any is."""
    failing = [(estimate.series, reason) for estimate in estimates if (reason := estimate.reason)]
    if not failing:
        return ""
    is_learner = all(reason.blames_learner for _, reason in failing)
    cause = "with this learner" if is_learner else "from these data"
    named = [in_full(own.effect) if own.subgroup is None else own.name for own, _ in failing]
    return sentence(f"{join_words(named)}{place and f' at {place}'} cannot be told {cause}")


def not_drawn(series: Iterable[Series]) -> list[str]:
    """Name the effects that a figure leaves out, if any."""
    main = (own for own in series if not own.is_observed)
    names = dict.fromkeys(f"{s.effect} under a policy" if s.has_policy else s.effect for s in main)
    return [f"The data support no estimate of {join_words(list(names))}."] if names else []


def brief(estimates: Iterable[Estimate]) -> str:
    return ", ".join(f"{e.series.name} {formats.with_error(e, 'SE ')}" for e in estimates)


def equality_sentence(findings: Findings, quoted: Estimate) -> str:
    """Give the tests of equal subgroups, at the policy value nearest to the `quoted` estimate's."""
    table, series = findings.table("equality"), quoted.series
    if table is None or table.empty:
        return ""
    places = {"": table}
    if series.has_policy:
        tested = table[table["policy"] == series.policy]
        value = series.labels[quoted.at] if series.is_curve else series.parameter
        nearest = min(tested["parameter"], key=lambda other: abs(other - value), default=value)
        at_nearest = tested[tested["parameter"] == nearest]
        places = {
            f", at {PARAMETER[series.policy]} = {nearest:.3g}": at_nearest,
            ", at the observed allocation": table[table["policy"] == OBSERVED],
        }
    return " ".join(
        f"Test that the groups' effects are equal{place}: "
        f"{'; '.join(f'{test.effect} {formats.verdict(test)}' for test in tests.itertuples())}."
        for place, tests in places.items()
        if len(tests)
    )


def placebo_sentence(findings: Findings, quoted: Sequence[Estimate]) -> str:
    if (placebo := findings.placebo) is None:
        return ""
    earlier = [
        Estimate(own, at if own.is_curve else own.middle)
        for series, at in quoted
        if (own := series.like(placebo.series))
    ]
    place = f"at {quoted[0].series.place([quoted[0].at])}"
    return (
        f"Placebo on {findings.record.columns['placebo']}, {place}, where every effect should be "
        f"0: {brief(earlier)}; {count(placebo.record.sample['units'], 'unit')}."
    )


def worth_showing(cases: Iterable[Case], when: str = "") -> dict[str, Sensitivity]:
    """Return, by name, the cases that are supported and are not 0 by definition."""
    return {
        f"{effect_name(labels['effect'], labels.get('group'))} {when}".strip(): case
        for labels, case in cases
        if case.supported and case.joint.std_error.any()
    }


def breakdown_sentence(cases: Mapping[str, Sensitivity]) -> str:
    values = [f"{case.breakdown():.2g} for {name}" for name, case in cases.items()]
    if not values:
        return ""
    return (
        f"Breakdown values: {'; '.join(values)}. An interval excludes 0 while trends after "
        "treatment depart from parallel by less than that many times the most that they did "
        "before. A value of 0 means that it includes 0 even with parallel trends."
    )
