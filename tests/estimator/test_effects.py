"""The default estimator and the effects beyond the paper's, against a literal implementation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cipsdid_sl as cd

from .. import literal_defaults as literal
from ..samples import assert_same, flat, households, row, run

ALL = ("DATT", "SATT", "TATT", "SATU")
POLICIES = [("cips", 2.5), ("type_b", 0.3)]


@pytest.fixture(scope="module", params=["complete", "weights and attrition"])
def case(request):
    frame = households(420, seed=3)
    frame = frame.assign(z=1.0 * (frame["z"] > 0), w=1.0)
    if request.param != "complete":
        rng = np.random.default_rng(0)
        frame["w"] = rng.uniform(0.5, 3, len(frame))
        frame.loc[rng.random(len(frame)) < 0.15 + 0.15 * frame["d"], "y1"] = np.nan
    options = dict(folds="fold", peer_law="product", interactions="all", weights="w", effects=ALL)
    result = run(frame, delta=2.5, alpha=0.3, observed=True, **options)
    return result, literal.cross_fit(frame)


def assert_agrees(table, scores):
    expected = [literal.numbers(scores[effect]) for effect in table["effect"]]
    np.testing.assert_allclose(table[["estimate", "std_error"]], expected, atol=1e-8)


def under(units, policy, **how):
    scores = {name: literal.effect(units, name, policy, **how) for name in ALL if name != "TATT"}
    return {**scores, "TATT": scores["DATT"] + scores["SATT"]}


def observed(units, **how):
    scores = {name: literal.effect(units, name, **how) for name in ALL if name != "SATT"}
    return {**scores, "SATT": scores["TATT"] - scores["DATT"]}


@pytest.mark.parametrize("average", ["clusters", "units"])
@pytest.mark.parametrize("with_peers", [False, True])
def test_each_average(case, average, with_peers):
    result, units = case
    result = result.evaluate(average=average, with_peers=with_peers)
    how = dict(average=average, include=lambda unit: unit.n > with_peers)
    for policy in POLICIES:
        assert_agrees(result.tidy().query("policy == @policy[0]"), under(units, policy, **how))
    assert_agrees(result.observed, observed(units, **how))


def test_groups_and_the_test_that_they_are_equal(case):
    result, units = case
    result = result.evaluate(2.5, by="z", average="units")
    hows = [dict(average="units", include=lambda unit, z=z: unit.z == z) for z in (0, 1)]
    scores = [under(units, POLICIES[0], **how) for how in hows]
    for group, how in enumerate(hows):
        assert_agrees(result.tidy().query("group == @group"), scores[group])
        assert_agrees(result.observed.query("group == @group"), observed(units, **how))
    for test in result.equality().query("policy == 'cips'").itertuples():
        gap, error = literal.numbers(scores[1][test.effect] - scores[0][test.effect])
        assert test.statistic == pytest.approx((gap / error) ** 2)
        assert 0 < test.p_value - 2 * stats.norm.sf(abs(gap / error)) < 0.03  # t, and not normal


def test_a_reference_and_a_contrast(case):
    result, units = case
    first, second = (under(units, ("cips", delta), whole=False) for delta in (2.5, 0.8))
    gaps = {name: first[name] - second[name] for name in ALL}
    relative = result.evaluate([0.8, 1.5, 2.5], reference=0.8).tidy()
    assert_agrees(relative.query("parameter == 2.5"), gaps)
    assert_agrees(result.contrast(2.5, 0.8), gaps)
    assert (relative.query("parameter == 0.8")[["estimate", "band_high"]] == 0).all(axis=None)
    assert (relative.query("parameter > 1").eval("band_high > conf_high")).all()


def test_the_share_of_peers_treated(case):
    result, units = case
    peered = [unit for unit in units if unit.a and unit.n > 1]
    shares = [np.mean(2.5 * u.peer_q / (1 + 1.5 * u.peer_q)) for u in peered]
    expected = np.average(shares, weights=[unit.w for unit in peered])
    by_unit = result.evaluate(average="units")
    np.testing.assert_allclose(by_unit.peer_shares()["peers_treated"], [expected, 0.3])
    ticks = by_unit.plot().axes[0].get_xticklabels()[0].get_text()
    for shown in (repr(by_unit), by_unit.to_latex().replace("\\%", "%"), ticks):
        assert f"{expected:.0%}" in shown


def test_evaluate_equals_estimate_and_keeps_what_is_not_given(frame):
    frame["z"] = np.where(frame["z"] > 0, "North", "south")
    question = dict(average="units", effects=["SATU"], reference=1, with_peers=True, by="z")
    fresh = run(frame, **question)
    assert_same(run(frame).evaluate(**question), fresh)
    assert_same(run(frame, **question, covariates=["x"]), fresh)
    assert fresh.tidy()["group"].unique().tolist() == ["North", "south"]
    assert_same(fresh.evaluate([0.5, 1, 2]), fresh)
    assert "group" not in fresh.evaluate(by=None).tidy()
    assert fresh.evaluate().tidy()["parameter"].nunique() == 41


def test_groups_that_differ_are_told_apart():
    frame = households(900)
    frame["kind"] = frame["hh"] // 3 % 3
    frame["y1"] += frame["d"] * (frame["kind"] == 2)
    tests = run(frame, by="kind", delta=1).equality().set_index("effect")["p_value"]
    assert tests["DATT"] < 0.001 and tests["SATT"] > 0.01


def test_a_group_with_nobody_treated_has_no_effect_on_the_treated(frame):
    result = run(frame.assign(kind=(1 - frame["d"]) * (frame["hh"] % 2)), by="kind", delta=1)
    empty = result.tidy().query("group == 1")
    assert empty["estimate"].isna().all() and not empty["supported"].any()
    assert not result.equality()["supported"].any() and "no unit of the kind" in flat(result)


def test_those_whose_group_is_unknown_are_a_group(frame):
    frame["sex"] = (frame["hh"] % 2).where(frame["hh"] % 7 > 0)
    groups = run(frame, by="sex", missing="weight").tidy()["group"]
    assert groups.unique().tolist() == [0, 1, "missing"]


def test_the_summary_gives_the_spillover_among_those_with_peers(frame):
    result = run(frame)
    peered = row(result.evaluate(with_peers=True), "SATT")
    assert peered.estimate == pytest.approx(1.5 * row(result, "SATT").estimate)
    assert f"Among units with peers, at delta = 1: SATT {peered.estimate:.3f}" in flat(result)


@pytest.mark.parametrize(
    "options,message",
    [
        (dict(by="x"), "by=.*'x'.*2 to 20 groups"),
        (dict(by="d"), "both treatment and a covariate"),
        (dict(effects=["ATE"]), "effects=.*ATE"),
        (dict(reference=-1), "reference=.*-1.*positive"),
        (dict(reference=2, alpha=0.5), "reference=.*probability"),
        (dict(average="people"), "average=.*'clusters', 'units'"),
        (dict(observed="maybe"), "observed=.*True or False"),
        (dict(with_peers=True, cluster=["hh", "member"]), "with_peers=.*one member"),
    ],
)
def test_a_bad_question_is_refused_before_fitting(frame, no_fitting, options, message):
    with pytest.raises(cd.InputError, match=message):
        run(frame, **options)


def test_evaluate_takes_only_a_covariate(result):
    with pytest.raises(cd.InputError, match="'fold', which is not a covariate.*'x', 'z'"):
        result.evaluate(by="fold")


def programme(whole_places):
    """Villages of which half have a programme. DATT is 0.5, and all peers together add 0.4."""
    frame = households(160, sizes=range(20, 40), odds=-0.5)
    frame["y1"] -= 0.5 * frame["d"] + 0.2 * (frame.groupby("hh")["d"].transform("sum") - frame["d"])
    frame["d"] = (frame["hh"] // 20 % 2) * (1 if whole_places else frame["d"])
    peers = frame.groupby("hh")["d"]
    share = (peers.transform("sum") - frame["d"]) / (peers.transform("size") - 1)
    return frame.assign(y1=frame["y1"] + 0.5 * frame["d"] + 0.4 * share), share


def test_where_satt_is_unsupported_the_observed_allocation_answers():
    frame, share = programme(whole_places=False)
    result = run(frame, delta=[1.0], alpha=0.9)
    assert not row(result, "SATT").supported and result.settings["observed"]
    table = result.observed.set_index("effect")
    truth = pd.Series(dict(DATT=0.5, SATU=0.4 * share[(share > 0) & (frame["d"] == 0)].mean()))
    assert table["supported"].all()
    assert ((table["estimate"] - truth) / table["std_error"]).abs().max() < 3
    assert flat(result).split("seed 0. ")[1].startswith("At the observed allocation")
    assert "observed allocation" in result.to_latex()
    assert result.plot().axes[0].get_title() == "At the observed allocation"
    assert run(frame, observed=False, delta=1).observed is None


def test_where_whole_places_are_treated_only_the_total_is_supported():
    result = run(programme(whole_places=True)[0], delta=1)
    table = result.observed.set_index("effect")
    assert table["supported"].tolist() == [False, False, True, False]
    assert abs(table.loc["TATT", "estimate"] - 0.9) < 3 * table.loc["TATT", "std_error"]
    assert "differs within none of the clusters" in " ".join(result.warnings)
    assert len(result.diagnostics.observed_support) == 4


def test_dependent_take_up_in_large_clusters_gets_the_observed_allocation_too():
    result = run(households(400, sizes=(8,), odds=-1, shared=0.5), delta=1)
    assert row(result, "SATT").supported and result.observed["supported"].all()
    assert run(households(400, sizes=(3,), shared=0.5), delta=1).observed is None


def test_the_observed_allocation_is_fitted_only_where_needed(frame, result):
    assert result.observed is None
    assert run(frame.assign(d=frame["hh"] % 5 < 2), preset="paper").observed is None


def test_a_supported_difference_stands_in_for_the_spillover_after_the_direct_effect():
    result = run(households(200, sizes=(20,), odds=-0.5), delta=[0.8, 1, 1.25])
    relative = row(result.evaluate(reference=1), "SATT", 1.25)
    assert relative.supported and not row(result, "SATT", 1.25).supported
    lead = flat(result).split("seed 0. ")[1]
    direct, stand_in = lead.split("At delta = 1.25 against 1")
    assert "the direct effect" in direct and f"{relative.estimate:.3f}" in stand_in[:150]
    assert "less that at" in flat(result.plot().axes[-1].get_ylabel())


def test_a_level_called_missing_is_kept_apart_from_gaps():
    frame = households(450)
    frame["status"] = np.resize(["missing", "known", "known", None, "missing"], len(frame))
    table = run(frame, by="status", missing="impute", delta=1).tidy()
    assert table["group"].unique().tolist() == ["known", "missing", "(missing)"]
    renamed = frame.assign(status=frame["status"].replace("missing", "lost"))
    expected = run(renamed, by="status", missing="impute", delta=1).tidy()
    np.testing.assert_allclose(table["estimate"], expected["estimate"])
