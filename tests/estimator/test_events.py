"""Event studies, against the two-period estimator, plain differences and a known truth."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..samples import NUMBERS, as_long, households, run, study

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
def test_under_the_preset_each_cell_is_a_two_period_problem(panel, comparison):
    found = study(panel, comparison=comparison, folds="fold", preset="paper")
    assert "dynamics that are not there" in " ".join(found.warnings)
    cells = found.cells()
    assert len(cells) == 3 * 15 and cells["fitted"].all()
    for (cohort, year), rows in list(cells.groupby(["cohort", "period"]))[::2]:
        cell = by_hand(panel, cohort, year, comparison == "never")
        columns = dict(cluster="household", pre=None, post=None, change="change", covariates="x")
        expected = run(
            cell, **columns, average="units", folds="fold", delta=1, preset="paper"
        ).tidy()
        np.testing.assert_allclose(rows[NUMBERS[:4]], expected[NUMBERS[:4]], atol=1e-9)
        assert rows.iloc[0][["units", "treated"]].tolist() == [len(cell), cell["d"].sum()]


def test_cells_pool_by_their_treated(panel):
    found = study(panel)
    cells = found.cells().eval("sum = estimate * treated")
    later = cells.query("event_time >= 0")
    assert (
        found.tidy()["treated"].tolist()
        == cells.groupby(["effect", "event_time"])["treated"].sum().tolist()
    )
    assert found.tidy()["cohorts"][[0, 3, 6]].tolist() == ["2018", "2014, 2016, 2018", "2014"]
    for table, keys, rows in (
        (found.tidy(), ["effect", "event_time"], cells),
        (found.overall(), ["effect"], later),
        (found.pooled("cohort"), ["effect", "cohort"], later),
        (found.pooled("period"), ["effect", "period"], later),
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
    found = study(sample.frame, delta=delta, comparison=comparison, observed=True, folds=2)
    under_policy = pd.concat([found.tidy(), found.overall()]).merge(sample.truth(delta))
    observed = pd.concat([found.observed, found.overall(observed=True)])
    both = pd.concat([under_policy, observed.merge(sample.truth(observed=True))])
    assert len(both) == 24 + 16 and both.eval("abs(estimate - truth) / std_error").max() < 3.5


def test_the_pretest_finds_a_planted_trend(panel):
    sound, drifting = study(panel), study(cd.synthetic.staggered(1500, drift=0.15).frame)
    before = sound.tidy().query(f"{DATT} and event_time < 0")
    test = sound.pretest().iloc[0]
    assert test.statistic == pytest.approx(before.eval("abs(estimate / std_error)").max())
    assert before["p_value"].min() < test.p_value < 3 * before["p_value"].min() + 0.01
    assert drifting.pretest()["p_value"][0] < 0.01 and "warning sign" in " ".join(drifting.warnings)


def test_no_fit_is_done_twice(panel, tmp_path, fits, capsys):
    options = dict(checkpoint=tmp_path, peer_law="product")
    found = study(panel, **options, progress=True)
    # 15 cells; a propensity for each of three cohorts; and 2, 1 and 0 patterns of censoring.
    assert len(fits) == found.sample["fits"] == 5 * (15 + 3 + 3)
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
