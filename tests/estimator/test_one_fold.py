"""GLMs without sample splitting."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

import cipsdid_sl as cd

from ..samples import assert_same, flat, households, log_odds, row, run, study


def test_without_peers_it_is_the_doubly_robust_estimator():
    """Of Sant'Anna and Zhao, with a logit on everyone and least squares on the untreated."""
    frame = households(500, sizes=(1,))
    x, d, y = frame[["x", "z"]], frame["d"], frame["y1"] - frame["y0"]
    odds = np.exp(log_odds(x, d))
    residual = y - LinearRegression().fit(x[d == 0], y[d == 0]).predict(x)
    expected = np.average(residual, weights=d) - np.average(residual, weights=(1 - d) * odds)
    assert row(run(frame, folds=1), "DATT").estimate == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "options", [{}, dict(preset="paper"), dict(observed=True, se_cluster="area")], ids=str
)
def test_no_seed_matters(options):
    frame = households(shared=0.6).assign(area=lambda f: f["hh"] // 6)
    result = run(frame, folds=1, **options)
    assert_same(run(frame, folds=1, seed=7, **options), result)
    said = flat(result)
    assert "no sample splitting" in said and "seed" not in said and "Folds" not in said
    assert result.settings["peer_law"] == ("product" if "preset" in options else "fitted")


def test_it_is_what_cross_fitting_gives_when_every_fold_is_the_whole_sample():
    """Under the paper's settings, which take p and tau from the training folds too."""
    frame = households(shared=0.6)
    twice = frame.iloc[np.tile(np.arange(len(frame)), 2)].assign(fold=np.repeat([0, 1], len(frame)))
    twice["hh"] += 1000 * twice["fold"]
    options = dict(preset="paper", peer_law="fitted", alpha=0.4)
    whole, split = run(frame, folds=1, **options).tidy(), run(twice, folds="fold", **options).tidy()
    np.testing.assert_allclose(whole["estimate"], split["estimate"], atol=1e-9)
    np.testing.assert_allclose(whole["std_error"], np.sqrt(2) * split["std_error"], atol=1e-9)


def test_many_covariates_do_not_narrow_the_intervals(tmp_path):
    """Their 60 slopes take up a fifth of the residuals' variance, and give the estimate none."""
    frame = households(300, sizes=(1,), slope=0)
    idle = np.random.default_rng(1).standard_normal((300, 60))
    known = np.column_stack([np.ones(300), frame[["d", "x", "z"]]])
    idle -= known @ np.linalg.lstsq(known, idle, rcond=None)[0]
    names = [f"idle{index}" for index in range(60)]
    frame[names] = idle
    options = dict(folds=1, interactions="none")
    many = run(frame, covariates=["x", "z", *names], **options)
    error = row(run(frame, **options), "DATT").std_error
    assert row(many, "DATT").std_error == pytest.approx(error, rel=0.05)
    assert "has 64 parameters for 300 units" in " ".join(many.warnings)
    many.save(tmp_path / "saved")
    assert_same(cd.load(tmp_path / "saved").evaluate(delta=[0.5, 1, 2]), many)


def test_it_is_saved_whole(frame, tmp_path):
    run(frame, folds=1, preset="paper").save(tmp_path / "saved")
    loaded = cd.load(tmp_path / "saved")
    assert_same(loaded.evaluate(delta=3), run(frame, folds=1, preset="paper", delta=3))
    assert "The sample was not split." in loaded.methods() and "held-out" not in loaded.to_html()


def test_an_event_study():
    panel = cd.synthetic.staggered(300).frame
    found = study(panel, folds=1)
    assert found.tidy().equals(study(panel, folds=1, seed=3).tidy())
    assert "no sample splitting" in flat(found) and found.tidy()["estimate"].notna().all()


@pytest.mark.parametrize(
    "options,message",
    [
        (dict(learners="native"), "folds.* is 1.*'native'.*fits the noise.*'glm'"),
        (dict(learners=("glm", LinearRegression())), "two or more folds"),
        (dict(repeats=2), "no random split to repeat"),
    ],
)
def test_what_needs_a_split_says_why(frame, no_fitting, options, message):
    with pytest.raises(cd.InputError, match=message):
        run(frame, folds=1, **options)
