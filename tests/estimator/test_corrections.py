"""Designs on which the uncorrected estimator is confidently wrong. The studies measure coverage."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression

import cipsdid_sl as cd
from applications.monte_carlo import worlds

from ..samples import UNCORRECTED, flat, households, row, run


def analyse(world, frame=None, **options):
    frame = world.frame(0) if frame is None else frame
    return cd.estimate(frame, **{"learners": "glm", "delta": [1, 2], **world.keywords, **options})


def with_one_more(frame, size, seed):
    """A cluster made of other units' rows, so that it is no outlier but for its size."""
    members = frame.sample(size, replace=True, random_state=seed)
    return pd.concat([frame, members.assign(cluster=-1, member=range(size), z=0.0, fold=0)])


@given(st.sampled_from([1, 3, 4, 7, 13, 60, 200]), st.integers(0, 99))
def test_one_more_cluster_of_any_size_moves_little(size, seed):
    world = worlds.Roles()
    frame = world.frame(seed).assign(fold=lambda f: f["cluster"] % 5)
    options = dict(folds="fold", delta=1, peer_law="product")
    before = analyse(world, frame, **options).tidy()
    after = analyse(world, with_one_more(frame, size, seed), **options).tidy()
    assert ((after["estimate"] - before["estimate"]).abs() < before["std_error"] / 3).all()


@pytest.mark.parametrize("layout", ["ordered", "exchangeable"])
def test_positions_count_equally_in_every_layout(layout):
    world = worlds.Roles()
    frame = with_one_more(world.frame(0), 3, 0)
    apart = analyse(world, frame, layout=layout)
    pooled = analyse(world, frame, layout=layout, positions="pooled")
    assert abs(row(apart, "DATT").estimate - 0.5) < 2.5 * row(apart, "DATT").std_error
    assert row(pooled, "DATT").estimate > row(apart, "DATT").estimate + 0.1
    assert apart.diagnostics.strata["position"].tolist() == ["1", "2 to 3"]
    assert "unlike treated shares" in flat(pooled) and "unlike treated shares" not in flat(apart)


@given(
    st.sampled_from([(1, 2), (2, 5, 9), (10, 40), (30, 60, 120)]),
    st.floats(-3, 2),
    st.sampled_from([0, 0.5, 0.95]),
    st.integers(0, 99),
)
def test_a_binary_outcome_never_gives_a_wild_effect(sizes, odds, shared, seed):
    frame = households(80, sizes, seed, odds, slope=1, shared=shared)
    frame = frame.assign(y0=frame["y0"] > 0, y1=frame["y1"] > frame["y1"].median())
    try:
        result = run(frame, delta=[0.1, 1, 10], alpha=[0, 0.9], effects=["DATT", "SATT", "SATU"])
    except cd.InputError as error:
        assert "one fold" in str(error)
    else:
        assert result.tidy()["estimate"].abs().max() < 4


def test_outcome_predictions_stay_in_range(frame):
    frame.loc[0, "x"] = -300
    kept, free = (run(frame, outcome_range=each).diagnostics.risks for each in ("training", "free"))
    assert kept["outcome"] < 1.3 and free["outcome"] > 5


def test_the_peer_model_sees_dependence_that_varies_with_a_covariate():
    world = worlds.World(2000, (2, 5), luck=(0, 0.7))
    seeing, plain = (analyse(world, peer_model=each) for each in ("covariates", "plain"))
    assert seeing.diagnostics.risks["peer"] < plain.diagnostics.risks["peer"] - 0.005


def test_arms_with_nobody_treated_get_weights_that_add_up():
    world = worlds.Saturation()
    seeing, plain = (analyse(world, peer_model=each) for each in ("covariates", "plain"))
    assert seeing.tidy()["supported"].all()
    assert (seeing.diagnostics.support["weight_sum"] - 1).abs().max() < 0.1
    assert (plain.diagnostics.support["weight_sum"] - 1).abs().max() > 0.1


@pytest.mark.parametrize("leak", [0, 0.1])
def test_a_pattern_that_the_data_hardly_show_is_flagged(leak):
    result = analyse(worlds.OnePlace(leak=leak))
    assert not row(result, "DATT", 2).supported and row(result, "SATT", 2).supported
    assert "treated units a treated peer" in result.warnings[0]
    assert result.settings["observed"] and "observed=" not in result.warnings[0]


def test_basic_support_warns_where_strict_support_flags():
    result = analyse(worlds.OnePlace(log_odds=-2.2), **UNCORRECTED)
    assert row(result, "DATT", 2).supported
    assert "DATT may be wrong at any delta on the grid; at delta = 1" in " ".join(result.warnings)


def test_a_contrast_is_judged_by_its_own_weights():
    result = analyse(worlds.World(300, (20, 20), log_odds=-0.9), delta=[1, 1.5])
    assert not row(result, "SATT").supported
    assert result.contrast(1.5, 1)["supported"].all() and result.flatness()["supported"].all()
    assert not result.contrast(20, 1)["supported"].any()


def test_an_overfitted_learner_is_named_as_the_cause():
    world = worlds.World()
    forest = RandomForestClassifier(10, random_state=0)
    result = analyse(world, learners=(forest, LinearRegression()), n_jobs=1, progress=False)
    assert "the likely cause is the learner RandomForestClassifier" in result.warnings[0]
    assert "cannot be told with this learner" in flat(result)
    assert "CalibratedClassifierCV" in flat(result)
    assert analyse(world).warnings == ()


def test_effective_counts_follow_se_cluster():
    frame = households(2000, sizes=(1,)).assign(county=lambda f: f["hh"] % 40)
    result = run(frame.assign(d=frame["d"] * (frame["county"] < 4)), se_cluster="county")
    assert not row(result, "DATT").supported and "3.9 of the groups" in result.warnings[0]


def test_equal_weights_give_the_jackknifes_error_and_t_intervals():
    frame = households(60, sizes=(1,)).assign(d=np.arange(60) % 5 < 2, fold=np.arange(60) // 5 % 3)
    flat_model = ("glm", DummyRegressor(strategy="constant", constant=0))
    found = row(run(frame, covariates=[], folds="fold", learners=flat_model), "DATT")
    sides = (frame["y1"] - frame["y0"]).groupby(frame["d"])
    assert found.estimate == pytest.approx(sides.mean().diff().iloc[1])
    assert found.std_error**2 == pytest.approx((sides.var() / (sides.size() - 1)).sum())
    assert (found.conf_high - found.estimate) / found.std_error == pytest.approx(2.0687, abs=1e-4)


@pytest.mark.parametrize("first", [True, False])
def test_rows_sorted_by_treatment_are_pointed_out(frame, first):
    ordered = frame.sort_values(["hh", "d"], ascending=[True, not first])
    assert "seem sorted by 'd'" in " ".join(run(ordered, unit=None).warnings)
    assert run(frame, unit=None).warnings == run(ordered).warnings == ()


def test_the_balance_table():
    frame = households(3000, slope=1)
    table = run(frame).diagnostics.balance.set_index("covariate")
    sides = frame.groupby("d")["x"]
    before = sides.mean().diff().iloc[1] / np.sqrt(sides.var(ddof=0).mean())
    assert table.loc["x", "difference_before"] == pytest.approx(before) and before > 0.7
    assert table["difference_after"].abs().max() < 0.1
