"""What every kind of report says about an event study, before any markup."""

from typing import Sequence

from ..errors import count, join_words
from ..estimator.policies import PARAMETER
from ..estimator.sensitivity import Sensitivity
from ..findings.events import EventFindings, EventPath
from . import content, formats
from .formats import Table, in_words


def telling(paths: Sequence[EventPath]) -> list[EventPath]:
    """Without peers, the spillover is 0 and the total repeats the direct effect."""
    if any(path.is_zero and path.effect == "SATT" for path in paths):
        return [path for path in paths if path.effect == "DATT"] or list(paths)
    return list(paths)


def quoted(paths: Sequence[EventPath]) -> list[EventPath]:
    """The total is left out of sentences where its parts are in them."""
    paths = telling(paths)
    has_parts = {"DATT", "SATT"} <= {path.effect for path in paths}
    return [path for path in paths if path.effect != "TATT" or not has_parts]


def policy_words(findings: EventFindings, path: EventPath) -> str:
    words, reference = (
        f"at {PARAMETER[path.policy]} = {path.parameter:.3g}",
        findings.settings["reference"],
    )
    if share := formats.share(path.peers_treated):
        words += f" ({share} of peers treated)"
    return words if reference is None else f"{words}, less the effect at {reference:.3g}"


def path_table(
    findings: EventFindings, paths: Sequence[EventPath], supported_only: bool = False
) -> Table:
    rows = []
    for path in telling(paths):
        if path.joint.supported.any() or not supported_only:
            for at, time in enumerate(path.times):
                rows.append([path.effect, str(time), *formats.number_cells(path.numbers, at)])
            overall = formats.number_cells(path.overall, 0)
            rows.append([path.effect, "overall", *overall[:3], "", *overall[4:]])
    header = ["effect", "event time", *formats.number_header(findings.settings["level"])]
    return Table(f"Effects by event time, {policy_words(findings, paths[0])}", header, rows)


def sample_sentence(findings: EventFindings) -> str:
    sample, columns = findings.sample, findings.columns
    sizes = dict.fromkeys(map(str, (sample["smallest"], sample["largest"])))
    periods = sample["periods"]
    taken = (
        f" Treated means {columns['treatment']} = {columns['treated_value']}."
        if "treated_value" in columns
        else ""
    )
    return (
        f"{count(sample['units'], 'unit')} in {count(sample['clusters'], 'cluster')} of size "
        f"{' to '.join(sizes)}; {len(periods)} periods, {periods[0]} to {periods[-1]}; "
        f"{count(sample['cohorts'], 'cohort')} in {count(sample['cells'], 'cell')}.{taken}"
    )


def method_sentence(findings: EventFindings) -> str:
    settings = findings.settings
    folds = settings["folds"]
    return (
        f"Learners: {settings['learners']}; {count(findings.sample['fits'], 'fit')}; "
        f"{f'folds from {folds}' if isinstance(folds, str) else f'{folds} folds'}; "
        f"seed {settings['seed']}."
        + " Only units with peers are averaged." * settings["with_peers"]
    )


def covered_sentence(findings: EventFindings) -> str:
    covered, treated = findings.sample["treated_covered"], findings.sample["treated"]
    why = " The others started after a peer did, or lie in cells that are left out or have gaps."
    return (
        f"The cells cover {covered:,} of the {count(treated, 'treated unit')} "
        f"({covered / treated:.0%})." + why * (covered < treated)
    )


def finding(findings: EventFindings) -> str:
    paths, level = quoted(findings.at()), findings.settings["level"]
    good = [path for path in paths if path.overall.supported[0]]
    names = findings.columns["treatment"], findings.columns["outcome"]
    change = "" if findings.settings["reference"] is None else "the change in "
    clauses = [
        f"{change}{content.subject(p.effect, *names, p is good[0])} {in_words(p.overall, 0, level)}"
        for p in good
    ]
    place = f", {policy_words(findings, paths[0])}" * (findings.sample["largest"] > 1)
    sentences = (
        [f"Over all treated periods{place}, {join_words(clauses, comma=True)}."] if good else []
    )
    if failing := [path.effect for path in paths if path not in good]:
        sentences.append(f"{join_words(failing)} cannot be told from these data.")
    return " ".join(sentences)


def pretest_sentence(findings: EventFindings) -> str:
    if findings.paths[0].times[0] >= 0:
        return "There is no estimate before treatment, so parallel trends cannot be tested."
    tests = [f"{path.effect} {formats.verdict(path.pretest)}" for path in quoted(findings.at())]
    return f"Pretest that every effect before treatment is 0: {'; '.join(tests)}."


def violations(findings: EventFindings, event_time: int | None) -> dict[str, Sensitivity]:
    """Those worth showing, at one event time or overall."""
    paths = [path for path in quoted(findings.at()) if len(path.gaps)]
    return content.telling(({"effect": p.effect}, p.violations(event_time)) for p in paths)


def remarks(findings: EventFindings) -> list[str]:
    times = findings.paths[0].times
    first = int(times[times >= 0][0])
    cases = {f"{name} overall": case for name, case in violations(findings, None).items()}
    if times[-1] > first:
        cases |= {
            f"{name} at event time {first}": case
            for name, case in violations(findings, first).items()
        }
    values = len({(path.policy, path.parameter) for path in findings.paths})
    found = [
        f"One of {values} policy values is shown; tidy() and --out have all." * (values > 1),
        pretest_sentence(findings),
        content.breakdown_sentence(cases),
        covered_sentence(findings),
    ]
    return list(filter(None, found))
