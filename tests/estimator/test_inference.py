"""Intervals, bands, contrasts, repeats, coarser clusters and the placebo."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cipsdid_sl as cd

from .. import literal
from ..samples import LONG, UNCORRECTED, as_long, assert_same, households, row, run

DELTAS = [0.1, 0.5, 1, 2, 10]


@pytest.fixture(scope="module")
def case():
    frame = households(210)
    scores = [literal.scores(frame, ("cips", delta), "ordered", False) for delta in DELTAS]
    return (
        frame,
        run(frame, folds="fold", delta=DELTAS, peer_law="product", level=0.9, **UNCORRECTED),
        scores,
    )


def bootstrapped_maxima(values):
    centred = (values - values.mean(axis=0)) / values.std(axis=0) / np.sqrt(len(values))
    return np.abs(np.random.default_rng(1).standard_normal((40_000, len(values))) @ centred).max(1)


def test_wald_intervals(case):
    table = case[1].tidy()
    low, high = stats.norm.interval(0.9, table["estimate"], table["std_error"])
    np.testing.assert_allclose(table[["conf_low", "conf_high"]].T, [low, high])
    z = table["estimate"] / table["std_error"]
    np.testing.assert_allclose(table["p_value"], 2 * stats.norm.sf(z.abs()))


@pytest.mark.parametrize("effect", ["DATT", "SATT", "TATT"])
def test_bands_and_flatness_match_a_multiplier_bootstrap(case, effect):
    _, result, scores = case
    values = np.column_stack([each[effect] for each in scores])
    at = row(result, effect)
    expected = np.quantile(bootstrapped_maxima(values), 0.9)
    assert (at.band_high - at.estimate) / at.std_error == pytest.approx(expected, abs=0.04)

    steps = values[:, 1:] - values[:, :1]
    largest = np.abs(steps.mean(axis=0) / literal.standard_error(steps)).max()
    test = result.flatness().set_index("effect").loc[effect]
    assert test.statistic == pytest.approx(largest)
    assert test.p_value == pytest.approx(np.mean(bootstrapped_maxima(steps) >= largest), abs=0.015)


def test_a_contrast_uses_paired_scores(case):
    _, result, scores = case
    gap, contrast = scores[3] - scores[2], result.evaluate(delta=7).contrast(2, 1)
    np.testing.assert_allclose(contrast["estimate"], gap.mean(), atol=1e-9)
    np.testing.assert_allclose(contrast["std_error"], literal.standard_error(gap), rtol=1e-6)
    np.testing.assert_allclose(result.contrast(1, 2)["estimate"], -gap.mean(), atol=1e-9)
    assert (result.contrast(1, 1)["estimate"] == 0).all()


def test_evaluate_equals_a_new_run_and_fits_nothing(frame, request):
    first, fresh = run(frame), run(frame, delta=[0.1, 10], alpha=[0, 1])
    request.getfixturevalue("no_fitting")
    assert_same(first.evaluate(delta=[10, 0.1], alpha=[0, 1]), fresh)
    assert first.tidy()["parameter"].unique().tolist() == [0.5, 1, 2]


def test_the_default_grid(frame):
    table = run(frame, delta=None).tidy()
    np.testing.assert_allclose(table["parameter"].unique(), np.geomspace(0.5, 2, 41))
    assert (
        list(table.columns)
        == (
            "policy parameter effect estimate std_error conf_low conf_high band_low band_high "
            "p_value supported"
        ).split()
    )


def test_coarser_clusters_sum_their_scores(case):
    frame, _, scores = case
    frame = frame.assign(county=frame["fold"] * 100 + frame["hh"] % 8)
    result = run(
        frame, folds="fold", delta=1, peer_law="product", se_cluster="county", **UNCORRECTED
    )
    sums = (scores[2] - scores[2].mean()).groupby(frame.groupby("hh")["county"].first()).sum()
    error = np.sqrt(24 / 23 * (sums**2).sum()) / 210
    table = result.tidy()
    np.testing.assert_allclose(table["std_error"], error, rtol=1e-6)
    np.testing.assert_allclose(
        table["conf_high"] - table["estimate"], stats.t(23).ppf(0.975) * error
    )


def test_no_fold_splits_a_county(frame):
    frame["county"] = frame["hh"] % 40
    folds = run(
        frame, se_cluster="county", learners=cd.NativeSuperLearner(["glm"])
    ).diagnostics.folds
    county = frame["county"].to_numpy()[folds["row"] - 1]
    assert (folds.filter(regex="fold|inner").groupby(county).nunique() == 1).all(axis=None)


def test_repeats_average_the_splits_and_add_their_spread(frame):
    result = run(frame, repeats=3, peer_law="product")
    singles = [
        run(frame.assign(k=part.sort_values("row")["fold"].values), folds="k", peer_law="product")
        for _, part in result.diagnostics.folds.groupby("repeat")
    ]
    estimates, errors = (
        [each.tidy()[name] for each in singles] for name in ("estimate", "std_error")
    )
    np.testing.assert_allclose(result.tidy()["estimate"], np.mean(estimates, axis=0))
    variance = np.mean(np.square(errors), axis=0) + np.var(estimates, axis=0)
    np.testing.assert_allclose(result.tidy()["std_error"] ** 2, variance)
    np.testing.assert_allclose(result.diagnostics.splits["spread"], np.std(estimates, axis=0))
    assert (result.diagnostics.splits["spread"] > 0).all()


@pytest.mark.parametrize("trend", [0, 1])
def test_the_placebo_analyses_the_earlier_change(frame, trend):
    noise = np.random.default_rng(1).standard_normal(len(frame))
    frame["early"] = frame["y0"] - trend * frame["d"] + noise
    result = run(frame, placebo="early")
    assert_same(result, run(frame))
    assert_same(result.placebo, run(frame, pre="early", post="y0"))
    assert any("placebo is a warning sign" in text for text in result.warnings) == bool(trend)

    earlier = frame.assign(year=2009, y=frame["early"], d=0)
    long = pd.concat([as_long(frame), earlier], ignore_index=True)
    assert_same(run(long, **LONG, placebo=2009).placebo, result.placebo)


def test_a_noisy_placebo_as_large_as_the_finding_is_a_warning_sign(frame):
    noise = 10 * np.random.default_rng(1).standard_normal(len(frame))
    chance = row(run(frame.assign(y1=frame["y0"] + noise), folds="fold"), "DATT").estimate
    frame["early"] = frame["y0"] - noise - (0.6 - chance) * frame["d"]
    result = run(frame, placebo="early", folds="fold")
    assert row(result.placebo, "DATT").p_value > 0.2
    assert "warning sign" in result.warnings[0] and "half the estimate" in result.warnings[0]
