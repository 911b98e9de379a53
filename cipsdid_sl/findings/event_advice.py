"""Plain words for what an event study chose, and what to worry about in it."""

from typing import Mapping, Sequence

import numpy as np

from ..errors import count, option, show_some
from ..estimator.policies import PARAMETER, middle
from ..estimator.split import Split
from ..estimator.support import BLAME, poor_learner
from ..nuisance.predictions import FitRecord
from ..nuisance.run import Run
from ..sample.cells import Cell
from ..sample.waves import Waves
from ..settings import Events
from .advice import MUCH_TRUNCATION, caution, few_draws, learner_remedy, record_worries
from .events import EventPath
from .notes import NO_PEERS, shared_notes, truncation_words

PRETEST_LEVEL = 0.05


def choices(
    waves: Waves, runs: Mapping[Cell, Run], events: Events, records: Sequence[FitRecord]
) -> list[str]:
    settings = next(iter(runs.values())).settings
    others = "never" if events.comparison == "never" else "not yet"
    notes = [
        "Event time counts waves, from 0 at a cohort's first treated one. Each cohort is compared "
        f"with units {others} treated, in the change from its wave -1."
    ]
    if waves.sample.sizes[-1] == 1:
        notes.append(NO_PEERS)
    else:
        fitted = sum(run.peer_law == "fitted" for run in runs.values())
        layouts = " or ".join(sorted({run.plan.layout.name for run in runs.values()}))
        notes.append(f"Layout {layouts}; the peer law is fitted in {fitted} of {len(runs)} cells.")
    return notes + shared_notes(waves.sample, settings, records)


def unsupported(paths: Sequence[EventPath]) -> list[str]:
    """One sentence for each effect, at the policy value nearest the middle that needs one."""
    sentences = {}
    for policy in dict.fromkeys(path.policy for path in paths):
        for effect in dict.fromkeys(path.effect for path in paths):
            own = [p for p in paths if (p.policy, p.effect) == (policy, effect)]
            own = [path for path in own if not path.joint.supported.all()]
            if not own:
                continue
            path = own[middle(policy, np.array([each.parameter for each in own]))]
            reasons = path.joint.support.reason
            times = path.times[reasons[:-1] != ""].tolist()
            when = f"event time {show_some(times, 12)}" if times else "the overall effect"
            when = "any event time" if len(times) == len(path.times) else when
            reason = str(reasons[-1] or next(filter(None, reasons)))
            more = f" and {count(len(own) - 1, 'other value')}" if len(own) > 1 else ""
            sentences[policy, effect] = (
                f"{effect} is not supported{'' if BLAME in reason else ' by the data'} at {when} "
                f"({PARAMETER[policy]} = {path.parameter:.3g}{more}): {reason}."
            )
    parts = [text for (_, effect), text in sentences.items() if effect != "TATT"]
    if parts and len(parts) < len(sentences):
        parts[-1] += " TATT is unsupported wherever DATT or SATT is."
    return parts or list(sentences.values())


def _pre_trends(paths: Sequence[EventPath]) -> list[str]:
    values = np.unique([path.parameter for path in paths if path.policy == paths[0].policy])
    centre = paths[0].policy, values[middle(paths[0].policy, values)]
    return [
        f"The pretest is a warning sign: before treatment, {path.effect} departs from 0 by more "
        f"than chance (p = {path.pretest.p_value:.2g}). Parallel trends is doubtful, so the "
        "estimates may not be causal."
        for path in paths
        if (path.policy, path.parameter) == centre
        and (path.effect != "TATT" or paths[0].effect == "TATT")
        and path.pretest.supported
        and path.pretest.p_value < PRETEST_LEVEL
    ]


def worries(
    waves: Waves,
    cells: Sequence[Cell],
    runs: Mapping[Cell, Run],
    paths: Sequence[EventPath],
    records: Sequence[FitRecord],
) -> list[str]:
    found = [*waves.sample.origin.warnings, *unsupported(paths)]
    if any("own treatment cannot be told" in text for text in found):
        found.append(
            "Where whole clusters start together, the total effect can still be had: give the unit "
            f"as {option('cluster')}, and the cluster as {option('se_cluster')}."
        )
    cautions = {
        p.effect: t for p in paths for t in p.joint.support.caution if t and p.effect != "TATT"
    }
    found += [caution(effect, "some event times", text) for effect, text in cautions.items()]
    found += _pre_trends(paths)
    if thin := [cell for cell in cells if cell not in runs]:
        cohorts = show_some(dict.fromkeys(cell.facts()["cohort"] for cell in thin), 8)
        found.append(
            f"{len(thin)} of {count(len(cells), 'cell')} are too thin to fit and are left out, in "
            f"the cohorts {cohorts}. The table of cells lists them."
        )
    if lost := sum(cell.lost for cell in runs):
        found.append(
            f"Gaps in the panel took {lost / (lost + sum(len(c.units) for c in runs)):.1%} of the "
            f"units out of their cells (missing={waves.sample.origin.rule!r})."
        )
    if wrong := sum(r.independence.rejected and r.peer_law == "product" for r in runs.values()):
        if next(iter(runs.values())).settings.peer_law == "product":
            found.append(
                f"The product peer law is in use, but in {wrong} of {len(runs)} cells members' "
                f"treatments are not independent. Set {option('peer_law')} to 'auto'."
            )
    shares = [Split(run, 0).truncated() for run in runs.values()]
    means = {name: float(np.mean([each.get(name, 0) for each in shares])) for name in shares[0]}
    if much := truncation_words(means, MUCH_TRUNCATION):
        found.append(f"In the mean cell, truncation changed {much}, which can bias the estimates.")
    blamed = list(filter(None, map(poor_learner, runs.values())))
    if 2 * len(blamed) > len(runs):
        found.append(learner_remedy(blamed[0]))
    return (
        found
        + few_draws(waves.sample)
        + record_worries(records, next(iter(runs.values())).settings)
    )
