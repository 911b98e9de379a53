"""The defaults' estimates, errors and intervals on synthetic samples, against the literal ones.

A result does not show its degrees of freedom. They are pinned through its intervals and p-values.
"""

from functools import lru_cache

import numpy as np
import pytest

from .. import literal as paper
from .. import literal_defaults as literal
from ..literal_defaults.inference import Scores
from ..samples import households, run

ALL = ("DATT", "SATT", "TATT", "SATU")
COMPARED = ["estimate", "std_error", "conf_low", "conf_high", "p_value"]
ORDERED = dict(layout="ordered", peer_law="product", interactions="all")
EXCHANGEABLE = {**ORDERED, "layout": "exchangeable"}
# Each sample, and what the automatic settings choose for it.
DESIGNS = {
    "ordered": (dict(clusters=270), ORDERED),
    "ordered, fitted": (dict(clusters=330, shared=0.5), {**ORDERED, "peer_law": "fitted"}),
    "exchangeable": (dict(clusters=260, sizes=(1, 2, 3, 4) * 12 + (5, 6)), EXCHANGEABLE),
    "exchangeable, fitted": (
        dict(clusters=270, sizes=(1, 2, 3, 4) * 11 + (5,), shared=0.5),
        {**EXCHANGEABLE, "peer_law": "fitted"},
    ),
    "villages, fitted": (
        dict(clusters=110, sizes=(3, 5, 6, 6, 6, 6, 7, 7, 7, 8, 14), shared=0.5, odds=-0.5),
        {**EXCHANGEABLE, "peer_law": "fitted"},
    ),
}


def sample(weights=False, attrition=False, **how):
    """With counties of unlike sizes, each within one fold."""
    frame, rng = households(**how), np.random.default_rng(1)
    survey, luck = rng.uniform(0.5, 3, len(frame)), rng.random(len(frame))
    lost = attrition & (luck < 0.15 + 0.15 * frame["d"])
    county = 3 * np.sqrt(frame["hh"]).astype(int) + frame["fold"]
    return frame.assign(w=survey if weights else 1.0, y1=frame["y1"].mask(lost), county=county)


def estimate(frame, **options):
    weights = "w" if frame["w"].nunique() > 1 else None
    common = dict(folds="fold", effects=ALL, weights=weights, delta=None)
    result = run(frame, **{**common, **options})
    assert not any(result.diagnostics.fits["warnings"])  # a separated logit has no maximum to find
    return result


def scores_under(units, policy, **how):
    scores = {name: literal.effect(units, name, policy, **how) for name in ALL if name != "TATT"}
    return {**scores, "TATT": scores["DATT"] + scores["SATT"]}


def assert_agrees(table, *splits, level=0.95):
    assert tuple(table["effect"]) == tuple(name for name in ALL if name in splits[0])
    expected = [
        literal.summary(*(s[name] for s in splits), level=level) for name in table["effect"]
    ]
    np.testing.assert_allclose(table[COMPARED], expected, rtol=0, atol=1e-8)


def rows(result, policy):
    table = result.tidy()
    return table[(table["policy"] == policy[0]) & (table["parameter"] == policy[1])]


@pytest.mark.parametrize(
    "design,weights,attrition",
    [(design, both, both) for design in DESIGNS for both in (False, True)]
    + [("ordered, fitted", True, False), ("exchangeable", False, True)],
)
def test_every_effect_under_both_policies(design, weights, attrition):
    how, chosen = DESIGNS[design]
    frame = sample(weights, attrition, **how)
    results = {
        "hh": estimate(frame, delta=2.5, alpha=0.3),
        "county": estimate(frame, delta=2.5, alpha=0.3, se_cluster="county"),
    }
    assert {name: results["hh"].settings[name] for name in chosen} == chosen
    units = literal.cross_fit(frame, **chosen, observed=False)
    for se_cluster, result in results.items():
        for policy in (("cips", 2.5), ("type_b", 0.3)):
            assert_agrees(rows(result, policy), scores_under(units, policy, se_cluster=se_cluster))


def uneven():
    return sample(clusters=150, seed=2, slope=1.0)


def pilot_counties():
    """Three counties hold all the wholly treated clusters."""
    frame = sample(clusters=150, seed=13, slope=1.0, odds=-0.5)
    wholly_treated = frame.groupby("hh")["d"].transform("min") == 1
    return frame.assign(county=frame["county"].mask(wholly_treated, frame["fold"]))


def skewed():
    """Few are treated, and the changes are log-normal."""
    frame = sample(clusters=420, odds=-1.3)
    return frame.assign(y1=frame["y0"] + np.exp(1.3 * (frame["y1"] - frame["y0"])))


