"""The quick way through a text table gives what the csv module and `float` give."""

import csv

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from cipsdid_sl.reading import text

from ..samples import assert_same, run

KINDS = [
    ["1", "30", "-4", "0"],
    ["1.5", "-0.125", "3", "1e-05", ".5"],
    ["1,5", "2,25", "3"],
    ["1.234", "12.500"],
    ["007", "7"],
    ["1.1", "1.10", "2"],
    ["12345678901234567891", "1"],
    ["a", " b c ", 'x"y', "é", "p,q;r", "two\nlines", "long " * 20],
]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_both_ways_agree(tmp_path, monkeypatch, delimiter, quoting, ending):
    rng, path = np.random.default_rng(0), tmp_path / "a.csv"
    rows = [[rng.choice([*kind, *kind, "", "NA"]) for kind in KINDS] for _ in range(300)]
    rows[250:250] = [[], [""] * len(KINDS)]
    with open(path, "w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator=ending)
        writer.writerows([list("abcdefgh"), *rows, ["Source: synthetic"]])
    with monkeypatch.context() as patch:
        patch.delattr(text, "to_grid")
        quick = cd.read_table(path, decimal=".")
    monkeypatch.setattr(text, "column_reader", lambda *arguments: None)
    slow = cd.read_table(path, decimal=".")
    pd.testing.assert_frame_equal(quick, slow, check_exact=True)
    assert len(quick) == 300 and quick.attrs == slow.attrs


def test_every_number_is_read_to_its_last_bit(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.standard_normal(20_000) * 10.0 ** rng.integers(-6, 12, 20_000)
    cells = [(repr(each), f"{each:.6f}", f"{each % 1:.18f}") for each in values.tolist()]
    cells = [(*row, row[2][1:].rstrip("0")) for row in cells]  # as Stata writes .5
    (tmp_path / "a.csv").write_text("a,b,c,d\n" + "\n".join(map(",".join, cells)))
    expected = [[float(cell) for cell in row] for row in cells]
    np.testing.assert_array_equal(cd.read_table(tmp_path / "a.csv"), expected)


@pytest.mark.parametrize(
    "usual,odd",
    [("7", "007"), ("7", "+7"), ("7", "1" * 16), ("7", "True"), ("7", "NAN"), ("1.1", "1.10")]
    + [("1.10", "1.1"), ("0.5", ".5"), (".5", "0.5"), ("0.5", "00.5"), ("0.5", "1.23457E+11")],
)
def test_one_odd_spelling_far_down_keeps_a_column_as_text(tmp_path, usual, odd):
    cells = [usual] * 900 + [odd, usual]
    (tmp_path / "a.csv").write_text("id,x\n" + "".join(f"{cell},2.5\n" for cell in cells))
    table = cd.read_table(tmp_path / "a.csv")
    assert table.to_dict("list") == {"id": cells, "x": [2.5] * len(cells)}


@pytest.mark.parametrize(
    "row,cells", [("1,2", 2), ("1,2,3,4", 4), ('1,"2,3"', 2), ('1,5",6",7', 4)]
)
def test_a_ragged_row_far_down_is_refused_though_its_columns_are_unread(tmp_path, row, cells):
    (tmp_path / "a.csv").write_text("\n".join(["a,b,c", *["1,2,3"] * 900, row, "1,2,3"]))
    with pytest.raises(cd.InputError, match=f"line 902 has {cells} cells"):
        cd.read_table(tmp_path / "a.csv", "a")


def test_a_decimal_comma_in_every_row_is_not_taken_for_row_names(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,d\n1,2,5,0\n2,3,5,1\n")
    with pytest.raises(cd.InputError, match="line 2 has 4 cells"):
        cd.read_table(tmp_path / "a.csv")


def test_an_unread_column_can_settle_the_decimal_mark(tmp_path):
    (tmp_path / "a.csv").write_text("a;b\n1.234;0,5\n2.000;1\n")
    assert cd.read_table(tmp_path / "a.csv", "A").to_dict("list") == {"a": [1234, 2000]}
    with pytest.raises(cd.InputError, match="columns= names 'c'.*'a', 'b'"):
        cd.read_table(tmp_path / "a.csv", columns=["a", "c"])


@pytest.mark.parametrize(
    "cell", [b"caf\xe9", b"\x81\x00\xff", b'"1,234"', b"5'10\"", b"x" * 200_000], ids=range(5)
)
def test_an_unused_column_brings_no_refusal_and_no_note(tmp_path, frame, cell):
    lines = frame.to_csv(index=False).encode().splitlines()
    extra = [b"remark", cell] + [b""] * (len(frame) - 1)
    (tmp_path / "a.csv").write_bytes(b"\n".join(map(b",".join, zip(lines, extra))))
    result, clean = run(tmp_path / "a.csv"), run(frame)
    assert_same(result, clean)
    assert "read as" not in str(result)


def test_a_bad_byte_in_a_used_column_is_refused(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"a,b\n" + "1,éé\n".encode() * 9 + b"2,x\xffy\n")
    assert cd.read_table(tmp_path / "a.csv", "a")["a"].sum() == 11
    with pytest.raises(cd.InputError, match="column 'b'.*not valid UTF-8"):
        cd.read_table(tmp_path / "a.csv", "b")


def test_the_command_line_reads_only_the_columns_named(cli, tmp_path, frame):
    frame.round().astype(int).assign(unused="1,234").to_csv(tmp_path / "a.csv", index=False)
    words = "--cluster hh --treatment d --pre y0 --post y1 --learners glm --delta 1".split()
    assert cli("estimate", tmp_path / "a.csv", *words).code == 0
    assert "--decimal" in cli("estimate", tmp_path / "a.csv", *words, "--covariates", "unused").err
