"""Screeners, methods and survey weights, against SuperLearner called directly."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from cipsdid_sl.learners.protocol import Task
from cipsdid_sl.learners.r import PAPER_LIBRARY, RLearner
from cipsdid_sl.learners.stack import make_stack
from cipsdid_sl.parallel.workers import Workers

from ..samples import assert_estimates, run

pytestmark = pytest.mark.r

DIRECT = """
suppressMessages(library(SuperLearner))
data <- read.csv("data.csv")
set.seed(7)
fit <- SuperLearner(
  data$y, data[paste0("x", 1:4)], family = binomial(), obsWeights = data$w,
  SL.library = list("SL.mean", c("SL.ranger", "screen.corP"), c("SL.glm", "All", "screen.corP")),
  method = "method.NNloglik", cvControl = list(V = 3, validRows = split(1:150, data$fold))
)
write.csv(data.frame(weight = fit$coef, risk = fit$cvRisk), "members.csv")
write.csv(data.frame(p = fit$SL.predict), "predictions.csv")
"""


def weighted_task():
    rng = np.random.default_rng(0)
    x, rows = rng.standard_normal((150, 4)).round(6), np.arange(150)
    y = 1.0 * (x[:, 0] + abs(x[:, 1]) + rng.standard_normal(150) > 0.8)
    return Task(x, y, True, rows, 7, rows % 3, [x], weights=np.resize([0.25, 1.75], 150))


def test_screeners_a_method_and_weights_equal_a_direct_call(tmp_path):
    task = weighted_task()
    data = pd.DataFrame(task.x, columns=["x1", "x2", "x3", "x4"])
    data.assign(y=task.y, w=task.weights, fold=task.inner_folds).to_csv(tmp_path / "data.csv")
    (tmp_path / "direct.R").write_text(DIRECT)
    subprocess.run(["Rscript", "direct.R"], cwd=tmp_path, check=True, capture_output=True)
    expected = pd.read_csv(tmp_path / "members.csv", index_col=0)

    library = ["SL.mean", "SL.ranger+screen.corP", ("SL.glm", "All", "screen.corP")]
    fit = RLearner.from_settings(cd.RSuperLearner(library, method="method.NNloglik")).fit_predict(
        task
    )
    assert fit.members == tuple(expected.index) and np.count_nonzero(fit.weights) > 1
    np.testing.assert_allclose(np.c_[fit.weights, fit.risks], expected, rtol=0, atol=1e-8)
    predictions = pd.read_csv(tmp_path / "predictions.csv")["p"]
    np.testing.assert_allclose(fit.predictions, predictions, rtol=0, atol=1e-8)


def test_the_default_library_takes_weights_and_says_that_earth_does_not():
    learner, task = RLearner.from_settings(cd.RSuperLearner()), weighted_task()
    assert learner.unweighted(True) == ()
    fit = learner.fit_predict(task)
    assert fit.members == PAPER_LIBRARY and not fit.failed
    assert "non-integer" not in " ".join(fit.warnings)
    assert fit.warnings[-1].startswith("SL.earth is fitted without the survey weights")


def test_members_that_ignore_weights_are_found(wrappers):
    code = """
    SL.dots <- function(...) SL.ranger(..., num.trees = 10)
    SL.twice <- function(X, ...) SL.dots(X = X[, 1:2], ...)
    SL.listed <- function(...) do.call(SuperLearner::SL.glm, list(...))
    SL.named <- function(...) do.call("SL.ranger", c(list(...), num.trees = 10))
    SL.wide <- function(X, ...) SL.glm(X = X[c("x1", "x9")], ...)
    average <- function(y, w) sum(y * w) / sum(w)
    SL.own <- function(Y, newX, obsWeights, ...) list(pred = average(Y, obsWeights) + 0 * newX$x1)

    SL.deaf <- function(Y, newX, ...) list(pred = rep(mean(Y), nrow(newX)))
    SL.dots_lost <- function(...) SL.earth(..., degree = 1)
    SL.handed_lost <- function(obsWeights, ...) SL.earth(obsWeights = obsWeights, ...)
    SL.swallowed <- function(obsWeights, ...) SL.glm(obsWeights = NULL, ...)
    SL.mentioned <- function(obsWeights, ...) { stopifnot(obsWeights > 0); SL.earth(...) }
    """
    using = ["SL.dots", "SL.twice", "SL.listed", "SL.named", "SL.wide", "SL.own"]
    using += set(PAPER_LIBRARY) - {"SL.earth"}
    ignoring = ["SL.deaf", "SL.dots_lost", "SL.handed_lost", "SL.swallowed", "SL.earth", "SL.step"]
    ignoring.append("SL.mentioned")
    pair = wrappers(code, *using, method="method.AUC"), wrappers(code, *ignoring)
    assert make_stack(pair, Workers(), weighted=True).unweighted == ("method.AUC", *ignoring)


@pytest.mark.parametrize("method", ["NNLS", "NNLS2", "NNloglik", "CC_LS", "CC_nloglik"])
def test_methods_that_ignore_weights_are_found(method):
    learner = RLearner.from_settings(cd.RSuperLearner("SL.mean", method=f"method.{method}"))
    try:
        learner.check()
    except cd.InputError as error:
        pytest.skip(str(error))
    assert learner.unweighted(True) == (("method.CC_nloglik",) if method == "CC_nloglik" else ())


def test_the_papers_eight_take_weights_in_any_order():
    assert RLearner.from_settings(cd.RSuperLearner(PAPER_LIBRARY[::-1])).unweighted(False) == ()


def test_the_command_line_takes_screeners_and_methods(cli, frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    options = "--cluster hh --unit member --treatment d --pre y0 --post y1 --covariates x z"
    options += " --delta 0.5 1 2 --folds 2 --inner-folds 2 --n-jobs 1 --peer-law product"
    options += " --learners SL.mean,SL.glm+screen.corP --method method.NNloglik method.NNLS"
    assert cli("estimate", tmp_path / "data.csv", *options.split(), "--out", tmp_path).code == 0

    library = ["SL.mean", ("SL.glm", "screen.corP")]
    pair = [cd.RSuperLearner(library, None, 2, each) for each in ("method.NNloglik", "method.NNLS")]
    result = run(frame, learners=pair, folds=2, peer_law="product")
    assert_estimates(tmp_path, result)
    assert set(result.diagnostics.weights["learner"]) == {"SL.mean_All", "SL.glm_screen.corP"}


@pytest.mark.parametrize(
    "library,method,message",
    [
        (["SL.glm", "screen.corP"], "method.NNLS", "'screen.corP' is a screener"),
        (["first_two"], "method.NNLS", "'first_two' is a screener"),
        (["stricter"], "method.NNLS", "'stricter' is a screener"),
        ([("SL.glm", "SL.mean")], "method.NNLS", "'SL.mean' is a wrapper"),
        ([("SL.glm", "screen.none")], "method.NNLS", "no screener named 'screen.none'"),
        ([("SL.glm", 3)], "method.NNLS", "Give wrapper names"),
        (["SL.glm"], "NNLS", "no method named 'NNLS'.*method.CC_LS"),
        (["SL.glm"], "method.mine", "lacks these packages: notinstalled"),
        (["SL.glm"], "method.NNloglik", "only a 0/1 variable"),
    ],
)
def test_a_wrong_library_is_refused(frame, wrappers, no_fitting, library, method, message):
    code = """
    first_two <- function(X, ...) seq_along(X) <= 2
    stricter <- function(...) screen.corP(..., minPvalue = 0.01)
    method.mine <- modifyList(method.NNLS(), list(require = "notinstalled"))
    """
    with pytest.raises(cd.InputError, match=message):
        run(frame, learners=wrappers(code, *library, method=method))


def test_a_stack_describes_itself_in_json(wrappers):
    stack = make_stack(("glm", wrappers("# é", ("SL.glm", "screen.corP"), "SL.mean")), Workers())
    assert json.loads(json.dumps(stack.description)) == {
        "propensity": {"name": "glm", "inner_folds": 0},
        "outcome": {
            "name": "SL.glm_screen.corP,SL.mean_All",
            "inner_folds": 5,
            "wrappers": ["SL.glm", "SL.mean"],
            "screeners": ["screen.corP", "All"],
            "method": "method.NNLS",
            "source": "# é",
        },
    }
