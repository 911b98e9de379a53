"""The sentences that several kinds of result share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..effects import EFFECTS
from ..errors import count, join_words
from ..estimator.reasons import Reason
from ..findings.curves import Numbers
from ..findings.notes import span
from ..findings.violations import Case
from ..robustness.intervals import Sensitivity
from .formats import Table, in_words
from .study import STACKED, outcome_name, treatment_name


def learner_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(filter(None, [settings["learners"], STACKED.get(settings["stacking"])]))


def split_words(folds: int | str, seed: int) -> str:
    if folds == 1:
        return "no sample splitting"
    return (
        f"folds from {folds}" if isinstance(folds, str) else f"{folds} folds"
    ) + f"; seed {seed}"


def size_words(units: int, clusters: int, sizes: Sequence[int]) -> str:
    return f"{count(units, 'unit')} in {count(clusters, 'cluster')} of size {span(sizes)}"


def columns_as_named(columns: Mapping[str, str]) -> set[str]:
    """Any other wording is a variable label, which a sentence quotes."""
    return {name for role, name in columns.items() if not role.endswith("_label")}


def key(tables: Iterable[Table]) -> str:
    """What the effects' short names in these tables stand for."""
    found = {row[0][:4] for table in tables for row in table.rows}
    names = [name for name in EFFECTS if name in found]
    words = [f"{name} is {EFFECTS[name].wording.removesuffix(f' ({name})')}" for name in names]
    return f"{join_words(words, comma=True)}." if words else ""


def effect_words(
    estimates: Mapping[str, Numbers],
    at: int,
    columns: Mapping[str, str],
    level: float,
    is_relative: bool,
    untreated: str = "the untreated",
) -> str:
    """Each effect with its estimate and interval. The first also says what acts on what."""
    names = {"treatment": treatment_name(columns), "outcome": outcome_name(columns)}
    names = {
        role: name if name in columns_as_named(columns) else f"“{name}”"
        for role, name in names.items()
    }
    clauses: list[str] = []
    for name, numbers in estimates.items():
        subject = EFFECTS[name].wording if clauses else EFFECTS[name].full_wording
        subject = subject.replace("the untreated", untreated).format(**names)
        change = "the change in " if is_relative else ""
        clauses.append(f"{change}{subject} {in_words(numbers, at, level)}")
    return join_words(clauses, comma=True)


def cannot_be_told(reasons: Mapping[str, Reason], place: str = "") -> str:
    """Of the effects with these names. Empty if there is none."""
    if not reasons:
        return ""
    is_learner = all(reason.blames_learner for reason in reasons.values())
    cause = "with this learner" if is_learner else "from these data"
    named = [EFFECTS[name].wording if name in EFFECTS else name for name in reasons]
    subject = join_words(named)
    return f"{subject[0].upper()}{subject[1:]}{place and f' at {place}'} cannot be told {cause}."


def worth_showing(cases: Iterable[Case], when: str = "") -> dict[str, Sensitivity]:
    """By name, the cases of a sensitivity analysis that are supported and not 0 by definition."""
    found = {}
    for labels, case in cases:
        subgroup = f" in group {labels['group']}" if "group" in labels else ""
        if case.supported and case.joint.std_error.any():
            found[f"{labels['effect']}{subgroup} {when}".strip()] = case
    return found


def breakdown_sentence(cases: Mapping[str, Sensitivity]) -> str:
    values = [f"{case.breakdown():.2g} for {name}" for name, case in cases.items()]
    if not values:
        return ""
    return (
        f"Breakdown values: {'; '.join(values)}. An interval excludes 0 while trends after "
        "treatment depart from parallel by less than that many times the most that they did "
        "before. A value of 0 means that it includes 0 even with parallel trends."
    )
