"""The sentences that a report says about an event study."""

from ..errors import count
from ..estimator.policies import PARAMETER
from ..estimator.sensitivity import Sensitivity
from ..findings.events import EventFindings, EventPath, for_sentences
from . import formats, sentences

EXPLANATION = (
    "A cell compares one cohort with its comparison units, in the change from the period before "
    "the cohort's treatment to one other period. Cells are pooled by event time, and every treated "
    "unit counts equally. Estimates before event time 0 are placebos, which should be near 0."
)
MOST_NAMED = 12  # periods


def policy_words(findings: EventFindings, path: EventPath) -> str:
    words = f"at {PARAMETER[path.policy]} = {path.parameter:.3g}"
    if share := formats.share(path.peers_treated):
        words += f" ({share} of peers treated)"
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
    if settings["with_peers"]:
        said.append("Only units with peers are averaged.")
    return " ".join(said)


def covered_sentence(findings: EventFindings) -> str:
    covered, treated = findings.sample["treated_covered"], findings.sample["treated"]
    why = " The others started after a peer did, or lie in cells that are left out or have gaps."
    return (
        f"The cells cover {covered:,} of the {count(treated, 'treated unit')} "
        f"({covered / treated:.0%})." + why * (covered < treated)
    )


def finding(findings: EventFindings) -> str:
    paths, settings = for_sentences(findings.at()), findings.settings
    failing = {p.effect: reason for p in paths if (reason := p.overall.support.reason[0])}
    said = sentences.cannot_be_told(failing)
    if good := {path.effect: path.overall for path in paths if path.effect not in failing}:
        is_relative = settings["reference"] is not None
        effects = sentences.effect_words(good, 0, findings.columns, settings["level"], is_relative)
        place = f", {policy_words(findings, paths[0])}" if findings.sample["largest"] > 1 else ""
        said = f"Over all treated periods{place}, {effects}. {said}"
    return said.strip()


def pretest_sentence(findings: EventFindings) -> str:
    if findings.paths[0].times[0] >= 0:
        return "There is no estimate before treatment, so parallel trends cannot be tested."
    tests = [f"{p.effect} {formats.verdict(p.pretest)}" for p in for_sentences(findings.at())]
    return f"Pretest that every effect before treatment is 0: {'; '.join(tests)}."


def violations(paths: list[EventPath], event_time: int | None) -> dict[str, Sensitivity]:
    """Those worth showing, at one event time or overall."""
    paths = [path for path in for_sentences(paths) if len(path.gaps)]
    cases = [({"effect": path.effect}, path.violations(event_time)) for path in paths]
    when = "overall" if event_time is None else f"at event time {event_time}"
    return sentences.worth_showing(cases, when)


def remarks(findings: EventFindings) -> list[str]:
    paths = findings.at()
    later, cases = paths[0].times[paths[0].times >= 0], violations(paths, None)
    if len(later) > 1:
        cases |= violations(paths, int(later[0]))
    found = [pretest_sentence(findings), sentences.breakdown_sentence(cases)]
    if (values := len(findings.policy_values)) > 1:
        found.insert(0, f"One of {values} policy values is shown; tidy() and --out have all.")
    return [*filter(None, found), covered_sentence(findings)]
