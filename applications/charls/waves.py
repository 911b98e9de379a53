"""Linking the 2011 and 2013 waves into one row for each 2011 respondent."""

from pathlib import Path
from typing import Mapping

import pandas as pd

import cipsdid_sl as cd

from .source import Source, find_file

LEAST_LINKED = 0.5


def id_in_2013(id_2011: pd.Series) -> pd.Series:
    """The household gains a tenth digit, 0, before the person's two."""
    return id_2011.str[:9] + "0" + id_2011.str[-2:]


def _work(source: Source, wave: int) -> pd.DataFrame:
    ids = source.identifiers("person_id", 11 if wave == 2011 else 12, unique=True)
    receiving = source.yes_no(f"receiving_{wave}")
    # Only enrollees are asked, so a blank from someone who is not enrolled means no.
    receiving = receiving.mask(receiving.isna() & (source.yes_no(f"enrolled_{wave}") == 0), 0.0)
    columns = {f"farm_{wave}": source.yes_no(f"farm_work_{wave}"), f"receiving_{wave}": receiving}
    return pd.DataFrame({"id": id_in_2013(ids) if wave == 2011 else ids, **columns})


def _check_link(linked: pd.Series, first: Source, second: Source) -> None:
    if linked.mean() < LEAST_LINKED:
        raise cd.InputError(
            f"The files fail to link: only {int(linked.sum()):,} of the {len(linked):,} people in "
            f"'{first.path}' are found by {first.names['person_id']!r} in '{second.path}'. Check "
            "that these are the 2011 and 2013 national waves, as downloaded."
        )


def read_people(folders: Mapping[int, Path], names: Mapping[str, str]) -> pd.DataFrame:
    files = {
        (kind, wave): Source.read(find_file(folder, names[f"{kind}_file"]), names)
        for wave, folder in folders.items()
        for kind in ("demographics", "work")
    }
    first, second = files["demographics", 2011], files["demographics", 2013]
    ids = id_in_2013(first.identifiers("person_id", 11, unique=True))
    people = pd.DataFrame(
        {
            "id": ids,
            "household": first.identifiers("household_id", 9) + "0",
            "member": ids.str[-2:],
            "county": first.identifiers("community_id", 7).str[:6],
            "female": first.numbers("gender", (1, 2)) - 1,
            "birth_year": first.numbers("birth_year", range(1880, 2012)),
            "hukou": first.numbers("hukou", range(1, 5)),
            "education": first.numbers("education", range(1, 11)),
            "synthetic": any(source.is_synthetic for source in files.values()),
        }
    )

    later = second.identifiers("person_id", 12, unique=True)
    moved = (second.identifiers("household_id", 10).str[9] != "0") | (later.str[9] != "0")
    people["split"] = ids.isin(id_in_2013(later[moved])) & ~ids.isin(later[~moved])
    people["in_2013"] = ids.isin(later) | people["split"]
    _check_link(people["in_2013"], first, second)
    for wave in folders:
        work = _work(files["work", wave], wave)
        _check_link(ids.isin(work["id"]), first, files["work", wave])
        people = people.merge(work, on="id", how="left")
    return people
