"""Survey weights in the native ensemble."""

from dataclasses import replace

import numpy as np
import pytest
import sklearn
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso
from sklearn.neighbors import KNeighborsRegressor

from cipsdid_sl.learners.lasso import lasso_path
from cipsdid_sl.learners.mars import select_terms
from cipsdid_sl.learners.members import MEMBERS, grow_forest
from cipsdid_sl.learners.native import NATIVE_LIBRARY, NativeLearner, NativeSuperLearner
from cipsdid_sl.learners.protocol import Task
from cipsdid_sl.parallel.workers import single_threaded


def task(x, y, weights=None):
    groups = np.arange(len(y))
    weights = None if weights is None else weights / weights.mean()
    return Task(x, 1.0 * y, y.dtype == bool, groups, 0, groups % 3, [x[:50]], weights=weights)


def fit(data, library):
    return NativeLearner.from_settings(NativeSuperLearner(library), data.binary).fit_predict(data)


def weighted_and_repeated(binary):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((240, 3))
    y = x[:, 0] + np.abs(x[:, 1]) + rng.logistic(size=240)
    counts = rng.integers(1, 3, 240) + 2 * (y > 1)
    data = task(x, y > 1 if binary else y, counts)
    rows = np.repeat(np.arange(240), counts)
    repeated = replace(data, x=x[rows], y=data.y[rows], sampling_units=rows, weights=None)
    return data, replace(repeated, inner_folds=data.inner_folds[rows])


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("name", NATIVE_LIBRARY)
def test_every_member_fits_the_population_and_not_the_sample(name, binary):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((8000, 2))
    y = x[:, 0] + rng.logistic(size=8000)
    chance = np.where(y > 0, 0.1, 0.3)
    drawn = rng.random(8000) < chance
    y = y > 0 if binary else y

    def bias(weights):
        predict = single_threaded(lambda: MEMBERS[name](task(x[drawn], y[drawn], weights)))
        return abs(predict(x[:1000]).mean() - y.mean())

    assert bias(1 / chance[drawn]) < bias(None) / 3


@pytest.mark.parametrize("binary", [False, True])
def test_whole_weights_equal_repeated_rows(binary):
    weighted, repeated = (fit(data, "glm,lasso,mean") for data in weighted_and_repeated(binary))
    np.testing.assert_allclose(weighted.risks, repeated.risks, atol=1e-8)
    np.testing.assert_allclose(weighted.weights, repeated.weights, atol=1e-6)
    np.testing.assert_allclose(weighted.predictions, repeated.predictions, atol=1e-6)


def test_the_weighted_lasso_matches_scikit_learns():
    data, _ = weighted_and_repeated(False)
    expected = Lasso(0.1, tol=1e-10).fit(data.x, data.y, sample_weight=data.weights)
    found = lasso_path(data, np.array([0.3, 0.1]))[-1]
    np.testing.assert_allclose(found, [expected.intercept_, *expected.coef_], atol=1e-4)


def test_mars_looks_for_terms_where_the_weight_is():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((400, 2))
    counted = np.arange(400) < 200
    y = np.where(counted, x[:, 0], 5 * x[:, 1])
    terms = select_terms(x, y, np.where(counted, 2, 1e-9)).terms
    assert {column for term in terms for column, _, _ in term} == {0}


def test_weights_of_one_change_nothing():
    data, _ = weighted_and_repeated(True)
    plain, ones = (fit(replace(data, weights=w), NATIVE_LIBRARY) for w in (None, np.ones(240)))
    assert plain.risks == ones.risks and (plain.predictions == ones.predictions).all()


@pytest.mark.parametrize("binary", [False, True])
def test_the_forest_is_scikit_learns(binary):
    data = replace(weighted_and_repeated(binary)[0], weights=None, seed=7)
    settings = dict(max_features=1 / 3, min_samples_leaf=5, max_samples=120, random_state=7)
    expected = RandomForestRegressor(40, **settings).fit(data.x, data.y).predict(-data.x)
    np.testing.assert_array_equal(grow_forest(data, 120)(-data.x), expected)


def test_the_check_names_members_that_cannot_take_weights():
    library = ["nnet", ("near", KNeighborsRegressor()), Lasso()]
    found = NativeLearner.from_settings(NativeSuperLearner(library), binary=False)
    assert found.unweighted(False) == ("near",)
    assert found.check().versions == {"scikit-learn": sklearn.__version__}
