"""Each respondent's age and treatment under a reading, and whom the other readings would change."""

from dataclasses import replace
from typing import Any

import pandas as pd

from .rules import Rules
from .survey import Survey


def age(people: pd.DataFrame, rules: Rules) -> pd.Series:
    """In 2011. Where a month or the interview's date is unknown, only years are counted."""
    wanted = "birth_year birth_month corrected_birth corrected_month interview_month stated_age"
    known = people.reindex(columns=wanted.split())
    year, month = known["birth_year"], known["birth_month"]
    if rules.corrected_births:
        corrects = known["corrected_birth"].notna()
        year = year.mask(corrects, known["corrected_birth"])
        month = month.mask(corrects, known["corrected_month"])
    years = 2011 - year
    if rules.completed_years:
        years = people["interview_year"].fillna(2011) - year - (known["interview_month"] < month)
    return years.fillna(known["stated_age"])


def treatment(people: pd.DataFrame, rules: Rules) -> pd.Series:
    receiving = people["receiving_2013"]
    counted = {"other_pension": rules.other_pensions, "allowance": rules.old_age_allowance}
    for item in (item for item, counts in counted.items() if counts):
        receiving = receiving.mask(people[item] == 1, 1.0)
    return receiving


def people_under(survey: Survey, rules: Rules) -> pd.DataFrame:
    years = age(survey.people, rules)
    return survey.people.assign(
        age=years, age_squared=years**2, pension=treatment(survey.people, rules)
    )


def is_old_enough(years: pd.Series, rules: Rules) -> pd.Series:
    return years + rules.age_wave - 2011 >= 60


def member_notes(survey: Survey, kept: pd.DataFrame, rules: Rules) -> list[str]:
    """Those in the sample who strain the paper's description of it, with the flag for each."""

    def untreated_with(item: str) -> pd.Series:
        return (kept[item] == 1) & (kept["pension"] == 0)

    strains = {
        "drop_early_recipients": (
            "Members who already received the pension in 2011, against the no-anticipation "
            "assumption: {:,}. {} removes their households.",
            lambda other: kept["receiving_2011"] == 1,
        ),
        "drop_living_apart": (
            "Members who are separated or live apart from their spouse: {:,}. {} removes them.",
            lambda other: kept["living_apart"],
        ),
        "other_pensions": (
            "Untreated members who report a rural or residents' pension in 2013: {:,}. {} counts "
            "them as treated.",
            lambda other: untreated_with("other_pension"),
        ),
        "old_age_allowance": (
            "Untreated members who get an old-age allowance in 2013, which may be this pension "
            "under another name: {:,}. {} counts them as treated.",
            lambda other: untreated_with("allowance"),
        ),
        "corrected_births": (
            "Members who corrected their date of birth in 2013: {:,}. {} uses the new one.",
            lambda other: age(kept, other) != kept["age"],
        ),
        "completed_years": (
            "Members who are under 60 in completed years: {:,}. {} counts age so.",
            lambda other: ~is_old_enough(age(kept, other), rules),
        ),
    }
    notes = []
    for name, (words, who) in strains.items():
        flag: dict[str, Any] = {name: True}
        other = replace(rules, **flag)
        if other != rules and survey.allows(other):
            notes.append(words.format(who(other).sum(), "--" + name.replace("_", "-")))
    return notes
