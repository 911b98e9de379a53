"""The words of a two-period result's report."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...analysis.findings import Findings
from ...analysis.sensitivity import headline_policy
from ...analysis.series import Estimate, Series, for_sentences, grouped, informative, shown_points
from ...arrays import Array, to_list
from ...effects import EFFECTS, SPILLOVER, heading
from ...estimator.policies import PARAMETER
from ...report import canvas, formats, sentences
from ...report import references as works
from ...report.figures import Panel
from ...report.methods import Writer
from ...report.parts import ALONE, Entry, Section, Table
from ...report.policy_words import OBSERVED_PANEL, SYMBOLS, policy_panel
from ...report.report import Report
from . import sections
from .curves import among_units_with_peers, peer_shares, relative_spillover
from .design import TWO_PERIODS
from .diagnostics import Diagnostics

CAPTIONS = {
    "cips": "CIPS policy: every peer's odds of treatment are multiplied by delta",
    "type_b": "Type-B policy: every peer is treated with probability alpha",
    "observed": "At the observed allocation: with everyone's treatment as it was",
}
AXIS_LABELS = {"cips": "Odds multiplier δ (log scale)", "type_b": "Treatment probability α"}
LAYOUTS = {
    "stacked": "the covariates of every member of the cluster, in order",
    "ordered": "a unit's own covariates and those of each of its peers",
    "exchangeable": "a unit's own covariates and its peers' means, with peers' treatments "
    "summarised by the number and share treated",
}
FEW_ALONE = 0.02  # of the clusters


class TwoPeriodReport(Report):
    kind = "Direct and spillover effects"
    files = {
        **Report.files,
        "folds.csv": lambda self: self.diagnostics.folds,
        "seeds.csv": lambda self: self.diagnostics.fits[["nuisance", "repeat", "fold", "seed"]],
    }

    def __init__(self, findings: Findings):
        super().__init__(findings)
        self.analysis, self.diagnostics = findings.fitted, Diagnostics(findings)
        is_answer = any(series.supported[0] for series in findings.observed)
        self.leads_with_observed = is_answer and TWO_PERIODS.needs_observed(self.analysis)

    @property
    def folds(self) -> int:
        return self.analysis.run.plan.n_folds

    @property
    def bands_over(self) -> str:
        is_curve = any(len(curve.labels) > 1 for curve in self.findings.main)
        return "the policy values" if is_curve and self.has_peers else ""

    @property
    def main_families(self) -> list[list[Series]]:
        return grouped(self.findings.main, "policy")

    @property
    def stand_ins(self) -> list[Series]:
        """The curves that are shown after the others, in place of an unsupported spillover."""
        return relative_spillover(self.analysis)

    @cached_property
    def families(self) -> list[list[Series]]:
        return super().families + ([self.stand_ins] if self.stand_ins else [])

    # Sentences.

    @property
    def sample_sentences(self) -> str:
        columns, value = self.record.columns, self.record.columns.get("treated_value")
        share = self.record.sample["treated"] / self.record.sample["units"]
        said = f"{sentences.size_words(self.record)}; {share:.1%} treated"
        said += "." if value is None else f" ({columns['treatment']} = {value})."
        if "periods" in columns:
            return f"{said} The change is from {columns['time']} {columns['periods']}."
        if "pre" in columns:
            return f"{said} The change is from {columns['pre']} to {columns['post']}."
        return said

    @property
    def about(self) -> str:
        by = self.record.settings["by"]
        fitting = sentences.fitting_sentence(self.record, self.folds)
        groups = "" if by is None else f" Groups are the values of {by}."
        return f"{self.sample_sentences} {fitting}{groups}"

    def _at_headline(self, curves: Sequence[Series]) -> list[Estimate]:
        at = curves[0].labels.tolist().index(headline_policy(curves).values[0])
        return [Estimate(curve, at) for curve in for_sentences(curves, self.has_peers)]

    def quoted(self, observed: bool = False) -> list[Estimate]:
        if not observed:
            return self._at_headline(self.findings.at())
        # Own treatment and the spillover come first, and the total only adds to them.
        found = super().quoted(observed=True)
        return [e for name in ("DATT", "SATU", "TATT") for e in found if e.series.effect == name]

    def lead_estimates(self) -> tuple[list[Estimate], list[Estimate], list[Estimate]]:
        before = self.quoted(observed=True) if self.leads_with_observed else []
        told = {EFFECTS[e.series.effect].contrast for e in before if e.supported}
        main = [e for e in self.quoted() if EFFECTS[e.series.effect].contrast not in told]
        is_open = any(EFFECTS[e.series.effect].contrast == SPILLOVER for e in main)
        return before, main, self._at_headline(self.stand_ins) if is_open and self.stand_ins else []

    def opening(self, estimate: Estimate) -> str:
        (curve, at), place = estimate, estimate.series.policy_place(estimate.at)
        if not self.has_peers:
            return ""
        if curve.is_observed:
            return f"at {place}, with everyone's treatment as it was"
        if curve.reference is not None:
            return f"at {place} against {curve.reference:.3g}"
        if curve.policy != "cips":
            return f"at {place}, where that is each peer's chance of treatment"
        if (delta := curve.labels[at]) == 1:
            return f"at {place}, where peers keep their own odds of treatment"
        return f"at {place}, where peers' odds of treatment are multiplied by {delta:.3g}"

    def own_remarks(self) -> list[str]:
        """Give the spillover among units with peers, where those who live alone dilute it."""
        quoted, alone = self.quoted(), float(np.mean(self.analysis.sample.sizes == 1))
        is_told = any(e.supported for e in quoted if EFFECTS[e.series.effect].contrast == SPILLOVER)
        curves = among_units_with_peers(self.analysis) if is_told and alone >= FEW_ALONE else []
        if not curves:
            return []
        return [
            f"{formats.share(alone)} of clusters have one member, who counts as 0 in a spillover. "
            f"Among units with peers, at {curves[0].policy_place(0)}: "
            f"{sentences.brief(Estimate(curve, 0) for curve in curves)}."
        ]

    def paper_notes(self) -> list[str]:
        """Say why SATT at the observed allocation means little, if few treated are exposed."""
        if not any(s.supported[0] for s in self.findings.observed if s.effect == "SATT"):
            return []
        sample = self.analysis.sample
        exposed = sample.treated_peers[sample.treated > 0] > 0
        note = (
            f"Only {exposed.sum():,} of the {len(exposed):,} treated units have a treated peer, so "
            "at the observed allocation SATT is near 0 however strong a spillover is."
        )
        return [note] if self.has_peers and exposed.mean() < 0.05 else []

    # Tables.

    def caption(self, series: Series) -> str:
        if series.has_policy and not self.has_peers:  # then the policy changes nothing
            return "The effect"
        if series.reference is None:
            return CAPTIONS[series.policy]
        reference = f"{PARAMETER[series.policy]} = {series.reference:.3g}"
        return f"{CAPTIONS[series.policy]}, less the effect at {reference}"

    def points(self, series: Series, in_full: bool) -> Sequence[int]:
        """Thin a long grid, but keep the ends of the part that is supported."""
        if not self.has_peers or series.is_observed:
            return [series.middle]
        if in_full:
            return range(len(series.labels))
        supported = to_list(np.flatnonzero(series.supported))
        points = shown_points(series.policy, series.labels)
        if series.subgroup is not None and len(points) < len(series.labels):
            points = points[::2]
        return sorted({*points, *supported[:1], *supported[-1:]})

    def has_band(self, series: Series, in_full: bool) -> bool:
        return series.has_policy and self.has_peers

    def cells(self, estimate: Estimate) -> dict[str, str]:
        curve, at = estimate
        if not (curve.has_policy and self.has_peers):
            return {}
        share = formats.share(peer_shares(self.analysis)[curve.policy, curve.subgroup][at])
        return {PARAMETER[curve.policy]: f"{curve.labels[at]:.3g}", "peers treated": share}

    def table_remark(self, series: Sequence[Series]) -> str:
        if series[0].is_observed:
            return " ".join(self.paper_notes())
        tests = {c.name: c.flatness for c in series if c.flatness and c.flatness.statistic}
        remarks, count = [], len(series[0].labels)
        if any(test.supported for test in tests.values()):
            verdicts = (f"{name} {formats.verdict(test)}" for name, test in tests.items())
            remarks.append(f"Test that the curve is flat: {'; '.join(verdicts)}.")
        if self.has_peers and any(len(self.points(curve, False)) < count for curve in series):
            remarks.append(f"These are some of the grid's {count} values.")
        return " ".join(remarks)

    def beside_plain(self) -> tuple[Sequence[Series], str]:
        """Pick the effects at the observed allocation, or a policy's if those were not fitted."""
        ours, first = self.findings.observed, self.findings.series[0]
        remarks = ["Exposed units have a treated peer. In the means, each unit counts alike."]
        if self.record.sample["smallest"] == 1:
            remarks.append("SATU compares only units with peers.")
        if not ours and first.reference is None:
            ours = [curve for curve in self.findings.at() if EFFECTS[curve.effect].target.treated]
            remarks.append(f"Ours are at {first.policy_place(first.middle)}.")
        return ours, " ".join(remarks) if self.has_peers else ""

    def own_details(self) -> list[Table]:
        found = [formats.as_table("Strata of cluster size and position", self.diagnostics.strata)]
        if self.analysis.settings.repeats > 1:
            found.append(formats.as_table("Spread between splits", self.diagnostics.splits))
        return found

    def own_sections(self) -> list[Section]:
        return [sections.sample_section(self.analysis.run, self.diagnostics)]

    def weight_tables(self) -> list[Table]:
        return sections.weights_by_fit(self.analysis.run, self.diagnostics)

    def entries(self) -> Iterator[Entry]:
        """Place a thinned grid, whose headline value also goes in a table of several results."""
        headline, leads = self.quoted()[0], not self.leads_with_observed
        for curve in (curve for family in self.families for curve in family):
            if curve.is_observed:
                summary = None if curve.effect == "SATT" else OBSERVED_PANEL
                yield Entry(Estimate(curve, 0), OBSERVED_PANEL, ALONE, summary)
                continue
            is_stand_in = curve in self.stand_ins
            at = self._at_headline(self.stand_ins)[0].at if is_stand_in else headline.at
            quoted = [at] if curve.policy == headline.series.policy else []
            if not self.has_peers:
                yield from (Entry(Estimate(curve, at), "", ALONE, "") for at in quoted)
                continue
            shares = peer_shares(self.analysis)[curve.policy, None]
            for at in sorted({*shown_points(curve.policy, curve.labels), *quoted}):
                if (value := curve.labels[at]) != curve.reference:
                    share = formats.share(shares[at])
                    row = f"{SYMBOLS[curve.policy]} = {value:.3g} ({share} of peers)"
                    is_quoted = at in quoted and not is_stand_in
                    summary = policy_panel(curve, value) if is_quoted else None
                    yield Entry(Estimate(curve, at), policy_panel(curve), row, summary, leads)

    # The figure.

    def positions(self, series: Series) -> Array:
        return series.labels

    def dress(self, series: Series, axes: Any) -> None:
        across, up = AXIS_LABELS[series.policy], f"Effect on {self.record.outcome}"
        if series.reference is not None:
            up += f", less that at {SYMBOLS[series.policy]} = {series.reference:.3g}"
        if series.policy == "cips":
            axes.set_xscale("log")
            points = shown_points(series.policy, series.labels)
            labels = [f"{series.labels[point]:.3g}" for point in points]
            if self.has_peers:
                across += "\nand the share of peers treated"
                shares = peer_shares(self.analysis)[series.policy, None][points]
                labels = [f"{text}\n{formats.share(share)}" for text, share in zip(labels, shares)]
            axes.set_xticks(series.labels[points], labels)
            axes.minorticks_off()
        canvas.dress(axes, heading(series.effect), across, up)

    def panels(self, series: Sequence[Series], effects: Sequence[str] | None = None) -> list[Panel]:
        """Make the panels. At the observed allocation, the supported effects share one."""
        if not series[0].is_observed:
            return super().panels(series, effects)
        lines = [line for own in series for line in self.lines(own)]
        shown = list(dict.fromkeys(own.effect for own in series if own.supported[0]))

        def dress(axes: Any) -> None:
            names = [f"{canvas.literal(EFFECTS[name].label, 13)}\n({name})" for name in shown]
            axes.set_xticks(range(len(shown)), names)
            axes.set_xlim(-0.5, len(shown) - 0.5)
            canvas.dress(axes, OBSERVED_PANEL, "", f"Effect on {self.record.outcome}")

        placed = [
            line._replace(x=np.array([at]))
            for at, name in enumerate(shown)
            for line in lines
            if line.series.effect == name
        ]
        return [Panel(placed, dress)] if shown else []

    # The methods paragraph.

    def describe_design(self, writer: Writer) -> None:
        columns = self.record.columns
        periods = f", from {columns['time']} {columns['periods']}" if "periods" in columns else ""
        writer.opening(f"by difference-in-differences over two periods{periods}")
        writer.effects(informative(self.findings.series, self.has_peers))
        if self.has_peers:
            writer.say(
                "We assume that treatment affects only those in the same cluster, and that trends "
                "would have been parallel given the covariates and peers' treatments."
            )
            writer.policies()
            writer.observed()
        else:
            writer.say(
                "We assume that trends would have been parallel given the covariates. No unit has "
                "peers, so the estimator is the doubly robust one of "
                f"{writer.name(works.DOUBLY_ROBUST)}."
            )

    def describe_models(self, writer: Writer) -> None:
        if not self.has_peers:
            return
        run, test = self.analysis.run, self.analysis.run.independence
        writer.say(f"The models used {LAYOUTS[run.plan.layout.name]}.")
        law = "were taken to be independent given the covariates"
        if run.peer_law == "fitted":
            law = "were modelled jointly, each given the treatments of earlier members"
        if test.p_value >= 0:
            verdict = "rejected" if test.rejected else "did not reject"
            law += f"; a test {verdict} their independence (z = {test.statistic:.1f})"
        writer.say(f"Treatments within a cluster {law}.")
        if any(len(stratum.sizes) > 1 for stratum in run.plan.strata):
            writer.say("Rare cluster sizes were pooled.")
