"""An analysis by exposure as a paper gives it: its table's entries, and its methods paragraph."""

from ..designs.exposure.sample import NEIGHBOURS, PEERS
from ..effects import EFFECTS
from ..errors import show_some
from ..findings.exposures import ExposureFindings
from . import references as works
from .methods import Methods, Writer
from .study import Entry, Study

PANEL, OVERALL = "By level of exposure", "Over all levels of exposure"
LEVELS = (
    "With no outcome from before treatment, this compares levels. So it needs groups that are "
    "alike given the covariates, as in a randomised study, in place of parallel trends."
)


def _errors(findings: ExposureFindings) -> str:
    """Empty where they are just clustered."""
    if km := findings.settings["conley_km"]:
        return f"robust to spatial correlation, with a Bartlett kernel that ends at {km:g} km"
    links = findings.sample["links"]
    return f"robust to dependence between units within {links} links" * bool(links)


def exposure_study(findings: ExposureFindings) -> Study:
    labels = [*findings.levels["exposure"].tolist()]
    entries = [
        Entry(PANEL, str(level), each.effect, each.subgroup, each.numbers, at)
        for level in labels
        for each in findings.estimates
        for at, own in enumerate(each.levels[:-1])
        if own == level
    ]
    entries += [
        Entry(PANEL, "All levels", each.effect, each.subgroup, each.numbers, -1, OVERALL)
        for each in findings.estimates
    ]
    notes = [
        f"Exposure is {findings.meaning}; the base level is {findings.base}.",
        LEVELS * findings.compares_levels,
    ]
    return Study.of(findings, entries, _errors(findings), notes)


def exposure_methods(findings: ExposureFindings) -> Methods:
    writer = Writer(exposure_study(findings))
    design, assumed = "difference-in-differences", "trends would have been parallel"
    if findings.compares_levels:
        design = "comparing levels of the outcome"
        assumed = "the groups' outcomes would have been alike"
    writer.opening(f"by {design}, at each level of exposure to other units' treatment")
    cited = writer.cite(works.TWO_STAGES, works.RINGS, works.EXPOSURE)
    writer.say(
        f"Exposure is {findings.meaning}, with the levels "
        f"{show_some(findings.levels['exposure'], 10)} {cited}."
    )
    writer.effects(name for name in EFFECTS if any(e.effect == name for e in findings.estimates))
    writer.say(
        "Direct effects compare treated with untreated units at one level. Total effects and "
        f"spillovers are measured against untreated units at the level {findings.base}.",
        f"We assume that there is no spillover at that level, and that {assumed} given the "
        f"covariates. Each comparison is doubly robust {writer.cite(works.DOUBLY_ROBUST)}.",
    )
    writer.averages()
    if {NEIGHBOURS, PEERS} & set(findings.columns["covariates"].split(", ")):
        writer.say("A unit's number of neighbours or peers was adjusted for in every case.")
    writer.gaps()
    writer.fitting()
    writer.weighting()
    writer.inference("the levels")
    if writer.study.errors:
        source = works.CONLEY if findings.settings["conley_km"] else works.NETWORK
        writer.say(
            f"The variance estimator follows {writer.name(source)}, and the effective sample size "
            "counts independent areas."
        )
    writer.say("A placebo analysis used outcomes from before treatment." * bool(findings.placebo))
    return writer.finish()
