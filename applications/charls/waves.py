"""Linking the 2011 and 2013 waves into one row for each 2011 respondent."""

import pandas as pd

import cipsdid_sl as cd

from .downloads import Downloads
from .source import Source

LEAST_LINKED = 0.5
LIVING_APART = (2, 3)  # married but not living together, and separated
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
            "age": 2011 - source.coded("birth_year", range(1880, 2012)),
            "hukou": source.coded("hukou", range(1, 5)),
        }
    )
    education = source.coded("education", range(1, 11))
    people["primary"] = (education == 4).astype(float).where(education.notna())
    people["junior_high"] = (education >= 5).astype(float).where(education.notna())
    if people["age"].isna().any():
        with downloads.optional("stated_age", "stated_age"):
            undated = int(people["age"].isna().sum())
            people["age"] = people["age"].fillna(source.coded("stated_age", range(132)))
            downloads.notes.append(
                f"Respondents with no year of birth: {undated:,}. Their stated age is used for "
                f"{undated - int(people['age'].isna().sum()):,}."
            )
    people["age_squared"] = people["age"] ** 2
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
    return pd.DataFrame({"split": split, "in_2013": interviewed})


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
    if wave == 2013:
        with downloads.optional("other_pension", *OTHER_PENSIONS):
            rural, residents = (source.numbers(key) == 2 for key in OTHER_PENSIONS)
            columns["other_pension"] = (rural | residents).astype(float)
    return pd.DataFrame(columns).set_index(rows).reindex(ids).set_index(ids.index)


def _from_weights_file(downloads: Downloads, wave: int, key: str, ids: pd.Series) -> pd.Series:
    source = downloads.open(wave, f"weights_{wave}_file").without_blank("person_id")
    rows = _ids(source, wave)
    _check_link(ids.isin(rows), source)
    values = source.numbers(key).set_axis(rows)
    return values.reindex(ids).set_axis(ids.index)


def read_people(downloads: Downloads) -> pd.DataFrame:
    """An optional item that the files lack has no column, and is in `downloads.lacking`."""
    people = _baseline(downloads)
    ids = people["id"]
    later = [_follow_up(downloads, ids), _work(downloads, 2011, ids), _work(downloads, 2013, ids)]
    people = pd.concat([people, *later], axis=1)
    for key, wave in (("baseline_weight", 2011), ("longitudinal_weight", 2013), ("died", 2013)):
        with downloads.optional(key, key, f"weights_{wave}_file"):
            people[key] = _from_weights_file(downloads, wave, key, ids)
    return people
