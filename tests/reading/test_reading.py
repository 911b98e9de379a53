"""Files as people save them: the clean file's values, or a message that names the cause."""

import doctest
import gzip
import subprocess
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cipsdid_sl as cd
from applications.charls.generator import DONT_KNOW, to_stata

from ..samples import assert_same, run

CLEAN = "id,place,wage,d\n007,Besançon,1.5,1\n07,Málaga,,0\n7,Zürich,-20.25,1\n"


@pytest.fixture
def read(tmp_path):
    def call(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return cd.read_table(tmp_path / name, **options)

    return call


def assert_clean(table):
    assert list(table.columns) == ["id", "place", "wage", "d"]
    assert table["id"].tolist() == ["007", "07", "7"]
    assert table["place"].tolist() == ["Besançon", "Málaga", "Zürich"]
    np.testing.assert_array_equal(table["wage"], [1.5, np.nan, -20.25])
    assert table["d"].tolist() == [1, 0, 1]


SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252".split()
    },
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "no last line break": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("-20.25", '"-20,25"'),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Wages, 2011\n\n" + CLEAN,
    "padded title": "Wages,,,\n,,,\n" + CLEAN,
    "footnote": CLEAN + "\nSource: made up\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "stray spaces": CLEAN.replace(",", " , "),
    "typographic minus": CLEAN.replace("-", "−"),
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        f"missing as {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", ".", ".d", "#N/A")
    },
}


@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving(read, way):
    assert_clean(read(SAVED[way]))


