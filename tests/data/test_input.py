"""The shapes and codings of a table, missing values, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.svm import LinearSVC

import cipsdid_sl as cd

from ..samples import LONG, as_long, assert_same, run


@pytest.mark.parametrize("group_flag", [False, True])
def test_long_input_with_covariates_from_the_first_period(frame, group_flag):
    assert_same(run(as_long(frame, group_flag), **LONG), run(frame))


def test_two_periods_out_of_more(frame):
    long = as_long(frame)
    long = pd.concat([long, long[long["year"] == 2013].assign(year=2015, y=0.0)])
    assert_same(run(long, **LONG, periods=(2011, 2013)), run(frame))
    with pytest.raises(cd.InputError, match="2011.*2013.*2015.*periods="):
        run(long, **LONG)
    with pytest.raises(cd.InputError, match="If the periods run the other way"):
        run(long, **LONG, periods=(2013, 2011))


def test_periods_named_pre_and_post(frame):
    long = as_long(frame)
    long["year"] = long["year"].map({2011: "pre", 2013: "post"})
    assert_same(run(long, **LONG), run(frame))


def test_a_ready_made_change(frame):
    frame["dy"] = frame["y1"] - frame["y0"]
    assert_same(run(frame, pre=None, post=None, change="dy"), run(frame))


def test_without_a_unit_members_keep_their_row_order(frame):
    assert_same(run(frame, unit=None), run(frame))


def test_the_table_is_left_as_it_was(frame):
    frame.loc[3, "x"] = np.nan
    before = frame.copy()
    run(frame, missing="impute")
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "no,yes,treated_value",
    [(False, True, None), ("No ", "YES", None), ("0", "1.0", None), (2, 1, 1), ("a", "b", "B")],
)
def test_codings_of_the_treatment(frame, no, yes, treated_value):
    recoded = frame.assign(d=frame["d"].map({0: no, 1: yes}))
    assert_same(run(recoded, treated_value=treated_value), run(frame))


@pytest.mark.parametrize("no,yes,event_value", [("no", "yes", None), (2, 1, 1), ("u", "w", "w")])
def test_codings_of_a_binary_outcome(frame, no, yes, event_value):
    binary = {name: (frame[name] > 0).astype(int) for name in ("y0", "y1")}
    recoded = {name: values.map({0: no, 1: yes}) for name, values in binary.items()}
    assert_same(run(frame.assign(**recoded), event_value=event_value), run(frame.assign(**binary)))


def test_nullable_and_categorical_columns(frame):
    typed = frame.convert_dtypes().assign(hh=frame["hh"].astype(str).astype("category"))
    assert_same(run(typed), run(frame))


def test_text_becomes_dummies(frame):
    frame["area"] = np.array(["town", "Village", "village ", "city", "town", "town"])[
        frame["hh"] % 6
    ]
    frame["village"], frame["city"] = frame["area"].str.contains("illage"), frame["area"] == "city"
    dummies = run(frame, covariates=["village", "city"], folds="fold")
    assert_same(run(frame, covariates=["area"], folds="fold"), dummies, 1e-9)
    frame.loc[5, "area"] = "twon"
    assert "one unit each: 'twon'" in run(frame, covariates=["area"]).warnings[0]


def test_collinear_and_constant_covariates_change_nothing(frame):
    more = frame.assign(twice=2 * frame["x"] + 1, one=1)
    found = run(more, covariates=["x", "z", "twice", "one"], folds="fold", layout="exchangeable")
    assert_same(found, run(frame, folds="fold", layout="exchangeable"), 1e-8)


def test_a_placeholder_is_pointed_out(frame):
    frame.loc[7, "x"] = -999
    assert "-999 in x" in run(frame).warnings[0]


@pytest.fixture
def gappy(frame):
    """Rows 1 and 2 are household 2, and rows 3 to 5 household 3."""
    frame.loc[1, "y1"] = frame.loc[3, "x"] = np.nan
    return frame


def test_dropping_clusters(gappy):
    result = run(gappy, missing="drop-cluster")
    assert_same(result, run(gappy[~gappy["hh"].isin([2, 3])]))
    sample = result.diagnostics.sample
    assert (sample["dropped_units"], sample["dropped_clusters"]) == (5, 2)
    assert sample["missing"] == {"x": 1, "y1": 1}
    assert "'x' (1), 'y1' (1)" in result.warnings[0]


def test_dropping_units(gappy):
    result = run(gappy, missing="drop-unit")
    assert_same(result, run(gappy.dropna()))
    assert "hidden from its peers" in result.warnings[0]


def test_imputing_covariates(gappy):
    rest = gappy[gappy["hh"] != 2]
    filled = rest.assign(x=rest["x"].fillna(rest["x"].median()), gap=rest["x"].isna())
    imputed = run(gappy, missing="impute", folds="fold")
    assert_same(imputed, run(filled, covariates=["x", "gap", "z"], folds="fold"), 1e-9)
    assert "Confounding remains" in imputed.warnings[0]


def test_a_missing_period_is_a_gap(frame):
    long = as_long(frame)
    long = long[~((long["hh"] == 2) & (long["member"] == 1) & (long["year"] == 2013))]
    result = run(long, **LONG, missing="drop-cluster")
    assert_same(result, run(frame[frame["hh"] != 2]))
    assert result.diagnostics.sample["missing"] == {"y in year 2013": 1}


def put(column, value):
    def change(frame):
        values = frame[column].astype(object)
        values[4] = value
        return frame.assign(**{column: values.infer_objects()})

    return change


def treated_early(frame):
    long = as_long(frame)
    return long.assign(d=long["d"].mask(long["hh"] == 9, 1))


@pytest.mark.parametrize(
    "change,options,message",
    [
        (None, dict(treatment="D2"), "'D2'.*Did you mean 'd'"),
        (put("d", 2), {}, "'d' must be binary.*0, 1, 2"),
        (lambda f: f.assign(d=f["d"] + 1), {}, "'d' is coded 1, 2. Which.*--treated-value"),
        (None, dict(treated_value=3), "is 3, but column 'd'"),
        (lambda f: f.assign(d=1), {}, "'d' never varies"),
        (lambda f: f.assign(d=f["hh"] == 3), {}, "treated units.*one fold"),
        (lambda f: f.assign(y0=1 + f["d"], y1=2 - f["d"]), {}, "--event-value"),
        (lambda f: f.assign(y1=f["y0"]), {}, "'y1' changes by 0"),
        (put("member", 1), {}, "Unit 1 .* cluster 3 is duplicated"),
        (treated_early, LONG, "cluster 9 is already treated in the first period"),
        (lambda f: as_long(pd.concat([f, f[:1]])), LONG, "duplicated.*year 2011"),
        (put("x", "unknown"), {}, "'x' should hold numbers.*'unknown'"),
        (put("y1", "12%"), {}, "'y1' should hold numbers.*'12%'"),
        (put("y0", -np.inf), {}, "'y0' has the value -inf"),
        (put("x", np.nan), dict(missing="error"), r"'x' \(1\)"),
        (lambda f: f.assign(x=np.nan), {}, "Nothing is left"),
        (lambda f: f.assign(x="p" + f["hh"].astype(str)), {}, "'x' has 300 different values"),
        (lambda f: f.assign(x=pd.Timestamp("2011-05-01")), {}, "'x' holds dates"),
        (lambda f: f.assign(hh=f["hh"] + 1e17), {}, "'hh'.*all their digits"),
        (lambda f: f[f["hh"] < 5], {}, "4 clusters, fewer than the 5 folds"),
        (lambda f: f[:0], {}, "no rows"),
        (lambda f: f.to_numpy(), {}, "must be a pandas DataFrame"),
        (lambda f: f.assign(hh=f["hh"] // 9), dict(unit=None, preset="paper"), "'exchangeable'"),
        (lambda f: f.assign(hh=f["hh"] // 150), dict(unit=None), "limit is 200"),
        (lambda f: f.assign(k=f["member"]), dict(folds="k"), "'k' splits hh '2'"),
        (lambda f: f.assign(k=f["member"]), dict(se_cluster="k"), "'k' splits cluster '2'"),
        (None, dict(covariates=["y1"]), "'y1' is given as both"),
        (None, dict(pre=None), "one of three ways"),
        (None, dict(delta=[1, 0]), "delta.* has the value 0"),
        (None, dict(delta=np.nan), "delta.* has the value nan"),
        (None, dict(alpha=1.5), "alpha.* has the value 1.5"),
        (None, dict(level=95), "level.* is 95"),
        (None, dict(folds=0), "folds.* is 0"),
        (None, dict(folds="fold", repeats=2), "same split"),
        (None, dict(truncation=0.7), "truncation.* is 0.7"),
        (None, dict(layout="wide"), "layout.* is 'wide'"),
        (None, dict(n_jobs=0), "n_jobs.* is 0"),
        (None, dict(learners="forest"), "learners.* is 'forest'"),
        (None, dict(learners=LogisticRegression()), "cannot fit the outcome"),
        (None, dict(learners=(LinearSVC(), "glm")), "no probabilities"),
        (None, dict(learners=cd.NativeSuperLearner(["svm"])), "no member 'svm'"),
    ],
)
def test_bad_input_is_refused_before_fitting(frame, no_fitting, change, options, message):
    with pytest.raises(cd.InputError, match=message):
        run(change(frame) if change else frame, **options)
