"""Two periods and event studies share one set of checks, whose remedies suit the entry point."""

import inspect
import re

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.dummy import DummyRegressor
from sklearn.tree import DecisionTreeClassifier

import cipsdid_sl as cd

from ..samples import flat, households, run, study


def said(result, words):
    return [text for text in result.warnings if words in text]


def test_the_pretest_warns_of_a_trend_in_differences_from_a_reference():
    frame = cd.synthetic.staggered(1200).frame
    ever = (frame["first_year"] > 0).astype(float)
    peers = ever.groupby([frame["household"], frame["year"]]).transform("sum") - ever
    drifting = frame.assign(income=frame["income"] + 0.3 * peers * (frame["year"] - 2010))
    options = dict(delta=[0.5, 1, 2], reference=1, horizons=(-2, 0), folds=2)
    assert said(study(drifting, **options), "The pretest is a warning sign")
    assert not said(study(frame, **options), "pretest")


def test_a_poor_outcome_model_is_reported_for_both(frame):
    learners = ("glm", DummyRegressor(strategy="constant", constant=3))
    events = study(cd.synthetic.staggered(200).frame, learners=learners, horizons=(0, 1), folds=2)
    for result in (run(frame, learners=learners), events):
        assert len(said(result, "the outcome model's squared error")) == 1


def test_an_event_study_names_only_keywords_that_it_takes():
    found = study(cd.synthetic.staggered(70).frame, delta=[0.1, 1, 30])
    assert said(found, "which the data show in only")
    named = set(re.findall(r"(\w+)= \(--", " ".join([*found.warnings, *found.cells()["reason"]])))
    assert named <= set(inspect.signature(cd.event_study).parameters)


@pytest.mark.parametrize("observed", [False, True])
def test_a_remedy_is_offered_only_if_it_is_not_in_use(observed):
    frame = households(400, sizes=(2,))
    frame["d"] *= (frame["member"] == 1 + frame["hh"] % 2).astype(int)  # one place for each couple
    (warning, *_) = said(run(frame, observed=observed), "which the data show in")
    assert ("observed= (--observed)" in warning) != observed


def test_a_table_for_a_paper_has_the_warning_without_the_advice():
    result = run(households(shared=0.8), peer_law="product")
    assert "Set peer_law= (--peer-law)" in flat(result)
    assert "product peer law is in use" in result.to_latex() and "peer-law" not in result.to_latex()


def test_a_saved_result_still_blames_the_learner(frame, tmp_path):
    result = run(frame, learners=(DecisionTreeClassifier(), "glm"), observed=False)
    result.save(tmp_path / "saved")
    loaded = cd.load(tmp_path / "saved")
    assert "cannot be told with this learner" in flat(loaded) and repr(loaded) == repr(result)
    assert np.all(loaded.diagnostics.support["reason"] == result.diagnostics.support["reason"])


def test_a_single_classifier_whose_weights_do_not_add_up_is_told_to_calibrate():
    frame, tree = households(600), DecisionTreeClassifier(min_samples_leaf=4)
    assert said(run(frame, learners=(tree, "glm"), folds=2), "CalibratedClassifierCV")
    calibrated = run(frame, learners=(CalibratedClassifierCV(tree), "glm"), folds=2)
    assert calibrated.tidy()["supported"].all() and not said(calibrated, "CalibratedClassifierCV")


def test_new_estimates_still_advise_only_the_keywords_of_the_command():
    dependent = run(households(600, sizes=(3,), shared=0.6), peer_law="product")
    limited = cd.toolkit.with_keywords(dependent, ["delta"])
    assert any("peer_law=" in warning for warning in dependent.evaluate(1).warnings)
    assert limited.evaluate(1).warnings and "peer_law=" not in str(limited.evaluate(1).warnings)
