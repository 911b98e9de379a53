"""Event studies, against the two-period estimator, plain differences and a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cipsdid_sl as cd

from ..samples import NUMBERS, as_long, flat, households, run, study

DATT = "effect == 'DATT'"


@pytest.fixture(scope="module")
def panel():
    return cd.synthetic.staggered(600).frame.assign(fold=lambda f: f["household"] % 3)


@pytest.mark.parametrize(
    "options",
    [
        dict(folds="fold"),
        dict(seed=3, repeats=2, delta=[0.5, 2], alpha=0.4, effects=["SATU", "TATT"]),
        dict(weights="w", se_cluster="county", peer_law="fitted", reference=2, with_peers=True),
        dict(preset="paper", folds="fold"),
        dict(missing="weight", outcome="gappy", folds="fold"),
        dict(missing="drop-cluster", outcome="gappy", folds="fold"),
    ],
    ids=str,
)
def test_two_periods_equal_estimate_over_units(options):
    long = as_long(households().assign(w=lambda f: 1 + f["hh"] % 4, county=lambda f: f["hh"] % 41))
    long["gappy"] = long["y"].mask(long.index % 13 == 0)
    options = {"outcome": "y", "time": "year", "delta": 1, **options}
    expected = run(long, pre=None, post=None, average="units", **options).tidy()
    columns = dict(cluster="hh", unit="member", treatment="d", covariates=["x", "z"])
    found = cd.event_study(long, **columns, **options, learners="glm")
    pointwise = [name for name in NUMBERS if "band" not in name]
    for table in (found.tidy(), found.overall()):
        np.testing.assert_allclose(table[pointwise], expected[pointwise], atol=1e-9)
        assert table["supported"].tolist() == expected["supported"].tolist()


def by_hand(frame, cohort, year, never):
    """A cell as a table for `estimate`."""
    wide = frame.pivot(
        index=["household", "member", "first_year", "x", "fold"], columns="year", values="income"
    )
    wide = wide.assign(change=wide[year] - wide[cohort - 2]).reset_index()
    start = wide["first_year"]
    fits = (start == cohort) | (start == 0) | ((start > max(cohort, year)) & (not never))
    return wide.assign(d=start == cohort)[fits.groupby(wide["household"]).transform("all")]


@pytest.mark.parametrize("comparison", ["not-yet", "never"])
def test_each_cell_is_a_two_period_problem_and_they_pool_by_their_treated(panel, comparison):
    found = study(panel, comparison=comparison, folds="fold")
    cells = found.cells()
    assert len(cells) == 3 * 15 and cells["fitted"].all()
    for (cohort, year), rows in list(cells.groupby(["cohort", "period"]))[::2]:
        cell = by_hand(panel, cohort, year, comparison == "never")
        columns = dict(cluster="household", pre=None, post=None, change="change", covariates="x")
        expected = run(cell, **columns, average="units", folds="fold", delta=1).tidy()
        np.testing.assert_allclose(rows[NUMBERS[:4]], expected[NUMBERS[:4]], atol=1e-9)
        assert rows.iloc[0][["units", "treated"]].tolist() == [len(cell), cell["d"].sum()]
    cells["sum"] = cells["estimate"] * cells["treated"]
    for table, keys, rows in (
        (found.tidy(), ["effect", "event_time"], cells),
        (found.overall(), ["effect"], cells.query("event_time >= 0")),
    ):
        sums = rows.groupby(keys)[["sum", "treated"]].sum()
        np.testing.assert_allclose(table["estimate"], sums["sum"] / sums["treated"], atol=1e-12)


def test_without_peers_it_is_plain_differences_with_a_bootstraps_covariance(panel):
    frame = panel.assign(household=panel["household"] * 10 + panel["member"])
    found = study(frame, covariates=[], effects=["DATT"], folds=1)
    wide = frame.pivot(index=["household", "first_year"], columns="year", values="income")
    y, start = wide.to_numpy(), (wide.index.get_level_values(1).to_numpy() - 2010) // 2
    counts = np.random.default_rng(0).poisson(1, (4000, len(y)))
    counts[0] = 1
    sums, treated = np.zeros((2, 9, len(counts)))
    for cohort, wave in ((g, t) for g in (2, 3, 4) for t in range(6)):
        change, own = y[:, wave] - y[:, cohort - 1], counts * (start == cohort)
        others = counts * ((start < 0) | (start > max(cohort, wave)))
        sums[wave - cohort + 4] += own @ change - own.sum(1) * (others @ change) / others.sum(1)
        treated[wave - cohort + 4] += own.sum(1)
    draws = (sums[:8] / treated[:8])[[0, 1, 2, 4, 5, 6, 7]]
    np.testing.assert_allclose(found.tidy()["estimate"], draws[:, 0], atol=1e-6)
    np.testing.assert_allclose(found.tidy()["std_error"], draws.std(axis=1), rtol=0.05)
    covariance, error = found.covariance(), found.tidy()["std_error"].to_numpy()
    np.testing.assert_allclose(covariance / np.outer(error, error), np.corrcoef(draws), atol=0.06)
    largest = np.abs((draws - draws[:, :1]) / error[:, None]).max(axis=0)
    multiple = found.tidy().eval("(band_high - estimate) / std_error")
    np.testing.assert_allclose(multiple, np.quantile(largest, 0.95), atol=0.12)


@pytest.mark.parametrize("delta,comparison", [(1, "not-yet"), (2, "never")])
def test_a_large_panel_finds_the_truth(delta, comparison):
    sample = cd.synthetic.staggered(15_000)
    found = study(sample.frame, delta=delta, comparison=comparison)
    both = pd.concat([found.tidy(), found.overall()]).merge(sample.truth(delta, comparison))
    assert len(both) == 24 and both.eval("abs(estimate - truth) / std_error").max() < 3.5


def test_the_pretest_finds_a_planted_trend(panel):
    sound, drifting = study(panel), study(cd.synthetic.staggered(1500, drift=0.15).frame)
    before = sound.tidy().query(f"{DATT} and event_time < 0")
    test = sound.pretest().iloc[0]
    assert test.statistic == pytest.approx(before.eval("abs(estimate / std_error)").max())
    assert before["p_value"].min() < test.p_value < 3 * before["p_value"].min() + 0.01
    assert drifting.pretest()["p_value"][0] < 0.01 and "warning sign" in drifting.warnings[0]


def test_no_fit_is_done_twice(panel, tmp_path, fits, capsys):
    options = dict(checkpoint=tmp_path, peer_law="product")
    found = study(panel, **options, progress=True)
    # 15 cells, with 3, 2 and 1 sets of clusters for the three cohorts.
    assert len(fits) == found.sample["fits"] == 5 * (15 + 6)
    assert capsys.readouterr().err.startswith("15 cells: 105 fits to run.")
    fits.clear()
    study(panel.assign(income=panel["income"] ** 2), **options)
    assert [job.nuisance for job in fits] == ["outcome"] * 75
    fits.clear()
    study(panel, **options, delta=3)
    assert fits == []


def test_a_placebo_shares_the_treatment_fits(frame, fits):
    run(frame.assign(early=frame["x"] ** 2), placebo="early", peer_law="fitted")
    assert (
        sorted(job.nuisance for job in fits) == ["outcome"] * 10 + ["peer"] * 5 + ["propensity"] * 5
    )


def test_an_ensemble_on_two_workers(panel):
    options = dict(learners=cd.NativeSuperLearner(["glm", "mean"], 2), horizons=(-2, 0), folds=2)
    pd.testing.assert_frame_equal(
        study(panel, **options, n_jobs=2).tidy(), study(panel, **options).tidy()
    )


@pytest.mark.r
def test_rs_glm_gives_the_same(panel):
    options = dict(horizons=(-2, 0), folds=2)
    ours, theirs = (study(panel, learners=each, **options).tidy() for each in ("glm", "SL.glm"))
    np.testing.assert_allclose(theirs[NUMBERS], ours[NUMBERS], atol=1e-6)


def test_sensitivity_is_the_union_of_ordinary_intervals(panel):
    found = study(panel, weighting="raw")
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
        0, abs=1e-9
    )
    assert f"{breakdown:.2g} for DATT {'overall' if overall else 'at event time 0'}" in flat(found)


def test_two_period_sensitivity_uses_the_placebos_covariance(frame):
    frame["early"] = np.random.default_rng(0).standard_normal(len(frame))
    options = dict(folds="fold", delta=1, average="units", weighting="raw", outcome_range="free")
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
    np.testing.assert_allclose(table["conf_low"][::2], result.tidy()["conf_low"])
    assert abs(table["conf_low"][1]) < result.tidy()["std_error"][0]


def test_sensitivity_needs_an_earlier_period(result, panel):
    with pytest.raises(cd.InputError, match="placebo="):
        result.sensitivity()
    with pytest.raises(cd.InputError, match="event time -2"):
        study(panel, horizons=(0, 1)).sensitivity()
