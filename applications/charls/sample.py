"""The paper's sample rules, with a count of whom each rule removes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Mapping

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from .counties import proxy_note
from .names import ANALYSIS_COLUMNS, COVARIATES, NAMES, WEIGHTS
from .rules import Rules
from .source import Source
from .survey import Survey

Steps = dict[str, pd.Series]  # the rules in order, each with who passes it


class NobodyLeft(cd.InputError):
    """One of the rules removes everyone."""


@dataclass(frozen=True)
class AnalysisSample:
    frame: pd.DataFrame
    incomplete: pd.DataFrame  # those who would be in `frame` but for attrition
    flow: pd.DataFrame
    notes: list[str]
    synthetic: bool
    counties: tuple[int, int, int] | None = None  # in all, early and kept


def passes_all(steps: Steps) -> pd.Series:
    return pd.concat(steps, axis=1).all(axis=1)


def county_steps(survey: Survey, rules: Rules) -> Steps:
    county, early = survey.people["county"], survey.counties.early(rules)
    return {
        "County's roll-out known": county.isin(early.index),
        "County not covered by 2010": ~county.isin(early.index[early]),
    }


def treatment(survey: Survey, rules: Rules) -> pd.Series:
    receiving = survey.people["receiving_2013"]
    if rules.other_pensions:
        return receiving.mask(survey.needed("other_pension", "--other-pensions"), 1.0)
    return receiving


def _eligible(survey: Survey, rules: Rules) -> Steps:
    people = survey.people
    hukou = "Agricultural or unified" if rules.unified_hukou else "Agricultural"
    steps = {
        f"{hukou} hukou": people["hukou"].isin([1, 3] if rules.unified_hukou else [1]),
        f"Aged 60 or over in {rules.age_wave}": people["age"] + rules.age_wave - 2011 >= 60,
    }
    if rules.drop_living_apart:
        apart = survey.needed("living_apart", "--drop-living-apart")
        steps["Not living apart from a spouse"] = ~apart
    return steps


def _alive(people: pd.DataFrame) -> Steps:
    if "died" not in people:
        return {}
    return {"Not known to have died by 2013": people["in_2013"] | (people["died"] != 1)}


def _complete(people: pd.DataFrame) -> Steps:
    return {
        "Pension receipt in 2013 known": people["pension"].notna(),
        "Farm work known in both waves": people[["farm_2011", "farm_2013"]].notna().all(axis=1),
        "County's income known": people["low_income"].notna(),
        "Covariates known": people[COVARIATES].notna().all(axis=1),
    }


def _unanticipated(people: pd.DataFrame, rules: Rules) -> Steps:
    if not rules.drop_early_recipients:
        return {}
    affected = people["household"].isin(people.loc[people["receiving_2011"] == 1, "household"])
    return {"Nobody in the household received it in 2011": ~affected}


def person_steps(survey: Survey, rules: Rules) -> Steps:
    people = survey.people.assign(pension=treatment(survey, rules))
    return {
        **_eligible(survey, rules),
        **_alive(people),
        "Interviewed in 2013": people["in_2013"],
        "Household not split by 2013": ~people["split"],
        **_complete(people),
        **_unanticipated(people, rules),
    }


def _apply(people: pd.DataFrame, start: str, steps: Steps) -> tuple[pd.DataFrame, pd.DataFrame]:
    keep = pd.Series(True, index=people.index)
    counts = []
    for name, passes in {start: keep, **steps}.items():
        keep = keep & passes
        if not keep.any():
            raise NobodyLeft(f"Nobody is left after the rule {name!r}. Check its variables.")
        left = people.loc[keep, ["household", "county"]]
        counts.append((name, len(left), left["household"].nunique(), left["county"].nunique()))
    flow = pd.DataFrame(counts, columns=["rule", "people", "households", "counties"])
    for place, name in enumerate(("people", "households"), 1):
        flow.insert(place, f"{name}_removed", (-flow[name].diff()).fillna(0).astype(int))
    return people[keep], flow


def _described(people: pd.DataFrame) -> pd.DataFrame:
    """A gap in the covariates of 2011 is not attrition."""
    return people.dropna(subset=COVARIATES)


def _member_notes(kept: pd.DataFrame, lost: pd.DataFrame, rules: Rules) -> list[str]:
    """Those in the sample who strain the paper's description of it."""
    notes = []
    if not rules.drop_early_recipients:
        notes.append(
            "Members who already received the pension in 2011, against the no-anticipation "
            f"assumption: {(kept['receiving_2011'] == 1).sum():,}. --drop-early-recipients "
            "removes their households."
        )
    if "living_apart" in kept and not rules.drop_living_apart:
        notes.append(
            "Members who are separated or live apart from their spouse: "
            f"{kept['living_apart'].sum():,}. --drop-living-apart removes them."
        )
    if "other_pension" in kept and not rules.other_pensions:
        notes.append(
            "Untreated members who report a rural or residents' pension in 2013: "
            f"{((kept['other_pension'] == 1) & (kept['pension'] == 0)).sum():,}. "
            "--other-pensions counts them as treated."
        )
    notes.append(
        "Members who count as living alone although they had an eligible spouse, who died, was "
        f"lost or has missing answers: {kept['household'].isin(lost['household']).sum():,}."
    )
    return notes


