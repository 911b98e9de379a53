"""The checks that only an event study gets."""

import numpy as np

from ...analysis.analysis import Analysis
from ...analysis.messages import Advice, Check, Facts, registry
from ...analysis.sensitivity import pretest as run_pretest
from ...analysis.series import Series, for_sentences, leading
from ...errors import count, join_words, option, show_some

AT_OBSERVED = " at the observed allocation"
PRETEST_LEVEL = 0.05
SHIFT = 1.2  # the largest share of peers treated over the least
CHECKS: list[Check] = []
check = registry(CHECKS)


def _quoted(analysis: Analysis) -> list[Series]:
    observed = [series for series in analysis.series if series.is_observed]
    return for_sentences(leading(analysis.series), analysis.has_peers) + observed


@check(
    "Where whole clusters start together, the total effect can still be had.",
    Advice("Ask about the observed allocation, with {}.", "observed", True),
)
def clusters_start_together(analysis: Analysis) -> Facts:
    reasons = (reason for series in analysis.series for reason in series.joint.support.reason)
    is_open = not any(series.is_observed for series in analysis.series)
    if is_open and any(reason and reason.code == "few_mixed_clusters" for reason in reasons):
        yield {}


@check(
    "The pretest is a warning sign: before treatment, {effect} {verb} from 0 by more than chance. "
    "Parallel trends is doubtful, so the estimates may not be causal."
)
def pretest(analysis: Analysis) -> Facts:
    names = [
        f"{series.name}{AT_OBSERVED if series.is_observed else ''} (p = {test.p_value:.2g})"
        for series in _quoted(analysis)
        if (test := run_pretest(series)).supported and test.p_value < PRETEST_LEVEL
    ]
    if names:
        yield {"effect": join_words(names), "verb": "departs" if len(names) == 1 else "depart"}


@check(
    "The policy treats {first:.0%} of peers at event time {early} and {second:.0%} at {late}, as "
    "cohorts differ. So a spillover can change over event time with no change in its strength.",
    Advice(
        f"To hold the share still, give {option('alpha')}, or keep the same cohorts with "
        f"{option('balanced')}."
    ),
)
def shifting_policy(analysis: Analysis) -> Facts:
    for series in (series for series in _quoted(analysis) if series.has_policy):
        shares = np.where(series.labels >= 0, series.facts["peers_treated"][:-1], np.nan)
        if np.fmax.reduce(shares) > SHIFT * np.fmin.reduce(shares):
            ends = np.sort([np.nanargmin(shares), np.nanargmax(shares)])
            (first, second), (early, late) = shares[ends], series.labels[ends]
            yield {"first": first, "second": second, "early": early, "late": late}
            return


@check(
    "Under the paper's settings each cell has a policy and a population of its own, so a path can "
    "show dynamics that are not there.",
    Advice("Leave out {}.", "preset"),
    Advice("Use the default settings."),
)
def cells_of_their_own(analysis: Analysis) -> Facts:
    sample, later = analysis.sample, {c.event_time for c in analysis.plans if c.event_time > 0}
    if later and sample.any_peers and not sample.conventions.censoring:
        yield {}


@check(
    "{count} of {cells}{kind} are too thin to fit and are left out, in the cohorts {cohorts}. The "
    "table of cells lists them."
)
def thin_cells(analysis: Analysis) -> Facts:
    for is_observed, kind in ((False, ""), (True, " at the observed allocation")):
        cells = [cell for cell in analysis.plans if bool(cell.effect) == is_observed]
        thin = [cell for cell in cells if cell.problem]
        if 0 < len(thin) < len(cells):
            cohorts = show_some(dict.fromkeys(cell.labels[0] for cell in thin), 8)
            total = count(len(cells), "cell")
            yield {"count": len(thin), "cells": total, "kind": kind, "cohorts": cohorts}


@check("Gaps in the panel took {share:.1%} of the units out of their cells (missing={rule!r}).")
def gaps_in_cells(analysis: Analysis) -> Facts:
    fitted = [cell for cell in analysis.plans if not cell.problem]
    if lost := sum(cell.lost for cell in fitted):
        share = lost / (lost + sum(len(cell.units) for cell in fitted))
        yield {"share": share, "rule": analysis.sample.origin.rule}
