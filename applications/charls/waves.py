"""Linking the 2011 and 2013 waves into one row for each 2011 respondent."""

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from .downloads import Downloads
from .rules import Rules
from .source import Source

LEAST_LINKED = 0.5
BIRTH_YEARS = range(1880, 2012)
DENIAL = 2  # the answer that last wave's farm work was recorded wrongly
LIVING_APART = (2, 3)  # married but not living together, and separated
FARMING = {"stopped_farming": -1, "started_farming": 1}
OTHER_PENSIONS = ("rural_pension_2013", "residents_pension_2013")


def id_in_2013(id_2011: pd.Series) -> pd.Series:
    """The household gains a tenth digit, 0, before the person's two."""
    return id_2011.str[:9] + "0" + id_2011.str[-2:]


def _ids(source: Source, wave: int) -> pd.Series:
    ids = source.identifiers("person_id", 11 if wave == 2011 else 12, unique=True)
    return id_in_2013(ids) if wave == 2011 else ids


def _check_link(linked: pd.Series, source: Source) -> None:
    if linked.mean() < LEAST_LINKED:
        raise cd.InputError(
            f"The files fail to link: only {int(linked.sum()):,} of the {len(linked):,} "
            f"respondents of 2011 are found by {source.where('person_id')}. Check that these are "
            "the 2011 and 2013 national waves, as downloaded."
        )


def _month(source: Source, key: str) -> pd.Series:
    """0 is "don't know"."""
    return source.coded(key, range(13)).replace(0, np.nan)


def _for_each(ids: pd.Series, rows: pd.Series, columns: dict[str, pd.Series]) -> pd.DataFrame:
    """From a file's `rows` to the respondents of 2011."""
    return pd.DataFrame(columns, rows.index).set_index(rows).reindex(ids).set_index(ids.index)


def _baseline(downloads: Downloads) -> pd.DataFrame:
    source = downloads.open(2011, "demographics_file")
    ids = _ids(source, 2011)
    people = pd.DataFrame(
        {
            "id": ids,
            "household": source.identifiers("household_id", 9) + "0",
            "member": ids.str[-2:],
            "county": source.identifiers("community_id", 7).str[:6],
            "female": source.coded("gender", (1, 2)) - 1,
            "birth_year": source.coded("birth_year", BIRTH_YEARS),
            "hukou": source.coded("hukou", range(1, 5)),
        }
    )
    education = source.coded("education", range(1, 11))
    people["primary"] = (education == 4).astype(float).where(education.notna())
    people["junior_high"] = (education >= 5).astype(float).where(education.notna())
    if (undated := people["birth_year"].isna()).any():
        with downloads.optional("stated_age", "stated_age"):
            people["stated_age"] = source.coded("stated_age", range(132)).where(undated)
            downloads.notes.append(
                f"Respondents with no year of birth: {undated.sum():,}. Their stated age is used "
                f"for {people['stated_age'].count():,}."
            )
    with downloads.optional("interview_date", "birth_month"):
        people["birth_month"] = _month(source, "birth_month")
    with downloads.optional("living_apart", "marital_status"):
        people["living_apart"] = source.coded("marital_status", range(1, 8)).isin(LIVING_APART)
    return people


def _follow_up(downloads: Downloads, ids: pd.Series) -> pd.DataFrame:
    source = downloads.open(2013, "demographics_file")
    later = _ids(source, 2013)
    moved = (source.identifiers("household_id", 10).str[9] != "0") | (later.str[9] != "0")
    split = ids.isin(id_in_2013(later[moved])) & ~ids.isin(later[~moved])
    interviewed = ids.isin(later) | split
    _check_link(interviewed, source)
    births = {}
    with downloads.optional("corrected_birth", "birth_date_confirmed", "birth_year_2013"):
        was_wrong = source.yes_no("birth_date_confirmed") == 0
        births["corrected_birth"] = source.coded("birth_year_2013", BIRTH_YEARS).where(was_wrong)
        if source.has("birth_month_2013"):
            births["corrected_month"] = _month(source, "birth_month_2013")
    return _for_each(ids, later, births).assign(split=split, in_2013=interviewed)


