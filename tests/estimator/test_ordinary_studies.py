"""Ordinary synthetic studies with a known truth, on which naive defaults would be wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import cipsdid_sl as cd

from ..samples import assert_same, flat, households, row, run, study

DIRECT, SPILLOVER = 0.3, 0.4


def people(clusters, sizes, seed=0):
    frame = households(clusters, sizes, seed).assign(y0=0.0)
    return frame.assign(n=frame.groupby("hh")["hh"].transform("size"))


def peer_mean(frame, values):
    others = values.groupby(frame["hh"]).transform("sum") - values
    return others / (frame["n"] - 1).clip(lower=1)


def confounded(frame, index, seed=1, log_odds=-0.5):
    """The `index` drives both take-up and trend. `q` is the propensity."""
    rng, q = np.random.default_rng(seed), expit(log_odds + index + 0 * frame["x"])
    treated = 1.0 * (q > rng.random(len(frame)))
    effect = DIRECT * treated + SPILLOVER * peer_mean(frame, treated)
    return frame.assign(q=q, d=treated, y1=1.5 * index + effect + rng.normal(0, 0.5, len(frame)))


def assert_finds(result, effect, truth):
    found = row(result, effect)
    assert found.supported and abs(found.estimate - truth) < 3 * found.std_error < 0.15


@pytest.mark.parametrize("sizes", [(3,), (1, 2, 3), (4,), (1, 2, 3, 4, 5)])
@pytest.mark.parametrize("cause", ["position", "size", "peers"])
def test_a_glm_sees_position_size_and_the_peers_means(sizes, cause):
    frame = people(3000, sizes)
    causes = dict(
        position=frame["member"] % 2, size=frame["n"] % 2, peers=peer_mean(frame, frame["x"])
    )
    frame = confounded(frame, causes[cause])
    result = run(frame.assign(x=1970 - 10 * frame["x"]), delta=1, average="units")
    assert_finds(result, "DATT", DIRECT)
    exposure = np.average(peer_mean(frame, frame["q"]), weights=frame["q"])
    assert_finds(result, "SATT", SPILLOVER * exposure)


def counties(count, clusters=2400):
    frame = people(clusters, (2,))
    county = frame["hh"] % count
    frame = confounded(frame, np.random.default_rng(2).normal(0, 0.7, count)[county])
    return frame.assign(county="county " + county.astype(str))


FIXED = dict(covariates=["x", "county"], se_cluster="county", delta=1)


@pytest.mark.parametrize(
    "count,learners",
    [
        (40, "glm"),
        (200, "glm"),
        (20, cd.NativeSuperLearner(["glm", "lasso", "mean"], inner_folds=2)),
        pytest.param(20, "SL.glm", marks=pytest.mark.r),
    ],
)
def test_fixed_effects_within_the_sampling_units(count, learners, tmp_path):
    frame = counties(count)
    result = run(frame, **FIXED, learners=learners)
    assert_finds(result, "DATT", DIRECT)
    assert "dealt by cluster inside each level" in flat(result)
    assert result.influence().shape[0] == count
    folds = result.diagnostics.folds
    folds["county"] = frame["county"].to_numpy()[folds["row"] - 1]
    assert folds.groupby("cluster")["fold"].nunique().max() == 1
    by_level = pd.crosstab(folds["county"], folds["fold"])
    assert (by_level.max(axis=1) - by_level.min(axis=1)).max() <= 2  # one couple
    result.save(tmp_path / "saved")
    assert cd.load(tmp_path / "saved").diagnostics.folds.equals(result.diagnostics.folds)


def test_a_users_own_dummies_are_fixed_effects_too():
    frame = counties(30)
    dummies = pd.get_dummies(frame["county"], drop_first=True, dtype=float)
    result = run(frame.join(dummies), **{**FIXED, "covariates": ["x", *dummies]})
    assert_finds(result, "DATT", DIRECT)


def test_levels_in_which_all_or_none_are_treated():
    frame = counties(40)
    forced = frame["county"].map({"county 0": 1, "county 1": 0, "county 2": 0}).fillna(frame["d"])
    gained = forced - frame["d"]
    frame = frame.assign(
        d=forced, y1=frame["y1"] + DIRECT * gained + SPILLOVER * peer_mean(frame, gained)
    )
    result = run(frame, **FIXED)
    assert_finds(result, "DATT", DIRECT)
    assert "lie in levels where everyone is treated" in flat(result)


def test_levels_that_the_folds_hide_bring_a_warning_or_a_refusal():
    frame = counties(40, 600)
    assert "100% of the treated units lie within one fold" in flat(
        run(frame, **FIXED, preset="paper")
    )
    with pytest.raises(cd.InputError, match="'home' has another value in every cluster of 'hh'"):
        run(frame[frame["hh"] <= 50].assign(home="h" + frame["hh"].astype(str)), covariates="home")


def test_fixed_effects_in_an_event_study():
    sample = cd.synthetic.staggered(2400)
    frame, rng = sample.frame, np.random.default_rng(0)
    starters = frame.groupby("household")["enrolled"].transform("mean")
    county = (10 * starters + rng.uniform(0, 10, 2401)[frame["household"]]).astype(int)
    drifting = frame.assign(
        county=county, income=frame["income"] + 0.2 * county * frame["year"] / 2
    )
    options = dict(covariates=["x", "county"], categorical="county", se_cluster="county")
    found = study(drifting, **options, horizons=(-2, 0), effects="DATT").tidy().iloc[0]
    unadjusted = study(drifting, horizons=(-2, 0), effects="DATT").tidy().iloc[0]
    assert abs(found.estimate) < 3 * found.std_error < abs(unadjusted.estimate)


def gaps(frame, column, probability, whole=False, seed=3):
    luck = np.random.default_rng(seed).random(len(frame) + 1)
    return frame.assign(
        **{column: frame[column].mask(luck[frame["hh"] if whole else frame.index] < probability)}
    )


@pytest.mark.parametrize("sizes", [(2,), (7,)])
@pytest.mark.parametrize("share", [0.09, 0.11, 0.3])
def test_a_confounder_with_gaps_is_never_imputed(sizes, share):
    frame = people(8000 // sizes[0], sizes)
    assert_finds(run(gaps(confounded(frame, frame["x"]), "x", share), delta=1), "DATT", DIRECT)


@pytest.mark.parametrize("columns", [["y1"], ["y1", "d"], ["x"]])
def test_clusters_that_are_lost_whole_are_represented(columns):
    frame = confounded(people(5000, (2,)), 0)
    frame["y1"] += 0.5 * frame["z"] * frame["d"]
    for column in columns:
        frame = gaps(frame, column, expit(frame["z"] - 1), whole=True)
    assert_finds(run(frame, delta=1), "DATT", DIRECT + 0.5 * frame["z"].mean())


def test_gaps_leave_the_shares_of_cluster_sizes_as_they_were():
    frame = confounded(people(6000, (1, 4, 6)), 0)
    frame["y1"] += 0.2 * frame["n"] * frame["d"]
    assert_finds(
        run(gaps(gaps(frame, "x", 0.2), "d", 0.1, seed=4), delta=1), "DATT", DIRECT + 0.2 * 11 / 3
    )


def test_one_more_gap_never_makes_the_answer_jump():
    frame = households(500)
    found = [
        row(
            run(
                frame.assign(y1=frame["y1"].mask(frame.index % 7 * 200 + frame.index // 7 < count)),
                folds="fold",
            ),
            "DATT",
        )
        for count in (0, 1, 9, 10, 11, 99, 100, 101)
    ]
    for before, after in (found[0:2], found[2:4], found[3:5], found[5:7], found[6:8]):
        assert abs(after.estimate - before.estimate) < 0.2 * before.std_error
        assert after.std_error == pytest.approx(before.std_error, rel=0.03)


def test_each_column_says_what_it_cost_and_a_whole_place_is_named():
    frame = households(300, (2,)).assign(city=lambda f: np.where(f["hh"] <= 100, "Ayr", "Bath"))
    frame = frame.assign(
        x=frame["x"].mask(frame["city"] == "Ayr"), z=frame["z"].mask(frame.index == 599)
    )
    said = run(frame, covariates=["x", "z", "city"]).warnings[0]
    assert "'x' costs 200 units and 'z' costs 2 units" in said
    assert "'x' is missing for everyone whose 'city' is 'Ayr'" in said
    assert "remove it from covariates=" in said


def test_members_who_count_only_as_peers_survive_saving(tmp_path):
    result = run(gaps(gaps(households(300, (2, 6)), "x", 0.1), "d", 0.05, seed=4), by="fold")
    assert "count only as peers" in result.warnings[0]
    result.save(tmp_path / "saved")
    assert_same(cd.load(tmp_path / "saved").evaluate(3), result.evaluate(3))


def test_a_member_of_weight_0_has_its_own_propensity():
    frame = people(4000, (2,))
    is_ignored = frame["member"] == 1 + frame["hh"] % 2
    frame = confounded(frame, 0, log_odds=0.5 - 2.0 * is_ignored).assign(w=1.0 * ~is_ignored)
    result = run(frame, weights="w", delta=1)
    assert result.peer_shares()["peers_treated"][0] == pytest.approx(expit(-1.5), abs=0.02)
    assert_finds(result, "SATT", SPILLOVER * expit(-1.5))


def test_random_dropout_from_an_event_study_with_a_status_column():
    sample = cd.synthetic.staggered(8000)
    frame = sample.frame
    person = pd.factorize(10 * frame["household"] + frame["member"])[0]
    waves = np.random.default_rng(0).geometric(0.08, person.max() + 1)[person]
    found = study(
        frame[(frame["year"] - 2010) // 2 < waves], horizons=(2, 2), folds=2, effects="SATT"
    )
    whole = study(frame, horizons=(2, 2), folds=2, effects="SATT")
    first, second = (each.tidy().iloc[0] for each in (found, whole))
    assert abs(first.estimate - second.estimate) < 2 * first.std_error


def test_the_test_of_equal_groups_is_hotellings():
    frame = households(900, (2,)).assign(
        county=lambda f: f["hh"] % 30, kind=lambda f: f.index // 60 % 12
    )
    result = run(frame, by="kind", se_cluster="county", delta=1, effects="DATT")
    steps = np.diff(np.eye(12), axis=0)
    gaps, influence = steps @ result.tidy()["estimate"], result.influence().to_numpy() @ steps.T
    squared = gaps @ np.linalg.solve(influence.T @ influence, gaps)
    test = result.equality().iloc[0]
    assert test.statistic == pytest.approx(squared * (30 - 11) / (11 * 29))
    assert test.p_value >= stats.f.sf(test.statistic, 11, 19) - 1e-12


@pytest.mark.parametrize("states,is_supported", [(3, False), (15, True)])
def test_a_spillover_needs_several_sampling_units_with_exposed_units(states, is_supported):
    frame = households(3000, (2,)).assign(state=lambda f: f["hh"] % 50)
    frame["d"] *= frame["state"] < states
    result = run(frame, se_cluster="state", effects="SATU", delta=1, observed=False)
    assert row(result, "SATU").supported == is_supported
    assert ("with a treated peer amount to only 3.0 of the groups" in flat(result)) != is_supported


@pytest.mark.parametrize(
    "treated_events,other_events,is_supported",
    [(0, 80, False), (4, 80, False), (9, 80, True), (60, 0, True)],
)
def test_too_few_events_are_flagged_where_they_matter(treated_events, other_events, is_supported):
    frame = people(4200, (1,)).assign(d=lambda f: 1 * (f.index < 200))
    frame["y1"] = 1 * ((frame.index < treated_events) | (frame.index >= 4200 - other_events))
    result = run(frame, delta=1, effects="DATT", covariates=[])
    assert row(result, "DATT").supported == is_supported
    assert ("of the treated units, which is too few" in flat(result)) != is_supported


def test_a_spillover_is_exactly_0_where_the_policy_treats_nobody(frame):
    result = run(frame, delta=None, alpha=[0, 0.5], effects=["SATT", "SATU"])
    at_zero = result.tidy().query("parameter == 0")
    assert (at_zero[["estimate", "std_error", "p_value"]] == [0, 0, 1]).all(axis=None)
    from_zero, whole = result.contrast(0.5, 0, "type_b"), result.tidy().query("parameter == 0.5")
    np.testing.assert_allclose(
        from_zero[["estimate", "std_error"]], whole[["estimate", "std_error"]]
    )
    events = study(cd.synthetic.staggered(300).frame, alpha=0, effects="SATT", horizons=1, folds=2)
    assert (events.tidy()[["estimate", "std_error"]] == 0).all(axis=None)
