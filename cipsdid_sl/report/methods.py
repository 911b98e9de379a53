"""A methods paragraph: the sentences that every kind of result shares, and what they cite."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..effects import EFFECTS
from ..errors import count, join_words
from ..version import __version__
from . import references as works
from .formats import percent
from .references import Reference
from .study import Study

LAYOUTS = {
    "stacked": "the covariates of every member of the cluster, in order",
    "ordered": "a unit's own covariates and those of each of its peers",
    "exchangeable": "a unit's own covariates and its peers' means, with peers' treatments "
    "summarised by the number and share treated",
}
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
    """A paragraph for a paper, then its references, and then those as BibTeX.

    Each part is also an attribute: `paragraph`, `references` and `bibtex`.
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

    def __init__(self, study: Study):
        self.study, self.settings = study, study.settings
        self._sentences = [study.title.rstrip(".") + "."] * bool(study.title)
        self._cited: set[Reference] = set()

    def say(self, *sentences: str) -> None:
        self._sentences += filter(None, sentences)

    def cite(self, *cited: Reference) -> str:
        self._cited.update(cited)
        return f"({'; '.join(each.cited() for each in cited)})"

    def name(self, cited: Reference) -> str:
        self._cited.add(cited)
        return cited.cited(in_brackets=False)

    def opening(self, design: str) -> None:
        study, sample = self.study, self.study.sample
        within = f" in {count(sample['clusters'], 'cluster')} ({study.columns['cluster']})"
        self.say(
            f"We estimated the effects of {study.treatment} on {study.outcome} {design}.",
            f"The sample has {count(sample['units'], 'unit')}"
            f"{within * study.has_peers}, and {sample['treated']:,} of the units were treated.",
        )

    def effects(self, names: Iterable[str]) -> None:
        meanings = [f"{EFFECTS[name].wording} is {EFFECTS[name].meaning}" for name in names]
        self.say(*(each[0].upper() + each[1:] + "." for each in meanings))

    def policies(self, grids: Mapping[str, Sequence[float]], effects: Sequence[str]) -> None:
        def values(grid: Sequence[float]) -> str:
            if len(grid) > 4:
                return f"{len(grid)} values from {min(grid):.3g} to {max(grid):.3g}"
            return join_words([f"{value:.3g}" for value in grid])

        kinds = {
            "cips": "a cluster incremental propensity score policy, which multiplies each peer's "
            "odds of treatment by delta ({})",
            "type_b": "a policy that treats each peer with probability alpha ({})",
        }
        under = " and ".join(kinds[name].format(values(grid)) for name, grid in grids.items())
        self.say(
            f"Following {self.name(works.PAPER)}, we average over peers' treatments under {under}."
        )
        self.say("The spillover on the untreated extends their estimands." * ("SATU" in effects))
        if (reference := self.settings["reference"]) is not None:
            cited = self.cite(works.POLICY_CONTRASTS)
            self.say(f"We report each effect less its value at {reference:.3g} {cited}.")

    def observed(self, effects: Sequence[str]) -> None:
        self.say(
            f"We also estimated {join_words(effects)} at the observed allocation of treatment, "
            "which needs no policy. Those are doubly robust differences in differences "
            f"{self.cite(works.DOUBLY_ROBUST)}, in which total effects and spillovers are measured "
            "against untreated units with no treated peer "
            f"{self.cite(works.RINGS, works.EXPOSURE)}."
        )

    def averages(self) -> None:
        study, by = self.study, self.settings["by"]
        self.say(study.averaging, f"Effects are given for each value of {by}." * (by is not None))
        adjusted = f"We adjusted for {study.covariate_words}."
        self.say(adjusted if study.covariates else "We used no covariates.")

    def learners_words(self, study: Study) -> str:
        stacking, learners = study.settings["stacking"], str(study.settings["learners"])
        if not stacking:
            return "logistic and linear regression" if learners == "glm" else learners
        members = join_words(list(dict.fromkeys(study.weights["learner"])))
        weights = f"{study.provenance.inner_folds}-fold cross-validation"
        if stacking == "short":
            weights = f"short-stacking {self.cite(works.SHORT_STACKING)}"
        cited = self.cite(works.SUPER_LEARNER)
        return f"{study.ensemble} {cited}, which combined {members} with weights from {weights}"

    def fitting(self, learners: str = "", folds: Any = None) -> None:
        folds, repeats = folds or self.settings["folds"], self.settings["repeats"]
        learners = learners or self.learners_words(self.study)
        self.say(f"The treatment and outcome models were fitted by {learners}.")
        if folds == 1:
            self.say("The sample was not split.")
            return
        which = f"the folds in {folds}" if isinstance(folds, str) else f"{folds} folds"
        whole = ", which kept clusters whole" * self.study.has_peers
        self.say(f"They were cross-fitted {self.cite(works.CROSS_FITTING)} over {which}{whole}.")
        if repeats > 1:
            self.say(
                f"Estimates are means over {repeats} random splits, and their variance includes "
                "the spread between those."
            )

    def weighting(self) -> None:
        floor = self.settings["truncation"]
        if floor == "paper":
            self.say("Estimated probabilities were truncated at 0.05 and 0.95.")
        else:
            self.say(f"Estimated probabilities in denominators were bounded below at {floor:g}.")
        if self.settings.get("weighting", "normalised") == "normalised":
            self.say("Inverse probability weights were normalised within each group.")
        models = set(self.study.weights["nuisance"])
        if "attrition" in models:
            self.say(
                "Units with no outcome were represented by inverse probability weighting, which "
                "assumes that outcomes are missing at random."
            )

    def gaps(self) -> None:
        rule, dropped = self.settings["missing"], self.study.sample["dropped_units"]
        is_incomplete = bool(self.study.sample["incomplete_covariates"])
        if dropped or (is_incomplete and rule == "auto"):
            how = LEFT_OUT.get(rule, "Gaps that could not be imputed took units out of the sample")
            self.say(how + f"; the sample lost {count(dropped, 'unit')}" * bool(dropped) + ".")
        self.say(IMPUTED.get(rule, "") * is_incomplete)

    def inference(self, bands: str = "") -> None:
        corrected = self.settings.get("weighting", "normalised") == "normalised"
        self.say(
            f"Standard errors come from the influence function, and are {self.study.error_words}.",
            "They have a jackknife-type correction for leverage, and intervals use the t "
            "distribution with degrees of freedom that reflect the effective sample size."
            * corrected,
            f"Uniform {percent(self.settings['level'])} bands over {bands} come from a multiplier "
            "bootstrap." * bool(bands),
            "We do not report estimates that failed checks of overlap and effective sample size."
            * (not all(each.supported for each in self.study.entries)),
        )

    def sensitivity(self) -> None:
        self.say(
            f"Sensitivity to violations of parallel trends follows {self.name(works.SENSITIVITY)}."
        )

    def finish(self) -> Methods:
        self.say(
            f"We used cipsdid-sl {self.study.provenance.versions.get('cipsdid-sl', __version__)}."
        )
        cited = sorted(self._cited, key=lambda each: each.authors.lower())
        bibtex = "\n\n".join(each.bibtex() for each in cited) + "\n"
        return Methods(" ".join(self._sentences), list(map(str, cited)), bibtex)
