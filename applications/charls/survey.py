"""All that is read from the raw files, before any sample rule is applied."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import cipsdid_sl as cd

from . import counties
from .downloads import Downloads
from .rules import Rules
from .waves import read_people

# What is lost with each optional item.
WITHOUT = {
    "stated_age": "People with no year of birth are dropped",
    "living_apart": "Spouses who live apart cannot be counted or dropped",
    "other_pension": "Rural and residents' pensions cannot be counted",
    "allowance": "The old-age allowance cannot be counted",
    "first_cover": "Roll-out cannot be judged by respondents' first years of cover",
    "corrected_birth": "Birth dates cannot be corrected",
    "interview_date": "Age cannot be counted in completed years",
    "farm_2011_corrected": "There is no analysis of the outcome as respondents corrected it",
    "pension_year": "There is no analysis by the year in which the pension began",
    "died": "Deaths are not told apart from other losses",
    "baseline_weight": "There is no analysis with the baseline weights",
    "longitudinal_weight": "There is no analysis with the longitudinal weights",
}
NEEDS = {
    "--drop-living-apart": "living_apart",
    "--other-pensions": "other_pension",
    "--old-age-allowance": "allowance",
    "--rollout first-cover": "first_cover",
    "--corrected-births": "corrected_birth",
    "--completed-years": "interview_date",
}


@dataclass(frozen=True)
class Survey:
    people: pd.DataFrame
    counties: counties.CountyTable | counties.Proxies
    notes: list[str]
    lacking: Mapping[str, str]
    synthetic: bool

    @property
    def has_proxies(self) -> bool:
        return isinstance(self.counties, counties.Proxies)

    def check(self, rules: Rules) -> None:
        """Refuse a reading that needs an optional item which the files lack."""
        for flag in rules.flags():
            if (item := NEEDS.get(flag)) in self.lacking:
                raise cd.InputError(f"{flag} cannot be applied. {self.lacking[str(item)]}")

    def allows(self, rules: Rules) -> bool:
        return not any(NEEDS.get(flag) in self.lacking for flag in rules.flags())


def _without(lacking: Mapping[str, str]) -> list[str]:
    """One note for each reason, as one absent file can take two items with it."""
    losses: dict[str, str] = {}
    for item, reason in lacking.items():
        losses[reason] = f"{losses.get(reason, '')}{WITHOUT[item]}. "
    return [loss + reason for reason, loss in losses.items()]


def read_survey(
    folders: Mapping[int, Path],
    names: Mapping[str, str],
    county_table: Path | None = None,
    earliest_year: int = Rules.earliest_year,
) -> Survey:
    downloads = Downloads(folders, names)
    people = read_people(downloads)
    known: counties.CountyTable | counties.Proxies
    if county_table:
        known = counties.from_table(downloads.read(county_table), people["county"], earliest_year)
    else:
        known = counties.from_communities(downloads.open(2011, "community_file"), people)
    people["low_income"] = people["county"].map(known.low_income)
    notes = [*downloads.notes, *_without(downloads.lacking)]
    return Survey(people, known, notes, downloads.lacking, downloads.synthetic)
