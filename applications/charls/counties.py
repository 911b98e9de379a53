"""Which counties had the scheme early, and which have low income."""

from pathlib import Path
from typing import Mapping

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl.sample.columns import as_binary

from .source import Source, find_file

PROXY_NOTE = (
    "No county table was given, so two proxies stand in for the paper's county data: a county is "
    "early if one of its villages began the scheme in 2009 or 2010, and low-income if its "
    "communities' mean income is below the median county's."
)


def from_table(path: Path, names: Mapping[str, str], needed: pd.Series) -> pd.DataFrame:
    """Indexed by county, with the columns `early` and `low_income`."""
    source = Source.read(path, names)
    year = source.numbers("table_rollout_year", range(2009, 2021))
    low_income = as_binary(source.column("table_low_income"), None, "name", "low income")
    table = pd.DataFrame({"early": year <= 2010, "low_income": low_income})
    table.index = source.identifiers("table_county", 6, unique=True)
    table = table[year.notna().to_numpy()]
    absent = needed[~needed.isin(table.index)].unique()
    if len(absent):
        raise cd.InputError(
            f"'{path}' gives no roll-out year for {len(absent)} of the counties, such as "
            f"{absent[0]!r}. Add them: a county is the first six digits of communityID."
        )
    return table


def from_communities(folder: Path, names: Mapping[str, str]) -> pd.DataFrame:
    """The proxies, in the same shape."""
    source = Source.read(find_file(folder, names["community_file"]), names)
    # The scheme began in 2009, so an earlier year is some other scheme's.
    began_early = source.numbers("village_scheme_year").isin([2009, 2010])
    rows = pd.DataFrame(
        {
            "community": source.identifiers("community_id", 7),
            "part": source.text("sub_community_id"),
            "early": began_early & (source.yes_no("village_has_scheme") == 1),
            "income": source.numbers("community_income"),
        }
    )
    rows = rows[rows["part"].isin(["", "01", "1"])].sort_values("part", kind="stable")
    rows = rows.drop_duplicates("community")
    by_county = rows.groupby(rows["community"].str[:6])
    income = by_county["income"].mean()
    low_income = (income < income.median()).astype(float).where(income.notna())
    return pd.DataFrame({"early": by_county["early"].any(), "low_income": low_income})
