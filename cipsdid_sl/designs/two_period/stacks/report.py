"""The report of a comparison of stacks. It is the reference stack's, with the others beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import pandas as pd

from ....analysis.messages import Message
from ....analysis.series import Series, for_sentences
from ....effects import without_sums
from ....errors import join_words
from ....estimator.families import OBSERVED
from ....estimator.policies import PARAMETER
from ....report import canvas, formats, sections, sentences
from ....report.figures import Line
from ....report.formats import UNSUPPORTED, as_table, number
from ....report.methods import Methods
from ....report.parts import Section, Table
from ....storage.files import to_bytes
from ..report import TwoPeriodReport
from .differences import Stacks

PAIRED = (
    "The paired SE is that of the difference, from the two stacks' scores on the same clusters. "
    "The share of SE is the difference over the reference's standard error."
)


class ComparisonReport(TwoPeriodReport):
    kind = "Learner stacks compared"
    files = {
        "estimates.csv": lambda self: self.stacks.stacked(lambda findings: findings.tidy()),
        "observed.csv": lambda self: self.stacks.observed(),
        "plain.csv": lambda self: self.findings.table("plain"),
        "differences.csv": lambda self: self.stacks.differences,
        "risks.csv": lambda self: self.stacks.risks(),
        "weights.csv": lambda self: self.stacks.stacked(lambda findings: findings.record.weights),
    }

    def __init__(self, stacks: Stacks):
        super().__init__(stacks.findings[stacks.reference])
        self.stacks, self.reference = stacks, stacks.reference
        self.reports = {name: TwoPeriodReport(own) for name, own in stacks.findings.items()}
        self.files = dict(self.files)
        for index, findings in enumerate(stacks.findings.values(), 1):
            self.files[f"result-{index}.cipsdid"] = partial(lambda own, _: to_bytes(own), findings)

    def columns(self) -> Mapping[str, TwoPeriodReport]:
        return self.reports

    @property
    def stand_ins(self) -> list[Series]:
        return []

    @property
    def warnings(self) -> Sequence[Message]:
        return self.stacks.warnings

    @property
    def notes(self) -> Sequence[str]:
        return [f"With {self.reference}: {note}" for note in self.record.notes]

    @property
    def about(self) -> str:
        used = {report.record.settings["stacking"] for report in self.reports.values()}
        ensembles = [f"Ensembles are {how}." for k, how in sentences.STACKED.items() if k in used]
        return " ".join([self.sample_sentences, "All stacks share their folds.", *ensembles])

    @cached_property
    def differences(self) -> pd.DataFrame:
        both = self.stacks.differences, self.stacks.observed_differences
        return pd.concat(both, ignore_index=True)

    @property
    def lead(self) -> str:
        found = self.differences
        is_quoted = found["effect"].isin(without_sums(self.record.settings["effects"]))
        found = found[found["supported"] & (is_quoted | (found["policy"] == OBSERVED))]
        if found.empty:
            return "The data support none of these estimates, so the stacks cannot be compared."
        worst = found.loc[found["difference"].abs().idxmax()]
        error = abs(worst["difference"] / worst["share_of_se"]) if worst["share_of_se"] else 0.0
        place = "the observed allocation"
        if worst["policy"] != OBSERVED:
            place = f"{PARAMETER[worst['policy']]} = {worst['parameter']:.3g}"
        return (
            f"With {self.reference}: {self.reports[self.reference].lead} Among the supported "
            f"estimates, the largest difference from {self.reference} is "
            f"{number(abs(worst['difference']), error)}, or {abs(worst['share_of_se']):.2f} of a "
            f"standard error. It is in {worst['effect']} with {worst['stack']}, at {place}."
        )

    def _alike(self, base: Series) -> dict[str, Series]:
        """Find each stack's counterpart of the reference's series."""
        alike = {name: base.like(own.series) for name, own in self.stacks.findings.items()}
        return {name: series for name, series in alike.items() if series}

    def _rows(self, base: Series) -> list[list[str]]:
        found = self.differences
        found = found[(found["policy"] == base.policy) & (found["effect"] == base.effect)]
        found = found if base.subgroup is None else found[found["group"] == base.subgroup]
        rows = []
        for at in sorted({0, base.middle, len(base.labels) - 1}):
            for name, curve in self._alike(base).items():
                error, against = curve.numbers.std_error[at], ["", "", ""]
                if curve is not base:
                    own = found[found["stack"] == name].iloc[at]
                    against = [number(x, error / 10) for x in (own.difference, own.std_error)]
                    against.append("" if pd.isna(own.share_of_se) else f"{own.share_of_se:+.2f}")
                where = [base.name, f"{base.labels[at]:.3g}"] if base.has_policy else [base.name]
                numbers = [number(curve.numbers.estimate[at], error), number(error, error)]
                flag = "" if curve.supported[at] else UNSUPPORTED
                rows.append([*where, name, *numbers, *against, flag])
        return rows

    @cached_property
    def tables(self) -> list[Table]:
        header = ["stack", "estimate", "SE", f"less {self.reference}", "paired SE", "share of SE"]
        found = []
        for family in self.families:
            if shown := [s for s in for_sentences(family, self.has_peers) if s.supported.any()]:
                first, effects = shown[0], [own.effect for own in shown]
                where = ["effect", PARAMETER[first.policy]] if first.has_policy else ["effect"]
                rows = [row for own in shown for row in self._rows(own)]
                found.append(Table(self.caption(first), [*where, *header, ""], rows, "", effects))
        risks = self.stacks.risks().round({"seconds": 1})
        found += self.plain_tables()
        found.append(as_table("Held-out mean squared error of each nuisance, and time", risks))
        for name, report in self.reports.items():
            if (weights := report.record.weights)["learner"].nunique() > 1:
                by_model = formats.weights_by_model(weights)
                found.append(as_table(f"Mean ensemble weights: {name}", by_model))
        return found

    @property
    def remarks(self) -> list[str]:
        return list(filter(None, [sentences.key(self.tables), PAIRED]))

    def lines(self, series: Series) -> list[Line]:
        """Make a line for each stack. Only the reference's gets its interval."""
        group = "" if series.subgroup is None else f", group {series.subgroup}"
        level = formats.percent(self.record.level)
        shade = canvas.literal(f"{level} interval of {self.reference}", 24)
        return [
            Line(own, own.labels, name + group, shade if own is series else "")
            for name, own in self._alike(series).items()
        ]

    def details(self) -> list[Table]:
        return [as_table("Differences over the whole grid", self.stacks.differences)]

    def sections(self) -> list[Section]:
        records = {name: report.record for name, report in self.reports.items()}
        weights = {f"Ensemble weights: {name}": record.weights for name, record in records.items()}
        by_fit = [
            replace(table, caption=f"{name}. {table.caption}")
            for name, report in self.reports.items()
            for table in report.weight_tables()
        ]
        raised = dict.fromkeys(text for own in records.values() for text in own.learner_warnings)
        versions = {k: v for own in records.values() for k, v in own.provenance.versions.items()}
        return [
            *self.own_sections(),
            *sections.ensemble(weights, by_fit, [*raised]),
            sections.reproduction(self.findings, versions),
        ]

    def methods(self) -> Methods:
        writer = self.reports[self.reference].write_methods("each of several sets of learners")
        described = [writer.learner_words(report.record) for report in self.reports.values()]
        numbered = [f"({number}) {words}" for number, words in enumerate(described, 1)]
        writer.say(f"The sets of learners shared their folds, and were {join_words(numbered)}.")
        return writer.finish()
