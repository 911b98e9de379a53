"""Outside estimators: their weights, their threads and their versions."""

import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import (
    BaggingRegressor,
    StackingClassifier,
    StackingRegressor,
    VotingRegressor,
)
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import cipsdid_sl as cd
from cipsdid_sl.learners.protocol import Training
from cipsdid_sl.learners.scikit import Scikit
from cipsdid_sl.learners.stack import make_stack
from cipsdid_sl.parallel.workers import Workers

from ..samples import assert_same, run

ROWS = np.arange(90)
X = np.random.default_rng(0).standard_normal((90, 2))
Y = 1.0 * (X[:, 0] + np.sin(ROWS) > 0)
COPIES = np.resize([2, 0, 1], 90) + 1


@pytest.mark.parametrize(
    "estimator",
    [
        LinearRegression(),
        LogisticRegression(),
        Pipeline([("nothing", "passthrough"), ("inner", make_pipeline(LinearRegression()))]),
        make_pipeline(StandardScaler(), Ridge(20)),
        GridSearchCV(make_pipeline(Ridge()), {"ridge__alpha": [20]}, cv=2),
        VotingRegressor([("a", Ridge(20)), ("b", LinearRegression())]),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_a_weight_counts_as_that_many_copies_of_a_row(estimator):
    learner = Scikit.from_estimator(estimator)
    assert learner.takes_weights and learner.unweighted(False) == ()
    weighted = learner(Training(X, Y, True, ROWS, 0, weights=1.0 * COPIES))
    copies = np.repeat(ROWS, COPIES)
    copied = learner(Training(X[copies], Y[copies], True, copies, 0))
    np.testing.assert_allclose(weighted(X), copied(X), atol=1e-4)
    assert abs(weighted(X) - learner(Training(X, Y, True, ROWS, 0))(X)).max() > 0.01


@pytest.mark.parametrize(
    "estimator,name",
    [
        (KNeighborsRegressor(), "KNeighborsRegressor"),
        (make_pipeline(StandardScaler(), KNeighborsRegressor()), "KNeighborsRegressor"),
        (BaggingRegressor(KNeighborsRegressor()), "BaggingRegressor"),
    ],
)
def test_an_estimator_that_takes_no_weights_is_named(estimator, name):
    assert make_stack(("glm", estimator), Workers(), weighted=True).unweighted == (name,)
    with pytest.raises(cd.InputError, match=f"{name} takes no sample_weight"):
        Scikit.from_estimator(estimator)(Training(X, Y, True, ROWS, 0, weights=np.ones(90)))


class Threaded(RegressorMixin, BaseEstimator):
    """Predicts the number of threads that it was fitted on."""

    def __init__(self, n_jobs=None):
        self.n_jobs = n_jobs

    def fit(self, x, y):
        self.threads_ = self.n_jobs if self.n_jobs and self.n_jobs > 0 else 64
        return self

    def predict(self, x):
        return np.full(len(x), self.threads_)


@pytest.mark.parametrize("n_jobs,threads", [(None, 1), (-1, 1), (3, 3)])
def test_an_outside_estimator_gets_one_thread_unless_told_otherwise(n_jobs, threads):
    given = Threaded(n_jobs)
    for estimator in (given, make_pipeline(StandardScaler(), given)):
        assert Scikit.from_estimator(estimator)(Training(X, Y, False, ROWS, 0))(X)[0] == threads
    assert given.n_jobs == n_jobs


def test_scikit_learns_own_estimators_are_left_unset(monkeypatch):
    seen = []
    monkeypatch.setattr(LinearRegression, "fit", lambda model, x, y: seen.append(model.n_jobs))
    for n_jobs in (None, -1):
        Scikit.from_estimator(LinearRegression(n_jobs=n_jobs))(Training(X, Y, False, ROWS, 0))
    assert seen == [None, None]


def test_an_outside_packages_version_is_reported_and_keys_the_stored_fits(frame, monkeypatch):
    package = SimpleNamespace(__version__="4.1")
    monkeypatch.setitem(sys.modules, "boosted", package)
    estimator = make_pipeline(type("Boosted", (Ridge,), {"__module__": "boosted.models"})())
    report = run(frame, learners=estimator, peer_law="product").to_html()
    assert re.search(r"\bboosted(\s|<[^>]*>)+4\.1\b", report)

    def key():
        return make_stack(estimator, Workers()).identities["outcome"]

    before = key()
    assert key() == before
    package.__version__ = "4.2"
    assert key() != before


@pytest.mark.parametrize(
    "wrap", [lambda each: each, lambda each: make_pipeline(StandardScaler(), each)]
)
def test_stacks_need_no_final_estimator(frame, wrap):
    def learners(treatment, outcome):
        members = [("logit", LogisticRegression())], [("line", LinearRegression())]
        stacks = StackingClassifier(members[0], treatment), StackingRegressor(members[1], outcome)
        return tuple(map(wrap, stacks))

    found = run(frame, learners=learners(None, None), folds=2)
    assert_same(found, run(frame, learners=learners(LogisticRegression(), RidgeCV()), folds=2))


def test_a_classifier_without_probabilities_is_still_refused(frame, no_fitting):
    for classifier in (SVC(), StackingClassifier([("logit", LogisticRegression())], SVC())):
        with pytest.raises(cd.InputError, match="gives no probabilities"):
            run(frame, learners=(classifier, "glm"))


def test_the_seed_reaches_a_splitter():
    splitter = KFold(2, shuffle=True)
    search = GridSearchCV(Ridge(), {"alpha": np.geomspace(0.1, 1000, 12)}, cv=splitter)
    fits = [
        Scikit.from_estimator(search)(Training(X, Y, False, ROWS, seed))(X)
        for seed in (1, 1, 1, 2, 3, 4)
    ]
    assert np.ptp(fits[:3], axis=0).max() == 0 < np.ptp(fits, axis=0).max()
    assert splitter.random_state is None
