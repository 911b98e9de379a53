"""Synthetic raw files with CHARLS's names, identifiers, codes, skip patterns and traps.

The people whom the sample rules keep are exactly `cipsdid_sl.synthetic.pension`, so the analysis
sample has the paper's counts and known true effects. Everyone else is there to be removed.
"""

import io
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl.files import write_files

from .source import SYNTHETIC_MARK

LABEL = "SYNTHETIC data shaped like CHARLS. No real respondent."
LATE_COUNTIES, EARLY_COUNTIES, VILLAGES = 110, 40, 3
# pandas cannot write Stata's .d, .r and .e, so these stand in until the bytes are patched.
DONT_KNOW, REFUSED, ERROR = EXTENDED = (-7.004e300, -7.018e300, -7.005e300)
GBK_LABEL = "????"


def to_stata(frame: pd.DataFrame, labelled: dict[str, dict[int, str]] | None = None) -> bytes:
    buffer = io.BytesIO()
    frame.assign(**{SYNTHETIC_MARK: 1}).to_stata(
        buffer,
        write_index=False,
        version=117,
        byteorder="<",
        data_label=LABEL,
        time_stamp=pd.Timestamp("2020-01-01"),
        value_labels=labelled,
    )
    raw = buffer.getvalue()
    for stand_in, letter in zip(EXTENDED, "dre"):
        missing = 0x7FE0000000000000 + ((ord(letter) - ord("a") + 1) << 40)
        raw = raw.replace(struct.pack("<d", stand_in), struct.pack("<Q", missing))
    head, tag, labels = raw.partition(b"<value_labels>")
    return head + tag + labels.replace(GBK_LABEL.encode(), "是否".encode("gbk"))


def _county_code(county: Any) -> str:
    return f"{1 + county % 28:02d}{10 + county // 28:02d}{1 + county % 7:02d}"