def pilot_programme():
    """Nobody is treated outside six counties, two in each fold."""
    frame = sample(clusters=360)
    county = frame["fold"] + 3 * (frame["hh"] // 3 % 6)
    return frame.assign(county=county, d=frame["d"] * (county < 6))


def rivals():
    """Couples of which far fewer are wholly treated than the product law expects."""
    frame = sample(clusters=150, sizes=(2,))
    wholly_treated = frame.groupby("hh")["d"].transform("min") == 1
    yields = wholly_treated & (frame["hh"] % 5 > 0) & (frame["member"] == 1 + frame["hh"] % 2)
    return frame.assign(d=frame["d"].mask(yields, 0))


def one_heavy_couple():
    """It is untreated, and has nearly all of the survey's weight among such couples."""
    frame = sample(clusters=150, sizes=(2,))
    untreated = frame["hh"][frame.groupby("hh")["d"].transform("max") == 0]
    return frame.assign(w=frame["w"].mask(frame["hh"] == untreated.iloc[0], 1000))


@lru_cache
def fitted(design):
    frame = design()
    return frame, literal.cross_fit(frame, **ORDERED, observed=design is uneven)


def check(design, name, policy, se_cluster="hh"):
    """Compares every effect, and returns which rules were in force for the one named."""
    frame, units = fitted(design)
    grid = {"delta" if policy[0] == "cips" else "alpha": policy[1]}
    scores = scores_under(units, policy, se_cluster=se_cluster)
    result = estimate(frame, **ORDERED, **grid, se_cluster=se_cluster, observed=False)
    assert_agrees(result.tidy(), scores)
    return scores[name].facts


@pytest.mark.parametrize(
    "rule,design,name,policy,se_cluster",
    [
        ("target", pilot_counties, "SATT", ("cips", 1), "county"),
        ("set 1", pilot_counties, "DATT", ("type_b", 1), "hh"),
        ("set 2", uneven, "DATT", ("cips", 1), "hh"),
        ("set 2", uneven, "DATT", ("cips", 1), "county"),
        ("policy-free set", uneven, "SATU", ("cips", 1), "hh"),
        ("Satterthwaite", uneven, "DATT", ("cips", 3), "hh"),
        ("Satterthwaite", uneven, "SATT", ("cips", 20), "county"),
        ("skewness", skewed, "DATT", ("cips", 1), "hh"),
        ("exposed", pilot_programme, "SATU", ("cips", 1), "county"),
        ("at least 1", one_heavy_couple, "SATU", ("cips", 1), "hh"),
    ],
)
def test_each_limit_on_the_degrees_of_freedom(rule, design, name, policy, se_cluster):
    assert check(design, name, policy, se_cluster)["rule"] == rule


@pytest.mark.parametrize(
    "low,high,design,policy",
    [
        (0, 0.95, uneven, ("cips", 0.2)),
        (1.05, 1.95, uneven, ("cips", 20)),
        (2.05, np.inf, rivals, ("type_b", 1)),
    ],
)
def test_a_shortfall_widens_the_error_up_to_twice_and_a_surplus_does_not(low, high, design, policy):
    assert low < check(design, "DATT", policy)["scales"][0] < high


def test_a_shortfall_in_the_set_with_no_treated_peer_widens_nothing():
    assert check(uneven, "SATT", ("cips", 1))["scales"][1] > 1.5


def test_the_correction_for_leverage_stops_at_ten():
    assert check(one_heavy_couple, "SATU", ("cips", 1))["largest_share"] > 0.92


@pytest.mark.parametrize("peer_law", ["product", "fitted"])
def test_floors_that_bind(peer_law):
    frame = sample(attrition=True, clusters=210, slope=1.0, shared=0.3)
    settings = {**ORDERED, "peer_law": peer_law}
    result = estimate(frame, delta=2.5, alpha=0.3, truncation=0.45, **settings)
    floored = result.diagnostics.truncation
    assert floored["propensity"] and floored["peer_density"] and floored["attrition"]
    units = literal.cross_fit(frame, **settings, floor=0.45, observed=False)
    for policy in (("cips", 2.5), ("type_b", 0.3)):
        assert_agrees(rows(result, policy), scores_under(units, policy))


def test_a_contrast_is_judged_by_the_weights_that_remain():
    frame, units = fitted(uneven)
    first, second = (scores_under(units, ("cips", delta), whole=False) for delta in (3, 1))
    assert second["SATT"].degrees > first["SATT"].degrees
    assert second["SATU"].degrees > literal.effect(units, "SATU", ("cips", 1)).degrees
    result = estimate(frame, **ORDERED, delta=1)
    assert_agrees(result.contrast(3, 1), {name: first[name] - second[name] for name in ALL})
    assert_agrees(result.contrast(1, 3), {name: second[name] - first[name] for name in ALL})


@pytest.mark.parametrize("average", ["clusters", "units"])
def test_the_observed_allocation(average):
    frame, units = fitted(uneven)
    how = dict(average=average, se_cluster="county")
    scores = {name: literal.effect(units, name, **how) for name in ALL if name != "SATT"}
    result = estimate(frame, **ORDERED, **how, delta=1, observed=True)
    assert_agrees(result.observed, {**scores, "SATT": scores["TATT"] - scores["DATT"]})


def test_repeats_average_the_degrees_of_freedom():
    frame = uneven()
    result = estimate(frame, **ORDERED, delta=2, folds=3, repeats=2, level=0.9)
    splits = []
    for _, folds in result.diagnostics.folds.groupby("repeat"):
        drawn = frame.assign(fold=folds.sort_values("row")["fold"].to_numpy())
        splits.append(scores_under(literal.cross_fit(drawn, observed=False), ("cips", 2)))
    assert abs(splits[0]["DATT"].degrees - splits[1]["DATT"].degrees) > 1
    assert_agrees(result.tidy(), *splits, level=0.9)


@pytest.mark.parametrize("se_cluster", [None, "hh", "county"])
def test_raw_weights_use_t_only_for_coarser_sampling_units(se_cluster):
    frame = sample(clusters=120)
    clusters = paper.scores(frame, ("cips", 2), "stacked", paper=True)
    groups = frame.groupby("hh")[se_cluster or "hh"].first()
    influence = (clusters - clusters.mean()).groupby(groups).sum() / len(clusters)
    count = len(influence)
    degrees, factor = (count - 1, count / (count - 1)) if se_cluster == "county" else (np.inf, 1)
    scores = {
        name: Scores(clusters[name].mean(), influence[name] * np.sqrt(factor), degrees)
        for name in clusters
    }
    result = run(frame, preset="paper", folds="fold", delta=2, se_cluster=se_cluster)
    assert_agrees(result.tidy(), scores)
