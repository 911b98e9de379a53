"""The groups' means and plain differences, against a regression with clustered errors."""

import numpy as np
import pytest

import cipsdid_sl as cd

from ..samples import ARMS, FIXTURES, by_exposure, flat, households, run, study, towns


def regression(y, target, cluster, weights):
    """The slope on a dummy, with its sandwich standard error."""
    x, w = np.column_stack([np.ones(len(y)), target]).astype(float), np.asarray(weights)
    bread = np.linalg.inv(x.T @ (x * w[:, None]))
    slopes = bread @ x.T @ (w * y)
    scores = x * (w * (np.asarray(y) - x @ slopes))[:, None]
    sums = np.array([scores[cluster == each].sum(axis=0) for each in np.unique(cluster)])
    return slopes[1], np.sqrt((bread @ sums.T @ sums @ bread)[1, 1])


@pytest.mark.parametrize("weights", [None, "w"])
def test_two_periods(weights):
    frame = households().assign(village=lambda f: f["hh"] % 60, one=1.0)
    frame["w"] = np.random.default_rng(1).uniform(0.5, 3, len(frame))
    plain = run(frame, se_cluster="village", weights=weights).plain.set_index("effect")
    exposed = frame.groupby("hh")["d"].transform("sum") > frame["d"]
    treated = frame["d"] == 1
    groups = {"DATT": (treated, ~treated), "TATT": (treated, ~treated & ~exposed)}
    for effect, (target, comparison) in groups.items():
        own, w = frame[target | comparison], weights or "one"
        slope, error = regression(own["y1"] - own["y0"], target[own.index], own["village"], own[w])
        found = plain.loc[effect]
        assert [found.estimate, found.std_error] == pytest.approx([slope, error * (60 / 59) ** 0.5])
        assert found.comparison_units == comparison.sum()
        means = np.average(frame.loc[target, ["y0", "y1"]], axis=0, weights=frame.loc[target, w])
        assert [found.target_before, found.target_after] == pytest.approx(means)


def test_it_stands_beside_our_estimate_and_is_saved(result, tmp_path):
    first = result.plain.iloc[0]
    assert f"{first.estimate:.3f} ({first.std_error:.3f})" in flat(result)
    result.save(tmp_path / "saved")
    assert cd.load(tmp_path / "saved").plain.equals(result.plain)


def test_an_old_file_has_the_differences_but_not_the_levels():
    plain = cd.load(FIXTURES / "format-1.cipsdid").plain
    assert plain["estimate"].notna().all() and plain["target_before"].isna().all()


def test_by_exposure():
    frame = towns()[0]
    plain = by_exposure(frame, **ARMS).plain.set_index(["effect", "exposure"])
    means = (frame["y1"] - frame["y0"]).groupby([frame["d"], frame["arm"]]).mean()
    by_level = plain["estimate"].rename(index=str)
    assert by_level["DATT", "2"] == pytest.approx(means[1, 2] - means[0, 2])
    assert by_level["SATU", "1"] == pytest.approx(means[0, 1] - means[0, 0])


def test_an_event_study_with_one_cohort():
    frame = cd.synthetic.staggered(600).frame.query("member == 1 and first_year in (0, 2014)")
    plain = study(frame, horizons=(0, 0)).plain
    means = frame.groupby(["first_year", "year"])["income"].mean()
    expected = means[2014, 2014] - means[2014, 2012] - means[0, 2014] + means[0, 2012]
    assert plain["estimate"].iloc[0] == pytest.approx(expected)
