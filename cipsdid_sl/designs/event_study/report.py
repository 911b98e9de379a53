"""The words of an event study's report."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from ...analysis import sensitivity, tables
from ...analysis.findings import Findings
from ...analysis.series import Estimate, Series, for_sentences
from ...arrays import Array, to_list
from ...effects import heading
from ...errors import count, join_words
from ...report import canvas, formats, sentences
from ...report import references as works
from ...report.methods import Writer
from ...report.parts import Entry, Section
from ...report.policy_words import policy_panel
from ...report.report import Report
from ...robustness.cases import sensitivity_table
from ...robustness.intervals import Sensitivity
from .poolings import CALENDAR
from .tables import at_observed

MOST_NAMED = 12  # periods


def cell_table(findings: Findings, observed: bool) -> pd.DataFrame:
    rows = findings.rows("cells", observed)
    return at_observed(rows) if observed else rows


def overall_table(findings: Findings, observed: bool) -> pd.DataFrame:
    return tables.tidy(findings.select(observed), overall=True)


class EventStudyReport(Report):
    kind = "Event study"
    explanation = (
        "A cell compares one cohort with its comparison units, in the change from the period "
        "before the cohort's treatment to one other period. Cells are pooled by event time, and "
        "every treated unit counts equally. Estimates before event time 0 are placebos, which "
        "should be near 0."
    )
    unclustered = "clustered by unit"
    files = {
        **Report.files,
        "overall.csv": lambda self: overall_table(self.findings, False),
        "cells.csv": lambda self: cell_table(self.findings, False),
        "by_cohort.csv": lambda self: self.findings.table("cohort"),
        "by_period.csv": lambda self: self.findings.table("period"),
        "sensitivity.csv": lambda self: self.intervals_at(observed=False),
        "observed_sensitivity.csv": lambda self: self.intervals_at(observed=True),
        "observed_overall.csv": lambda self: self.if_observed(overall_table),
        "observed_cells.csv": lambda self: self.if_observed(cell_table),
    }

    def __init__(self, findings: Findings):
        super().__init__(findings)
        answered = all(estimate.supported for estimate in self.quoted())
        is_answer = any(series.supported[-1] for series in findings.observed)
        self.leads_with_observed = is_answer and not answered

    def if_observed(self, table: Callable[[Findings, bool], pd.DataFrame]) -> pd.DataFrame | None:
        return table(self.findings, True) if self.findings.observed else None

    # Sentences.

    @property
    def about(self) -> str:
        record, sample, periods = self.record, self.record.sample, self.record.sample["periods"]
        named = periods if len(periods) <= MOST_NAMED else [*periods[:3], "...", *periods[-2:]]
        said = [
            f"{sentences.size_words(record)};",
            f"{len(periods)} periods ({', '.join(map(str, named))});",
            f"{count(sample['cohorts'], 'cohort')} in {count(sample['cells'], 'cell')}.",
            sentences.treated_sentence(record),
            sentences.fitting_sentence(record, self.folds, count(sample["fits"], "fit")),
        ]
        return " ".join(filter(None, said))

    def where(self, series: Series) -> str:
        words = f"at {series.policy_place(0)}"
        if series.has_policy and (share := formats.share(series.facts["peers_treated"][-1])):
            words += f" (a policy that treats {share} of peers)"
        if series.reference is not None:
            words += f", less the effect at {series.reference:.3g}"
        return words

    def opening(self, estimate: Estimate) -> str:
        return self._placed("over all treated periods", estimate.series)

    def _placed(self, words: str, series: Series) -> str:
        return f"{words}, {self.where(series)}" if self.has_peers else words

    def pretest_sentence(self) -> str:
        quoted = [estimate.series for estimate in self.quoted(self.leads_with_observed)]
        if all(series.labels[0] > series.base for series in quoted):
            return "There is no estimate before treatment, so parallel trends cannot be tested."
        tests = [f"{own.name} {formats.verdict(sensitivity.pretest(own))}" for own in quoted]
        is_early = self.record.settings["anticipation"]
        before = f"up to event time {quoted[0].base}" if is_early else "before treatment"
        return f"Pretest that every effect {before} is 0: {'; '.join(tests)}."

    def censoring_sentence(self) -> str:
        """Say how much of each cohort is censored in its last cell, and what that assumes."""
        if not (shares := dict(self.record.details["censored"])):
            return ""
        named = [f"{share:.0%} in cohort {cohort}" for cohort, share in shares.items()]
        if len(named) > MOST_NAMED // 2:
            named = [f"{min(shares.values()):.0%} to {max(shares.values()):.0%}, by cohort"]
        return (
            "A cluster is censored once another member starts, and like clusters are weighted to "
            "stand for it. By their last period that applies to these shares of the treated: "
            f"{join_words(named)}. The estimates assume that those later starts do not respond to "
            "outcomes, which the pretest cannot check."
        )

    def own_remarks(self) -> list[str]:
        values = sum(map(len, self.findings.policy_values.values()))
        covered, treated = self.record.sample["treated_covered"], self.record.sample["treated"]
        cover = f"The cells cover {covered:,} of the {count(treated, 'treated unit')}"
        cover += f" ({covered / treated:.0%})."
        if covered < treated:
            cover += " The others started after a peer did, or lie in cells that are left out or"
            cover += " have gaps."
        shown = f"One of {values} policy values is shown here." if values > 1 else ""
        return [shown, cover, self.censoring_sentence(), self.pretest_sentence()]

    def paper_notes(self) -> list[str]:
        return [self.pretest_sentence()]

    # Sensitivity.

    def drawn_cases(
        self, event_time: int | None = None, restriction: str = "relative", **choice: Any
    ) -> dict[str, Sensitivity]:
        """Return the cases worth showing for the overall effect, or else at an `event_time`."""
        restriction = sensitivity.restriction_used(self.findings, restriction)
        cases = [
            sensitivity.over_time(series, event_time, restriction)
            for series in for_sentences(self.findings.at(**choice), self.has_peers)
            if sensitivity.has_trend(series, restriction)
            and (event_time is None or event_time in series.labels)
        ]
        when = "overall" if event_time is None else f"at event time {event_time}"
        return sentences.worth_showing(cases, when)

    def breakdown_cases(self) -> dict[str, Sensitivity]:
        observed = self.leads_with_observed
        times = self.findings.at(observed=observed)[0].labels
        later = to_list(times[times >= 0])
        first = self.drawn_cases(later[0], observed=observed) if len(later) > 1 else {}
        return super().breakdown_cases() | first

    def intervals_at(self, observed: bool) -> pd.DataFrame | None:
        if observed == self.leads_with_observed:
            return self.intervals
        series = self.findings.observed if observed else self.findings.at()
        if not any(map(sensitivity.has_trend, series)):
            return None
        return sensitivity_table(sensitivity.cases(self.findings, observed=observed))

    # Tables.

    def caption(self, series: Series) -> str:
        return self._placed("Effects by event time", series)

    def cells(self, estimate: Estimate) -> dict[str, str]:
        (series, at), facts = estimate, estimate.series.facts
        units = "treated" if series.has_policy else "targets"
        cells = {"event time": "overall", units: "", "cohorts": ""}
        if at < len(series.labels):
            cells["event time"], cells[units] = str(series.labels[at]), f"{facts[units][at]:,}"
            cells["cohorts"] = str(facts["cohort_count"][at])
        if series.has_policy and pd.notna(facts["peers_treated"][:-1]).any():
            cells["peers treated"] = formats.share(facts["peers_treated"][at])
        return cells

    def beside_plain(self) -> tuple[Sequence[Series], str]:
        """Pick the series to compare, but no difference of policies, which has no plain form."""
        direct = [s for s in self.findings.at() if s.effect == "DATT" and s.reference is None]
        remark = "These are means over the treated periods, in which a cohort counts by its size."
        return direct + self.findings.observed, remark

    def own_sections(self) -> list[Section]:
        def shown(table: pd.DataFrame, family: Sequence[Series], *without: str) -> pd.DataFrame:
            rows = table.merge(pd.DataFrame([series.row_labels for series in family]))
            as_text = {name: str for name in CALENDAR if name in rows}
            return rows.drop(columns=["policy", "parameter", *without]).astype(as_text)

        findings, pooled, cells = self.findings, [], []
        for family in (family for family in self.families if any(own.is_fitted for own in family)):
            where, observed = self.where(family[0]), family[0].is_observed
            for name in (name for name in CALENDAR if name in findings.table_names):
                table = shown(findings.rows(name, observed), family)
                pooled.append(formats.as_table(f"By {name}, {where}", table))
            table = shown(cell_table(findings, observed), family, "fitted", "p_value", "supported")
            cells.append(formats.as_table(f"Cells, {where}", table))
        calendar = [Section("Effects by cohort and by period", tables=pooled)] if pooled else []
        return [*calendar, Section("The sample", tables=cells)]

    def entries(self) -> Iterator[Entry]:
        for series in (series for family in self.families for series in family):
            is_named = self.has_peers or series.is_observed
            panel = policy_panel(series, series.parameter) if is_named else ""
            for at, time in enumerate(series.labels):
                yield Entry(Estimate(series, at), panel, f"Event time {time}".replace("-", "−"))
            summary = "Over all treated periods" + (panel and f"; {sentences.lower_first(panel)}")
            yield Entry(Estimate(series, series.middle), panel, "Overall", summary)

    # The figure.

    def positions(self, series: Series) -> Array:
        return series.labels

    def dress(self, series: Series, axes: Any) -> None:
        if self.record.settings["base"] == 1:
            hollow = {"color": canvas.COLOURS[0], "mfc": "white", "ms": 4}
            axes.plot([series.base], [0], "o", **hollow, label="Base period")
        axes.axvline(-0.5, color="0.6", linewidth=0.8, zorder=0)
        axes.locator_params("x", nbins=12, integer=True)
        title, across = heading(series.effect), "Periods since treatment began"
        if series.is_observed:
            title = f"{title},\nat the observed allocation"
            across = "Periods since the cluster's first start"
        canvas.dress(axes, title, across, f"Effect on {self.record.outcome}")

    def figure_notes(self, drawn: Sequence[Series]) -> list[str]:
        under_policy = [own for own in drawn if own.has_policy and self.has_peers]
        return [f"Effects {self.where(own)}." for own in under_policy[:1]]

    # The methods paragraph.

    def describe_design(self, writer: Writer) -> None:
        settings = self.record.settings
        sample = self.record.sample
        periods = self.record.sample["periods"]
        span = f"from {periods[0]} to {periods[-1]}"
        writer.opening(f"in an event study of {len(periods)} periods, {span}")
        bases = {1: "the last period", "all": "the mean of the periods"}
        base = bases.get(settings["base"], f"the mean of up to {settings['base']} periods")
        writer.say(
            f"As in {writer.name(works.STAGGERED)}, each of {count(sample['cohorts'], 'cohort')} "
            f"was compared with units that were {settings['comparison'].replace('-', ' ')} "
            f"treated, in the change from {base} before its treatment, and the comparisons were "
            "pooled by event time."
        )
        if early := settings["anticipation"]:
            writer.say(f"We allowed for {count(early, 'period')} of anticipation.")
        if (last := settings["balanced"]) is not None:
            writer.say(f"Only cohorts that are observed to event time {last} were kept.")
        writer.say("We assume that trends would have been parallel given the covariates.")
        writer.effects(series for family in self.families for series in family)
        if self.has_peers:
            writer.say("We also assume that treatment affects only those in the same cluster.")
            writer.policies()
        writer.observed()

    def describe_models(self, writer: Writer) -> None:
        if "peer" in writer.models:
            writer.say(
                "Where a test rejected their independence, treatments within a cluster were "
                "modelled jointly."
            )
        if "censoring" in writer.models:
            writer.say(
                "A cluster was censored once another member started treatment, and the others were "
                "weighted by the inverse probability of remaining uncensored."
            )
        if self.record.sample["small_cohorts"]:
            writer.say(
                "For cohorts of under ten clusters, the propensity score came from a ridge "
                "logistic regression without sample splitting."
            )
        if any(message.code == "gaps_in_cells" for message in self.warnings):
            writer.say("Gaps in the panel took some units out of some comparisons.")