def _county_notes(survey: Survey, rules: Rules) -> list[str]:
    county = survey.people["county"]
    placed = county.isin(survey.counties.early(rules).index)
    unknown = {
        "no row in the community file": county[~placed],
        "no known income": county[placed & survey.people["low_income"].isna()],
    }
    notes = [proxy_note(rules)] if survey.has_proxies else []
    for lack, codes in unknown.items():
        if len(codes):
            notes.append(
                f"Counties with {lack}, whose people are dropped: {', '.join(sorted(set(codes)))}."
                " --county-table can supply them."
            )
    return notes


def select(survey: Survey, rules: Rules) -> AnalysisSample:
    people = survey.people.assign(pension=treatment(survey, rules))
    by_county = county_steps(survey, rules)
    kept, flow = _apply(people, "Respondents in 2011", {**by_county, **person_steps(survey, rules)})
    eligible = passes_all({**by_county, **_eligible(survey, rules)})
    in_target = passes_all(
        {"eligible": eligible, **_alive(people), **_unanticipated(people, rules)}
    )
    lost = people[eligible].drop(kept.index)
    incomplete = _described(people[in_target].drop(kept.index))
    followed = incomplete["in_2013"] & ~incomplete["split"]
    incomplete = incomplete.assign(pension=incomplete["pension"].where(followed))

    weights = [name for name in WEIGHTS if name in people]
    frame = kept[ANALYSIS_COLUMNS + weights].astype(dict.fromkeys(ANALYSIS_COLUMNS[3:], int))
    surveyed, placed, late = flow["counties"].iloc[:3].tolist()
    return AnalysisSample(
        frame.reset_index(drop=True),
        incomplete[ANALYSIS_COLUMNS],
        flow,
        [*_county_notes(survey, rules), *_member_notes(kept, lost, rules), *survey.notes],
        survey.synthetic,
        (surveyed, placed - late, late),
    )


def from_analysis_file(path: Path, names: Mapping[str, str]) -> AnalysisSample:
    """One row for each member, to whom the sample rules have been applied already."""
    source = Source.read(path, names, [])
    people = pd.DataFrame({key: source.text(key) for key in ANALYSIS_COLUMNS[:3]})
    for key in ANALYSIS_COLUMNS[3:]:
        if key == "age_squared":
            people[key] = people["age"] ** 2
        else:
            people[key] = source.numbers(key) if key == "age" else source.zero_one(key)
    for key in WEIGHTS:
        if names[key] != NAMES[key] or source.has(key):
            people[key] = source.numbers(key)
        elif key in source.frame:  # as in the analysis_sample.csv that a run writes
            people[key] = toolkit.numbers(source.frame, key)
    kept, flow = _apply(people, "Rows of the analysis file", _complete(people))
    incomplete = _described(people.drop(kept.index))[ANALYSIS_COLUMNS]
    return AnalysisSample(kept.reset_index(drop=True), incomplete, flow, [], source.is_synthetic)
