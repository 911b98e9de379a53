"""The paper's sample rules, with a count of whom each rule removes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from .counties import proxy_note
from .members import is_old_enough, member_notes, people_under
from .names import ANALYSIS_COLUMNS, COVARIATES, FOR_ROBUSTNESS, NAMES
from .rules import BY_VILLAGES, Rules
from .source import Source
from .survey import Survey

Steps = dict[str, pd.Series]  # the rules in order, each with who passes it
UNKNOWN_MARK = "rollout_unknown"  # a column of every CSV file


class NobodyLeft(cd.InputError):
    """One of the rules removes everyone."""


class Unknown(NamedTuple):
    """The counties that are early only if an unknown roll-out is; and the undated villages."""

    counties: int
    villages: int

    def __str__(self) -> str:
        counties = f"{self.counties} {'county' if self.counties == 1 else 'counties'}"
        villages = f"{self.villages} {'village' if self.villages == 1 else 'villages'}"
        return f"{counties} and {villages}" if self.villages else counties


@dataclass(frozen=True)
class AnalysisSample:
    frame: pd.DataFrame
    incomplete: pd.DataFrame  # those who would be in `frame` but for attrition
    flow: pd.DataFrame
    notes: list[str]
    synthetic: bool
    counties: tuple[int, int, int] | None = None  # in all, early and kept
    unknown: Unknown | None = None


def passes_all(steps: Steps) -> pd.Series:
    return pd.concat(steps, axis=1).all(axis=1)


def county_steps(survey: Survey, rules: Rules) -> Steps:
    county, early = survey.people["county"], survey.counties.early(rules)
    return {
        "County's roll-out known": county.isin(early.index),
        "County not covered by 2010": ~county.isin(early.index[early]),
    }


def unknown_rollout(survey: Survey, rules: Rules) -> Unknown | None:
    """Among the surveyed counties that are not early in any case. None if there is none."""
    late = ~survey.counties.early(replace(rules, unknown_early=False))
    table = survey.counties.unknown(rules)[late]
    found = Unknown(*map(int, table[table.index.isin(survey.people["county"])].sum()))
    return found if any(found) else None


def _eligible(people: pd.DataFrame, rules: Rules) -> Steps:
    hukou = "Agricultural or unified" if rules.unified_hukou else "Agricultural"
    steps = {
        f"{hukou} hukou": people["hukou"].isin([1, 3] if rules.unified_hukou else [1]),
        f"Aged 60 or over in {rules.age_wave}": is_old_enough(people["age"], rules),
    }
    if rules.drop_living_apart:
        steps["Not living apart from a spouse"] = ~people["living_apart"]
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


def person_steps(people: pd.DataFrame, rules: Rules) -> Steps:
    """Of the `people_under` these rules."""
    return {
        **_eligible(people, rules),
        **_alive(people),
        "Interviewed in 2013": people["in_2013"],
        "Household not split by 2013": ~people["split"],
        **_complete(people),
        **_unanticipated(people, rules),
    }


def _apply(
    people: pd.DataFrame, start: str, steps: Steps, unknown: pd.DataFrame | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`unknown` is by county, and the flow adds it up over those that are left."""
    keep = pd.Series(True, index=people.index)
    counts, unknowns = [], []
    for name, passes in {start: keep, **steps}.items():
        keep = keep & passes
        if not keep.any():
            raise NobodyLeft(f"Nobody is left after the rule {name!r}. Check its variables.")
        left = people.loc[keep, ["household", "county"]]
        counts.append((name, len(left), left["household"].nunique(), left["county"].nunique()))
        if unknown is not None:
            unknowns.append(unknown[unknown.index.isin(left["county"])].sum().astype(int))
    flow = pd.DataFrame(counts, columns=["rule", "people", "households", "counties"])
    for place, name in enumerate(("people", "households"), 1):
        flow.insert(place, f"{name}_removed", (-flow[name].diff()).fillna(0).astype(int))
    return people[keep], flow.join(pd.DataFrame(unknowns).rename(columns="unknown_{}".format))


