"""Anticipation, other bases, subgroups, small cohorts and the observed allocation."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..samples import assert_same, flat, staggered_panel, study

PLAIN = dict(treatment=None, first_treated="start", time="wave", covariates=[], folds=1)


def alone(starts, waves=6, seed=0):
    return staggered_panel(np.arange(len(starts)), np.array(starts), waves, lambda size: 1, 0, seed)


def by_wave(panel):
    wide = panel.pivot(index=["household", "member", "start"], columns="wave", values="income")
    return wide.reset_index().assign(start=lambda f: f["start"].replace(0, 99))


@pytest.mark.parametrize("anticipation,base", [(1, 1), (0, 2), (1, "all")])
def test_anticipation_and_the_base_move_the_plain_differences(anticipation, base):
    panel = alone([2, 3, 5, 6, 9] * 30)
    found = study(panel, **PLAIN, anticipation=anticipation, base=base, effects=["DATT"])
    units, cells = by_wave(panel), found.cells()
    assert set(cells["cohort"]) == {2, 3, 5, 6} - {1 + anticipation}
    for cell in cells.itertuples():
        waves = list(range(1, cell.cohort - anticipation))[0 if base == "all" else -base :]
        change = units[cell.period] - units[waves].mean(axis=1)
        others = units["start"] > max(cell.cohort, cell.period + anticipation)
        expected = change[units["start"] == cell.cohort].mean() - change[others].mean()
        assert cell.estimate == pytest.approx(expected, abs=1e-7) and waves != [cell.period]
    before = found.tidy().query(f"event_time < {-anticipation}")
    assert found.pretest()["statistic"][0] == pytest.approx(
        before.eval("abs(estimate / std_error)").max()
    )


def test_a_start_just_after_the_panel_is_anticipated_too():
    panel = alone([4, 9, 9] * 30)
    soon = panel["household"] % 3 == 1
    panel = panel.assign(start=panel["start"].mask(soon, 7))
    cells = study(panel, **PLAIN, anticipation=1).cells().query("effect == 'DATT'")
    assert cells["untreated"].tolist() == [60] * 4 + [30]


def test_balancing_keeps_the_cohorts_that_are_seen_that_long():
    found = study(alone([3, 4, 6, 9] * 30), **PLAIN, balanced=2).tidy().query("effect == 'DATT'")
    assert found["event_time"].tolist() == [-3, -2, 0, 1, 2]
    assert found["cohorts"].tolist() == ["4"] + ["3, 4"] * 4


def test_covariates_come_from_each_cohorts_base_period():
    panel = cd.synthetic.staggered(300).frame.assign(fold=lambda f: f["household"] % 2)
    moving = panel.assign(x=np.sin(panel["x"] * (panel["year"] - 2008)))
    moving["x"] = moving["x"].mask((moving["year"] == 2014) & (moving["household"] < 9))
    found = study(moving, folds="fold", horizons=(0, 1), observed=False)
    known = moving.groupby(["household", "member"])["x"].ffill()
    for cohort in (2014, 2016):
        at_base = np.tile(known[moving["year"] == cohort - 2], 6)
        expected = study(moving.assign(x=at_base), folds="fold", horizons=(0, 1), observed=False)
        own, theirs = (each.cells().query(f"cohort == {cohort}") for each in (found, expected))
        np.testing.assert_allclose(own["estimate"], theirs["estimate"], atol=1e-9)
    assert "takes 'x' from its base period" in flat(found)


def test_subgroups():
    panel = alone([3, 4, 9, 9] * 150).assign(
        sex=lambda f: np.where(f["household"] // 4 % 3, "f", "m")
    )
    panel["income"] += panel["enrolled"] * (panel["sex"] == "m")
    found = study(panel, **PLAIN, by="sex", effects=["DATT"])
    for sex, rows in found.tidy().groupby("group"):
        expected = study(panel[panel["sex"] == sex], **PLAIN, effects=["DATT"]).tidy()
        np.testing.assert_allclose(rows["estimate"], expected["estimate"], atol=1e-7)
        np.testing.assert_allclose(rows["std_error"], expected["std_error"], rtol=0.01)
        assert rows["treated"].tolist() == expected["treated"].tolist()
        assert np.diag(found.covariance(group=sex)) == pytest.approx(rows["std_error"] ** 2)
    women, men = found.overall().itertuples()
    wald = (men.estimate - women.estimate) ** 2 / (men.std_error**2 + women.std_error**2)
    assert found.equality()["statistic"][0] == pytest.approx(wald, rel=1e-3)
    np.testing.assert_allclose((found.influence() ** 2).sum(), found.tidy()["std_error"] ** 2)
    assert "in group m" in flat(found) and "group m" in found.to_latex() and found.to_html()
    assert set(found.sensitivity(1)["group"]) == set(found.pooled("period")["group"]) == {"f", "m"}


STATES = [2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 6, 6, 7, 7, 7, 8, 8, 8] + [99] * 32


@pytest.mark.parametrize("folds", [1, 5])
def test_small_cohorts_have_a_jackknifes_standard_error(folds):
    units = by_wave(panel := alone(STATES, 8))

    def overall(units):
        gaps = []
        for cohort, wave in ((g, t) for g in range(2, 9) for t in range(g, 9)):
            change = units[wave] - units[cohort - 1]
            gaps += list(change[units["start"] == cohort] - change[units["start"] > wave].mean())
        return np.mean(gaps)

    left_out = [overall(units.drop(index)) for index in units.index]
    found = study(panel, **{**PLAIN, "folds": folds}, effects=["DATT"])
    pooled = found.overall().iloc[0]
    assert pooled.estimate == pytest.approx(overall(units), abs=1e-7 if folds == 1 else 0.02)
    assert pooled.std_error == pytest.approx(np.std(left_out) * 7, rel=0.12) and pooled.supported
    assert found.cells()["fitted"].all() and not found.cells()["supported"].any()


def test_an_ensemble_takes_small_cohorts():
    panel = alone(STATES, 8).assign(x=lambda f: np.sin(f["household"]))
    options = dict(PLAIN, covariates=["x"], folds=2, horizons=(0, 0), effects=["DATT"])
    found = study(panel, **options, learners=cd.NativeSuperLearner(["glm", "mean"], 2))
    assert found.overall()["estimate"][0] == pytest.approx(1, abs=0.5)
    assert "too small for a learner" in flat(found)


def villages(size, count, together):
    rng, cluster = np.random.default_rng(0), np.repeat(np.arange(count), size)
    starts = np.resize([2, 3, 9], count)[cluster]
    starts = starts + (0 if together else rng.choice([0, 1, 9], len(cluster)))
    return staggered_panel(cluster, starts, 4, lambda size: 1, 1 / size)


def test_the_observed_allocation_is_plain_differences_with_untouched_villages():
    units = by_wave(panel := villages(20, 60, together=False))
    found, first = study(panel, **PLAIN), units.groupby("household")["start"].transform("min")
    cells = found.cells(observed=True)
    assert len(cells) == 12 and cells["fitted"].all()
    for cell in cells.itertuples():
        change, last = units[cell.period] - units[cell.cohort - 1], max(cell.cohort, cell.period)
        own = units["start"] == cell.cohort if cell.effect == "TATT" else units["start"] > last
        target, comparison = own & (first == cell.cohort), first > last
        assert cell.estimate == pytest.approx(change[target].mean() - change[comparison].mean())
        assert cell.targets == target.sum()
    assert found.overall(observed=True)["supported"].all()
    assert flat(found).index("at the observed allocation") < flat(found).index("cannot be told")
    titles = [each.get_title() for each in found.plot().axes]
    assert sum("observed allocation" in title for title in titles) == 2
    errors = np.sqrt((found.influence(observed=True) ** 2).sum())
    np.testing.assert_allclose(errors, found.observed["std_error"])


@pytest.mark.parametrize("size", [5, 210])
def test_places_that_start_as_a_whole_get_their_total_effect(size, cli, tmp_path):
    panel = villages(size, 36, together=True)
    found = study(panel, **PLAIN)
    renamed = panel.assign(
        place=panel["household"], household=size * panel["household"] + panel["member"]
    )
    expected = study(renamed, **PLAIN, se_cluster="place", effects=["DATT"]).tidy()
    np.testing.assert_allclose(found.observed["estimate"], expected["estimate"], atol=1e-7)
    # Ours allow for a few more parameters, as the models see each member's position.
    assert (found.observed["std_error"] / expected["std_error"]).between(0.9999, 1.03).all()
    assert not found.tidy()["supported"].any() and "the total effect of" in flat(found)
    found.save(tmp_path / "saved")
    assert_same(cd.load(tmp_path / "saved"), found)
    assert cli("report", tmp_path / "saved", "--out", tmp_path / "out").code == 0
    written = pd.read_csv(tmp_path / "out/observed.csv")
    np.testing.assert_allclose(written["estimate"], found.observed["estimate"])
