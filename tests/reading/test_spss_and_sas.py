"""SPSS and SAS files give the same table through pyreadstat and through R's haven.

The packed files beside this one are synthetic. pyreadstat wrote the SPSS files, and haven the SAS
files, from the values that the tests expect.
"""

import datetime
import gzip
import subprocess
import sys
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
import r_bridge
from cipsdid_sl.reading import readstat

from .files import write_sas_transport, write_spss

DAYS = pd.to_datetime(["2019-10-01", None, "1959-11-05"])
MOMENTS = pd.to_datetime(["2019-10-01 10:30:15", None, "1959-11-05 23:59:59"])


@lru_cache
def is_installed(library):
    if library == "pyreadstat":
        return find_spec(library) is not None
    try:
        command = [r_bridge.find_program("Rscript"), "--vanilla", "-e", "library(haven)"]
    except r_bridge.RUnavailable:
        return False
    return subprocess.run(command, capture_output=True).returncode == 0


@pytest.fixture(params=["pyreadstat", "haven"])
def read(request, monkeypatch):
    if not is_installed(request.param):
        pytest.skip(f"{request.param} is not installed")
    if request.param == "haven":
        monkeypatch.setattr(readstat, "find_spec", lambda name: None)
    return cd.read_table


@pytest.fixture
def unpacked(tmp_path):
    def call(name, change=bytes):
        raw = gzip.decompress(Path(__file__).with_name(f"{name}.gz").read_bytes())
        (tmp_path / name).write_bytes(change(raw))
        return tmp_path / name

    return call


@pytest.mark.r
def test_a_machine_that_is_set_up_has_one_of_the_readers():
    assert is_installed("pyreadstat") or is_installed("haven")


def test_with_neither_reader_the_remedy_is_named(unpacked, monkeypatch):
    def no_r(name):
        raise r_bridge.RUnavailable("R was not found.")

    monkeypatch.setattr(readstat, "find_spec", lambda name: None)
    monkeypatch.setattr("r_bridge.rds.find_program", no_r)
    with pytest.raises(cd.InputError, match="pip install pyreadstat.*haven"):
        cd.read_table(unpacked("survey.sav"))


@pytest.mark.parametrize("name", ["survey.sav", "survey.zsav"])
def test_spss_labels_missing_values_long_text_and_dates(read, unpacked, name):
    table = read(unpacked(name))
    assert list(table) == ["household_number", "day", "moment", "answer", "region", "essay"]
    assert table["answer"].cat.codes.tolist() == [0, -1, 1]
    assert table.attrs == {"value_codes": {"answer": {"Yes": 1, "No": 2}}, "reading_notes": []}
    assert table["region"].tolist() == ["Besançon", None, None]
    assert table["essay"].tolist() == ["long " * 69 + "end", "a", "b"]
    if name.endswith("zsav"):
        assert table["day"].tolist() == ["2019-10-01", None, "1959-11-05"]
        assert table["moment"].tolist() == ["2019-10-01 10:30:15", None, "1959-11-05 23:59:59"]
    else:
        np.testing.assert_array_equal(table["day"], DAYS)
        np.testing.assert_array_equal(table["moment"], MOMENTS)


def test_some_columns_of_an_spss_file_as_plain_codes(read, unpacked):
    table = read(unpacked("survey.sav"), ["Essay", "ANSWER"], value_labels=False)
    assert list(table) == ["answer", "essay"] and table["essay"][2] == "b"
    np.testing.assert_array_equal(table["answer"], [1, np.nan, 2])


@pytest.mark.parametrize(
    "encoding,words,code_page,given,is_guessed",
    [
        ("gbk", ["女", "男"], 936, None, False),  # these bytes of 女 are valid UTF-8 too
        ("gbk", ["女", "男"], 65001, "gbk", False),
        ("gbk", ["女", "男"], 2, None, True),
        ("cp1252", ["Sí", "Cœur"], None, None, True),
        ("iso8859-2", ["Łódź", "Plzeň"], 28592, None, False),
        ("utf-8", ["Sí", "北京"], 1252, None, False),
        ("utf-8", ["Sí", "北京"], None, None, False),
    ],
)
def test_spss_code_pages(read, tmp_path, encoding, words, code_page, given, is_guessed):
    frame, labels = pd.DataFrame({"D": [1, 2], "TEXT": words}), {"D": dict(enumerate(words, 1))}
    path = write_spss(frame, tmp_path / "a.sav", labels, encoding=encoding, code_page=code_page)
    table = read(path, encoding=given)
    assert table.to_dict("list") == {"D": words, "TEXT": words}
    assert bool(table.attrs["reading_notes"]) == is_guessed


ANSWERS = pd.DataFrame({"ID": [1, 2, 3], "Q7.A": [1, 0, 1], "Q7.B": [0, 0, 1]})


@pytest.fixture
def with_response_set(tmp_path):
    return write_spss(ANSWERS, tmp_path / "a.sav", code_page=65001, response_set=["Q7.A", "Q7.B"])