def _described(people: pd.DataFrame) -> pd.DataFrame:
    """A missing value in the covariates of 2011 is not attrition."""
    return people.dropna(subset=COVARIATES)


def _later_notes(kept: pd.DataFrame, lost: pd.DataFrame) -> list[str]:
    notes = [
        "Members who count as living alone although they had an eligible spouse, who died, was "
        f"lost or has missing answers: {kept['household'].isin(lost['household']).sum():,}."
    ]
    if "pension_year" in kept:
        years = kept.loc[kept["pension"] == 1, "pension_year"]
        counts = [
            f"{count:,} in {year:.0f}" for year, count in years.value_counts().sort_index().items()
        ]
        notes.append(
            f"Pensions by the year in which they began: {', '.join(counts) or 'none is dated'}; "
            f"{years.isna().sum():,} have no such year. The outcome covers twelve months, so those "
            "that began in 2013 had little time to act."
        )
    return notes


def _unknown_note(unknown: Unknown, rules: Rules) -> str:
    why = "none of their respondents gives a year of first cover"
    if rules.rollout in BY_VILLAGES:
        why = (
            f"a village has the scheme but gives no year from {rules.earliest_year}, or no "
            "community was asked"
        )
    taken = "They are taken as late; --unknown-early takes them as early."
    taken = "They are taken as early." if rules.unknown_early else taken
    return f"Roll-out is unknown in {unknown}, as {why}. {taken}"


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
    survey.check(rules)
    people, by_county = people_under(survey, rules), county_steps(survey, rules)
    steps = {**by_county, **person_steps(people, rules)}
    kept, flow = _apply(people, "Respondents in 2011", steps, survey.counties.unknown(rules))
    eligible = passes_all({**by_county, **_eligible(people, rules)})
    in_target = passes_all(
        {"eligible": eligible, **_alive(people), **_unanticipated(people, rules)}
    )
    lost = people[eligible].drop(kept.index)
    incomplete = _described(people[in_target].drop(kept.index))
    followed = incomplete["in_2013"] & ~incomplete["split"]
    incomplete = incomplete.assign(pension=incomplete["pension"].where(followed))

    further = [name for name in FOR_ROBUSTNESS if name in people]
    frame = kept[ANALYSIS_COLUMNS + further].astype(dict.fromkeys(ANALYSIS_COLUMNS[3:], int))
    surveyed, placed, late = flow["counties"].iloc[:3].tolist()
    unknown = unknown_rollout(survey, rules)
    notes = _county_notes(survey, rules)
    notes += [_unknown_note(unknown, rules)] if unknown else []
    notes += [*member_notes(survey, kept, rules), *_later_notes(kept, lost), *survey.notes]
    return AnalysisSample(
        frame.reset_index(drop=True),
        incomplete[ANALYSIS_COLUMNS],
        flow,
        notes,
        survey.synthetic,
        (surveyed, placed - late, late),
        unknown,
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
    for key in FOR_ROBUSTNESS:
        if key in NAMES and (names[key] != NAMES[key] or source.has(key)):
            people[key] = source.numbers(key)
        elif key in source.frame:  # as in the analysis_sample.csv that a run writes
            people[key] = toolkit.numbers(source.frame, key)
    kept, flow = _apply(people, "Rows of the analysis file", _complete(people))
    incomplete = _described(people.drop(kept.index))[ANALYSIS_COLUMNS]
    # A run's own sample says how much of its roll-out is unknown.
    counts = re.findall(r"\d+", str(source.frame.get(UNKNOWN_MARK, [""])[0]))
    unknown = Unknown(*map(int, [*counts, 0][:2])) if counts else None
    frame = kept.reset_index(drop=True)
    return AnalysisSample(frame, incomplete, flow, [], source.is_synthetic, unknown=unknown)
