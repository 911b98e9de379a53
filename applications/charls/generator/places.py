"""The synthetic counties and villages. The first 110 counties are late, and the last 40 early."""

from typing import Any

import numpy as np
import pandas as pd

from ..rules import ANY_VILLAGE, BY_VILLAGES, BY_YEARS, ENROLLED_SHARE, MOST_VILLAGES, Rules
from .stata import DONT_KNOW

LATE_COUNTIES, EARLY_COUNTIES, VILLAGES = 110, 40, 3
COUNTIES = LATE_COUNTIES + EARLY_COUNTIES
WITHOUT_INCOME = (COUNTIES - 2, COUNTIES - 1)  # one poor and one rich, so the median stays


def county_code(county: int) -> str:
    return f"{1 + county % 28:02d}{10 + county // 28:02d}{1 + county % 7:02d}"


def low_income(sample: pd.DataFrame) -> list[int]:
    known = dict(zip(sample["county"] - 1, sample["low_income"]))
    return [known.get(county, county % 2) for county in range(COUNTIES)]


def enrolled_shares(rules: Rules, rng: np.random.Generator) -> np.ndarray:
    """For each county. Unless the rules go by these, five late counties look early."""
    cut = rules.enrolled_share if rules.rollout == ENROLLED_SHARE else 0.17
    late = cut * rng.uniform(0, 0.8, LATE_COUNTIES)
    early = cut + (1 - cut) * np.linspace(0.04, 0.7, EARLY_COUNTIES)
    if rules.rollout in BY_YEARS:
        late[:5] = 0.6
    return np.concatenate([late, early])


def _early_years(county: int, rules: Rules) -> list[int]:
    """What those of a county's villages report that began the scheme by 2010."""
    early, misleading = county >= LATE_COUNTIES, county % 10 == 3
    year = rules.earliest_year if county % 2 else 2010
    if rules.rollout not in BY_VILLAGES:
        return [year] * VILLAGES if early != misleading else []
    if early:
        return [year] * (1 if rules.rollout == ANY_VILLAGE and county % 4 < 2 else 2)
    if misleading:
        return [rules.earliest_year - 1] * 2
    return [year] if rules.rollout == MOST_VILLAGES and county % 10 == 4 else []


def _incomes(county: int, low: int, rng: np.random.Generator) -> np.ndarray:
    incomes = rng.uniform(1500, 3000, VILLAGES) if low else rng.uniform(3500, 6000, VILLAGES)
    if county in WITHOUT_INCOME:
        incomes[:] = 0, np.nan, DONT_KNOW
    elif county % 4 == 0:
        incomes[-1] = rng.choice([-999, -9999, DONT_KNOW])
    elif county % 4 == 1:  # either would put the county's mean on the wrong side
        incomes[1:] = (incomes[1], 90_000) if low else (0, 0)
    return incomes


def communities(low_income: list[int], rules: Rules, rng: np.random.Generator) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for county, low in enumerate(low_income):
        others = rng.choice([np.nan, 2011, 1988, 2003], VILLAGES, p=[0.6, 0.3, 0.05, 0.05])
        years = [*_early_years(county, rules), *others]
        for village, income in enumerate(_incomes(county, low, rng)):
            community, year = f"{county_code(county)}{village + 1}", years[village]
            part = rng.choice(["", " ", "01"])
            rows.append((community, part, 2 if np.isnan(year) else 1, year, income))
            if part == "01":  # a second part, whose answers would mislead
                rows.append((community, "02", 1, 2009, 90_000))
    columns = ["communityID", "sub_commuID", "jg033", "jg034", "jj016"]
    return _with_unknown_years(pd.DataFrame(rows[::-1], columns=columns), rules)


def _with_unknown_years(rows: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Undated villages, and counties where nobody was asked, lie on the side that the rules say."""
    county = rows["communityID"].str[:6].map({county_code(each): each for each in range(COUNTIES)})
    is_main, is_early = rows["sub_commuID"] != "02", county >= LATE_COUNTIES
    if rules.unknown_early and rules.rollout in BY_VILLAGES:
        rows.loc[is_main & ~is_early & (rows["jg034"] < rules.earliest_year), "jg034"] = 2011
        undated, unasked = is_early & (county % 5 == 0), is_early & (county % 5 == 1)
        rows.loc[is_main & undated, "jg033"] = 1
    else:
        undated, unasked = rows["jg034"] == 2003, ~is_early & (county % 25 == 7)
    rows.loc[is_main & undated, "jg034"] = np.where(county[is_main & undated] % 2, DONT_KNOW, 1995)
    rows.loc[is_main & unasked, ["jg033", "jg034"]] = np.nan
    return rows


def county_table(low_income: list[int]) -> pd.DataFrame:
    """For --county-table, with a row for each community and years from 2008."""
    rows = []
    for county, low in enumerate(low_income):
        year = 2011 + county % 2 if county < LATE_COUNTIES else 2008 + county % 3
        rows += [(f"{county_code(county)}{each + 1}", year, low) for each in range(VILLAGES)]
    return pd.DataFrame(rows, columns=["communityID", "rollout_year", "low_income"])
