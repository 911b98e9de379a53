"""Stata and R files, archives, and the formats that are refused by name."""

import bz2
import gzip
import importlib.util
import io
import lzma
import pickle
import re
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.io.stata import StataReader

import cipsdid_sl as cd
from cipsdid_sl.reading import stata

from .files import run_r, write_stata, zipped

CSV = b"id,x\n1,0.5\n2,1.5\n"


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    script = r"""
    data <- data.frame(k = c(1L, 100000L, NA), g = factor(c("b", "a", "b")), x = c(0.5, 0, -2))
    for (version in c(6, 7, 10)) foreign::write.dta(data, paste0(version, ".dta"), version)
    data$s <- c('say "hi", now', "one two", NA)
    for (way in c("gzip", "bzip2", "xz")) save(data, file = paste0(way, ".rda"), compress = way)
    save(data, file = "plain.RData", compress = FALSE)
    write.table(data, "spaces.txt")
    write.table(data, "tabs.txt", sep = "\t")
    write.table(data, "commas.txt", sep = ",")
    write.table(data[1:3], "bare.txt", quote = FALSE)
    write.csv2(data, "csv2.csv")
    odd <- data.frame(id = factor(sprintf("a long name for household %d", 1:9000)))
    odd$parts <- as.list(1:9000)
    save(data, odd, file = "two.rda")
    """
    run_r(script, folder)
    return folder


@pytest.mark.r
@pytest.mark.parametrize(
    "name",
    "6.dta 7.dta 10.dta gzip.rda bzip2.rda xz.rda plain.RData "
    "spaces.txt tabs.txt commas.txt bare.txt csv2.csv".split(),
)
def test_what_r_writes(from_r, name):
    table = cd.read_table(from_r / name)
    np.testing.assert_array_equal(table[["k", "x"]].T, [[1, 100000, np.nan], [0.5, 0, -2]])
    assert table["g"].tolist() == ["b", "a", "b"]
    assert "s" not in table or table["s"].tolist()[:2] == ['say "hi", now', "one two"]


@pytest.mark.r
def test_a_workspace_with_two_tables_many_levels_and_a_list(from_r):
    with pytest.raises(cd.InputError, match="'data', 'odd'.*--sheet"):
        cd.read_table(from_r / "two.rda")
    table = cd.read_table(from_r / "two.rda", sheet="odd")
    assert table["id"].nunique() == 9000
    with pytest.raises(cd.InputError, match="'parts', which is a list"):
        cd.estimate(table, cluster="id", treatment="parts", change="y", learners="glm")


@pytest.mark.parametrize(
    "encoding,words,given",
    [
        ("gbk", ["是", "否", "北京市"], None),
        ("cp1252", ["Sí", "Ñu", "Cœur"], None),
        ("utf-8", ["да", "нет", "Омск"], None),
        ("cp1251", ["да", "нет", "Омск"], "cp1251"),
        ("shift_jis", ["はい", "いいえ", "東京"], "shift_jis"),
    ],
)
@pytest.mark.parametrize("version", [114, 117])
def test_stata_code_pages(tmp_path, encoding, words, given, version):
    """pandas writes the old formats as Latin-1, so any bytes can be put in."""
    yes, no, place = (word.encode(encoding).decode("latin-1") for word in words)
    frame = pd.DataFrame({"d": [1, 2], "place": [place, "x"]})
    path = write_stata(frame, tmp_path / "a.dta", {"d": {1: yes, 2: no}}, version=version)
    table = cd.read_table(path, encoding=given)
    assert [*table["d"], table["place"][0]] == words
    assert bool(table.attrs["reading_notes"]) == (encoding in ("gbk", "cp1252"))


def test_a_bad_byte_in_stata_text_stops_nothing(tmp_path):
    frame = pd.DataFrame({"remark": ["Zürich", "a#b"], "x": [1.5, 2.5], "essay": ["a", "é"]})
    path = tmp_path / "a.dta"
    write_stata(frame, path, version=118, convert_strl=["remark", "essay"])
    path.write_bytes(path.read_bytes().replace(b"a#b", b"a\xe9b"))
    assert cd.read_table(path)["remark"].tolist() == ["Zürich", "aéb"]
    table = cd.read_table(path, columns=["x", "essay"])
    assert table["essay"].tolist() == ["a", "é"] and not table.attrs["reading_notes"]


