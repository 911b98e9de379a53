"""A download that stopped is refused or, if it is plain text, read as the rows that it has."""

import bz2
import gzip
import lzma
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from .files import write_rds, write_sas_transport, write_spss, write_stata, zipped

TABLE = pd.DataFrame(
    {"id": np.arange(1, 41), "x": np.arange(40) / 8, "town": "Omsk", "arm": np.arange(40) % 2 + 1}
)
LABELS = {"arm": {1: "Untreated", 2: "Treated"}}
SIGNATURE = 512  # bytes, within which a format shows itself
CSV = TABLE.to_csv(index=False).encode()


def by(write, **options):
    def content(path):
        write(TABLE, path, **options)
        return path.read_bytes()

    return content


def packed(name):
    return lambda _: gzip.decompress(Path(__file__).with_name(f"{name}.gz").read_bytes())


QUICK = {
    **{f"{v}.dta": by(write_stata, labels=LABELS, version=v) for v in (114, 117, 118, 119)},
    "a.xlsx": by(pd.DataFrame.to_excel, index=False),
    "a.csv.gz": lambda _: gzip.compress(CSV),
    "a.csv.bz2": lambda _: bz2.compress(CSV),
    "a.csv.xz": lambda _: lzma.compress(CSV),
    "a.zip": lambda _: zipped({"a.csv": CSV}),
}
if find_spec("pyarrow"):
    QUICK |= {"a.parquet": by(pd.DataFrame.to_parquet), "a.feather": by(pd.DataFrame.to_feather)}
# Each of these may start R.
SLOW = {
    "a.rds": by(write_rds, labels=LABELS),
    "a.sav": by(write_spss, labels=LABELS),
    "a.xpt": by(write_sas_transport),
    **{name: packed(name) for name in ("survey.sav", "survey.zsav", "small.por", "small.sas7bdat")},
}


def cuts(raw, count):
    """Half of them near the end, where labels lie."""
    rng = np.random.default_rng(len(raw))
    ends = {*rng.integers(1, len(raw), count), *(len(raw) - rng.integers(1, 90, count))}
    return [raw[:end] for end in sorted(ends)]


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(n, marks=pytest.mark.r) for n in SLOW)])
def test_a_binary_file_is_refused_unless_nothing_is_lost(tmp_path, name):
    path = tmp_path / name
    raw = {**QUICK, **SLOW}[name](path)
    (tmp_path / f"whole {name}").write_bytes(raw)
    whole = cache(lambda: cd.read_table(tmp_path / f"whole {name}"))
    assert name not in QUICK or len(whole()) == len(TABLE)
    is_quick = name in QUICK or (find_spec("pyreadstat") and name != "a.rds")
    for part in cuts(raw, 20) if is_quick else [raw[:-40]]:
        path.write_bytes(part)
        try:
            found = cd.read_table(path)
        except cd.InputError as error:
            assert len(part) < SIGNATURE or re.search("damaged|cut short", str(error))
            continue
        if "cut short" not in " ".join(found.attrs["reading_notes"]):
            pd.testing.assert_frame_equal(found, whole(), obj=f"{len(part)} of {len(raw)} bytes")


def test_an_old_stata_file_that_ends_with_its_data_brings_a_note(tmp_path):
    """It marks no end, and Stata itself writes such a file once a label has been dropped."""
    path = write_stata(TABLE, tmp_path / "a.dta", LABELS, version=114)
    path.write_bytes(path.read_bytes()[: path.read_bytes().rindex(b"arm") - 4])
    found = cd.read_table(path)
    assert len(found) == 40 and "cut short" in found.attrs["reading_notes"][0]


@pytest.mark.parametrize("options", [{}, dict(sep=";", decimal=",", quoting=2), dict(sep="\t")])
def test_plain_text_is_read_as_the_rows_that_it_has(tmp_path, options):
    path, read = tmp_path / "a.csv", 0
    for part in cuts(TABLE.to_csv(index=False, **options).encode(), 60):
        path.write_bytes(part)
        try:
            found = cd.read_table(path)
        except cd.InputError:
            continue
        read, whole = read + 1, part.count(b"\n") - 1
        assert len(found) in (whole, whole + 1)
        assert found[:whole].values.tolist() == TABLE[:whole].values.tolist()
    assert read
