"""The answers that only some readings use: dates, years of cover, the allowance and denials.

Each is set so that the hidden reading finds the hidden sample, and the opposite one does not. They
have their own random numbers, so that the other answers do not depend on them.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..rules import FIRST_COVER, Rules
from .places import LATE_COUNTIES
from .stata import DONT_KNOW

Random = np.random.Generator


def with_dates(people: pd.DataFrame, rules: Rules, rng: Random) -> pd.DataFrame:
    """Adds the interview's date, and the dates of birth that were given in each wave."""
    size, age = len(people), people["age"] - (rules.age_wave - 2011)
    is_late = people["county"] % 20 == 9  # a few counties were interviewed early in 2012
    year, month = 2011 + is_late, np.where(is_late, 1, 6) + people["county"] % 3
    born_month = rng.choice(13, size, p=[0.04, *[0.08] * 12])  # 0 is "don't know"
    born = year - age - (month < born_month) if rules.completed_years else 2011 - age
    disputes = people["exclusion"].isin(["", "young"]) & (rng.random(size) < 0.06)
    other = born + rng.choice([-3, -1, 1, 2], size)
    first, second = (other, born) if rules.corrected_births else (born, other)
    return people.assign(
        iyear=year.astype(str),
        imonth=month.map("{:02d}".format),
        born_2011=np.where(disputes, first, born),
        born_2013=np.where(disputes, second, np.nan),
        born_month=born_month,
    )


def births_2013(people: pd.DataFrame, rng: Random) -> dict[str, Any]:
    """Only those who say that their date was wrong give another, and a few of them give none."""
    corrects = people["born_2013"].notna()
    return {
        "ba001_w2_1": np.where(corrects | (rng.random(len(people)) < 0.005), 2, 1),
        "ba002_1": people["born_2013"],
        "ba002_2": people["born_month"].where(corrects),
    }


def first_cover(people: pd.DataFrame, enrolled: Any, wave: int, rules: Rules, rng: Random) -> Any:
    """Unless the rules go by these years, every tenth county's mislead."""
    county, size, decides = people["county"], len(people), rules.rollout == FIRST_COVER
    is_early = county >= LATE_COUNTIES
    early = is_early if decides else is_early != (county % 10 == 3)
    start = np.where(early, np.where(county % 2, rules.earliest_year, 2010), 2011 + county % 2)
    year = np.minimum(start + (rng.random(size) < 0.2), wave).astype(float)
    wrong = rng.random(size) < np.where(decides & ~is_early & (county % 10 == 3), 0.7, 0.03)
    year[wrong] = rules.earliest_year - 1
    year[rng.random(size) < 0.02] = DONT_KNOW
    nobody_knows = (is_early == rules.unknown_early) & (county % 15 == 0)
    return np.where(enrolled, np.where(nobody_knows, DONT_KNOW, year), np.nan)


def later_items(
    people: pd.DataFrame, work: pd.DataFrame, rules: Rules, rng: Random
) -> pd.DataFrame:
    """The work file of 2013, with the years of cover and receipt, the allowance and the denials."""
    size, receiving = len(people), work["fn075_w2"] == 1
    chosen = (people["exclusion"] == "") & (rng.random(size) < 0.08)
    instead = chosen & receiving & rules.old_age_allowance
    # Some get it beside their pension; if the rules do not count it, some of the untreated do too.
    allowance = chosen & (receiving | (not rules.old_age_allowance))
    years = rng.choice([2011, 2012, 2013, 1998, DONT_KNOW], size, p=[0.25, 0.4, 0.3, 0.02, 0.03])
    items = {
        "fn075_w2": work["fn075_w2"].mask(instead, 2),
        "fn071_w2_1": first_cover(people, work["fn069_w2"] == 1, 2013, rules, rng),
        "fn076_w2_1": np.where(receiving & ~instead, years, np.nan),
        "fn080_w2": np.where(rng.random(size) < 0.01 * ~allowance, DONT_KNOW, 2 - allowance),
    }
    change = people["farm_2013"] - people["farm_2011"]
    for name, way, share in (("fa006_w2_1", -1, 0.4), ("fa006_w2_2", 1, 0.75)):
        items[name] = np.where(change == way, 1 + (rng.random(size) < share), np.nan)
        items[f"{name}_1"] = np.where(items[name] == 1, rng.choice([2012, 2013], size), np.nan)
    return work.assign(**items)
