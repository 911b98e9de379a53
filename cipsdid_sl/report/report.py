"""The one report, which each format renders. A design's own report gives only its words."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import pandas as pd

from ..analysis import sensitivity, tables
from ..analysis.findings import Findings
from ..analysis.messages import Message
from ..analysis.series import Estimate, Series, for_sentences, grouped, informative
from ..arrays import Array
from ..effects import EFFECTS
from ..robustness.cases import sensitivity_table
from ..robustness.intervals import Sensitivity
from ..storage.files import to_bytes
from . import figures, formats, sections, sentences
from .estimate_tables import estimate_table, plain_table
from .figures import Line, Panel
from .methods import Methods, Writer
from .parts import Content, Draw, Entry, Figure, Section, Table
from .sensitivity_figure import plot_sensitivity

MOST_SUBGROUPS = 3  # in the lead
# By file name, how a report makes its content, or None where it has none.
FileMakers = Mapping[str, Callable[[Any], Content | None]]


class Report(ABC):
    """A result's report, without markup. The parts that are slow to make are methods."""

    kind: str  # serves as the title where one is needed
    explanation = ""  # of this kind of result, for a reader who is new to it
    reading = (
        "A unit's peers are the others in its cluster. A policy sets how likely they are to be "
        "treated: delta = 1 leaves each one's odds as they are, and delta = 2 doubles them. "
        "Effects at the observed allocation need no policy. An interval is for one estimate; a "
        "uniform band covers the whole curve at once."
    )
    assumes = "parallel trends and on there being no spillover between clusters"
    exposed = "the untreated who have a treated peer"  # whom SATU is about, without a policy
    unclustered = "robust to heteroskedasticity"
    files: FileMakers = {  # what `--out` writes, beside the renderings of this report
        "estimates.csv": lambda self: self.findings.tidy(),
        "observed.csv": lambda self: self.findings.tidy(True) if self.findings.observed else None,
        "placebo.csv": lambda self: self.findings.placebo and self.findings.placebo.tidy(),
        "plain.csv": lambda self: self.findings.table("plain"),
        "equality.csv": lambda self: self.findings.table("equality"),
        "sensitivity.csv": lambda self: self.intervals,
        "result.cipsdid": lambda self: to_bytes(self.findings),
    }

    def __init__(self, findings: Findings):
        self.findings, self.record, self.title = findings, findings.record, findings.title
        self.has_peers = self.record.has_peers

    # What a design must say.

    @property
    @abstractmethod
    def about(self) -> str:
        """The sample and the method."""

    @abstractmethod
    def opening(self, estimate: Estimate) -> str:
        """Start the sentence that gives an estimate, by saying where it lies."""

    @abstractmethod
    def caption(self, series: Series) -> str:
        """Name the table of this series' family."""

    @abstractmethod
    def cells(self, estimate: Estimate) -> dict[str, str]:
        """Say where an estimate lies, by the headings of a table."""

    @abstractmethod
    def beside_plain(self) -> tuple[Sequence[Series], str]:
        """Return the series that the plain differences stand beside, and a remark on those."""

    @abstractmethod
    def positions(self, series: Series) -> Array:
        """Place the points that are drawn along a figure's horizontal axis."""

    @abstractmethod
    def dress(self, series: Series, axes: Any) -> None:
        """Give a panel its title, labels and ticks."""

    @abstractmethod
    def entries(self) -> Iterable[Entry]:
        """Place the estimates in a table for a paper."""

    @abstractmethod
    def describe_design(self, writer: Writer) -> None:
        """Open the methods paragraph: the design, its effects and its assumptions."""

    # What a design may say.

    leads_with_observed = False

    def points(self, series: Series, in_full: bool) -> Iterable[int]:
        """Pick the points that a table shows."""
        return range(len(series.supported))

    def has_band(self, series: Series, in_full: bool) -> bool:
        return True

    def table_remark(self, series: Sequence[Series]) -> str:
        return ""

    def own_remarks(self) -> list[str]:
        return []

    def own_details(self) -> list[Table]:
        return []

    def own_sections(self) -> list[Section]:
        return []

    def figure_notes(self, drawn: Sequence[Series]) -> list[str]:
        return []

    def paper_notes(self) -> list[str]:
        return []

    def describe_models(self, writer: Writer) -> None:
        """Add to the methods paragraph, after the learners."""

    @property
    def bands_over(self) -> str:
        """What the uniform bands cover, if there are any."""
        return self.findings.design.axis.noun

    @property
    def folds(self) -> int | str:
        return self.record.settings["folds"]

    @property
    def main_families(self) -> list[list[Series]]:
        """The main series that a summary shows, with a list for each table."""
        return [self.findings.at()]

    # The summary.

    @property
    def warnings(self) -> Sequence[Message]:
        return self.findings.warnings

    @property
    def notes(self) -> Sequence[str]:
        return self.record.notes

    @cached_property
    def families(self) -> list[list[Series]]:
        """The informative series that a summary shows, with the leading family first."""
        observed = [self.findings.observed] if self.findings.observed else []
        main = self.main_families
        both = observed + main if self.leads_with_observed else main + observed
        return [informative(series, self.has_peers) for series in both]

    def quoted(self, observed: bool = False) -> list[Estimate]:
        """Pick the estimates that sentences give: the main ones, or the observed ones."""
        series = for_sentences(self.findings.at(observed=observed), self.has_peers)
        return [Estimate(own, own.middle) for own in series]

    def statements(self, estimates: Sequence[Estimate]) -> list[str]:
        """Give the supported estimates, with a sentence for each subgroup."""
        said = []
        for subgroup in dict.fromkeys(estimate.series.subgroup for estimate in estimates):
            if own := [e for e in estimates if e.series.subgroup == subgroup and e.supported]:
                untreated = "the untreated" if own[0].series.has_policy else self.exposed
                group = "" if subgroup is None else f"in group {subgroup}"
                effects = sentences.effect_words(own, self.record, untreated)
                said.append(sentences.sentence(self.opening(own[0]), group, effects))
        return said

    def lead_estimates(self) -> tuple[list[Estimate], list[Estimate], list[Estimate]]:
        """Return the main estimates of the lead, between those that come before and after them."""
        observed = self.quoted(observed=True) if self.findings.observed else []
        if self.leads_with_observed:
            return observed, self.quoted(), []
        return [], self.quoted(), observed

    @property
    def lead(self) -> str:
        """The finding in a few sentences. It starts with what the data can carry."""
        (before, main, after), (series, at) = self.lead_estimates(), self.quoted()[0]
        unknown = sentences.cannot_be_told(main, series.policy_place(at) if self.has_peers else "")
        if len(grouped(self.findings.series, "subgroup")) > MOST_SUBGROUPS:
            by = self.record.settings["by"]
            said = [f"The table gives the effects for each value of {by}.", unknown]
        else:
            said = self.statements(before) + self.statements(main)
            said += unknown, *self.statements(after)
        return " ".join(filter(None, [*said, sentences.averaging_sentence(self.record)]))

    def table(self, series: Sequence[Series], in_full: bool = False) -> Table:
        series = sorted(series, key=lambda own: list(EFFECTS).index(own.effect))
        estimates = [Estimate(own, at) for own in series for at in self.points(own, in_full)]
        rows, first = {estimate: self.cells(estimate) for estimate in estimates}, series[0]
        band, remark = self.has_band(first, in_full), "" if in_full else self.table_remark(series)
        return estimate_table(self.caption(first), rows, self.record.level, band, remark)

    def plain_tables(self) -> list[Table]:
        plain, first = self.findings.table("plain"), self.findings.series[0]
        if plain is not None and (column := first.axis.column) in plain:
            plain = plain[plain[column].isna() | (plain[column] == first.overall_label)]
        return plain_table(plain, *self.beside_plain())

    @cached_property
    def tables(self) -> list[Table]:
        """The summary's tables, which leave out a series that is supported nowhere."""
        supported = ([own for own in series if own.supported.any()] for series in self.families)
        return [*(self.table(series) for series in supported if series), *self.plain_tables()]

    @property
    def remarks(self) -> list[str]:
        """What follows the tables."""
        findings, leading = self.findings, self.quoted(self.leads_with_observed)
        found = [
            sentences.key(self.tables),
            *self.own_remarks(),
            sentences.equality_sentence(findings, self.quoted()[0]),
            sentences.placebo_sentence(findings, leading),
            sentences.breakdown_sentence(self.breakdown_cases() if self.has_trends else {}),
        ]
        return list(filter(None, found))

    # Sensitivity to violations of parallel trends.

    @cached_property
    def has_trends(self) -> bool:
        leading = self.findings.at(observed=self.leads_with_observed)
        has_own_periods = any(map(sensitivity.has_trend, leading))
        return has_own_periods or sensitivity.has_placebo_steps(self.findings)

    @cached_property
    def intervals(self) -> pd.DataFrame | None:
        """The leading family's sensitivity analysis, which the page and a file share."""
        if not self.has_trends:
            return None
        cases = sensitivity.cases(self.findings, observed=self.leads_with_observed)
        return sensitivity_table(cases)

    def drawn_cases(self, **choice: Any) -> dict[str, Sensitivity]:
        """Return, by name, the overall cases that are worth showing. `choice` is as in `cases`."""
        return sentences.worth_showing(sensitivity.cases(self.findings, overall=True, **choice))

    def breakdown_cases(self) -> dict[str, Sensitivity]:
        return self.drawn_cases(observed=self.leads_with_observed)

    # The figure.

    def lines(self, series: Series) -> list[Line]:
        name = f"{self.record.settings['by']} = {series.subgroup}"
        return [Line(series, self.positions(series), None if series.subgroup is None else name)]

    def panels(self, series: Sequence[Series], effects: Sequence[str] | None = None) -> list[Panel]:
        """Make a panel for each policy and effect, with all its subgroups."""
        chosen, found = figures.chosen_effects(effects, series), []
        for family, effect in product(grouped(series, "policy"), chosen):
            drawn = [own for own in family if own.effect == effect]
            lines = [line for own in drawn for line in self.lines(own)]
            has_band = self.has_band(drawn[0], False)
            found.append(Panel(lines, partial(self.dress, drawn[0]), has_band))
        return found

    def figure(
        self,
        ax: Any = None,
        effects: Sequence[str] | None = None,
        series: Sequence[Series] = (),
        stacked: bool = False,
    ) -> Figure:
        """Unless told what to draw, leave out a panel that is supported nowhere, and say so."""
        dropped = []
        if ax is None and effects is None and not series:
            every = [panel for family in self.families for panel in self.panels(family)]
            panels = [panel for panel in every if panel.is_supported] or every
            dropped = [panel.lines[0].series for panel in every if panel not in panels]
        else:
            main = [own for family in self.main_families for own in family]
            panels = self.panels(series or main, effects)
        notes = self.figure_notes([panel.lines[0].series for panel in panels])
        notes += sentences.not_drawn(dropped)
        return figures.plot(panels, self.record.level, self.title, notes, ax, stacked)

    # The long report, and what goes in a paper.

    def details(self) -> list[Table]:
        """Give every estimate, and its checks."""
        findings = self.findings
        families = grouped(findings.series, "policy", "parameter")
        found = [self.table(informative(own, self.has_peers), in_full=True) for own in families]
        found += self.own_details()
        for series in filter(None, (findings.main, findings.observed)):
            where = " at the observed allocation" if series[0].is_observed else ""
            found.append(formats.as_table(f"Support checks{where}", tables.support(series)))
        return found

    def weight_tables(self) -> list[Table]:
        return [formats.as_table("Means over the fits", self.record.weights)]

    def sections(self) -> list[Section]:
        findings, record, found = self.findings, self.record, []
        if self.intervals is not None:
            drawn: dict[str, Draw] = {}
            if findings.placebo:
                drawn["The placebo's effects"] = type(self)(findings.placebo).figure
            if cases := self.drawn_cases(observed=self.leads_with_observed):
                name = "Intervals as violations of parallel trends grow"
                drawn[name] = partial(plot_sensitivity, cases, "", record.outcome)
            table = formats.as_table("Intervals under violations of size m", self.intervals)
            folded = Section("The intervals", tables=[table])
            found.append(Section("Parallel trends", figures=drawn, folded=folded))
        found += self.own_sections()
        weights = {"Ensemble weights": record.weights}
        found += sections.ensemble(weights, self.weight_tables(), record.learner_warnings)
        return [*found, sections.reproduction(findings, record.provenance.versions)]

    def columns(self) -> Mapping[str, "Report"]:
        """Return a report for each column that this one has in a table of several results."""
        return {"": self}

    def errors(self, counted: bool = True) -> str:
        """Complete "Standard errors are ...", with the number of any clusters if `counted`."""
        record, clusters = self.record, f" ({self.record.sample['se_clusters']:,} clusters)"
        clustered = f"clustered by {record.clustering}{clusters if counted else ''}"
        without_kernel = clustered if record.clustering else self.unclustered
        return sentences.kernel_words(record) or without_kernel

    def write_methods(self, learners: str = "") -> Writer:
        """Write the methods. `learners` describes them, if they are not just this result's."""
        writer = Writer(self.findings)
        self.describe_design(writer)
        writer.averages()
        writer.missing_values()
        writer.fitting(learners or writer.learner_words(self.record), self.folds)
        self.describe_models(writer)
        writer.weighting()
        writer.inference(self.errors(), self.bands_over, all(e.supported for e in self.entries()))
        writer.trends(self.has_trends)
        return writer

    def methods(self) -> Methods:
        return self.write_methods().finish()
