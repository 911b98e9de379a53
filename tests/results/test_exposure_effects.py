"""What goes into an analysis by exposure, and what comes out of it."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..reading.files import write_stata
from ..samples import ARMS, LONG, RINGS, as_long, assert_same, by_exposure, flat, towns

FRAME, LINKS = towns()


def test_shapes_orders_and_names_change_nothing():
    found = by_exposure(FRAME, **RINGS)
    assert_same(by_exposure(as_long(FRAME), **RINGS, **LONG), found)
    assert_same(by_exposure(FRAME[::-1], **RINGS, unit=None), found, 1e-10)
    beyond_the_date_line = FRAME.assign(lon=(FRAME["lon"] + 277 + 180) % 360 - 180)
    moved = by_exposure(beyond_the_date_line, **RINGS)
    assert_same(moved, found, 1e-8)
    assert np.ptp(moved.plot_map().axes[0].get_xlim()) < 20


@pytest.mark.parametrize("in_table,in_file,header", [("{:05}", "{}", True), ("t{}", "t{}", False)])
def test_links_from_a_file_that_lacks_leading_zeros_or_a_header(
    tmp_path, in_table, in_file, header
):
    links = pd.DataFrame({"a": LINKS[0].map(in_file.format), "b": LINKS[1].map(in_file.format)})
    links.to_csv(tmp_path / "links.csv", index=False, header=header)
    frame = FRAME.assign(id=FRAME["id"].map(in_table.format))
    found = by_exposure(frame, edges=tmp_path / "links.csv")
    assert_same(found, by_exposure(FRAME, edges=LINKS.to_numpy().tolist()), 1e-12)


def test_what_understates_exposure_is_said():
    frame = FRAME[20:].assign(d=lambda f: f["d"].mask(f["id"] % 50 == 0))
    said = " ".join(by_exposure(frame, edges=LINKS).warnings)
    leaving = ((LINKS <= 20).sum(axis=1) == 1).sum()
    assert f"{leaving} of the {len(LINKS)} rows of links" in said and "more exposed if" in said
    assert "may be too small" in by_exposure(FRAME, **RINGS, cluster="district").warnings[0]


def test_a_gap_costs_only_its_own_unit():
    frame = FRAME.assign(x=FRAME["x"].mask(FRAME["id"] < 6), pair=FRAME["id"] // 2)
    assert by_exposure(frame, cluster="pair").sample["units"] == 595
    assert by_exposure(frame, cluster="pair", missing="drop-cluster").sample["units"] == 595
    frame.loc[5, "x"] = np.nan
    assert by_exposure(frame, cluster="pair").sample["units"] == 594
    assert by_exposure(frame, cluster="pair", missing="drop-cluster").sample["units"] == 593


def test_labelled_levels_and_their_base(tmp_path):
    labels = {"arm": {0: "High", 1: "Control", 2: "All"}}
    found = by_exposure(write_stata(FRAME, tmp_path / "towns.dta", labels), **ARMS)
    assert found.levels.query("base")["exposure"].item() == "Control"
    assert found.tidy().query("effect == 'SATU'")["exposure"].tolist() == ["High", "All", "(all)"]
    expected = by_exposure(FRAME, **ARMS, unexposed=1).tidy()
    np.testing.assert_allclose(found.tidy()["estimate"], expected["estimate"])


def test_a_placebo_that_differs_is_a_warning_sign():
    found = by_exposure(
        FRAME.assign(early=FRAME["y0"] - FRAME["d"] + FRAME["id"] % 3), **ARMS, placebo="early"
    )
    assert found.placebo.tidy().query("effect == 'DATT'")["estimate"].iloc[-1] == pytest.approx(1)
    assert "placebo is a warning sign" in " ".join(found.warnings)


def test_the_command_writes_every_output_and_resumes(cli, tmp_path, fits):
    hostile = FRAME.assign(arm=FRAME["arm"].map({0: "none", 1: "=1+$x_<b>", 2: "50% & more"}))
    hostile.to_csv(tmp_path / "towns.csv", index=False)
    words = "--treatment d --post y1 --cluster district --exposure arm --coordinates lat lon"
    words = ["exposure", tmp_path / "towns.csv", *words.split(), "--learners", "glm", "--folds", 2]
    out = tmp_path / "out"
    done = cli(*words, "--effects", "SATU", "--out", out)
    assert done.code == 0 and (out / "map.png").exists() and (out / "contrasts.csv").exists()
    text = {name: (out / name).read_text() for name in ("report.html", "table.tex", "summary.txt")}
    assert all("this compares levels" in flat(each) for each in text.values())
    assert "These compare levels" in (out / "figure.svg").read_text()
    assert "x_&lt;b&gt;" in text["report.html"] and r"50\% \& more" in text["table.tex"]
    table = pd.read_csv(out / "estimates.csv")
    assert set(table["compares"]) == {"levels"} and "'=1+$x_<b>" in set(table["exposure"])
    assert cli("report", out).out == done.out

    fits.clear()
    options = dict(ARMS, unit=None, pre=None, covariates=None, effects="SATU")
    again = by_exposure(hostile, **options, checkpoint=out / "fits")
    assert not fits
    assert_same(again, cd.load(out / "result.cipsdid"), 1e-12)
