"""Effects by exposure, against dense and literal calculations."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.csgraph import shortest_path

import cipsdid_sl as cd
from cipsdid_sl.data.exposure.distances import Places, on_sphere
from cipsdid_sl.data.exposure.kernel import Kernel
from cipsdid_sl.estimator.dependence import covariances
from cipsdid_sl.estimator.scores import Scores

from ..samples import ARMS, RINGS, by_exposure, kilometres, log_odds, run, towns

FRAME, LINKS = towns()
KM = kilometres(FRAME)


def hops(links, units=len(FRAME)):
    ends = links.to_numpy().T - 1
    graph = sparse.csr_matrix((np.ones(len(links)), ends), (units, units))
    return shortest_path(graph, directed=False, unweighted=True)


def rows_of(found):
    return found.tidy().set_index(["effect", "exposure"])


def test_levels_by_distance_and_over_links_count_units_with_no_outcome():
    frame = FRAME.assign(y1=FRAME["y1"].mask(FRAME.index % 5 == 0), x=FRAME["x"].mask(FRAME.id < 9))
    frame.loc[20:23, ["lat", "lon", "d"]] = [[42, -97, 1], [42, -97, 0], [43, -98, 1], [43, -98, 1]]
    nearest = (kilometres(frame) + np.diag(np.full(len(frame), np.inf)))[frame["d"] == 1].min(
        axis=0
    )
    rings = np.array(["0 to 15 km", "15 to 30 km", "over 30 km"])[np.digitize(nearest, [15, 30])]
    assert by_exposure(frame, **RINGS).exposures().tolist() == rings[8:].tolist()
    treated = np.minimum((hops(LINKS) == 1) @ frame["d"], 2)
    twice = pd.concat(
        [LINKS, LINKS.set_axis([1, 0], axis=1), LINKS[[0, 0]].set_axis([0, 1], axis=1)]
    )
    found = by_exposure(frame, edges=twice).exposures()
    assert found.tolist() == np.array(["none", "one", "more"])[treated[8:]].tolist()


def doubly_robust(frame, target, comparison):
    """With GLMs and no sample splitting."""
    x, y = frame.loc[target | comparison, ["x"]], (frame["y1"] - frame["y0"])[target | comparison]
    is_target = target[target | comparison].to_numpy()
    odds = np.exp(log_odds(x, is_target))
    residual = y - np.polyval(np.polyfit(x["x"][~is_target], y[~is_target], 1), x["x"])
    return residual[is_target].mean() - np.average(residual[~is_target], weights=odds[~is_target])


def test_each_level_is_a_doubly_robust_comparison_and_all_is_their_mean():
    frame = towns(1500)[0]
    found, treated, arm = (
        rows_of(by_exposure(frame, **ARMS, folds=1)),
        frame["d"] == 1,
        frame["arm"],
    )
    base, expected = ~treated & (arm == 0), {}
    for level in range(3):
        here = arm == level
        direct = doubly_robust(frame, treated & here, ~treated & here)
        total = doubly_robust(frame, treated & here, base)
        expected |= {("DATT", level): direct, ("TATT", level): total}
        if level:
            expected["SATU", level] = doubly_robust(frame, ~treated & here, base)
            expected["SATT", level] = total - direct
    for effect in ("DATT", "SATT", "TATT", "SATU"):
        levels = arm[~treated & (arm > 0)] if effect == "SATU" else arm[treated]
        expected[effect, "all"] = np.mean([expected.get((effect, level), 0) for level in levels])
    assert found["estimate"].to_dict() == pytest.approx(expected, abs=1e-7)


def overlap(near):
    return (1.0 * near @ near.T) / np.sqrt(np.outer(near.sum(axis=1), near.sum(axis=1)))


MANY_LINKS = pd.DataFrame(np.argwhere(np.triu(KM < 32, 1)) + 1)
KERNELS = {
    "Bartlett kernel that ends at 60 km": (RINGS, lambda: np.maximum(1 - KM / 60, 0)),
    "ends at 80 km": (dict(RINGS, rings_km=[10, 20]), lambda: np.maximum(1 - KM / 80, 0)),
    "ends at 90 km": (dict(RINGS, conley_km=90), lambda: np.maximum(1 - KM / 90, 0)),
    "within 3 links": (dict(edges=LINKS), lambda: hops(LINKS) <= 3),
    "within 2 links": (dict(edges=MANY_LINKS), lambda: hops(MANY_LINKS) <= 2),
    "overlap of their neighbourhoods": (dict(edges=LINKS), lambda: overlap(hops(LINKS) <= 1)),
}


@pytest.mark.parametrize("name", KERNELS)
def test_dependent_errors_equal_a_dense_calculation(name, monkeypatch):
    monkeypatch.setattr("cipsdid_sl.data.exposure.links.IN_MEMORY", 100)  # for several blocks
    if "overlap" in name:
        monkeypatch.setattr("cipsdid_sl.data.exposure.links.MOST_PATHS", 0)
    options, kernel = KERNELS[name][0], 1.0 * KERNELS[name][1]()
    found = by_exposure(FRAME, **options, covariates=[], folds=1)
    assert name in found.notes[0]

    influence = found.influence().rename(index=int).sort_index().to_numpy()
    errors = np.sqrt(np.diag(influence.T @ kernel @ influence))
    np.testing.assert_allclose(found.tidy()["std_error"], errors, rtol=1e-9)

    # One of them from the table alone: a difference of two means.
    level = found.levels["exposure"][1]
    here, y = (found.exposures() == level).to_numpy(), (FRAME["y1"] - FRAME["y0"]).to_numpy()
    groups = [here & (FRAME["d"].to_numpy() == own) for own in (1, 0)]
    first, second = (group * (y - y[group].mean()) / (group.sum() - 1) for group in groups)
    areas = min(group.sum() ** 2 / (group @ kernel @ group) for group in groups)
    error = np.sqrt((first - second) @ kernel @ (first - second) * here.sum() / (here.sum() - 2))
    row = rows_of(found).loc["DATT", level]
    assert row["std_error"] == pytest.approx(error * areas / (areas - 1), rel=1e-9)
    width = stats.t.ppf(0.975, areas - 1) * row["std_error"]
    assert row["conf_high"] - row["estimate"] == pytest.approx(width, rel=1e-6)


def test_a_negative_variance_brings_the_overlap_kernel():
    near = sparse.csr_matrix([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    kernel, influence = Kernel(np.arange(3), [near], lambda: near), np.array([[1.0, -1.5, 1]])
    effects = [Scores(np.zeros(1), each, np.ones(1), ()) for each in (influence, abs(influence))]
    (first, fell_back), (second, also) = covariances(effects, kernel)
    assert fell_back and first == pytest.approx(influence @ overlap(near.toarray()) @ influence.T)
    assert not also and second == pytest.approx(10.25)


def test_merging_close_places_hardly_moves_a_standard_error(monkeypatch):
    places, values = (
        Places.from_points(on_sphere(FRAME[["lat", "lon"]].to_numpy())),
        [FRAME["x"] + 0.2],
    )
    exact = places.conley(150).products(values)
    monkeypatch.setattr("cipsdid_sl.data.exposure.distances.MOST_PAIRS", 20_000)
    merged = places.conley(150)
    assert merged.grid_km > 30  # nearly the coarsest grid that is ever used
    assert np.sqrt(merged.products(values) / exact) == pytest.approx(1, abs=0.02)


def test_conleys_errors_between_clusters():
    centres = FRAME.groupby("district")[["lat", "lon"]].transform("first")
    frame = FRAME.assign(**centres)
    found = by_exposure(frame, **ARMS, coordinates=("lat", "lon"), conley_km=80)
    influence = found.influence().rename(index=int).sort_index().to_numpy()
    kernel = np.maximum(1 - kilometres(frame[:60]) / 80, 0)
    errors = np.sqrt(np.diag(influence.T @ kernel @ influence))
    np.testing.assert_allclose(found.tidy()["std_error"], errors, rtol=1e-9)


def test_one_treated_region_is_one_draw():
    frame = FRAME.assign(d=1 * (KM[0] < 110))
    found = by_exposure(frame, **{**RINGS, "rings_km": 60}, effects=["TATT"], covariates=[])
    assert frame["d"].sum() > 40 and not found.tidy()["supported"].any()
    assert "independent areas" in found.warnings[0] and "cannot be told" in str(found)


@pytest.mark.parametrize("average", ["units", "clusters"])
def test_weights_subgroups_and_averages_are_those_of_weighted_means(average):
    frame = FRAME[FRAME["district"] < FRAME["id"] / 8].assign(w=lambda f: 1 + f["id"] % 4)
    frame = frame.assign(side=frame["id"] % 7 < 3, change=frame["y1"] - frame["y0"])
    options = dict(ARMS, weights="w", average=average, covariates=[], folds=1, effects=["TATT"])
    sizes = frame.groupby("district")["id"].transform("size")
    weights = frame["w"] / (sizes if average == "clusters" else 1)

    def expected(rows):
        groups = (rows.query(each) for each in ("d == 1 and arm == 2", "d == 0 and arm == 0"))
        return np.subtract(*(np.average(g["change"], weights=weights[g.index]) for g in groups))

    assert rows_of(by_exposure(frame, **options))["estimate"]["TATT", 2] == pytest.approx(
        expected(frame)
    )
    by_side = by_exposure(frame, **options, by="side")
    found = by_side.tidy().query("exposure == 2")["estimate"].tolist()
    assert found == pytest.approx([expected(rows) for _, rows in frame.groupby("side")])
    assert by_side.equality()["p_value"].between(0, 1).all()


def test_a_contrast_is_a_difference_with_its_own_error():
    found = by_exposure(FRAME, **ARMS)
    table, influence, gap = rows_of(found), found.influence(), found.contrast(2, 1)
    for row in gap.itertuples():
        estimates = table["estimate"][row.effect]
        assert row.estimate == pytest.approx(estimates[2] - estimates[1])
        values = influence[2, row.effect] - influence[1, row.effect]
        assert row.std_error == pytest.approx(np.linalg.norm(values))
    from_base = found.contrast("2", 0).set_index("effect")["estimate"]
    assert from_base["SATU"] == pytest.approx(table["estimate"]["SATU", 2])


def test_thin_and_empty_comparisons():
    is_full = (FRAME["arm"] == 2) & (FRAME["id"] > 9)  # that arm has three untreated at most
    frame = FRAME.assign(d=(FRAME["d"] | is_full) * (FRAME["arm"] > 0))
    found = by_exposure(frame, **ARMS)
    table = rows_of(found)
    assert ("DATT", 0) not in table.index and np.isnan(table["estimate"]["DATT", 2])
    assert not table["supported"]["DATT", 2] and table["supported"]["TATT", 2]
    for effect in ("DATT", "SATT"):
        assert table["estimate"][effect, "all"] == pytest.approx(table["estimate"][effect, 1])
        assert f"{effect} over all levels leaves out 8" in " ".join(found.warnings)
    assert len(found.influence().columns) == table["estimate"].notna().sum()


def test_the_number_of_neighbours_confounds_even_in_an_experiment():
    rng = np.random.default_rng(0)
    reach = rng.lognormal(0, 0.6, 4000)
    links = rng.choice(4000, (6000, 2), p=reach / reach.sum())
    frame = pd.DataFrame(dict(id=range(4000), d=1 * (rng.random(4000) < 0.2)))
    frame["y1"] = 0.3 * np.bincount(links.ravel(), minlength=4000) + rng.standard_normal(4000)
    options = dict(edges=links, pre=None, effects=["SATU"])
    adjusted, plain = (
        rows_of(by_exposure(frame, **options, covariates=each)).loc["SATU", "one"]
        for each in (None, [])
    )
    assert adjusted["conf_low"] < 0 < adjusted["conf_high"] and plain["conf_low"] > 0


def test_estimate_points_here_for_fixed_shares_and_not_for_chance():
    rng, village = np.random.default_rng(0), np.repeat(np.arange(60), 20)
    table = pd.DataFrame(rng.standard_normal((1200, 4)), columns=["x", "z", "y0", "y1"])
    table, share = table.assign(hh=village, member=range(1200)), 0.25 + 0.5 * (village % 2)
    places = rng.permuted(np.tile(np.arange(20), (60, 1)), axis=1).ravel() / 20
    fixed, drawn = (
        run(table.assign(d=1 * (each < share)), delta=1, folds=2, observed=False)
        for each in (places, rng.random(1200))
    )
    assert "(25% and 75%)" in fixed.warnings[0] and "exposure_effects" in fixed.warnings[0]
    assert drawn.warnings and "fixed share" not in " ".join(drawn.warnings)


@pytest.mark.parametrize("learners", ["native", pytest.param("r", marks=pytest.mark.r)])
def test_ensembles_agree_with_glms_where_those_are_right(learners):
    stacks = {"native": cd.NativeSuperLearner(["glm", "mean"]), "r": ["SL.glm", "SL.mean"]}
    options = dict(RINGS, effects=["SATU"], stacking="short")
    found = by_exposure(FRAME, **options, learners=stacks[learners]).tidy()
    expected = by_exposure(FRAME, **RINGS, effects=["SATU"]).tidy()
    assert ((found["estimate"] - expected["estimate"]).abs() < expected["std_error"]).all()
