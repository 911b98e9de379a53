"""A two-period result as a paper gives it: its table's entries, and its methods paragraph."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import to_list
from ..effects import AT_OBSERVED, EFFECTS, SPILLOVER
from ..errors import join_words
from ..findings.curves import Curve, shown_points
from ..findings.two_periods import Findings
from . import formats
from . import references as works
from .methods import LAYOUTS, Methods, Writer
from .study import ALONE, Entry, Study

SYMBOLS = {"cips": "δ", "type_b": "α"}
POLICIES = {
    "cips": "Peers' odds of treatment multiplied by δ",
    "type_b": "Peers treated with probability α",
}
OBSERVED = "At the observed allocation"


def informative(findings: Findings, curves: list[Curve]) -> list[Curve]:
    """Without peers, a spillover is 0 and the total repeats the direct effect."""
    if findings.run.sample.sizes[-1] > 1:
        return curves
    direct = [
        c for c in curves if not EFFECTS[c.effect].parts and EFFECTS[c.effect].contrast != SPILLOVER
    ]
    return direct or curves


def few_exposed(findings: Findings) -> str:
    """Why SATT at the observed allocation says little, where few of the treated are exposed."""
    sample = findings.run.sample
    exposed = sample.treated_peers[sample.treated > 0] > 0
    is_shown = any(each.numbers.supported[0] for each in findings.observed.where(effect="SATT"))
    return (
        f"Only {exposed.sum():,} of the {len(exposed):,} treated units have a treated peer, so at "
        "the observed allocation SATT is near 0 however strong a spillover is."
    ) * bool(is_shown and sample.sizes[-1] > 1 and exposed.mean() < 0.05)


def _under_policies(findings: Findings, leads: bool) -> Iterator[Entry]:
    """A long grid is thinned, and the headline's value goes in a table of several results."""
    headline, reference = findings.headline, findings.estimand.reference
    for curve in informative(findings, list(findings.curves)):
        symbol, about = SYMBOLS[curve.policy], (curve.effect, curve.subgroup, curve.numbers)
        is_quoted = (curve.values == headline.values[0]) & (curve.policy == headline.name)
        quoted = to_list(np.flatnonzero(is_quoted))
        if findings.run.sample.sizes[-1] == 1:
            yield from (Entry("", ALONE, *about, at, "") for at in quoted)
            continue
        panel, shares = POLICIES[curve.policy], findings.overall_peer_share(curve.policy)
        less = "" if reference is None else f", less the effect at {symbol} = {reference:.3g}"
        for at in sorted({*shown_points(curve.policy, curve.values), *quoted}):
            where = f"{symbol} = {curve.values[at]:.3g}"
            row = f"{where} ({formats.share(shares[at])} of peers)"
            summary = panel.replace(symbol, where) + less if at in quoted else None
            if curve.values[at] != reference:
                yield Entry(panel + less, row, *about, at, summary, leads, is_policy=True)


def _entries(findings: Findings) -> list[Entry]:
    leads = findings.leads_with_observed
    observed = [
        Entry(OBSERVED, ALONE, c.effect, c.subgroup, c.numbers, 0, OBSERVED)
        for c in informative(findings, list(findings.observed))
    ]
    observed = [replace(e, summary=None) if e.effect == "SATT" else e for e in observed]
    policies = list(_under_policies(findings, not leads))
    stand_ins = _under_policies(findings.relative, False) if findings.relative else ()
    relative = [replace(each, summary=None) for each in stand_ins]
    return (observed + policies if leads else policies + observed) + relative


def result_study(findings: Findings) -> Study:
    run, sample = findings.run, findings.diagnostics.sample
    columns = {**run.sample.origin.columns, "covariates": ", ".join(run.sample.covariate_names)}
    return Study(
        findings.title,
        columns,
        findings.settings,
        sample,
        run.provenance,
        findings.diagnostics.weights,
        findings.warnings,
        _entries(findings),
        notes=[few_exposed(findings)],
    )


def result_methods(findings: Findings, learners: str = "") -> Writer:
    """`learners` describes them, where they are not just this result's own."""
    run, writer = findings.run, Writer(result_study(findings))
    columns, has_peers = run.sample.origin.columns, run.sample.sizes[-1] > 1
    periods = f", from {columns['time']} {columns['periods']}" if "periods" in columns else ""
    writer.opening(f"by difference-in-differences over two periods{periods}")
    effects = [c.effect for c in informative(findings, list(findings.curves + findings.observed))]
    writer.effects(name for name in EFFECTS if name in effects)
    if has_peers:
        writer.say(
            "We assume that treatment affects only those in the same cluster, and that trends "
            "would have been parallel given the covariates and peers' treatments."
        )
        grids = {name: list(grid) for name, grid in findings.curves.grids.items()}
        writer.policies(grids, findings.estimand.effects)
        if findings.observed:
            writer.observed(AT_OBSERVED)
    else:
        source = writer.name(works.DOUBLY_ROBUST)
        writer.say(
            "We assume that trends would have been parallel given the covariates. No unit has "
            f"peers, so the estimator is the doubly robust one of {source}."
        )
    writer.averages()
    writer.gaps()
    writer.fitting(learners, run.plan.n_folds)
    if has_peers:
        _peers(writer, findings)
    writer.weighting()
    is_curve = has_peers and any(len(grid) > 1 for grid in findings.curves.grids.values())
    writer.inference("the policy values" * bool(is_curve))
    if findings.placebo:
        writer.say(
            f"A placebo analysis used the change before treatment, from {columns['placebo']}."
        )
        writer.sensitivity()
    return writer


def _peers(writer: Writer, findings: Findings) -> None:
    run, check = findings.run, findings.run.independence
    writer.say(f"The models used {LAYOUTS[run.plan.layout.name]}.")
    law = "were taken to be independent given the covariates"
    if run.peer_law == "fitted":
        law = "were modelled jointly, each given the treatments of earlier members"
    verdict = "rejected" if check.rejected else "did not reject"
    tested = f"; a test {verdict} their independence (z = {check.statistic:.1f})"
    writer.say(f"Treatments within a cluster {law}{tested * (check.p_value >= 0)}.")
    if any(len(stratum.sizes) > 1 for stratum in run.plan.strata):
        writer.say("Rare cluster sizes were pooled.")


def comparison_methods(stacks: dict[str, Findings]) -> Methods:
    writer = result_methods(next(iter(stacks.values())), "each of several sets of learners")
    described = [writer.learners_words(result_study(each)) for each in stacks.values()]
    numbered = [f"({number}) {words}" for number, words in enumerate(described, 1)]
    writer.say(f"The sets of learners shared their folds, and were {join_words(numbered)}.")
    return writer.finish()
