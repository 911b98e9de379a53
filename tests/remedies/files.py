"""Refusals of a file. Here the table is the file's bytes."""

import gzip
import io
import tarfile
import tempfile
from pathlib import Path

import openpyxl
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl.data.input_table import InputTable

from ..reading.files import run_r, write_sas_transport, write_spss, zipped
from ..samples import ROOT
from .refusal import Entry, Refusal

TABLE = pd.DataFrame({"id": [1, 2, 3], "x": [0.5, 1.5, 2.25], "town": ["Omsk", "Омск", "Tula"]})
CSV = TABLE.to_csv(index=False).encode()


def read(content, folder, name="data", path=None, **keywords):
    (folder / name).write_bytes(content)
    found = cd.read_table(folder / (name if path is None else path), **keywords)
    assert found.iloc[:, 0].tolist() == [1, 2, 3]


def saved(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    return saved(book.save)


def tarred(content):
    buffer, entry = io.BytesIO(), tarfile.TarInfo("a.csv")
    entry.size = len(content)
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def with_password(content):
    raw = bytearray(zipped({"a.csv": content}))
    raw[raw.index(b"PK\x01\x02") + 8] |= 1
    return bytes(raw)


def is_now(content, **keywords):
    return dict(table=lambda _: content, **keywords)


def written(write, change=bytes):
    def content(_):
        with tempfile.TemporaryDirectory() as folder:
            return change(write(TABLE, Path(folder) / "a").read_bytes())

    return dict(table=content)


def from_r(saving):
    def write(table, path):
        run_r(f"id <- 1:3; a <- data.frame(id); {saving}", path.parent)
        return path

    return written(write)


def look_up(content, folder):
    (folder / "data").write_bytes(content)
    assert InputTable.from_data(folder / "data", ["id"]).column("id", "unit").values.tolist() == [
        1,
        2,
        3,
    ]


def edited(old, new):
    return dict(table=lambda raw: raw.replace(old, new))


FILE, ANALYSED = Entry(read, CSV, {}), Entry(look_up, CSV, {})
XPT, SAV, RDS = written(write_sas_transport), written(write_spss), from_r("saveRDS(a, 'a')")
PORTABLE = gzip.decompress((ROOT / "tests/reading/small.por.gz").read_bytes())
RIGHT = is_now(CSV)
UNPACK = {"Unpack it": RIGHT}
LINES = [list(TABLE), *TABLE.values.tolist()]
XLSX, DTA = workbook(a=LINES), saved(TABLE.to_stata, write_index=False, version=118)
GARBLED = CSV.replace("Омск".encode(), b"\x81 \x8d\x90")
RECODE = {"Save it as UTF-8": RIGHT, "give encoding=": dict(encoding="cp866")}
REFUSALS = [
    Refusal(FILE, "No such file", dict(path="dada"), {"Check the path": dict(path=None)}),
    Refusal(FILE, "it is a folder", dict(path=""), {"Name a file": dict(path=None)}),
    Refusal(FILE, "it is empty", is_now(b""), {"the right file": RIGHT}),
    Refusal(FILE, "it is empty", is_now(b"\n \n"), {"the right file": RIGHT}),
    Refusal(FILE, "a header but no rows", is_now(b"id,x\n"), {"the right file": RIGHT}),
    Refusal(
        FILE,
        "columns= is empty",
        dict(columns=[]),
        {"Name some": dict(columns=["id"]), "leave it out": dict(columns=None)},
    ),
    Refusal(
        FILE,
        "decimal=.* is ';'",
        dict(decimal=";"),
        {"'.'": dict(decimal="."), "','": dict(decimal=",")},
    ),
    Refusal(
        FILE,
        "which is unknown",
        dict(encoding="ansi-ish", columns=["id"]),
        {repr(name): dict(encoding=name) for name in ("utf-8", "cp1252", "gb18030")},
    ),
    # Text
    Refusal(
        FILE,
        "may be a decimal",
        is_now(b"id\tx\n1\t1,500\n2\t2,250\n3\t3,125\n"),
        {"'.'": dict(decimal="."), "','": dict(decimal=",")},
    ),
    Refusal(
        FILE,
        "seems to have no header",
        is_now(CSV.partition(b"\n")[2]),
        {"Add a first line": dict(table=lambda raw: b"id,x,town\n" + raw)},
    ),
    Refusal(
        FILE,
        "line 3 has 4 cells",
        edited(b"1.5", b"1,5"),
        {
            "stray or missing separator": edited(b"1,5", b"15"),
            "a decimal comma without quotes": edited(b"1,5", b'"1,5"'),
            "a cut-off end": RIGHT,
        },
    ),
    Refusal(
        FILE,
        "does not close",
        is_now(CSV.replace(b"Omsk", b'"Omsk')),
        {"Close": edited(b'"Omsk', b'"Omsk"'), "remove it": edited(b'"', b"")},
    ),
    Refusal(FILE, "not divided into columns", edited(b",", b"~"), {"Save it as CSV": RIGHT}),
    Refusal(FILE, "is not valid", is_now(GARBLED), RECODE),
    Refusal(
        FILE, "in column 'town', it is not valid", is_now(GARBLED, columns=["id", "town"]), RECODE
    ),
    Refusal(
        FILE,
        "is not valid",
        is_now(GARBLED.replace(b"x", b"\x81 "), columns=["id", "Б"]),
        {"give encoding=": dict(encoding="cp866")},
    ),
    Refusal(
        FILE,
        "is not valid",
        is_now(GARBLED.replace(b",", b"~"), columns=["id"]),
        {"Save it as UTF-8": RIGHT},
    ),
    Refusal(
        FILE,
        "is not valid utf-16",
        is_now(CSV + b"\n" * (1 - len(CSV) % 2), encoding="utf-16"),
        {"give encoding=": dict(encoding="utf-8")},
    ),
    Refusal(
        FILE,
        "control characters",
        is_now(CSV.replace(b"Tula", b"Tu\x00la" + b"a" * 99)),
        {"Remove them": edited(b"\x00", b""), "save it again": RIGHT},
    ),
    # Other formats
    *(
        Refusal(
            FILE,
            says,
            is_now(content),
            {"as CSV": RIGHT, ".xlsx": is_now(XLSX), ".dta": is_now(DTA)},
        )
        for says, content in (
            ("a JSON file", TABLE.to_json(orient="records").encode()),
            ("not a text table", bytes(range(32)) * 9),
        )
    ),
    Refusal(
        FILE,
        "does not start as a .dta",
        dict(name="data.dta"),
        {"Save it again": is_now(DTA), "correct its name": dict(name="data.csv")},
    ),
    Refusal(FILE, "its end is missing", is_now(DTA[:-20]), {"save it again": is_now(DTA)}),
    Refusal(FILE, "it is damaged", is_now(XLSX[:-20]), {"Save it again": is_now(XLSX)}),
    Refusal(
        FILE, "of format 121", is_now(DTA.replace(b">118<", b">121<")), {"`saveold`": is_now(DTA)}
    ),
    Refusal(
        FILE, "2 of its sheets", is_now(workbook(a=LINES, b=LINES)), {"sheet=": dict(sheet="b")}
    ),
    Refusal(FILE, "has no sheet 'c'", is_now(XLSX, sheet="c"), {"only 'a'": dict(sheet="a")}),
    Refusal(
        FILE,
        "formulas with no stored value",
        is_now(workbook(a=[["id", "x"], *[["=B2", 1]] * 3]), columns=["id"]),
        {"save it again": is_now(XLSX)},
    ),
    Refusal(
        ANALYSED,
        "formulas with no stored value",
        is_now(workbook(a=[["id", "x"], *[["=B2", 1]] * 3])),
        {"save it again": is_now(workbook(a=LINES))},
    ),
    Refusal(
        FILE,
        "cut short",
        written(write_sas_transport, change=lambda raw: raw[:-30]),
        {"Copy it again": XPT},
        True,
    ),
    Refusal(
        FILE,
        "several data sets",
        written(write_sas_transport, change=lambda raw: raw + raw[240:]),
        {"the one needed": XPT},
        True,
    ),
    Refusal(
        FILE,
        "it has no rows",
        written(write_spss, change=lambda raw: raw[:80] + bytes(4) + raw[84:-72]),
        {"the right file": SAV},
        True,
    ),
    Refusal(
        FILE,
        "a portable file cannot",
        is_now(PORTABLE.replace(b"north", b"n\xf6rth")),
        {"as .sav": SAV},
        True,
    ),
    Refusal(FILE, "with no data frame", from_r("save(id, file = 'a')"), {"saveRDS()": RDS}, True),
    Refusal(FILE, "not a data frame", from_r("saveRDS(id, 'a')"), {"saveRDS()": RDS}, True),
    Refusal(
        FILE,
        "with the data frames",
        from_r("b <- a; save(a, b, file = 'a')"),
        {"sheet=": dict(sheet="b")},
        True,
    ),
    # Archives
    Refusal(
        FILE,
        "decompressed, it is larger",
        dict(table=gzip.compress, limit=("cipsdid_sl.reading.packing.MOST_BYTES", 10)),
        dict.fromkeys(["unpack it first", "plain CSV"], RIGHT),
    ),
    Refusal(FILE, "a tar archive", dict(table=tarred), UNPACK),
    Refusal(FILE, "with a password", dict(table=with_password), UNPACK),
    Refusal(
        FILE,
        "archives within archives",
        dict(table=lambda raw: gzip.compress(gzip.compress(gzip.compress(gzip.compress(raw))))),
        UNPACK,
    ),
    Refusal(
        FILE,
        "zip archive of 2 files",
        is_now(zipped({"a.csv": CSV, "b.dta": DTA})),
        {**UNPACK, "sheet=": dict(sheet="b.dta")},
    ),
]
