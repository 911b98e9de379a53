"""Which counties had the scheme early, and which have low income."""

from dataclasses import dataclass, replace

import pandas as pd

import cipsdid_sl as cd

from .rules import (
    ANY_VILLAGE,
    BY_VILLAGES,
    BY_YEARS,
    ENROLLED_SHARE,
    FIRST_COVER,
    LAST_EARLY_YEAR,
    Rules,
)
from .source import Source

TABLE_YEARS = (2008, 2020)
ID_REMEDY = "Give every row the seven digits of communityID, or every row the first six."


def _none_unknown(counties: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"counties": False, "villages": 0}, counties)


@dataclass(frozen=True)
class CountyTable:
    """The user's own county data. Both are indexed by county."""

    rollout_year: pd.Series
    low_income: pd.Series

    def early(self, rules: Rules) -> pd.Series:
        return self.rollout_year <= LAST_EARLY_YEAR

    def unknown(self, rules: Rules) -> pd.DataFrame:
        return _none_unknown(self.rollout_year.index)


@dataclass(frozen=True)
class Proxies:
    """What the survey itself says of its counties. All are indexed by county."""

    villages: pd.DataFrame  # a row for each: if it was `asked` and `has` the scheme, and its `year`
    enrolled: pd.Series  # the share of respondents in 2011
    low_income: pd.Series
    first_cover: pd.DataFrame  # a row for each respondent, with the year given in each wave

    def _undated(self, rules: Rules) -> pd.Series:
        """The villages that have the scheme, but give no year or one from before it began."""
        return self.villages["has"] & ~(self.villages["year"] >= rules.earliest_year)

    def _by_villages(self, rules: Rules) -> pd.Series:
        began = self.villages["year"].between(rules.earliest_year, LAST_EARLY_YEAR)
        early = (began | (self._undated(rules) & rules.unknown_early)).groupby(level=0).sum()
        asked = self.villages["asked"].groupby(level=0).sum()
        enough = early > (0 if rules.rollout == ANY_VILLAGE else asked / 2)
        return enough | ((asked == 0) & rules.unknown_early)

    def _by_first_cover(self, rules: Rules) -> pd.Series:
        """The answer of 2011 comes first, as it was nearer to the time."""
        years = self.first_cover.where(self.first_cover >= rules.earliest_year)
        median = (
            years["first_cover_2011"].fillna(years["first_cover_2013"]).groupby(level=0).median()
        )
        return (median <= LAST_EARLY_YEAR) | (median.isna() & rules.unknown_early)

    def unknown(self, rules: Rules) -> pd.DataFrame:
        """Whether each county is early only if the unknown is, and its undated villages."""
        if rules.rollout not in BY_YEARS:
            return _none_unknown(self.enrolled.index)
        late, early = (self.early(replace(rules, unknown_early=each)) for each in (False, True))
        undated = (self._undated(rules) & (rules.rollout in BY_VILLAGES)).groupby(level=0).sum()
        return pd.DataFrame({"counties": early & ~late}).assign(
            villages=undated.reindex(early.index, fill_value=0)
        )

    def early(self, rules: Rules) -> pd.Series:
        """For each county of which this reading can tell."""
        if rules.rollout in BY_VILLAGES:
            return self._by_villages(rules)
        if rules.rollout == FIRST_COVER:
            return self._by_first_cover(rules)
        if rules.rollout == ENROLLED_SHARE:
            return self.enrolled >= rules.enrolled_share
        # Counties that tie for the last place are all early: their codes should not decide.
        return (self.enrolled.rank(method="min", ascending=False) <= 40) & (self.enrolled > 0)


def proxy_note(rules: Rules) -> str:
    if rules.rollout in BY_VILLAGES:
        villages = "one" if rules.rollout == ANY_VILLAGE else "more than half"
        early = f"{villages} of its villages began the scheme from {rules.earliest_year} to 2010"
    elif rules.rollout == FIRST_COVER:
        early = f"its respondents' median year of first cover is from {rules.earliest_year} to 2010"
    elif rules.rollout == ENROLLED_SHARE:
        early = f"at least {100 * rules.enrolled_share:g}% of its respondents were enrolled in 2011"
    else:
        early = "it is among the 40 with the largest share of respondents enrolled in 2011"
    return (
        "No county table was given, so two proxies stand in for the paper's county data: a county "
        f"is early if {early}, and low-income if its communities' median income is below the "
        "median county's."
    )


def _table_counties(source: Source) -> pd.Series:
    """A table may have a row for each county, or for each community."""
    if not source.has("table_county") and source.has("community_id"):
        key, digits = "community_id", 7
    else:
        key = "table_county"
        digits = 7 if source.text(key).str.len().max() == 7 else 6
    return source.identifiers(key, digits, remedy=ID_REMEDY).str[:6]


def from_table(source: Source, needed: pd.Series, earliest_year: int) -> CountyTable:
    year = source.numbers("table_rollout_year")
    first, last = min(TABLE_YEARS[0], earliest_year), TABLE_YEARS[1]
    wrong = year[year.notna() & ~year.isin(range(first, last + 1))]
    if len(wrong):
        raise cd.InputError(
            f"{source.where('table_rollout_year')} should be a year from {first} to {last}, but "
            f"has {wrong.iloc[0]:g}. Correct it, or allow an earlier year with --earliest-year."
        )
    rows = pd.DataFrame({"rollout_year": year, "low_income": source.zero_one("table_low_income")})
    by_county = rows.groupby(_table_counties(source))
    for column, values in by_county.nunique().items():
        if (values > 1).any():
            raise cd.InputError(
                f"{source.where(f'table_{column}')} differs between the rows of county "
                f"{values.idxmax()!r}. Give each county one value."
            )
    table = by_county.first().dropna(subset="rollout_year")
    absent = needed[~needed.isin(table.index)].unique()
    if len(absent):
        raise cd.InputError(
            f"'{source.path}' gives no roll-out year for {len(absent)} of the counties, such as "
            f"{absent[0]!r}. Add them: a county is the first six digits of communityID."
        )
    return CountyTable(table["rollout_year"], table["low_income"])


def from_communities(source: Source, people: pd.DataFrame) -> Proxies:
    has_scheme, income = source.yes_no("village_has_scheme"), source.numbers("community_income")
    rows = pd.DataFrame(
        {
            "community": source.identifiers("community_id", 7),
            "part": source.text("sub_community_id"),
            "asked": has_scheme.notna(),
            "has": has_scheme == 1,
            "year": source.numbers("village_scheme_year").where(has_scheme == 1),
            "income": income.where(income > 0),
        }
    )
    rows = rows[rows["part"].isin(["", "01", "1"])].sort_values("part", kind="stable")
    rows = rows.drop_duplicates("community")
    rows = rows.set_index(rows["community"].str[:6])
    income = rows["income"].groupby(level=0).median()
    low_income = (income < income.median()).astype(float).where(income.notna())
    enrolled = (people["enrolled_2011"] == 1).groupby(people["county"]).mean()
    years = people.set_index("county").reindex(columns=["first_cover_2011", "first_cover_2013"])
    return Proxies(rows[["asked", "has", "year"]], enrolled, low_income, years)
