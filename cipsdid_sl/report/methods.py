"""A methods paragraph: the sentences that every kind of result shares, and what they cite."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..analysis.findings import Findings
from ..analysis.record import Record
from ..analysis.series import Series
from ..effects import EFFECTS, in_full
from ..errors import count, join_words
from ..version import __version__
from . import references as works
from . import sentences
from .formats import percent
from .references import Reference

# By the rule for missing values.
LEFT_OUT = {
    "auto": "Units that lacked a covariate or the treatment were left out, and the others were "
    "reweighted to represent them",
    "drop-cluster": "Clusters with any missing value were left out",
    "drop-unit": "Units with any missing value were left out",
}
IMPUTED = {
    "weight": "Missing covariates were imputed by their median or commonest value.",
    "impute": "Missing covariates were imputed, with indicators.",
}


class Methods(str):
    """The text of a methods paragraph for a paper, followed by its references.

    Attributes
    ----------
    paragraph : str
    references : tuple of str
        The works cited, in words.
    bibtex : str
        The same works, as BibTeX entries.
    """

    paragraph: str
    references: tuple[str, ...]
    bibtex: str

    def __new__(cls, paragraph: str, references: Sequence[str], bibtex: str) -> "Methods":
        made = super().__new__(cls, "\n\n".join([paragraph, "References", *references, bibtex]))
        made.paragraph, made.references, made.bibtex = paragraph, tuple(references), bibtex
        return made

    def __getnewargs__(self) -> Any:
        return self.paragraph, self.references, self.bibtex

    def __repr__(self) -> str:
        return str(self)


class Writer:
    """Gathers the sentences, and the works that they cite."""

    def __init__(self, findings: Findings):
        self.findings = findings
        self.record = findings.record
        self.settings = findings.record.settings
        self.models = set(self.record.weights["nuisance"])
        self._sentences = [findings.title.rstrip(".") + "."] if findings.title else []
        self._cited: set[Reference] = set()

    def say(self, *said: str) -> None:
        self._sentences += filter(None, said)

    def cite(self, *cited: Reference) -> str:
        self._cited.update(cited)
        return f"({'; '.join(work.cited() for work in cited)})"

    def name(self, cited: Reference) -> str:
        self._cited.add(cited)
        return cited.cited(in_brackets=False)

    def opening(self, design: str) -> None:
        record, sample = self.record, self.record.sample
        size = count(sample["units"], "unit")
        if record.has_peers:
            size += f" in {count(sample['clusters'], 'cluster')} ({record.columns['cluster']})"
        self.say(
            f"We estimated the effects of {record.treatment} on {record.outcome} {design}.",
            f"The sample has {size}, and {sample['treated']:,} of the units were treated.",
        )

    def effects(self, series: Iterable[Series]) -> None:
        used = {own.effect for own in series}
        for name in (name for name in EFFECTS if name in used):
            self.say(sentences.sentence(f"{in_full(name)} is {EFFECTS[name].meaning}"))

    def policies(self) -> None:
        def values(grid: Sequence[float]) -> str:
            if len(grid) > 4:
                return f"{len(grid)} values from {min(grid):.3g} to {max(grid):.3g}"
            return join_words([f"{value:.3g}" for value in grid])

        kinds = {
            "cips": "a cluster incremental propensity score policy, which multiplies each peer's "
            "odds of treatment by delta ({})",
            "type_b": "a policy that treats each peer with probability alpha ({})",
        }
        grids = self.findings.policy_values
        under = " and ".join(kinds[name].format(values(grid)) for name, grid in grids.items())
        paper = self.name(works.PAPER)
        self.say(f"Following {paper}, we average over peers' treatments under {under}.")
        if "SATU" in self.settings["effects"]:
            self.say("The spillover on the untreated extends their estimands.")
        if (reference := self.settings["reference"]) is not None:
            cited = self.cite(works.POLICY_CONTRASTS)
            self.say(f"We report each effect less its value at {reference:.3g} {cited}.")

    def observed(self) -> None:
        if effects := list(dict.fromkeys(series.effect for series in self.findings.observed)):
            self.say(
                f"We also estimated {join_words(effects)} at the observed allocation of treatment, "
                "which needs no policy. Those are doubly robust differences in differences "
                f"{self.cite(works.DOUBLY_ROBUST)}, in which total effects and spillovers are "
                "measured against untreated units with no treated peer "
                f"{self.cite(works.RINGS, works.EXPOSURE)}."
            )

    def averages(self) -> None:
        self.say(sentences.averaging_sentence(self.record))
        if (by := self.settings["by"]) is not None:
            self.say(f"Effects are given for each value of {by}.")
        adjusted = f"We adjusted for {sentences.covariate_words(self.record)}."
        self.say(adjusted if self.record.covariates else "We used no covariates.")

    def missing_values(self) -> None:
        rule, dropped = self.settings["missing"], self.record.sample["dropped_units"]
        is_incomplete = bool(self.record.sample["incomplete_covariates"])
        if dropped or (is_incomplete and rule == "auto"):
            how = LEFT_OUT.get(
                rule, "Values that could not be imputed took units out of the sample"
            )
            self.say(f"{how}; the sample lost {count(dropped, 'unit')}." if dropped else f"{how}.")
        if is_incomplete:
            self.say(IMPUTED.get(rule, ""))

    def learner_words(self, record: Record) -> str:
        stacking, learners = record.settings["stacking"], str(record.settings["learners"])
        if not stacking:
            return "logistic and linear regression" if learners == "glm" else learners
        members = join_words(list(dict.fromkeys(record.weights["learner"])))
        weights = f"{record.provenance.inner_folds}-fold cross-validation"
        if stacking == "short":
            weights = f"short-stacking {self.cite(works.SHORT_STACKING)}"
        ensemble = f"{sentences.ensemble_name(record)} {self.cite(works.SUPER_LEARNER)}"
        return f"{ensemble}, which combined {members} with weights from {weights}"

    def fitting(self, learners: str, folds: int | str) -> None:
        self.say(f"The treatment and outcome models were fitted by {learners}.")
        if folds == 1:
            self.say("The sample was not split.")
            return
        which = f"the folds in {folds}" if isinstance(folds, str) else f"{folds} folds"
        whole = ", which kept clusters whole" if self.record.has_peers else ""
        self.say(f"They were cross-fitted {self.cite(works.CROSS_FITTING)} over {which}{whole}.")
        if (repeats := self.settings["repeats"]) > 1:
            self.say(
                f"Estimates are means over {repeats} random splits, and their variance includes "
                "the spread between those."
            )

    def weighting(self) -> None:
        if (floor := self.settings["truncation"]) == "paper":
            self.say("Estimated probabilities were truncated at 0.05 and 0.95.")
        else:
            self.say(f"Estimated probabilities in denominators were bounded below at {floor:g}.")
        if self.settings.get("weighting") != "raw":
            self.say("Inverse probability weights were normalised within each group.")
        if "attrition" in self.models:
            self.say(
                "Units with no outcome were represented by inverse probability weighting, which "
                "assumes that outcomes are missing at random."
            )

    def inference(self, errors: str, bands: str, all_supported: bool) -> None:
        """Describe inference. `errors` ends "Standard errors are", and `bands` is their axis."""
        self.say(f"Standard errors come from the influence function, and are {errors}.")
        if self.settings.get("weighting") != "raw":
            self.say(
                "They have a jackknife-type correction for leverage, and intervals use the t "
                "distribution with degrees of freedom that reflect the effective sample size."
            )
        if bands:
            level = percent(self.record.level)
            self.say(f"Uniform {level} bands over {bands} come from a multiplier bootstrap.")
        if not all_supported:
            self.say(
                "We do not report estimates that failed checks of overlap and effective sample "
                "size."
            )
        if sentences.kernel_words(self.record):
            source = works.CONLEY if self.settings["conley_km"] else works.NETWORK
            self.say(
                f"The variance estimator follows {self.name(source)}, and the effective sample "
                "size counts independent areas."
            )

    def trends(self, has_trends: bool) -> None:
        """Describe the placebo or the pretest, and the sensitivity analysis that rests on it."""
        if self.findings.placebo:
            what = "outcomes" if self.record.compares_levels else "the change"
            column = self.record.columns["placebo"]
            self.say(f"A placebo analysis used {what} before treatment, from {column}.")
        elif has_trends:
            self.say("We tested for differing trends before treatment by the largest t statistic.")
        if has_trends:
            source = self.name(works.SENSITIVITY)
            self.say(f"Sensitivity to violations of parallel trends follows {source}.")

    def finish(self) -> Methods:
        version = self.record.provenance.versions.get("cipsdid-sl", __version__)
        cited = sorted(self._cited, key=lambda work: work.authors.lower())
        bibtex = "\n\n".join(work.bibtex() for work in cited) + "\n"
        paragraph = " ".join([*self._sentences, f"We used cipsdid-sl {version}."])
        return Methods(paragraph, list(map(str, cited)), bibtex)
