"""The synthetic respondents' answers, in the survey's files, variables and codes."""

from typing import Any

import numpy as np
import pandas as pd

from ..rules import Rules
from . import details
from .places import enrolled_shares
from .stata import DONT_KNOW, ERROR, GBK_LABEL, REFUSED, to_stata

BLANK_IDS = 13


def _pension_items(enrolled: Any, receiving: Any, rng: np.random.Generator, wave: int) -> list[Any]:
    """Enrolled, receiving (asked of enrollees only), and the years of each, some too early."""
    years = rng.choice([1998, 2005, wave - 1, wave], len(receiving), p=[0.02, 0.02, 0.56, 0.4])
    return [
        2.0 - enrolled,
        np.where(enrolled, 2.0 - receiving, np.nan),
        np.where(enrolled, years, np.nan),
        np.where(receiving, years, np.nan),
    ]


def _enrolled_2011(people: pd.DataFrame, rules: Rules, rng: np.random.Generator) -> pd.Series:
    """Each county's share of its respondents, starting with those who have a pension already."""
    place = (~people["already"]).groupby(people["county"]).rank(method="first", pct=True)
    return people["already"] | (place <= enrolled_shares(rules, rng)[people["county"]])


def _demographics(people: pd.DataFrame, rules: Rules, rng: np.random.Generator) -> dict[str, Any]:
    exclusion, size = people["exclusion"], len(people)
    age = people["age"] - (rules.age_wave - 2011)
    stated = people.index.isin(people.index[(exclusion == "") & people["born_2013"].isna()][:34])
    return {
        "rgender": np.where(exclusion == "odd sex", 3, 1 + people["female"]),
        "ba002_1": np.where(stated | (exclusion == "no age"), np.nan, people["born_2011"]),
        "ba002_2": people["born_month"],
        "ba004": np.where(stated, age, np.nan),
        "bc001": np.select(
            [exclusion == "urban", people["unified"]], [rng.choice([2, 2, 2, 4], size), 3], 1
        ),
        "bd001": np.select(
            [exclusion == "no schooling", people["primary"] == 1, people["junior_high"] == 1],
            [REFUSED, 4, rng.integers(5, 11, size)],
            rng.integers(1, 4, size),
        ),
        "be001": np.select(
            [people["apart"], people["household"].duplicated(keep=False)],
            [rng.choice([2, 2, 3], size), 1],
            rng.choice([4, 5, 5, 5, 6], size),
        ),
    }


def wave_2011(people: pd.DataFrame, rules: Rules, rng: np.random.Generator) -> dict[str, bytes]:
    ids = people[["householdID", "communityID"]].assign(ID=people["householdID"] + people["person"])
    enrolled = _enrolled_2011(people, rules, rng)
    covered = enrolled & (people["exclusion"] == "early") & (people["pension"] == 1)
    answers = _pension_items(enrolled, people["already"] | covered, rng, 2011)
    items = dict(zip(["fn071", "fn077", "fn073_1", "fn078_1"], answers))
    items["fn073_1"] = details.first_cover(people, enrolled, 2011, rules, np.random.default_rng(3))
    dates = people[["iyear", "imonth"]].mask(people["exclusion"] == "no age", "")  # they are text
    work = ids.assign(fa001=2 - people["farm_2011"], **items)
    return {
        "2011/demographic_background.dta": to_stata(
            ids.assign(**_demographics(people, rules, rng)),
            {"rgender": {1: "1 Male", 2: "2 Female", 3: " "}},
        ),
        "2011/work_retirement_and_pension.dta": to_stata(
            work, {"fa001": {1: GBK_LABEL, 2: "2 No"}}
        ),
        "2011/weight.dta": to_stata(ids.assign(ind_weight_ad2=people["weight"], **dates)),
    }


def _ids_2013(people: pd.DataFrame) -> pd.DataFrame:
    tenth_digit = np.where(people["exclusion"] == "split", people["person"].str[1], "0")
    household = people["householdID"] + tenth_digit
    return people[["communityID"]].assign(householdID=household, ID=household + people["person"])


def wave_2013(people: pd.DataFrame, rules: Rules, rng: np.random.Generator) -> dict[str, bytes]:
    newcomers = people[people["member"] == 2].iloc[:50].assign(person="03", exclusion="")
    stayers = people[~people["exclusion"].isin(["died", "lost"])]
    people = pd.concat([stayers, newcomers], ignore_index=True)
    exclusion, size, ids = people["exclusion"], len(people), _ids_2013(people)

    # If the rules count other pensions, some of the treated have one; if not, some of the rest.
    treated = people["pension"] == 1
    other = (treated == rules.other_pensions) & (exclusion == "") & (rng.random(size) < 0.1)
    rural = rng.random(size) < 0.5
    receiving = treated & ~other
    answers = _pension_items(receiving | (rng.random(size) < 0.15), receiving, rng, 2013)
    items = dict(zip(["fn069_w2", "fn075_w2", "fn071_w2_1", "fn076_w2_1"], answers))
    items["fn069_w2"] = np.where(exclusion == "no receipt", 1.0, items["fn069_w2"])
    items["fn075_w2"] = np.where(exclusion == "no receipt", DONT_KNOW, items["fn075_w2"])
    work = ids.assign(
        fa001=np.where(exclusion == "no farm", ERROR, 2.0 - people["farm_2013"]),
        fn058_w2_1_=np.where(other & rural, 2, rng.choice([np.nan, 1], size, p=[0.95, 0.05])),
        fn058_w2_2_=np.where(other & ~rural, 2, np.nan),
        fn077_w2=np.where(receiving, rng.choice([55, 55, 60, -999, -9999], size), np.nan),
        **items,
    )
    own = np.random.default_rng(4)
    work = details.later_items(people, work, rules, own)
    return {
        "2013/Demographic_Background.dta": to_stata(ids.assign(**details.births_2013(people, own))),
        "2013/Work_Retirement_and_Pension.dta": to_stata(work, {"fa001": {1: "Yes", 2: "No"}}),
    }


def weights_2013(people: pd.DataFrame, rng: np.random.Generator) -> bytes:
    people = people[people["exclusion"] != "lost"]
    weights = _ids_2013(people).assign(
        INDV_L_weight=people["weight"] * rng.uniform(1.05, 1.25, len(people)),
        INDV_L_Died=(people["exclusion"] == "died").astype(int),
    )
    blank = weights.iloc[:BLANK_IDS].assign(ID="", INDV_L_weight=np.nan)
    return to_stata(pd.concat([blank, weights]))
