"""The learners' mean weights, as a report shows them."""

import pytest

import cipsdid_sl as cd

from ..samples import study


def test_mean_weights_add_up_to_one_where_fits_differ_in_their_learners():
    """A small cohort's propensity comes from a logit, and the others' from the ensemble."""
    panel = cd.synthetic.staggered(300).frame.query("member == 1")
    few = panel["household"].isin(panel.loc[panel["first_year"] == 0, "household"].unique()[:6])
    panel = panel.assign(enrolled=panel["enrolled"].mask(few & (panel["year"] >= 2012), 1))
    found = study(panel, learners=cd.NativeSuperLearner(["glm", "mean"]), horizons=(0, 0), folds=2)
    weights = found._findings.record.weights
    assert (found.sample["small_cohorts"], found.sample["cohorts"]) == (1, 4)
    assert weights.groupby("nuisance")["weight"].sum().tolist() == pytest.approx([1, 1])
