"""Identifiers, periods, movers, and tables that are no plain DataFrame."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..samples import LONG, as_long
from .building import same, sample


@pytest.mark.parametrize("shape", [{}, LONG], ids=["wide", "long"])
def test_several_columns_make_one_identifier(frame, shape):
    frame = as_long(frame) if shape else frame
    nested = frame.assign(village=frame["hh"] // 10, hh=frame["hh"] % 10, whole=frame["hh"])
    expected = sample(nested, cluster="whole", se_cluster="village", **shape)
    assert same(
        sample(nested, cluster=["village", "hh"], se_cluster=["village"], **shape), expected
    )
    for outer in ("village", None):
        with pytest.raises(cd.InputError, match="--cluster village hh"):
            sample(nested, se_cluster=outer, **shape)


def test_parts_of_an_identifier_do_not_run_together(frame):
    frame = frame.assign(a=frame["hh"] // 20, b=frame["hh"] % 20).astype({"b": float})  # 1 11, 11 1
    frame.loc[frame["hh"] == 4, "b"] = np.nan
    found = sample(frame, cluster=["a", "b"], unit=["a", "b", "member"])
    assert same(found, sample(frame[frame["hh"] != 4]))


@pytest.mark.parametrize(
    "spell",
    [
        "{:.2e}".format,
        "{:.2E}".format,
        lambda number: f"{number:.2E}".replace(".", ","),
        lambda number: f"{number:.2e}".replace("e+0", "e"),
        lambda number: f"{number:.3g}",
        lambda number: f"{12345678901 * 10**7 + number // 10**5 * 1000}",
    ],
)
def test_rounded_identifiers(frame, tmp_path, spell):
    frame["hh"] = (10_000_000 + 50_001 * frame["hh"]).map(spell)
    frame.to_csv(tmp_path / "a.csv", index=False, sep=";")
    for data in (frame, tmp_path / "a.csv"):
        with pytest.raises(cd.InputError, match="'hh'.*rounded"):
            sample(data)


def test_identifiers_that_only_look_rounded(frame, tmp_path):
    as_r_writes = (frame["hh"] + 99_700).astype(str).replace("100000", "1e+05")
    for ids in (as_r_writes, frame["hh"].map("{:.18e}".format)):
        frame.assign(hh=ids).to_csv(tmp_path / "a.csv", index=False)
        assert same(sample(tmp_path / "a.csv"), sample(frame))


def test_identifiers_rounded_by_their_type(frame, save, tmp_path):
    zeroed = frame.assign(hh=frame["hh"] // 10 * 10 + 10**15)
    zeroed[:60].to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(cd.InputError, match="'hh'.*rounded"):
        sample(tmp_path / "a.xlsx")
    with pytest.raises(cd.InputError, match="'hh'.*all their digits"):
        sample(save(frame.assign(hh=(frame["hh"] + 10**8).astype("float32")), None))


def test_people_who_move(frame):
    long = as_long(frame.assign(member=frame["hh"] * 10 + frame["member"]))
    long.loc[(long["member"] == 31) & (long["year"] == 2013), "hh"] = 5
    found = sample(long, **LONG)
    assert same(found, sample(frame[~frame["hh"].isin([3, 5])]))
    (warning,) = found.origin.warnings
    assert "1 unit moved" in warning and "'hh' 3 to 5" in warning
    assert (found.origin.dropped_units, found.origin.missing) == (5, {})
    assert sample(long, missing="drop-unit", **LONG).n_units == len(frame) - 1
    with pytest.raises(cd.InputError, match="1 unit moved"):
        sample(long, missing="error", **LONG)


def test_treated_before_the_chosen_periods(frame):
    long = as_long(frame)
    later = long[long["year"] == 2013].assign(year=2015, y=lambda f: f["y"] + f["z"])
    with pytest.raises(cd.InputError, match=r"already treated in the first period \(year 2013\)"):
        sample(pd.concat([long, later]), periods=(2013, 2015), **LONG)
    flagged = pd.concat([as_long(frame, group_flag=True), later])
    assert sample(flagged, periods=(2013, 2015), **LONG).n_units == len(frame)


@pytest.mark.parametrize(
    "kind,days,names,codes",
    [
        ("ty", ["2011-01-01", "2012-01-01"], ["2011", "2012"], [2011, 2012]),
        ("tq", ["2011-10-01", "2012-01-01"], ["2011q4", "2012q1"], [207, 208]),
        ("tm", ["2011-02-01", "2011-10-01"], ["2011m2", "2011m10"], [613, 621]),
    ],
)
def test_stata_periods(frame, save, kind, days, names, codes):
    long = as_long(frame)
    order = (long["year"] == 2013).to_numpy(dtype=int)
    path = save(long.assign(year=pd.to_datetime(days)[order]), None, convert_dates={"year": kind})
    as_text = long.assign(year=np.array(names)[order])
    for data, periods in [
        (path, None),
        (path, names),
        (path, days),
        (path, codes),
        (as_text, None),
    ]:
        found = sample(data, periods=periods, **LONG)
        assert same(found, sample(frame)) and found.origin.columns["periods"] == " to ".join(names)
    with pytest.raises(cd.InputError, match="If the periods run the other way"):
        sample(path, periods=names[::-1], **LONG)


def test_periods_by_label_or_code(frame, save):
    long = as_long(frame)
    path = save(long.assign(year=long["year"] // 2013), {"year": {0: "Baseline", 1: "Endline"}})
    for periods in (None, ("baseline", "Endline"), ("0", 1)):
        assert same(sample(path, periods=periods, **LONG), sample(frame))


def test_columns_in_a_named_index(frame):
    for keep in (True, False):
        assert same(sample(frame.set_index(["hh", "member"], drop=keep)), sample(frame))


@dataclass
class Lazy:
    """The methods of a lazy polars frame that are used."""

    frame: pd.DataFrame
    columns = property(lambda self: list(self.frame.columns))

    def select(self, names):
        return Lazy(self.frame[names])

    def collect(self):
        assert "fold" not in self.frame
        return Eager(self.frame)


@dataclass
class Eager:
    frame: pd.DataFrame

    def to_pandas(self):
        return self.frame


def test_tables_of_other_libraries(frame):
    assert same(sample(Lazy(frame)), sample(frame)) and same(sample(Eager(frame)), sample(frame))
    with pytest.raises(cd.InputError, match="treatment.*'folds'.*Did you mean 'fold'"):
        sample(Lazy(frame), treatment="folds")


@pytest.mark.parametrize("library,make", [("pyarrow", "table"), ("polars", "LazyFrame")])
def test_real_tables_of_other_libraries(frame, library, make):
    table = getattr(pytest.importorskip(library), make)(frame.to_dict("list"))
    assert same(sample(table), sample(frame))


def test_a_path_names_its_other_columns_in_a_message(frame, tmp_path):
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(cd.InputError, match="treatment.*'folds'.*Did you mean 'fold'"):
        sample(str(tmp_path / "a.csv"), treatment="folds")
