"""The GLMs, the native ensemble and scikit-learn's estimators."""

import subprocess

import numpy as np
import pytest
from scipy.special import expit
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import cipsdid_sl as cd
from applications.benchmark.agreement import TRUE_DATT, nonlinear
from cipsdid_sl.learners.glm import fit_glm
from cipsdid_sl.learners.lasso import lasso_path
from cipsdid_sl.learners.members import MEMBERS
from cipsdid_sl.learners.native import NATIVE_LIBRARY, nnls_weights
from cipsdid_sl.learners.protocol import Training
from cipsdid_sl.parallel.workers import single_threaded

from ..samples import assert_same, flat, households, log_odds, row, run


def training(x, y):
    return Training(x, 1.0 * y, y.dtype == bool, np.arange(len(y)), seed=0)


@pytest.fixture
def in_r(tmp_path):
    """Evaluate an R expression on named arrays."""

    def evaluate(expression, **arrays):
        lines = []
        for name, values in arrays.items():
            np.savetxt(tmp_path / name, values)
            lines.append(f"{name} <- drop(as.matrix(read.table('{name}')))")
        lines.append(f"writeLines(sprintf('%.17g', {{{expression}}}), 'answer')")
        subprocess.run(
            ["Rscript", "-"], input="\n".join(lines), text=True, cwd=tmp_path, check=True
        )
        return np.loadtxt(tmp_path / "answer")

    return evaluate


def test_glms_ignore_collinear_columns_and_their_scale():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((300, 2))
    y, wide = (
        x[:, 0] + rng.logistic(size=300),
        np.column_stack([x * 1e6 + 1e9, x.sum(1), x[:, 0] * 0]),
    )
    expected = LinearRegression().fit(x, y).predict(x)
    np.testing.assert_allclose(fit_glm(training(wide, y))(wide), expected, atol=1e-8)
    expected = expit(log_odds(x, y > 0))
    np.testing.assert_allclose(fit_glm(training(wide, y > 0))(wide), expected, atol=1e-5)


def test_separation_is_survived_and_reported(frame):
    result = run(frame.assign(x=frame["d"] + frame["x"] / 100))
    assert np.isfinite(result.tidy()["estimate"]).all()
    assert not result.tidy()["supported"].any()
    assert "separate" in result.diagnostics.fits["warnings"][0]


def test_the_linear_lasso_matches_scikit_learns():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200, 6))
    y = 1 + x[:, 0] + rng.standard_normal(200)
    expected = Lasso(0.08, tol=1e-10).fit(x, y)
    found = lasso_path(training(x, y), np.array([0.3, 0.08]))[-1]
    np.testing.assert_allclose(found, [expected.intercept_, *expected.coef_], atol=1e-4)


@pytest.mark.r
def test_the_logistic_lasso_matches_glmnet(in_r):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((300, 6))
    y = rng.random(300) < expit(0.5 + x[:, 0] - 0.3 * x[:, 1])
    fit = "glmnet::glmnet(x, y, 'binomial', lambda = 0.02, standardize = FALSE, thresh = 1e-12)"
    found = lasso_path(training(x, y), np.geomspace(0.2, 0.02, 7), steps=2)[-1]
    np.testing.assert_allclose(found, in_r(f"as.numeric(coef({fit}))", x=x, y=y), atol=1e-3)


@pytest.mark.r
@pytest.mark.parametrize("binary", [False, True])
def test_mars_is_as_good_as_earth(in_r, binary):
    rng = np.random.default_rng(0)
    x = rng.random((3000, 6))
    signal = 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3]
    y = signal + rng.logistic(size=3000) * (2 if binary else 0.5)
    y = y > 12 if binary else y
    family = "binomial" if binary else "gaussian"
    earth = in_r(
        f"suppressMessages(SuperLearner::SL.earth(y, as.data.frame(x), as.data.frame(new), "
        f"{family}(), rep(1, 1000)))$pred",
        x=x[:1000],
        y=y[:1000],
        new=x[1000:],
    )
    ours = MEMBERS["mars"](training(x[:1000], y[:1000]))(x[1000:])
    # The two search different knots, so their fits are close and not equal.
    assert np.mean((y[1000:] - ours) ** 2) < 1.1 * np.mean((y[1000:] - earth) ** 2)
    assert np.corrcoef(ours, earth)[0, 1] > 0.95


