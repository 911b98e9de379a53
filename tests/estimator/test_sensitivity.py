"""Sensitivity to parallel trends, against Rambachan and Roth's definitions worked out slowly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cipsdid_sl as cd

from ..literal_sensitivity import hybrid_test_accepts, shortest_fixed_length
from ..samples import flat, run, staggered_panel, study

DATT = "effect == 'DATT'"
TIMES = [-4, -3, -2, 0, 1, 2]


@pytest.fixture(scope="module")
def panel():
    return cd.synthetic.staggered(600).frame


def given(seed):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((6, 12)) * rng.uniform(0.01, 0.04, (6, 1)) + 0.02 * rng.random(12)
    estimates = root @ rng.standard_normal(12) + [0.05, 0, -0.05, 0.5, 0.6, 0.9]
    return pd.Series(estimates, TIMES), pd.DataFrame(root @ root.T, TIMES, TIMES)


def target(event_time):
    return np.full(3, 1 / 3) if event_time is None else np.eye(3)[event_time]


@pytest.mark.parametrize("seed,m,event_time", [(0, 0.5, 0), (1, 1, 2), (2, 2, None), (3, 0.2, 1)])
def test_relative_magnitudes_invert_the_hybrid_test(seed, m, event_time):
    estimates, covariance = given(seed)
    found = cd.sensitivity(estimates, covariance, m, event_time=event_time).iloc[0]
    step = (found.conf_high - found.conf_low) / 100
    for end, outwards in ((found.conf_low, -step), (found.conf_high, step)):
        arguments = estimates.to_numpy(), covariance.to_numpy(), target(event_time), m
        assert hybrid_test_accepts(*arguments, end - outwards)
        assert not hybrid_test_accepts(*arguments, end + outwards)


@pytest.mark.parametrize("seed,m,event_time", [(0, 0, 0), (1, 0.03, 2), (2, 0.1, None)])
def test_smoothness_gives_the_shortest_interval_of_fixed_length(seed, m, event_time):
    estimates, covariance = given(seed)
    found = cd.sensitivity(estimates, covariance, m, "smooth", event_time).iloc[0]
    expected = shortest_fixed_length(
        estimates.to_numpy(), covariance.to_numpy(), target(event_time), m
    )
    assert (found.conf_low, found.conf_high) == pytest.approx(expected, abs=1e-3)


def test_estimates_may_come_in_any_order_with_their_base_or_in_years():
    estimates, covariance = given(4)
    expected = cd.sensitivity(estimates, covariance, [0.5, 1], event_time=1)
    order = [2, -1, 0, -3, 1, -4, -2]
    with_base = estimates.reindex(order).fillna(0), covariance.reindex(index=order, columns=order)
    pd.testing.assert_frame_equal(cd.sensitivity(*with_base, [0.5, 1], event_time=1), expected)
    years = [str(2 * time) for time in TIMES]
    in_years = estimates.set_axis(years), covariance.set_axis(years).set_axis(years, axis=1)
    found = cd.sensitivity(*in_years, [0.5, 1], event_time=2)
    pd.testing.assert_frame_equal(found.assign(event_time=1), expected)


@pytest.mark.parametrize("restriction", ["relative", "smooth"])
def test_a_study_gives_the_same_and_widens_it_as_its_t_intervals(panel, restriction):
    found = study(panel, weighting="raw", effects=["DATT"])
    estimates = found.tidy().set_index("event_time")["estimate"]
    expected = cd.sensitivity(estimates, found.covariance(), 0.3, restriction, event_time=2)
    own = found.sensitivity(0.3, restriction).query("event_time == 2")[expected.columns]
    np.testing.assert_allclose(own, expected, rtol=1e-5)
    few = study(panel.assign(county=panel["household"] % 12), se_cluster="county")
    ordinary = few.tidy().query("event_time >= 0")[["conf_low", "conf_high"]]
    np.testing.assert_allclose(few.sensitivity(0)[list(ordinary)], ordinary, atol=1e-6)
    assert len(few.plot_sensitivity(restriction=restriction).axes) >= 1


def test_a_violation_builds_up_over_anticipated_and_skipped_periods(panel):
    found = study(panel, anticipation=1, horizons=[-4, -3, 0, 2], effects=["DATT"])
    widths = found.sensitivity(1000).eval("conf_high - conf_low")
    assert widths[1] / widths[0] == pytest.approx(4 / 2, rel=0.01)


def test_a_longer_base_is_measured_from_its_last_wave():
    panel = staggered_panel(np.arange(200), np.resize([4, 9], 200), 5, lambda size: 1, 0)
    options = dict(time="wave", covariates=[], folds=1, horizons=[-3, -2, 0], effects=["DATT"])
    one, two = (study(panel, **options, base=base).sensitivity(1) for base in (1, 2))
    pd.testing.assert_frame_equal(one, two, rtol=1e-3)


def test_the_preset_keeps_the_union_of_ordinary_intervals(panel):
    found = study(panel, preset="paper")
    b = found.tidy().query(DATT).set_index("event_time")["estimate"]
    covariance = (
        found.covariance("DATT").reindex(index=range(-4, 4), columns=range(-4, 4)).fillna(0)
    )
    unit, b = pd.DataFrame(np.eye(8), range(-4, 4), range(-4, 4)), b.reindex(range(-4, 4)).fillna(0)
    for each in found.sensitivity([0, 1.5]).query(DATT).itertuples():
        time, limits = each.event_time, []
        for s, sign in ((s, sign) for s in (-4, -3, -2) for sign in (1, -1)):
            weights = unit[time] + sign * each.m * (time + 1) * (unit[s + 1] - unit[s])
            limits += stats.norm.interval(
                0.95, weights @ b, np.sqrt(weights @ covariance @ weights)
            )
        assert (each.conf_low, each.conf_high) == pytest.approx((min(limits), max(limits)))


@pytest.mark.parametrize("overall", [False, True])
def test_the_breakdown_value_is_where_the_interval_reaches_zero(panel, overall):
    found = study(panel)
    breakdown = found.sensitivity(0, overall=overall)["breakdown"][0]
    assert found.sensitivity(breakdown, overall=overall)["conf_low"][0] == pytest.approx(
        0, abs=1e-6
    )
    assert f"{breakdown:.2g} for DATT {'overall' if overall else 'at event time 0'}" in flat(found)


def test_two_period_sensitivity_uses_the_placebos_covariance(frame):
    frame["early"] = np.random.default_rng(0).standard_normal(len(frame))
    options = dict(folds="fold", delta=1, average="units", preset="paper")
    result = run(frame, placebo="early", **options)
    # GLMs are linear in the outcome, so each end is the analysis of one combined change.
    ends = [
        run(
            frame.assign(y1=frame["y1"] + sign * 0.7 * (frame["y0"] - frame["early"])), **options
        ).tidy()
        for sign in (1, -1)
    ]
    table = result.sensitivity(0.7)
    np.testing.assert_allclose(table["conf_low"], np.min([e["conf_low"] for e in ends], axis=0))
    np.testing.assert_allclose(table["conf_high"], np.max([e["conf_high"] for e in ends], axis=0))
    assert f"Breakdown values: {table['breakdown'][0]:.2g} for DATT" in flat(result)


def test_a_placebo_with_fewer_clusters_is_matched_by_identifier(frame):
    frame["early"] = (2 * frame["y0"] - frame["y1"]).mask(frame["hh"] < 10)  # the same change again
    result = run(frame, placebo="early", folds="fold", delta=1)
    table = result.sensitivity([0, 1])
    np.testing.assert_allclose(table["conf_low"][::2], result.tidy()["conf_low"], atol=1e-6)
    assert abs(table["conf_low"][1]) < result.tidy()["std_error"][0]


def test_sensitivity_needs_an_earlier_period(result, panel):
    with pytest.raises(cd.InputError, match="placebo="):
        result.sensitivity()
    with pytest.raises(cd.InputError, match="event time -2"):
        study(panel, horizons=(0, 1)).sensitivity()
