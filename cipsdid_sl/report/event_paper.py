"""An event study as a paper gives it: its table's entries, and its methods paragraph."""

from collections.abc import Iterator, Sequence

from ..effects import EFFECTS
from ..errors import count
from ..findings.curves import OBSERVED
from ..findings.event_paths import EventPath, informative
from ..findings.events import EventFindings
from . import references as works
from .event_sentences import pretest_sentence
from .methods import Methods, Writer
from .result_paper import POLICIES, SYMBOLS
from .study import Entry, Study


def shown(findings: EventFindings) -> list[Sequence[EventPath]]:
    """The headline's paths and those at the observed allocation, the leading ones first."""
    both = [informative(findings.at()), *filter(None, [findings.observed])]
    return both[::-1] if findings.leads_with_observed else both


def _entries(findings: EventFindings) -> Iterator[Entry]:
    reference = findings.settings["reference"]
    for paths in shown(findings):
        first, panel = paths[0], "At the observed allocation"
        if is_policy := first.policy != OBSERVED:
            symbol = SYMBOLS[first.policy]
            panel = POLICIES[first.policy].replace(symbol, f"{symbol} = {first.parameter:.3g}")
            panel += "" if reference is None else f", less the effect at {reference:.3g}"
            panel *= findings.sample["largest"] > 1
        summary = "Over all treated periods" + f"; {panel[:1].lower()}{panel[1:]}" * bool(panel)
        for path in paths:
            about = path.effect, path.subgroup
            for at, time in enumerate(path.times):
                row = f"Event time {time}".replace("-", "−")
                yield Entry(panel, row, *about, path.numbers, at, is_policy=is_policy)
            yield Entry(panel, "Overall", *about, path.overall, 0, summary, is_policy=is_policy)


def event_study(findings: EventFindings) -> Study:
    is_coarser = findings.sample["se_clusters"] < findings.sample["units"]
    errors = "" if is_coarser else "clustered by unit"
    return Study.of(findings, list(_entries(findings)), errors, [pretest_sentence(findings)])


def event_methods(findings: EventFindings) -> Methods:
    writer, settings, sample = Writer(event_study(findings)), findings.settings, findings.sample
    periods = sample["periods"]
    writer.opening(
        f"in an event study of {len(periods)} periods, from {periods[0]} to {periods[-1]}"
    )
    base = "the last period" if settings["base"] == 1 else "the mean of the periods"
    if settings["base"] not in (1, "all"):
        base = f"the mean of up to {settings['base']} periods"
    early = settings["anticipation"]
    writer.say(
        f"As in {writer.name(works.STAGGERED)}, each of {count(sample['cohorts'], 'cohort')} was "
        f"compared with units that were {settings['comparison'].replace('-', ' ')} treated, in the "
        f"change from {base} before its treatment, and the comparisons were pooled by event time.",
        f"We allowed for {count(early, 'period')} of anticipation." * bool(early),
        f"Only cohorts that are observed to event time {settings['balanced']} were kept."
        * (settings["balanced"] is not None),
        "We assume that trends would have been parallel given the covariates.",
    )
    effects = [path.effect for paths in shown(findings) for path in paths]
    writer.effects(name for name in EFFECTS if name in effects)
    if sample["largest"] > 1:
        writer.say("We also assume that treatment affects only those in the same cluster.")
        grids: dict[str, list[float]] = {}
        for policy, value in findings.policy_values:
            grids.setdefault(policy, []).append(value)
        writer.policies(dict(grids), settings["effects"])
    if findings.observed:
        writer.observed(list(dict.fromkeys(path.effect for path in findings.observed)))
    writer.averages()
    writer.gaps()
    if any(each.code == "gaps_in_cells" for each in findings.warnings):
        writer.say("Gaps in the panel took some units out of some comparisons.")
    writer.fitting()
    models = set(findings.weights["nuisance"])
    writer.say(
        "Where a test rejected their independence, treatments within a cluster were modelled "
        "jointly." * ("peer" in models),
        "A cluster was censored once another member started treatment, and the others were "
        "weighted by the inverse probability of remaining uncensored." * ("censoring" in models),
        "For cohorts of under ten clusters, the propensity score came from a ridge logistic "
        "regression without sample splitting." * bool(sample["small_cohorts"]),
    )
    writer.weighting()
    writer.inference("event time")
    if any(path.has_trend() for paths in shown(findings) for path in paths):
        writer.say("We tested for differing trends before treatment by the largest t statistic.")
        writer.sensitivity()
    return writer.finish()
