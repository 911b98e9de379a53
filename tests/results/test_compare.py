import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor

import cipsdid_sl as cd

from ..samples import COLUMNS, assert_same, households, run


def compare(frame, learners):
    options = dict(delta=[0.5, 1, 2], n_jobs=1, progress=False)
    return cd.compare(frame, **COLUMNS, learners=learners, **options)


@pytest.fixture(scope="module")
def comparison():
    return compare(households(), {"glm": "glm", "flat": ("glm", DummyRegressor()), "again": "glm"})


def test_each_stack_gives_what_it_gives_alone(comparison, frame):
    assert_same(comparison.results["glm"], run(frame))
    assert_same(comparison.results["flat"], run(frame, learners=("glm", DummyRegressor())))
    assert comparison.tidy()["stack"].unique().tolist() == ["glm", "flat", "again"]


def test_differences_are_paired(comparison):
    gaps = comparison.differences().set_index("stack")
    base, other = (comparison.results[name].tidy() for name in ("glm", "flat"))
    difference = other["estimate"] - base["estimate"]
    np.testing.assert_allclose(gaps.loc["flat", "difference"], difference)
    np.testing.assert_allclose(gaps.loc["flat", "share_of_se"], difference / base["std_error"])
    paired = gaps.loc["flat", "std_error"].to_numpy()
    assert (paired >= abs(other["std_error"] - base["std_error"])).all()
    assert (paired < np.hypot(other["std_error"], base["std_error"]) / 1.5).all()
    assert (gaps.loc["again", ["difference", "std_error"]] == 0).all(axis=None)


def test_risks_are_held_out_errors(comparison, frame):
    risks = comparison.risks().set_index("stack")
    fold = comparison.results["flat"].diagnostics.folds.sort_values("row")["fold"].to_numpy()
    change = (frame["y1"] - frame["y0"]).to_numpy()
    errors = [value - change[fold != k].mean() for value, k in zip(change, fold)]
    assert risks.loc["flat", "outcome"] == pytest.approx(np.mean(np.square(errors)))
    assert risks.loc["glm", "outcome"] < risks.loc["flat", "outcome"]
    assert (risks["seconds"] > 0).all() and (comparison.weights()["weight"] == 1).all()


def test_every_stack_is_shown(comparison):
    legend = " ".join(text.get_text() for text in comparison.plot().legends[0].get_texts())
    for shown in (repr(comparison), comparison.to_html(), comparison._repr_html_(), legend):
        assert "flat" in shown and "again" in shown


@pytest.mark.parametrize("learners", ["glm", ["glm"], ["glm", "unknown"]])
def test_every_stack_is_checked_before_any_is_fitted(frame, no_fitting, learners):
    with pytest.raises(cd.InputError, match="learners="):
        compare(frame, learners)


@pytest.mark.r
def test_the_command(cli, tmp_path, frame):
    frame.to_csv(tmp_path / "data.csv", index=False)
    options = "--cluster hh --treatment d --pre y0 --post y1 --covariates x --delta 1 --n-jobs 1"
    stacks = ["--learners", "SL.glm", "glm"]
    done = cli("compare", tmp_path / "data.csv", *options.split(), *stacks, "--out", tmp_path)
    assert done.code == 0 and "paired SE" in done.out
    assert pd.read_csv(tmp_path / "differences.csv")["difference"].abs().max() < 1e-7
    assert cd.load(tmp_path / "result-2.cipsdid").settings["learners"] == "glm"


def test_groups_and_the_observed_allocation_are_compared_too(frame):
    options = dict(COLUMNS, delta=2, by="member", observed=True, effects=["SATU"], reference=1)
    both = cd.compare(frame, learners=["glm", ("glm", DummyRegressor())], n_jobs=1, **options)
    for gaps, table in ((both.differences(), both.tidy()), (both.differences(True), both.observed)):
        base, other = np.split(table["estimate"].to_numpy(), 2)
        np.testing.assert_allclose(gaps["difference"], other - base, atol=1e-12)
        assert gaps["group"].unique().tolist() == [1, 2, 3]
    assert "SATU in group 2" in repr(both) and "At the observed allocation" in both.to_html()