def test_the_example_in_the_docstring():
    (example,) = doctest.DocTestFinder().find(cd.read_table, globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def test_chinese_text(read):
    table = read("户号,性别,年龄\n1,男,61\n2,女,62\n".encode("gb18030"))
    assert table["性别"].tolist() == ["男", "女"]
    assert "GB18030" in table.attrs["reading_notes"][0]


def test_numbers_keep_every_digit(read):
    table = read(
        "id,code,x\n12345678901234567891,1.1,0.1234567890123456\n12345678901234567892,1.10,1\n"
    )
    assert table["id"].tolist() == ["12345678901234567891", "12345678901234567892"]
    assert table["code"].tolist() == ["1.1", "1.10"]
    assert table["x"][0] == 0.1234567890123456


def test_separators_of_thousands(read):
    assert read('a,b\n"1,234.5",1\n"2,000",2\n')["a"].tolist() == [1234.5, 2000]
    assert read("a;b\n1.234,5;1\n2.000;2\n")["a"].tolist() == [1234.5, 2000]
    assert read("a;b\n1,234;1\n2,000;2\n", decimal=",")["a"].tolist() == [1.234, 2]


@pytest.mark.parametrize(
    "content,message",
    [
        ("a;b\n1,234;1\n2,000;2\n", "'a' has '2,000'.*--decimal"),
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("1,2.5,3\n4,5.5,6\n", "no header"),
        ("a b\n1 2\n3 4\n", "not divided into columns"),
        (CLEAN.replace("1.5", "1,5"), "line 2 has 5 cells"),
        (CLEAN[:-10], "line 4 has 2 cells"),
        (CLEAN.replace("Málaga", '"Málaga'), "line 3.*quotation mark"),
        ('a,b,town\n1,2,"Omsk\n3,4,Tula\n', "line 2.*quotation mark"),
        ('a,town,b\n1,"Omsk,2\n3,"Tula,4\n5,Perm,6\n', "line 2.*quotation mark"),
        ((CLEAN + CLEAN[16:] * 3).encode() + b"8,\xffx,1,0\n", "not valid UTF-8.*--encoding"),
        (b"\xd0\xcf\x11\xe0" + bytes(30), "old Excel"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02", "not a text table"),
    ],
)
def test_problems_are_named(read, content, message):
    with pytest.raises(cd.InputError, match=f"data.csv.*{message}"):
        read(content)


def test_a_file_that_is_not_there(tmp_path):
    with pytest.raises(cd.InputError, match="absent.csv"):
        cd.read_table(tmp_path / "absent.csv")


def test_names_match_whatever_their_case_spaces_and_accents(read, frame):
    names = {"hh": " HH", "d": "D ", "x": unicodedata.normalize("NFD", "Âge")}
    table = read(frame.rename(columns=names).to_csv(index=False))
    assert_same(run(table, covariates=["âge", "z"]), run(frame))


def test_two_columns_of_one_name(read, frame):
    with pytest.raises(cd.InputError, match="2 columns have that name"):
        run(read(frame.rename(columns={"fold": "x"}).to_csv(index=False)))


def test_identifiers_rounded_by_a_spreadsheet(read, frame):
    with pytest.raises(cd.InputError, match="1.23457E.11.*rounded"):
        run(read(frame.assign(hh="1.23457E+11").to_csv(index=False)))


def test_excel(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    page = book.active
    page.append(["id", "place", "wage", "d"])
    book.save(path)
    with pytest.raises(cd.InputError, match="no rows"):
        cd.read_table(path)

    for cells in ([7, "Besançon", 1.5, 1], ["07", "Málaga", None, 0], [7, "Zürich", -20.25, 1]):
        page.append(cells)
    page.insert_rows(1, 2)
    page["A1"], page["A4"].number_format = "Wages", "000"
    book.create_sheet("Notes").append(["Made up"])
    book.save(path)
    assert_clean(cd.read_table(path))

    book.copy_worksheet(page).title = "Copy"
    book.save(path)
    assert_clean(cd.read_table(path, sheet="Copy"))
    with pytest.raises(cd.InputError, match="2 of its sheets.*--sheet"):
        cd.read_table(path)


def test_stata_labels_and_extended_missing_values(read, frame):
    coded = frame.assign(
        d=2 - frame["d"], area=frame["hh"] % 3, x=frame["x"].mask(frame["hh"] == 1, DONT_KNOW)
    )
    raw = to_stata(
        coded, {"d": {1: "Yes", 2: "No"}, "area": {0: "a", 1: "b", 2: "c"}, "member": {1: "head"}}
    )
    table = read(raw, "data.dta")
    assert table["area"].tolist()[:2] == ["b", "c"] and table["member"].tolist()[:3] == [1, 1, 2]
    assert table["x"].isna().sum() == 1
    assert_same(run(table, missing="drop-cluster"), run(frame[1:]))
    assert_same(run(table, treated_value=1, missing="drop-cluster"), run(frame[1:]))
    assert read(raw, "data.dta", value_labels=False)["d"].tolist() == coded["d"].tolist()


@pytest.mark.r
def test_rds(tmp_path):
    script = r"""
    data <- data.frame(id = c("007", "07", "7"), wage = c(1.5, NA, -20.25), d = c(1, 0, 1) == 1)
    data$place <- factor(c("Besan\u00e7on", "M\u00e1laga", "Z\u00fcrich"))
    saveRDS(data[c("id", "place", "wage", "d")], "data.rds")
    saveRDS(list(1, 2), "list.rds")
    """
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, check=True)
    assert_clean(cd.read_table(tmp_path / "data.rds"))
    with pytest.raises(cd.InputError, match="a list, not a data frame"):
        cd.read_table(tmp_path / "list.rds")


def test_parquet(read, tmp_path, frame):
    try:
        frame.to_parquet(tmp_path / "data.parquet")
    except ImportError:
        with pytest.raises(cd.InputError, match="pip install pyarrow"):
            read(b"PAR1", "data.parquet")
    else:
        pd.testing.assert_frame_equal(cd.read_table(tmp_path / "data.parquet"), frame)


@pytest.mark.parametrize(
    "content,columns,keyword",
    [(b"a;b\n1,234;x\n", None, "decimal"), (b"a,b\n\x81 ,1\n", "a", "encoding")],
)
def test_a_refusal_that_names_the_file_keeps_its_remedy(tmp_path, content, columns, keyword):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(cd.InputError, match="^Cannot read") as caught:
        cd.read_table(tmp_path / "a.csv", columns)
    assert [remedy.keywords for remedy in caught.value.remedies] == [(keyword,)]
    assert "= (--" not in caught.value.statement
