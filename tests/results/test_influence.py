"""Influence values give the estimates' covariance, and so any contrast."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from cipsdid_sl.estimator.scores import Scores

from .. import literal
from ..samples import COLUMNS, UNCORRECTED, households, run, study


def assert_describes(values, table, labels):
    assert values.columns.to_frame(index=False).values.tolist() == table[labels].values.tolist()
    np.testing.assert_allclose(np.sqrt((values**2).sum()), table["std_error"], atol=1e-12)


def test_they_are_the_papers_centred_scores():
    frame = households(210)
    result = run(frame, folds="fold", delta=2, peer_law="product", layout="ordered", **UNCORRECTED)
    scores = literal.scores(frame, ("cips", 2), "ordered", False)
    found = result.influence()["cips", 2.0].loc[frame["hh"].unique().astype(str)]
    assert found.index.name == "hh"
    np.testing.assert_allclose(found, (scores - scores.mean()) / len(scores), atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [{}, dict(repeats=2, se_cluster="county", by="side", reference=0.5), dict(preset="paper")],
)
def test_they_give_every_standard_error_fresh_and_loaded(options, tmp_path):
    frame = households().assign(county=lambda f: f["hh"] % 31, side=lambda f: f["x"] > 0)
    result = run(frame, **options, alpha=[0.2, 0.6], observed=True)
    subgroup = ["group"] if "by" in options else []
    assert_describes(
        result.influence(), result.tidy(), ["policy", "parameter", "effect", *subgroup]
    )
    assert_describes(result.influence(observed=True), result.observed, ["effect", *subgroup])
    result.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(cd.load(tmp_path / "saved").influence(), result.influence())


def test_a_users_contrast_is_ours(frame):
    result = run(frame, repeats=3)
    values = result.influence()
    gap = values["cips", 2.0] - values["cips", 0.5]
    np.testing.assert_allclose(np.sqrt((gap**2).sum()), result.contrast(2, 0.5)["std_error"])
    with pytest.raises(cd.InputError, match="observed allocation were not fitted"):
        result.influence(observed=True)


def test_those_of_a_comparison_give_the_paired_errors(frame):
    stacks = {"a": "glm", "b": cd.NativeSuperLearner(["glm", "mean"])}
    found = cd.compare(frame, **COLUMNS, learners=stacks, delta=1, n_jobs=1, progress=False)
    gap = found.influence()["b"] - found.influence()["a"]
    np.testing.assert_allclose(np.sqrt((gap**2).sum()), found.differences()["std_error"])


@pytest.mark.parametrize("options", [{}, dict(delta=[1, 2], alpha=0.3, repeats=2)])
def test_those_of_an_event_study_give_its_covariance(options, tmp_path):
    found = study(cd.synthetic.staggered(300).frame, horizons=2, folds=2, **options)
    labels = ["policy", "parameter", "effect"]
    assert_describes(found.influence(), found.tidy(), [*labels, "event_time"])
    assert_describes(found.influence(overall=True), found.overall(), labels)
    direct = found.influence()["cips", 1.0, "DATT"]
    np.testing.assert_allclose(direct.T @ direct, found.covariance("DATT"), atol=1e-14)
    found.save(tmp_path / "saved")
    with pytest.raises(cd.InputError, match="saved without its unit-level values"):
        cd.load(tmp_path / "saved").influence()


def test_a_sum_of_scores_keeps_both_policy_free_parts():
    def scores(value, policy_free=None):
        return Scores(np.full(1, value), np.full((1, 3), value), np.ones(1), (), policy_free)

    total = (scores(1.0, scores(10.0)) + scores(100.0, scores(1000.0))).whole()
    assert total.estimate.tolist() == [1111] and total.influence.tolist() == [[1111] * 3]