@pytest.mark.r
@pytest.mark.parametrize("sign", [1, -1])
def test_the_weights_equal_rs(in_r, sign):
    rng = np.random.default_rng(0)
    y = rng.standard_normal(200)
    z = sign * (
        y[:, None] * [1, 0.5, 0.2, 0.1, 2] + rng.standard_normal((200, 5)) + y[:, None] ** 2
    )
    expected = in_r(
        "suppressWarnings(SuperLearner::method.NNLS()$computeCoef("
        "z, y, letters[1:5], FALSE, rep(1, 200)))$coef",
        z=z,
        y=y,
    )
    np.testing.assert_allclose(nnls_weights(z, y), expected, atol=1e-10)


@pytest.mark.filterwarnings("ignore:Some fitted probabilities")
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("name", NATIVE_LIBRARY[:-1])
def test_every_member_learns(name, binary):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((1500, 3)) * [1, 1e4, 1e-4]
    y = 3e-4 * x[:, 1] + rng.logistic(size=1500)
    y = y > 0 if binary else 1e3 * y + 1e5
    predicted = single_threaded(lambda: MEMBERS[name](training(x[:500], y[:500]))(x[500:]))
    assert np.mean((y[500:] - predicted) ** 2) < 0.6 * np.var(y)


def test_the_ensemble_removes_the_bias_of_glms():
    frame, columns = nonlinear(clusters=1200)
    both = cd.compare(
        frame, **columns, learners=["native", "glm"], delta=1, folds=3, stacking="short", n_jobs=1
    )
    native, glm = (row(each, "DATT") for each in both.results.values())
    assert abs(native.estimate - TRUE_DATT) < 3 * native.std_error
    assert abs(glm.estimate - TRUE_DATT) > 6 * glm.std_error
    weights = both.results["native"].diagnostics.weights
    assert not weights["failed"].any()
    # MARS's logit may separate at an edge, as earth's does. No library may warn.
    raised = " | ".join(both.results["native"].diagnostics.fits["warnings"]).split(" | ")
    assert [text for text in raised if text and "probabilities are 0 or 1" not in text] == []
    np.testing.assert_allclose(weights.groupby(["nuisance", "fold"])["weight"].sum(), 1)


@pytest.mark.parametrize("sizes,covariates", [((1,), ["x"]), ((2,), [])])
def test_few_columns_upset_no_member(sizes, covariates):
    result = run(households(60, sizes), covariates=covariates, learners="native", folds=2)
    assert not result.diagnostics.weights["failed"].any()


def test_scikit_learn_estimators_as_the_pair(frame):
    widened = FunctionTransformer(lambda x: 100 * x)  # so that the penalty is as good as none
    logit = make_pipeline(StandardScaler(), widened, LogisticRegression(tol=1e-10, max_iter=1000))
    options = dict(peer_law="product", layout="exchangeable")
    found = run(frame, learners=(logit, LinearRegression()), **options)
    assert_same(found, run(frame, **options), 1e-4)
    assert not hasattr(logit[-1], "coef_")


def test_an_unseeded_estimator_gets_the_runs_seed(frame):
    first, second = (run(frame, learners=RandomForestRegressor(5)) for _ in range(2))
    assert_same(first, second)


def test_members_of_ones_own_and_one_that_fails(frame):
    library = ["mean", ("logit", LogisticRegression()), ("far", KNeighborsRegressor(9999)), "glm"]
    result = run(frame, learners=cd.NativeSuperLearner(library), peer_law="product")
    members = result.diagnostics.weights.groupby("nuisance")["learner"].unique()
    assert list(members["outcome"]) == ["mean", "far", "glm"] and "logit" in members["propensity"]
    assert "far failed in 10 of 10 fits" in flat(result)