def _people(sample: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The sample and, each with the one `fault` that removes them, everyone else."""
    kept = sample.assign(county=sample["county"] - 1, fault="")
    alone = kept[~kept["household"].duplicated(keep=False)]
    spouses = alone.iloc[:640].assign(member=2, female=1 - alone["female"].iloc[:640])
    spouses["fault"] = ["young"] * 600 + ["lost"] * 40
    faults = {"early": 1200, "young": 1500, "urban": 700, "unified": 30, "lost": 250, "split": 12}
    faults.update({"no receipt": 40, "no farm": 35, "no schooling": 10})
    parts = [kept, spouses]
    for number, (fault, households) in enumerate(faults.items(), 1):
        chosen = rng.choice(kept["household"].unique(), households, replace=False)
        copies = kept[kept["household"].isin(chosen)]
        parts.append(copies.assign(household=copies["household"] + 10_000 * number, fault=fault))
    people = pd.concat(parts, ignore_index=True)

    early = people["fault"] == "early"
    people.loc[early, "county"] = LATE_COUNTIES + people.loc[early, "household"] % EARLY_COUNTIES
    young = people["fault"] == "young"
    people.loc[young, "age"] = rng.integers(45, 60, young.sum())
    people.loc[young, "pension"] = 0
    village = (people["household"] % VILLAGES + 1).astype(str)
    people["communityID"] = people["county"].map(_county_code) + village
    rank = people.groupby("communityID")["household"].rank(method="dense").astype(int)
    people["householdID"] = people["communityID"] + rank.map("{:02d}".format)
    people["person"] = people["member"].map("{:02d}".format)
    return people.sample(frac=1, random_state=rng).reset_index(drop=True)


def _pension_items(receiving: Any, rng: np.random.Generator, wave: int) -> list[Any]:
    """Enrolled, receiving (asked of enrollees only), and the years of each, some too early."""
    enrolled = receiving | (rng.random(len(receiving)) < 0.15)
    years = rng.choice([1998, 2005, wave - 1, wave], len(receiving), p=[0.02, 0.02, 0.56, 0.4])
    return [
        2.0 - enrolled,
        np.where(enrolled, 2.0 - receiving, np.nan),
        np.where(enrolled, years, np.nan),
        np.where(receiving, years, np.nan),
    ]


def _wave_2011(people: pd.DataFrame, rng: np.random.Generator) -> dict[str, bytes]:
    fault, size = people["fault"], len(people)
    ids = people[["householdID", "communityID"]].assign(ID=people["householdID"] + people["person"])
    education = np.select(
        [fault == "no schooling", people["primary"] == 1, people["junior_high"] == 1],
        [REFUSED, 4, rng.integers(5, 11, size)],
        rng.integers(1, 4, size),
    )
    hukou = np.select(
        [fault == "urban", fault == "unified"], [rng.choice([2, 2, 2, 4], size), 3], 1
    )
    demographics = ids.assign(
        rgender=1 + people["female"], ba002_1=2011 - people["age"], bc001=hukou, bd001=education
    )
    already = (people["pension"] == 1) & ((fault == "early") | (rng.random(size) < 0.02))
    items = dict(zip(["fn071", "fn077", "fn073_1", "fn078_1"], _pension_items(already, rng, 2011)))
    work = ids.assign(fa001=2 - people["farm_2011"], **items)
    return {
        "2011/demographic_background.dta": to_stata(
            demographics, {"rgender": {1: "1 Male", 2: "2 Female"}}
        ),
        "2011/work_retirement_and_pension.dta": to_stata(
            work, {"fa001": {1: GBK_LABEL, 2: "2 No"}}
        ),
    }


def _wave_2013(people: pd.DataFrame, rng: np.random.Generator) -> dict[str, bytes]:
    newcomers = people[people["member"] == 2].iloc[:50].assign(person="03", fault="")
    people = pd.concat([people[people["fault"] != "lost"], newcomers], ignore_index=True)
    fault = people["fault"]
    household = people["householdID"] + np.where(fault == "split", people["person"].str[1], "0")
    ids = people[["communityID"]].assign(householdID=household, ID=household + people["person"])
    receiving = people["pension"] == 1
    names = ["fn069_w2", "fn075_w2", "fn071_w2_1", "fn076_w2_1"]
    items = dict(zip(names, _pension_items(receiving, rng, 2013)))
    items["fn069_w2"] = np.where(fault == "no receipt", 1.0, items["fn069_w2"])
    items["fn075_w2"] = np.where(fault == "no receipt", DONT_KNOW, items["fn075_w2"])
    work = ids.assign(
        fa001=np.where(fault == "no farm", ERROR, 2.0 - people["farm_2013"]),
        fn077_w2=np.where(receiving, rng.choice([55, 55, 60, -999, -9999], len(people)), np.nan),
        **items,
    )
    return {
        "2013/Demographic_Background.dta": to_stata(ids),
        "2013/Work_Retirement_and_Pension.dta": to_stata(work, {"fa001": {1: "Yes", 2: "No"}}),
    }


def _communities(low_income: dict[int, int], rng: np.random.Generator) -> bytes:
    rows = []
    for county in range(LATE_COUNTIES + EARLY_COUNTIES):
        low = low_income.get(county, county % 2)
        for village in range(1, VILLAGES + 1):
            community = f"{_county_code(county)}{village}"
            year = rng.choice([np.nan, 2011, 1988, 2003], p=[0.6, 0.3, 0.05, 0.05])
            if county >= LATE_COUNTIES and village == 1:
                year = 2009 + county % 2
            income = rng.uniform(1500, 3000) if low else rng.uniform(3500, 6000)
            if village == VILLAGES and county % 4 == 0:
                income = rng.choice([-999, -9999, DONT_KNOW])
            part = rng.choice(["", " ", "01"])
            rows.append((community, part, 2 if np.isnan(year) else 1, year, income))
            if part == "01":  # a second part, whose answers would mislead
                rows.append((community, "02", 1, 2009, 90_000))
    columns = ["communityID", "sub_commuID", "jg033", "jg034", "jj016"]
    return to_stata(pd.DataFrame(rows[::-1], columns=columns))


def write_raw_files(folder: Path) -> "cd.synthetic.Sample":
    """Write `folder`/2011 and `folder`/2013, and return the sample that they hide."""
    sample = cd.synthetic.pension()
    rng = np.random.default_rng(1)
    people = _people(sample.frame, rng)
    low_income = dict(zip(sample.frame["county"] - 1, sample.frame["low_income"]))
    files: dict[str, bytes | str] = {
        **_wave_2011(people, rng),
        **_wave_2013(people, rng),
        "2011/community.dta": _communities(low_income, rng),
        "README.txt": LABEL + "\n",
    }
    write_files({folder / name: content for name, content in files.items()})
    return sample
