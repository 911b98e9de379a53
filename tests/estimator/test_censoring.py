"""One policy and one population for each cohort, with later starts as censoring."""

import numpy as np
import pytest

import cipsdid_sl as cd

from ..samples import flat, staggered_panel, study

BY_START = dict(treatment=None, first_treated="start", time="wave", covariates=[], folds=1)


def couples(count, seed=0):
    """18% start in each of five waves, and a treated spouse adds 1 from then on."""
    starts = np.random.default_rng(seed).choice(np.arange(2, 8), 2 * count, p=[0.18] * 5 + [0.1])
    return staggered_panel(np.repeat(np.arange(count), 2), starts, 6, lambda size: 0, 1, seed)


def of_first_cohort(found, effect):
    return found.cells().query(f"cohort == 2 and effect == '{effect}'")


@pytest.mark.parametrize("comparison", ["not-yet", "never"])
def test_a_constant_spillover_has_a_flat_path(comparison):
    found = study(couples(20_000), **BY_START, comparison=comparison, horizons=(0, 4))
    cells = found.cells().query("effect == 'SATT'")
    hazard = 0.18 / (1 - 0.18 * (cells["cohort"] - 2))
    assert len(cells) == 15 and (abs(cells["estimate"] - hazard) < 3.5 * cells["std_error"]).all()
    assert cells.groupby("cohort")[["units", "treated"]].nunique().eq(1).all(axis=None)
    assert of_first_cohort(found, "SATT")["std_error"].max() < 0.02


def test_a_direct_effect_that_rises_with_size_has_a_flat_path():
    rng = np.random.default_rng(1)
    cluster = np.repeat(np.arange(8000), rng.integers(1, 7, 8000))
    starts = rng.choice([2, 3, 4, 5, 9], len(cluster), p=[0.15, 0.1, 0.1, 0.1, 0.55])
    panel = staggered_panel(cluster, starts, 5, lambda size: 0.28 * size, 0, 1)
    cells = of_first_cohort(study(panel, **BY_START, horizons=(0, 3), effects=["DATT"]), "DATT")
    truth = 0.28 * np.bincount(cluster)[cluster][starts == 2].mean()
    assert (abs(cells["estimate"] - truth) < 3 * cells["std_error"]).all()
    assert cells["std_error"].max() < 0.06


def test_a_cell_of_couples_is_a_weighted_sum_of_the_uncensored_means():
    panel = couples(1500)
    wide = panel.pivot(index=["household", "member", "start"], columns="wave", values="income")
    units = (wide[5] - wide[2]).rename("change").reset_index()
    units["peer"] = units.groupby("household")["start"].transform("sum") - units["start"]
    units = units.query("start != 2 and peer != 2").eval("own = start == 3\nexposed = peer == 3")
    uncensored = units.query("start not in (4, 5) and peer not in (4, 5)")
    means, q = (
        uncensored.groupby(["own", "exposed"])["change"].mean().unstack(),
        units["own"].mean(),
    )
    tilted = 2 * q / (2 * q + 1 - q)
    direct = np.array([1 - tilted, tilted]) @ (means.loc[True] - means.loc[False])
    spillover = tilted * (means.loc[False, True] - means.loc[False, False])
    found = study(panel, **BY_START, delta=2, horizons=(2, 2))
    cell = found.cells().query("cohort == 3")
    np.testing.assert_allclose(cell["estimate"][:2], [direct, spillover], atol=0.005)
    censored = 1 - uncensored["own"].sum() / units["own"].sum()
    assert cell["censored"].iloc[0] == pytest.approx(censored) and cell["units"].iloc[0] == len(
        units
    )
    assert f"{censored:.0%} in cohort 3" in flat(found) and "do not respond to outcomes" in flat(
        found
    )


def test_a_share_of_peers_that_moves_is_reported_until_it_is_held_still():
    panel, options = couples(1500), dict(BY_START, horizons=(0, 2))
    moving = study(panel, **options)
    shares = moving.tidy().query("effect == 'SATT'")["peers_treated"].to_numpy()
    hazards = [0.18 / (1 - 0.18 * earlier) for earlier in range(5)]
    targets = [(1 - 0.18 * earlier) for earlier in range(5)]
    expected = [np.average(hazards[:n], weights=targets[:n]) for n in (5, 4, 3)]
    np.testing.assert_allclose(shares, expected, atol=0.015)
    assert any("alpha=" in text and "balanced=" in text for text in moving.warnings)
    for remedy in (dict(alpha=0.3), dict(balanced=2)):
        held = study(panel, **options, **remedy)
        assert np.ptp(held.tidy()["peers_treated"]) < 1e-9 and not held.warnings


def test_those_who_enter_late_or_leave_do_not_move_the_policy():
    """An entrant who is treated has a hidden start, and one who is untreated has not."""
    panel = couples(6000)
    enters = 1 + panel["household"] % 3
    rotating = panel[panel["wave"].between(enters, enters + 3)]
    found = study(
        rotating,
        **{**BY_START, "treatment": "enrolled", "first_treated": None},
        horizons=(0, 1),
        balanced=1,
    )
    cells = found.cells().query("effect == 'SATT'")
    hazard = 0.18 / (1 - 0.18 * (cells["cohort"] - 2))
    assert (abs(cells["estimate"] - hazard) < 3.5 * cells["std_error"]).all()
    assert cells["std_error"].iloc[0] < 0.02


def test_the_synthetic_truth_equals_a_simulation_of_its_description():
    units = cd.synthetic.staggered(60_000).frame.query("year == 2010")
    start = (units["first_year"].replace(0, 9999) - 2010) / 2
    first = start.groupby(units["household"]).transform("min")
    targets, with_first = (start == 3) & (first == 3) | (start == 2), 1 * (start == first)
    peers = with_first.groupby(units["household"]).transform("sum") - with_first
    truth = cd.synthetic.staggered(1).truth().query("event_time == 2").set_index("effect")["truth"]
    assert truth["DATT"] == pytest.approx((0.7 * (1 + 0.3 * units["x"]))[targets].mean(), abs=0.003)
    # Members are independent, so delta = 1 treats peers as they were treated in that wave.
    assert truth["SATT"] == pytest.approx(0.4 * peers[targets].mean(), abs=0.003)