def _denies(source: Source, key: str) -> pd.Series:
    """Those who seem to have stopped or started farming either say when, or deny the record.

    Which code is which has not been seen in the real files, so the dates decide where they can.
    """
    answers, denial = source.coded(key, (1, 2)), DENIAL
    if source.has(f"{key}_year"):
        dated = answers[source.numbers(f"{key}_year") > 0].dropna()
        denial = 3 - int(dated.mode().iloc[0]) if len(dated) else denial
    return (answers == denial).astype(float)


def _work(downloads: Downloads, wave: int, ids: pd.Series) -> pd.DataFrame:
    source = downloads.open(wave, "work_file")
    rows = _ids(source, wave)
    _check_link(ids.isin(rows), source)
    receiving, enrolled = source.yes_no(f"receiving_{wave}"), source.yes_no(f"enrolled_{wave}")
    # Only enrollees are asked, so a blank from someone who is not enrolled means no.
    receiving = receiving.mask(receiving.isna() & (enrolled == 0), 0.0)
    columns = {
        f"farm_{wave}": source.yes_no(f"farm_work_{wave}"),
        f"enrolled_{wave}": enrolled,
        f"receiving_{wave}": receiving,
    }
    with downloads.optional("first_cover", f"first_cover_{wave}"):
        year = source.numbers(f"first_cover_{wave}")
        columns[f"first_cover_{wave}"] = year.where(year <= wave + 1)  # interviews ran on a year
    return _for_each(ids, rows, columns | (_of_2013(downloads, source) if wave == 2013 else {}))


def _of_2013(downloads: Downloads, source: Source) -> dict[str, pd.Series]:
    """The optional items on work and pensions that 2011 does not have."""
    columns = {}
    with downloads.optional("other_pension", *OTHER_PENSIONS):
        rural, residents = (source.numbers(key) == 2 for key in OTHER_PENSIONS)
        columns["other_pension"] = (rural | residents).astype(float)
    with downloads.optional("allowance", "allowance"):
        columns["allowance"] = source.yes_no("allowance")
    with downloads.optional("pension_year", "first_receipt"):
        year = source.numbers("first_receipt")
        columns["pension_year"] = year.where(year.between(Rules.earliest_year, 2013))
    with downloads.optional("farm_2011_corrected", "stopped_farming", "started_farming"):
        columns |= {f"denies_{key}": _denies(source, key) for key in FARMING}
    return columns


def _corrected_farming(people: pd.DataFrame) -> pd.Series:
    """Whoever denies a change did in 2011 what they did in 2013."""
    change = people["farm_2013"] - people["farm_2011"]
    denied = [(change == way) & (people[f"denies_{key}"] == 1) for key, way in FARMING.items()]
    return people["farm_2011"].mask(denied[0] | denied[1], people["farm_2013"])


def _from_weights_file(downloads: Downloads, wave: int, key: str, ids: pd.Series) -> pd.Series:
    source = downloads.open(wave, f"weights_{wave}_file").without_blank("person_id")
    rows = _ids(source, wave)
    _check_link(ids.isin(rows), source)
    return _for_each(ids, rows, {key: source.numbers(key)})[key]


def read_people(downloads: Downloads) -> pd.DataFrame:
    """An optional item that the files lack is in `downloads.lacking`."""
    people = _baseline(downloads)
    ids = people["id"]
    later = [_follow_up(downloads, ids), _work(downloads, 2011, ids), _work(downloads, 2013, ids)]
    people = pd.concat([people, *later], axis=1)
    for key, wave in (("baseline_weight", 2011), ("longitudinal_weight", 2013), ("died", 2013)):
        with downloads.optional(key, key, f"weights_{wave}_file"):
            people[key] = _from_weights_file(downloads, wave, key, ids)
    with downloads.optional("interview_date", "interview_year", "interview_month"):
        for key, known in (("interview_year", (2011, 2012)), ("interview_month", (1, 12))):
            values = _from_weights_file(downloads, 2011, key, ids)
            people[key] = values.where(values.between(*known))
    if "farm_2011_corrected" not in downloads.lacking:
        people["farm_2011_corrected"] = _corrected_farming(people)
    return people