def test_stata_dates_and_periods(tmp_path):
    kinds = ["td", "tc", "tw", "tm", "tq", "th", "ty"]
    days = pd.to_datetime(["1959-11-05", None, "2011-07-02"])
    frame = pd.DataFrame(dict.fromkeys(kinds, days))
    table = cd.read_table(
        write_stata(frame, tmp_path / "a.dta", convert_dates=dict(zip(kinds, kinds)))
    )
    assert table.iloc[1].isna().all()
    assert table.iloc[0].tolist() == [
        days[0],
        days[0],
        "1959w45",
        "1959m11",
        "1959q4",
        "1959h2",
        1959,
    ]
    assert table.iloc[2].tolist() == [
        days[2],
        days[2],
        "2011w27",
        "2011m7",
        "2011q3",
        "2011h2",
        2011,
    ]


@pytest.mark.parametrize(
    "name,replacement",
    [
        ("_set_encoding", lambda reader: setattr(reader, "_encoding", "utf-8")),
        ("header_field", lambda reader, name: []),
        ("__init__", lambda reader, source, version: StataReader.__init__(reader, source)),
    ],
)
def test_stata_is_refused_if_an_override_has_no_effect(tmp_path, monkeypatch, name, replacement):
    path = write_stata(pd.DataFrame({"x": [1.5]}), tmp_path / "a.dta")
    monkeypatch.setattr(stata._Reader, name, replacement)
    if name == "__init__" and pd.read_stata(io.BytesIO(stata.OLD_FILE))["x"][0] == 120:
        pytest.skip("this pandas knows the old ranges itself")
    with pytest.raises(cd.InputError, match=f"pandas {pd.__version__} reads Stata.*Update"):
        cd.read_table(path)


PACKED = {
    "a.csv.bz2": bz2.compress(CSV),
    "a.csv.xz": lzma.compress(CSV),
    "a.zip": zipped({"d/a.csv": CSV, "__MACOSX/d/._a.csv": b"\0", "README.txt": b"Synthetic"}),
    "b.zip": zipped({"../a.csv.gz": gzip.compress(CSV)}),
}


@pytest.mark.parametrize("name", PACKED)
def test_archives(tmp_path, name):
    (tmp_path / name).write_bytes(PACKED[name])
    assert cd.read_table(tmp_path / name).to_dict("list") == {"id": [1, 2], "x": [0.5, 1.5]}


