"""The sentences that a report says about an event study."""

from collections.abc import Sequence

from ..errors import count, join_words
from ..estimator.policies import PARAMETER
from ..findings.curves import OBSERVED
from ..findings.event_paths import EventPath, for_sentences
from ..findings.events import EventFindings
from ..findings.series import name_of
from ..robustness.intervals import Sensitivity
from . import formats, sentences
from .study import averaging_sentence

EXPLANATION = (
    "A cell compares one cohort with its comparison units, in the change from the period before "
    "the cohort's treatment to one other period. Cells are pooled by event time, and every treated "
    "unit counts equally. Estimates before event time 0 are placebos, which should be near 0."
)
MOST_NAMED = 12  # periods


def policy_words(findings: EventFindings, path: EventPath) -> str:
    if path.policy == OBSERVED:
        return "at the observed allocation"
    words = f"at {PARAMETER[path.policy]} = {path.parameter:.3g}"
    if share := formats.share(path.peer_shares[-1]):
        words += f" (a policy that treats {share} of peers)"
    reference = findings.settings["reference"]
    return words if reference is None else f"{words}, less the effect at {reference:.3g}"


def about(findings: EventFindings) -> str:
    sample, columns, settings = findings.sample, findings.columns, findings.settings
    sizes, periods = sorted({sample["smallest"], sample["largest"]}), sample["periods"]
    named = periods if len(periods) <= MOST_NAMED else [*periods[:3], "...", *periods[-2:]]
    said = [
        f"{sentences.size_words(sample['units'], sample['clusters'], sizes)};",
        f"{len(periods)} periods ({', '.join(map(str, named))});",
        f"{count(sample['cohorts'], 'cohort')} in {count(sample['cells'], 'cell')}.",
    ]
    if "treated_value" in columns:
        said.append(f"Treated means {columns['treatment']} = {columns['treated_value']}.")
    said.append(f"Learners: {sentences.learner_words(settings)}; {count(sample['fits'], 'fit')};")
    said.append(f"{sentences.split_words(settings['folds'], settings['seed'])}.")
    return " ".join(said)


def covered_sentence(findings: EventFindings) -> str:
    covered, treated = findings.sample["treated_covered"], findings.sample["treated"]
    why = " The others started after a peer did, or lie in cells that are left out or have gaps."
    return (
        f"The cells cover {covered:,} of the {count(treated, 'treated unit')} "
        f"({covered / treated:.0%})." + why * (covered < treated)
    )


def censoring_sentence(findings: EventFindings) -> str:
    """How much of each cohort is censored in its last cell, and what that takes for granted."""
    cells = findings.cells().query("fitted and event_time >= 0")
    if "censored" not in cells or not cells["censored"].any():
        return ""
    cells = cells[cells["event_time"] == cells.groupby("cohort")["event_time"].transform("max")]
    sums = cells.assign(censored=cells["censored"] * cells["treated"]).groupby("cohort", sort=False)
    shares = sums["censored"].sum() / sums["treated"].sum()
    named = [f"{share:.0%} in cohort {cohort}" for cohort, share in shares.items()]
    if len(named) > MOST_NAMED // 2:
        named = [f"{shares.min():.0%} to {shares.max():.0%}, by cohort"]
    return (
        "A cluster is censored once another member starts, and like clusters are weighted to stand "
        "for it. By their last period that applies to these shares of the treated: "
        f"{join_words(named)}. The estimates assume that those later starts do not respond to "
        "outcomes, which the pretest cannot check."
    )


def _overall_words(findings: EventFindings, paths: Sequence[EventPath]) -> str:
    """Of the paths that are supported, subgroup by subgroup."""
    said, level = [], findings.settings["level"]
    for subgroup in dict.fromkeys(path.subgroup for path in paths):
        own = [p for p in paths if p.subgroup == subgroup and p.overall.supported[0]]
        if own:
            is_relative = findings.settings["reference"] is not None and own[0].policy != OBSERVED
            numbers = {path.effect: path.overall for path in own}
            untreated = "the untreated" + " who have a treated peer" * (own[0].policy == OBSERVED)
            effects = sentences.effect_words(
                numbers, 0, findings.columns, level, is_relative, untreated
            )
            where = "" if subgroup is None else f", in group {subgroup}"
            place = f", {policy_words(findings, own[0])}" * (findings.sample["largest"] > 1)
            said.append(f"Over all treated periods{where}{place}, {effects}.")
    return " ".join(said)


def finding(findings: EventFindings) -> str:
    paths = for_sentences(findings.at())
    failing = {name_of(p): reason for p in paths if (reason := p.overall.support.reason[0])}
    place = policy_words(findings, paths[0]).removeprefix("at ") if findings.observed else ""
    said = [_overall_words(findings, paths), sentences.cannot_be_told(failing, place)]
    said.insert(
        0 if findings.leads_with_observed else 2, _overall_words(findings, findings.observed)
    )
    said.append(averaging_sentence(findings.settings, findings.columns, has_peers=False))
    return " ".join(filter(None, said))


def quoted(findings: EventFindings) -> list[EventPath]:
    """The paths that the pretest and the sensitivity analysis are reported for."""
    return findings.at(observed=findings.leads_with_observed)


def pretest_sentence(findings: EventFindings) -> str:
    paths = for_sentences(quoted(findings))
    if all(path.times[0] > path.base for path in paths):
        return "There is no estimate before treatment, so parallel trends cannot be tested."
    tests = [f"{name_of(path)} {formats.verdict(path.pretest)}" for path in paths]
    before = f"up to event time {paths[0].base}" if paths[0].anticipation else "before treatment"
    return f"Pretest that every effect {before} is 0: {'; '.join(tests)}."


def violations(
    findings: EventFindings,
    paths: Sequence[EventPath],
    event_time: int | None,
    restriction: str = "relative",
) -> dict[str, Sensitivity]:
    """Those worth showing, at one event time or overall."""
    restriction = findings.restriction(restriction)
    cases = [
        (path.effect_labels, path.violations(event_time, restriction))
        for path in for_sentences(paths)
        if path.has_trend(restriction) and (event_time is None or event_time in path.times)
    ]
    when = "overall" if event_time is None else f"at event time {event_time}"
    return sentences.worth_showing(cases, when)


def remarks(findings: EventFindings) -> list[str]:
    paths = quoted(findings)
    later, cases = paths[0].times[paths[0].times >= 0], violations(findings, paths, None)
    if len(later) > 1:
        cases |= violations(findings, paths, int(later[0]))
    found = [pretest_sentence(findings), sentences.breakdown_sentence(cases)]
    if (values := len(findings.policy_values)) > 1:
        found.insert(0, f"One of {values} policy values is shown here.")
    return list(filter(None, [*found, covered_sentence(findings), censoring_sentence(findings)]))
