"""Survey weights, and weighting for attrition."""

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsRegressor

import cipsdid_sl as cd

from ..samples import LONG, as_long, assert_same, households, row, run


def repeated(frame):
    copies = [frame[frame["w"] > k].assign(hh=lambda f: f["hh"] + 10_000 * k) for k in range(3)]
    return pd.concat(copies, ignore_index=True)


@pytest.mark.parametrize(
    "options",
    [
        dict(),
        dict(preset="paper"),
        dict(layout="exchangeable", average="units", peer_law="fitted"),
        dict(learners=cd.NativeSuperLearner(["glm"])),
        pytest.param(dict(learners="SL.glm"), marks=pytest.mark.r),
    ],
    ids=str,
)
def test_whole_number_weights_equal_repeating_those_clusters(options):
    frame = households(480, shared=0.2).assign(w=lambda f: 1 + f["hh"] // 3 % 3)
    fixed = dict(folds="fold", peer_law="product", observed=True, effects=["DATT", "SATT", "SATU"])
    options = {**fixed, "alpha": 0.4, **options}
    weighted, copied = run(frame, weights="w", **options), run(repeated(frame), **options)
    for table in (cd.Result.tidy, lambda result: result.observed):
        np.testing.assert_allclose(
            table(weighted)["estimate"], table(copied)["estimate"], atol=1e-6
        )
    assert abs(row(weighted, "DATT").estimate - row(run(frame, **options), "DATT").estimate) > 1e-3


def test_equal_weights_and_their_scale_change_nothing(frame):
    assert_same(run(frame.assign(w=1), weights="w"), run(frame))
    frame["w"] = np.exp(frame["z"] / 2)
    assert_same(run(frame.assign(w=frame["w"] * 1e6), weights="w"), run(frame, weights="w"), 1e-9)


def test_a_unit_of_weight_zero_is_only_a_peer(frame):
    frame["w"] = 1.0 * (frame.index % 10 > 0)
    wild = frame.assign(y1=frame["y1"].where(frame["w"] > 0, 1e6))
    assert_same(run(wild, weights="w", folds="fold"), run(frame, weights="w", folds="fold"), 1e-8)


@pytest.mark.parametrize(
    "value,rows,message",
    [(-2, 1, "negative weight -2"), (np.nan, 2, "no weight for 2 units"), (0, 600, "0 for every")],
)
def test_bad_weights_are_refused_before_fitting(frame, no_fitting, value, rows, message):
    frame["w"] = np.where(frame.index < rows, value, 1.5)
    with pytest.raises(cd.InputError, match=f"Column 'w' .*{message}"):
        run(frame, weights="w")


def test_a_learner_that_takes_no_weights_is_refused_before_fitting(frame, no_fitting):
    with pytest.raises(cd.InputError, match="'hh' holds weights.*KNeighborsRegressor"):
        run(frame, weights="hh", learners=KNeighborsRegressor())


def test_weighting_recovers_the_effect_on_all_the_treated():
    frame = households(3000, sizes=(2,))
    frame["y1"] += frame["d"] * frame["x"]
    seen = np.random.default_rng(1).random(len(frame)) < 1 / (
        1 + np.exp(frame["d"] * frame["x"] - 1)
    )
    whole = row(run(frame), "DATT")
    weighted, dropped = (
        row(run(frame.assign(y1=frame["y1"].where(seen)), missing=rule), "DATT").estimate
        for rule in ("weight", "drop-cluster")
    )
    assert abs(weighted - whole.estimate) < 2 * whole.std_error < whole.estimate - dropped


def test_an_unknown_treatment_leaves_out_that_member_alone(frame):
    frame["d"] = frame["d"].mask(frame.index == 4)
    result = run(frame, missing="weight")
    assert_same(result, run(frame.dropna()))
    assert "exposure is understated" in result.warnings[0]


def test_a_group_flag_keeps_those_who_have_no_later_row(frame):
    long = as_long(frame, group_flag=True).iloc[100:]
    wide = frame.assign(y1=frame["y1"].mask(frame.index < 100))
    assert_same(run(long, **LONG, missing="weight"), run(wide, missing="weight"))


def test_a_rare_gap_in_a_covariate_gets_no_indicator(frame):
    frame.loc[:2, "x"] = np.nan
    frame.loc[frame.index % 5 == 0, "z"] = np.nan
    names = run(frame, missing="weight").diagnostics.balance["covariate"].tolist()
    assert names == ["x", "z", "z missing", "cluster size"]
