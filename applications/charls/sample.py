"""The paper's sample rules and covariates, with a count of whom each rule removes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Mapping

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl.sample.columns import as_binary

from .names import ANALYSIS_COLUMNS, COVARIATES
from .source import Source


@dataclass(frozen=True)
class Rules:
    """What the paper leaves unsaid."""

    age_wave: int = 2011
    unified_hukou: bool = False
    drop_early_recipients: bool = False


@dataclass(frozen=True)
class AnalysisSample:
    frame: pd.DataFrame
    flow: pd.DataFrame
    notes: list[str]
    synthetic: bool
    counties: tuple[int, int] | None = None  # in all, and early


def _apply(
    people: pd.DataFrame, start: str, rules: Mapping[str, pd.Series]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    keep = pd.Series(True, index=people.index)
    counts = []
    for name, passes in {start: keep, **rules}.items():
        keep = keep & passes
        if not keep.any():
            raise cd.InputError(f"Nobody is left after the rule {name!r}. Check its variables.")
        left = people[keep]
        counts.append((name, len(left), left["household"].nunique(), left["county"].nunique()))
    flow = pd.DataFrame(counts, columns=["rule", "people", "households", "counties"])
    for place, name in enumerate(("people", "households"), 1):
        flow.insert(place, f"{name}_removed", (-flow[name].diff()).fillna(0).astype(int))
    return people[keep], flow


def _complete(people: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        "Pension receipt in 2013 known": people["pension"].notna(),
        "Farm work known in both waves": people[["farm_2011", "farm_2013"]].notna().all(axis=1),
        "Covariates known": people[COVARIATES].notna().all(axis=1),
    }


def select(people: pd.DataFrame, counties: pd.DataFrame, rules: Rules) -> AnalysisSample:
    """`people` is from `waves.read_people`, and `counties` from the `counties` module."""
    education, age = people["education"], 2011 - people["birth_year"]
    people = people.assign(
        pension=people["receiving_2013"],
        age=age,
        age_squared=age**2,
        primary=(education == 4).astype(float).where(education.notna()),
        junior_high=(education >= 5).astype(float).where(education.notna()),
        low_income=people["county"].map(counties["low_income"]),
    )
    early = people["county"].isin(counties.index[counties["early"]])
    hukou = "Agricultural or unified" if rules.unified_hukou else "Agricultural"
    eligible = {
        "County not covered by 2010": ~early & people["county"].isin(counties.index),
        f"{hukou} hukou": people["hukou"].isin([1, 3] if rules.unified_hukou else [1]),
        f"Aged 60 or over in {rules.age_wave}": rules.age_wave - people["birth_year"] >= 60,
    }
    observed = {
        "Interviewed in 2013": people["in_2013"],
        "Household not split by 2013": ~people["split"],
        **_complete(people),
    }
    already = people["receiving_2011"] == 1
    if rules.drop_early_recipients:
        affected = people["household"].isin(people.loc[already, "household"])
        observed["Nobody in the household received it in 2011"] = ~affected
    kept, flow = _apply(people, "Respondents in 2011", {**eligible, **observed})

    lost = people[pd.concat(eligible, axis=1).all(axis=1)].drop(kept.index)
    notes = [
        f"{int(already[kept.index].sum()):,} members of the sample already received the pension "
        "in 2011, against the no-anticipation assumption; --drop-early-recipients removes their "
        "households.",
        f"{int(kept['household'].isin(lost['household']).sum()):,} members count as living alone "
        "although they had an eligible spouse, who was lost or has missing answers.",
    ]
    frame = kept[ANALYSIS_COLUMNS].astype(dict.fromkeys(ANALYSIS_COLUMNS[3:], int))
    totals = people["county"].nunique(), people.loc[early, "county"].nunique()
    synthetic = bool(people["synthetic"].any())
    return AnalysisSample(frame.reset_index(drop=True), flow, notes, synthetic, totals)


def from_analysis_file(path: Path, names: Mapping[str, str]) -> AnalysisSample:
    """One row for each member, to whom the sample rules have been applied already."""
    source = Source.read(path, names)
    people = pd.DataFrame({key: source.text(key) for key in ANALYSIS_COLUMNS[:3]})
    for key in ANALYSIS_COLUMNS[3:]:
        column = source.column(key) if key != "age_squared" else None
        if column is None:
            people[key] = people["age"] ** 2
        elif key == "age":
            people[key] = source.numbers(key)
        else:
            try:
                people[key] = as_binary(column, None, key, "yes")
            except cd.InputError:
                raise cd.InputError(
                    f"Column {column.name!r} of '{path}' has values other than 0 and 1, such as "
                    f"{max(column.levels()[1])}. Code yes as 1 and no as 0."
                ) from None
    kept, flow = _apply(people, "Rows of the analysis file", _complete(people))
    return AnalysisSample(kept.reset_index(drop=True), flow, [], source.is_synthetic)