@pytest.fixture
def failing_pyreadstat(monkeypatch):
    """A stand-in that fails on every file, as 1.2.8 does on `with_response_set`."""

    def read_sav(*arguments, **options):
        raise module.ReadstatError("Unknown error")

    error = type("ReadstatError", (Exception,), {})
    module = SimpleNamespace(__version__="1.2.8", ReadstatError=error, read_sav=read_sav)
    monkeypatch.setitem(sys.modules, "pyreadstat", module)
    monkeypatch.setattr(readstat, "find_spec", lambda name: module)
    return module


def test_a_multiple_response_set_is_read_or_the_upgrade_is_named(read, with_response_set):
    try:
        assert read(with_response_set).to_dict("list") == ANSWERS.to_dict("list")
    except cd.InputError as error:
        assert "--upgrade pyreadstat" in str(error) and not is_installed("haven")
        assert sys.modules["pyreadstat"].__version__ < "1.3.4"


def test_haven_reads_what_an_old_pyreadstat_cannot(failing_pyreadstat, with_response_set):
    if not is_installed("haven"):
        pytest.skip("haven is not installed")
    assert cd.read_table(with_response_set).to_dict("list") == ANSWERS.to_dict("list")


def test_an_old_pyreadstat_is_blamed_only_for_what_it_cannot_read(
    failing_pyreadstat, with_response_set, tmp_path, monkeypatch
):
    monkeypatch.setenv("R_HOME", str(tmp_path))  # where there is no R
    with pytest.raises(cd.InputError, match="pyreadstat 1.2.8 .*--upgrade pyreadstat") as caught:
        cd.read_table(with_response_set)
    assert "damaged" not in str(caught.value)
    with pytest.raises(cd.InputError, match="is damaged"):
        cd.read_table(write_spss(ANSWERS, tmp_path / "plain.sav"))
    failing_pyreadstat.__version__ = "1.3.10"
    with pytest.raises(cd.InputError, match="is damaged"):
        cd.read_table(with_response_set)


def test_a_bad_byte_in_spss_text_stops_nothing(read, unpacked):
    path = unpacked("survey.sav", lambda raw: raw.replace("ç".encode(), b"\xe7c"))
    assert read(path)["region"][0] == r"Besan\xe7con"


def test_spss_portable_files(read, unpacked):
    table = read(unpacked("small.por"))
    np.testing.assert_array_equal(table["X"], [0.5, np.nan, -20.25])
    assert table["PLACE"].tolist() == ["north", None, "south"]
    accented = unpacked("small.por", lambda raw: raw.replace(b"north", b"n\xf6rth"))
    assert read(accented, "X").shape == (3, 1)
    with pytest.raises(cd.InputError, match="'PLACE' has letters that a portable file cannot"):
        read(accented)


def test_sas_data_sets(read, unpacked):
    table = read(unpacked("small.sas7bdat"))
    assert table["id"].tolist() == ["007", "07", "7", "8"]
    np.testing.assert_array_equal(table["n"], [0, 1.5, np.nan, -20.25])
    assert table["place"].tolist()[:2] == ["Besançon", "北京"]


def test_sas_dates_blank_text_and_code_page(read, unpacked):
    def in_gbk(raw):
        return raw[:70] + bytes([126]) + raw[71:].replace(b"QQ", "女".encode("gbk"))

    table = read(unpacked("dates.sas7bdat", in_gbk))
    np.testing.assert_array_equal(table["day"], DAYS)
    np.testing.assert_array_equal(table["moment"], MOMENTS)
    assert table["end"][2] == datetime.datetime(9999, 12, 31)
    assert table["place"].tolist() == ["Omsk", None, "女"]


def test_sas_transport_files(read, tmp_path):
    frame = pd.DataFrame({"x": [0, np.nan, -0.1], "place": ["Zürich", "b", ""]})
    table = read(write_sas_transport(frame, tmp_path / "a.xpt"))
    np.testing.assert_array_equal(table["x"], frame["x"])
    assert table["place"].tolist() == frame["place"].tolist()


def test_sas_transport_files_of_version_8(read, unpacked):
    table = read(unpacked("version8.xpt"))
    assert table["household_number"].tolist() == [1, 2, 3]
    np.testing.assert_array_equal(table["day"], DAYS)
    np.testing.assert_array_equal(table["moment"], MOMENTS)


@pytest.mark.parametrize("name", ["survey.sav", "survey.zsav", "dates.sas7bdat"])
def test_a_file_that_was_cut_is_refused(read, unpacked, name):
    with pytest.raises(cd.InputError, match="is damaged"):
        read(unpacked(name, lambda raw: raw[:-60]))


@pytest.mark.parametrize(
    "change,message",
    [
        (lambda raw: raw[:-30], "cut short"),
        (lambda raw: raw[:-80], "cut short"),  # at the end of a card, but within a row
        (lambda raw: raw[:800], "cut short"),
        (lambda raw: raw + raw[240:], "several data sets"),
    ],
)
def test_transport_files_that_readstat_would_misread(tmp_path, unpacked, change, message):
    old = write_sas_transport(pd.DataFrame({"x": range(9), "s": "a"}), tmp_path / "a.xpt")
    old.write_bytes(change(old.read_bytes()))
    for path in (old, unpacked("version8.xpt", change)):
        with pytest.raises(cd.InputError, match=message):
            cd.read_table(path)