def test_one_file_out_of_a_zip(tmp_path):
    raw = write_stata(pd.DataFrame({"y": [3.0]}), tmp_path / "b.dta").read_bytes()
    (tmp_path / "a.zip").write_bytes(zipped({"a.csv": CSV, "b.dta": raw}))
    with pytest.raises(cd.InputError, match="2 files.*--sheet"):
        cd.read_table(tmp_path / "a.zip")
    assert cd.read_table(tmp_path / "a.zip", sheet="b.dta")["y"].tolist() == [3]


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, lambda raw: zipped({"a.csv": raw}), lambda r: zipped({"xl/workbook.xml": r})],
)
def test_the_limit_on_decompressed_size(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("cipsdid_sl.reading.packing.MOST_BYTES", 10_000)
    (tmp_path / "a").write_bytes(pack(CSV * 1000))
    with pytest.raises(cd.InputError, match="decompressed, it is larger.*limit"):
        cd.read_table(tmp_path / "a")


OTHERS = {
    "SQLite": b"SQLite format 3\0" + bytes(99),
    "pickle": pickle.dumps(pd.DataFrame({"a": [1]})),
    "JSON": b'[{"a": 1, "b": 2},\n{"a": 3, "b": 4}]',
    "HTML": b"<html><table><tr><td>1,2",
    "OpenDocument": zipped({"content.xml": b"<a/>"}),
    "7-Zip": b"7z\xbc\xaf\x27\x1c" + bytes(99),
    "CPORT": b"**COMPRESSED** **COMPRESSED**",
    "format 121": b"<stata_dta><header><release>121</release>",
}


@pytest.mark.parametrize("name", OTHERS)
def test_what_cannot_be_read_is_named(tmp_path, name):
    (tmp_path / "a.dta").write_bytes(OTHERS[name])
    with pytest.raises(cd.InputError, match=f"it is .*{name}") as caught:
        cd.read_table(tmp_path / "a.dta")
    assert "it is damaged" not in str(caught.value)


def test_damage_is_called_damage(tmp_path, frame):
    path = write_stata(frame, tmp_path / "a.dta", version=118)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(cd.InputError, match="it is damaged"):
        cd.read_table(path)


def test_feather_and_folders_of_parquet_parts(tmp_path, frame):
    folder, feather = tmp_path / "parts", tmp_path / "a.feather"
    folder.mkdir()
    with pytest.raises(cd.InputError, match="a folder, with no Parquet parts"):
        cd.read_table(folder)
    if importlib.util.find_spec("pyarrow") is None:
        feather.write_bytes(b"ARROW1\0\0")
        (folder / "0.parquet").write_bytes(b"PAR1")
        for path, name in ((feather, "Feather"), (folder, "Parquet parts")):
            with pytest.raises(cd.InputError, match=f"{name} needs pyarrow"):
                cd.read_table(path)
        return
    frame.to_feather(feather)
    frame[:99].to_parquet(folder / "0.parquet", index=False)
    frame[99:].to_parquet(folder / "1.parquet", index=False)
    for path in (feather, folder):
        pd.testing.assert_frame_equal(cd.read_table(path, ["hh", "x"]), frame[["hh", "x"]])


def test_formulas_with_no_stored_value(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    for row in (["id", "some", "all"], [1, 2.5, "=A2"], [2, "=A3", "=A3"], [3, None, "=A4"]):
        book.active.append(row)
    book.save(path)
    assert not cd.read_table(path, "id").attrs["reading_notes"]
    (note,) = cd.read_table(path, "some").attrs["reading_notes"]
    assert "'some' has 1 formula with no stored value" in note
    with pytest.raises(cd.InputError, match="'all' has 3 formulas with no stored value"):
        cd.read_table(path, "all")


def old_stata(value, padding=0):
    """Format 105, with one double."""
    header = bytes([105, 2, 1, padding]) + struct.pack("<hi", 1, 2) + bytes(32 + 18)
    described = b"d" + b"x".ljust(9, b"\0") + bytes(4) + b"%9.0g".ljust(12, b"\0") + bytes(9 + 32)
    return header + described + bytes(3) + struct.pack("<2d", 1.5, value)


@pytest.mark.parametrize("padding", [0, 0x20])
def test_the_missing_double_of_stata_format_105(tmp_path, padding):
    (tmp_path / "a.dta").write_bytes(old_stata(2.0**333, padding))
    np.testing.assert_array_equal(cd.read_table(tmp_path / "a.dta")["x"], [1.5, np.nan])


def test_a_stata_file_that_is_cut_in_its_last_label(tmp_path):
    labels = {"d": {0: "Untreated", 1: "Treated"}}
    path = write_stata(pd.DataFrame({"d": [0, 1]}), tmp_path / "a.dta", labels, version=114)
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(cd.InputError, match="its end is missing"):
        cd.read_table(path)


def test_stata_times_with_leap_seconds(tmp_path):
    moments = pd.to_datetime(["1971-06-01", "2016-12-31", "2019-10-01"])
    counted = moments + pd.to_timedelta([0, 26, 27], unit="s")
    path = write_stata(pd.DataFrame({"t": counted}), tmp_path / "a.dta", convert_dates={"t": "tc"})
    path.write_bytes(path.read_bytes().replace(b"%tc", b"%tC"))
    assert cd.read_table(path)["t"].tolist() == moments.tolist()


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return book


def test_the_missing_value_that_spss_writes_to_a_workbook(tmp_path):
    workbook(tmp_path / "a.xlsx", ["id", "x"], [1, 2.5], [2, "#NULL!"])
    np.testing.assert_array_equal(cd.read_table(tmp_path / "a.xlsx")["x"], [2.5, np.nan])


def test_a_strict_open_xml_workbook(tmp_path):
    workbook(path := tmp_path / "a.xlsx", ["id", "x"], [1, 0.5], [2, 1.5])
    usual = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    strict = {n: re.sub(usual, rb"http://purl.oclc.org/ooxml/\1/", p) for n, p in parts.items()}
    assert strict != parts
    path.write_bytes(zipped(strict))
    assert cd.read_table(path).to_dict("list") == {"id": [1, 2], "x": [0.5, 1.5]}


def test_coloured_cells_far_from_the_table(tmp_path):
    book = workbook(path := tmp_path / "a.xlsx", ["id", "x"], [1, 0.5], [2, 1.5])
    for place in ("XFD3", "B200000"):
        book.active[place].fill = openpyxl.styles.PatternFill("solid", fgColor="FFFF00")
    book.save(path)
    assert cd.read_table(path).to_dict("list") == {"id": [1, 2], "x": [0.5, 1.5]}
