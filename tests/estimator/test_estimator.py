"""The estimates against independent implementations."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cipsdid_sl.estimator.influence import policy_average, policy_correction
from cipsdid_sl.estimator.peer_distribution import peer_distribution
from cipsdid_sl.estimator.policies import Cips, TypeB
from cipsdid_sl.nuisance.configurations import Configurations

from .. import literal
from ..samples import FIXTURES, UNCORRECTED, households, row, run


@pytest.mark.parametrize("learners", ["glm", pytest.param("SL.glm", marks=pytest.mark.r)])
def test_the_reference_results(cli, tmp_path, learners):
    options = (
        "--cluster cluster --unit member --treatment treated --change change --covariates x "
        "--folds fold --preset paper --delta 0.5 1 2 --alpha 0.25 0.5 0.75 --n-jobs 1"
    )
    data = FIXTURES / "reference_sample.csv"
    assert (
        cli("estimate", data, *options.split(), "--learners", learners, "--out", tmp_path).code == 0
    )
    expected = pd.read_csv(FIXTURES / "reference_expected.csv")
    found = pd.read_csv(tmp_path / "estimates.csv")[expected.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-6)


def assert_literal(result, frame, layout, paper, **more):
    for policy in (("cips", 2.5), ("type_b", 0.3)):
        scores = literal.scores(frame, policy, layout, paper, **more)
        table = result.tidy().query("policy == @policy[0]")
        np.testing.assert_allclose(table["estimate"], scores.mean(), rtol=0, atol=1e-8)
        np.testing.assert_allclose(table["std_error"], literal.standard_error(scores), rtol=1e-7)


GRID = dict(folds="fold", delta=2.5, alpha=0.3, **UNCORRECTED)


@pytest.mark.parametrize("layout", ["stacked", "ordered"])
def test_the_papers_settings_where_every_bound_binds(layout):
    frame = households(180, sizes=(1, 2, 4), slope=2, odds=2)
    result = run(frame, preset="paper", layout=layout, **GRID)
    assert result.diagnostics.truncation["propensity"] > 0
    assert result.diagnostics.truncation["peer_density"] > 0
    assert_literal(result, frame, layout, paper=True)


def test_the_papers_floor_on_the_treated_share():
    frame = households(600, sizes=(1, 2), odds=-3.1)
    result = run(frame, preset="paper", **GRID)
    assert result.diagnostics.truncation["treated_share"] > 0
    assert_literal(result, frame, "stacked", paper=True)


def test_default_truncation():
    frame = households(210, slope=2.5)
    frame.loc[frame.query("member == 2")["x"].idxmin(), "d"] = 1  # against odds of under 1%
    result = run(frame, peer_law="product", **GRID)
    assert result.settings["layout"] == "ordered"
    assert min(list(result.diagnostics.truncation.values())[:2]) > 0
    assert_literal(result, frame, "ordered", paper=False)


def test_exchangeable_sums_and_pooled_sizes():
    frame = households(150, sizes=(1, 2) * 7 + (5,))
    result = run(frame, peer_law="product", **GRID)
    assert result.diagnostics.strata["sizes"].tolist() == ["1", "2 to 5"]
    assert_literal(result, frame, "exchangeable", paper=False, stratum=lambda n, j: n > 1)


@pytest.mark.parametrize("layout", ["stacked", "ordered", "exchangeable"])
def test_the_fitted_peer_law(layout):
    frame = households(210, shared=0.4)
    result = run(frame, layout=layout, peer_law="fitted", **GRID)
    run_ = result._findings.fitted.run
    chained = dict(zip(run_.sample.rows, run_.nuisances.fitted("peer")[0]))
    stratum = (lambda n, j: n) if layout == "exchangeable" else (lambda n, j: (n, j))
    assert_literal(result, frame, layout, paper=False, stratum=stratum, chained=chained)


@pytest.mark.parametrize("size,by_count", [(2, False), (5, False), (5, True), (60, True)])
def test_the_policy_estimation_term_is_a_derivative(size, by_count):
    rng = np.random.default_rng(size)
    space, policy = Configurations(size, by_count), Cips(np.array([1e-4, 0.4, 1, 3, 1e4]))
    theta = rng.standard_normal((len(space), size, 4))
    q = rng.uniform(0.1, 0.9, (size, 4))
    residual, step = rng.integers(2, size=q.shape) - q, 1e-5
    moved = [policy.laws(space, q + each * residual, None) for each in (step, -step)]
    for (_, pi), (_, above), (_, below) in zip(policy.laws(space, q, residual), *moved):
        slope = policy_correction(theta, policy_average(theta, pi), pi)
        change = policy_average(theta, above) - policy_average(theta, below)
        np.testing.assert_allclose(slope, change / (2 * step), atol=1e-7)


@pytest.mark.parametrize("size", [1, 2, 3, 6, 13])
def test_counts_are_sums_over_configurations(size):
    q = np.random.default_rng(size).random(size)
    found = peer_distribution(Configurations(size, True), q[:, None], None)[0, ..., 0].T
    expected = np.zeros((size, size))
    for j, peers in product(range(size), product((0, 1), repeat=size - 1)):
        expected[j, sum(peers)] += literal.bernoulli(peers, literal.without(q, j))
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("delta", [1e-6, 0.5, 1e6])
def test_two_hundred_equal_members_give_the_binomial(delta):
    space, q = Configurations(200, True), np.full((200, 1), 0.3)
    squares = np.broadcast_to(space.counts[:, None, None] ** 2.0, (200, 200, 1))
    shifted = delta * 0.3 / (delta * 0.3 + 0.7)
    for policy in (Cips(np.array([delta])), TypeB(np.array([shifted]))):
        found = policy_average(squares, policy.laws(space, q, None)[0][1])
        np.testing.assert_allclose(found, stats.binom(199, shifted).moment(2), rtol=1e-9)


def test_without_peers_it_is_the_doubly_robust_did():
    frame = households(400, sizes=(1,))
    result = run(frame, folds="fold", delta=[1, 2], alpha=0.5, **UNCORRECTED)
    scores = literal.scores(frame, ("cips", 1), "ordered", paper=False)
    assert row(result, "DATT").estimate == pytest.approx(scores["DATT"].mean(), abs=1e-9)
    spillover = result.tidy().query("effect == 'SATT'")
    assert (spillover[["estimate", "std_error", "band_low", "band_high"]] == 0).all(axis=None)
    assert (spillover["p_value"] == 1).all() and result.tidy()["supported"].all()
    assert (result.flatness()["p_value"] == 1).all()
    assert result.contrast(2, 1)["std_error"].tolist() == [0, 0, 0]
