"""One set of ensemble weights from the outer folds."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.tree import DecisionTreeRegressor

import cipsdid_sl as cd

from ..samples import assert_same, flat, households, run, study

QUICK = cd.NativeSuperLearner(["glm", "splines", "mean"])
SHORT = dict(learners=QUICK, stacking="short")


def weights_of(result, model):
    weights = result.diagnostics.weights.query("nuisance == @model")
    return weights.pivot(index="fold", columns="learner", values="weight")[weights.learner.unique()]


@pytest.mark.parametrize("weighted", [False, True])
def test_the_native_stack_equals_a_literal_calculation(weighted):
    frame = households(400, sizes=(1,)).assign(w=lambda f: 1 + weighted * (f["hh"] % 4))
    frame["y1"] += frame["x"].abs()
    frame.loc[::9, "y1"] = np.nan
    members = [LinearRegression(), DecisionTreeRegressor(max_depth=2), DummyRegressor()]
    options = dict(folds="fold", weights="w", outcome_range="free", interactions="none")
    result = run(
        frame, learners=("glm", cd.NativeSuperLearner(members)), stacking="short", **options
    )

    seen = frame.dropna()
    x, y, w = seen[["x", "z", "d"]], seen["y1"] - seen["y0"], seen["w"].to_numpy()
    z = np.empty((len(y), len(members)))
    for fold in range(3):
        held = (seen["fold"] == fold).to_numpy()
        for column, member in enumerate(members):
            z[held, column] = member.fit(x[~held], y[~held], w[~held]).predict(x[held])
    expected = nnls(z * np.sqrt(w)[:, None], y * np.sqrt(w))[0]
    expected /= expected.sum()
    assert np.count_nonzero(expected) > 1
    np.testing.assert_allclose(weights_of(result, "outcome"), [expected] * 3, atol=1e-8)
    risk = np.average((y - z @ expected) ** 2, weights=w)
    assert result.diagnostics.risks["outcome"] == pytest.approx(risk, abs=1e-8)


@pytest.mark.r
@pytest.mark.parametrize("method", ["method.NNLS", "method.NNloglik"])
def test_rs_weights_are_those_of_superlearner_over_the_outer_folds(tmp_path, method):
    frame = households(300, sizes=(1,), slope=1).assign(w=lambda f: 1 + f["hh"] % 4)
    frame["d"] = frame["d"].where(frame["hh"] % 3 > 0, 1 * (frame["x"] * frame["z"] > 0))
    library = ["SL.glm.interaction", ("SL.glm", "screen.corP"), "SL.mean"]
    learners = cd.RSuperLearner(library, method=method), "glm"
    result = run(
        frame, learners=learners, stacking="short", folds="fold", weights="w", preset="paper"
    )

    frame.to_csv(tmp_path / "data.csv", index=False)
    script = f"""
    library(SuperLearner)
    data <- read.csv("data.csv")
    fit <- SuperLearner(data$d, data[c("x", "z")], family = binomial(), method = "{method}",
      SL.library = list("SL.glm.interaction", c("SL.glm", "screen.corP"), "SL.mean"),
      obsWeights = data$w / mean(data$w),
      cvControl = list(V = 3, validRows = unname(split(seq(300), data$fold))))
    held_out <- fit$method$computePred(fit$Z, fit$coef, fit$control)
    risk <- weighted.mean((data$d - held_out)^2, data$w)
    writeLines(sprintf("%.17g", c(fit$coef, risk)), "answer")
    """
    subprocess.run(["Rscript", "-"], input=script, text=True, cwd=tmp_path, capture_output=True)
    *weights, risk = np.loadtxt(tmp_path / "answer")
    assert np.count_nonzero(weights) > 1
    np.testing.assert_allclose(weights_of(result, "propensity"), [weights] * 3, atol=1e-6)
    assert result.diagnostics.risks["propensity"] == pytest.approx(risk, abs=1e-8)


@pytest.mark.r
def test_all_eight_learners_equal_the_exported_script(tmp_path):
    result = run(households(100), learners="r", stacking="short", preset="paper", folds=2)
    assert not result.diagnostics.weights["failed"].any()
    result.to_r(tmp_path)
    done = subprocess.run(["Rscript", tmp_path / "analysis.R"], capture_output=True, text=True)
    assert "These results equal cipsdid's" in done.stdout, done.stderr


@pytest.mark.r
def test_a_member_that_fails_in_one_fold_is_left_out_of_all(frame, tmp_path):
    rows = (frame["fold"] != 0).sum()
    code = f"""SL.frail <- function(Y, ...) {{
      if (length(Y) == {rows}) stop("no luck") else SL.mean(Y, ...)
    }}"""
    (tmp_path / "own.R").write_text(code)

    def fitted(*library):
        stack = cd.RSuperLearner(library, source=tmp_path / "own.R")
        options = dict(folds="fold", peer_law="product", interactions="peers", observed=False)
        return run(frame, learners=stack, stacking="short", **options)

    result = fitted("SL.frail", "SL.glm")
    assert "SL.frail failed in 6 of 6 fits" in result.warnings[-1]
    assert "no luck" in result.warnings[-1]
    assert_same(result, fitted("SL.glm"), 1e-12)
    with pytest.raises(cd.FitError, match="Every member failed.*no luck"):
        fitted("SL.frail")


@pytest.mark.r
def test_a_member_whose_screener_gives_na_is_left_out_as_superlearner_leaves_it(frame, tmp_path):
    (tmp_path / "own.R").write_text("screen.na <- function(X, ...) c(NA, rep(TRUE, ncol(X) - 1))")

    def fitted(stacking, *library):
        stack = cd.RSuperLearner(library, source=tmp_path / "own.R", inner_folds=2)
        options = dict(folds="fold", peer_law="product", interactions="peers", observed=False)
        return run(frame, learners=stack, stacking=stacking, **options)

    for stacking in ("full", "short"):  # a full stack is a call of SuperLearner() itself
        result = fitted(stacking, "SL.glm+screen.na", "SL.glm", "SL.mean")
        weights = result.diagnostics.weights
        assert weights["failed"].equals(weights["learner"] == "SL.glm_screen.na")
        assert "SL.glm_screen.na failed in 6 of 6 fits" in result.warnings[-1]
        assert_same(result, fitted(stacking, "SL.glm", "SL.mean"), 1e-12)


def test_each_member_is_fitted_once_for_each_fold_and_a_run_resumes(frame, tmp_path, fits):
    options = dict(checkpoint=tmp_path, peer_law="fitted", observed=False, repeats=2, **SHORT)
    first = run(frame, **options)
    assert len(fits) == len(set(job.key for job in fits)) == 3 * 5 * 3 * 2
    assert "inner_1" not in first.diagnostics.folds
    ended = sorted(tmp_path.iterdir(), key=lambda path: path.stat().st_mtime_ns)
    for path in ended[20:]:
        path.unlink()
    fits.clear()
    assert_same(run(frame, **options), first)
    assert len(fits) == 3 * 5 * 3 * 2 - 20
    fits.clear()
    assert_same(run(frame, **options), first)
    assert not fits
    full = run(frame, **{**options, "stacking": "full"})
    assert len(fits) == 5 * 3 * 2 and not full.tidy().equals(first.tidy())


def test_a_model_with_nothing_to_learn_is_a_mean():
    result = run(households(100, sizes=(1,)), covariates=[], **SHORT)
    assert list(weights_of(result, "propensity")) == ["mean"]


@pytest.mark.parametrize("stacking,words", [(None, "fully stacked"), ("short", "short-stacked")])
def test_every_output_says_which_stacking_was_used(frame, tmp_path, stacking, words):
    options = dict(learners=QUICK, stacking=stacking, folds=2)
    panel = cd.synthetic.staggered(200).frame
    for found in run(frame, observed=True, **options), study(panel, horizons=(0, 0), **options):
        found.save(tmp_path / "saved")
        for each in found, cd.load(tmp_path / "saved"):
            assert each.settings["stacking"] == (stacking or "full")
            assert words in flat(each) and words in each.to_latex()
    options.update(learners=["glm", QUICK], cluster="hh", treatment="d", pre="y0", post="y1")
    compared = cd.compare(frame, **options, n_jobs=1, progress=False)
    assert words in flat(compared) and words in compared.to_html()


def test_stacking_means_nothing_without_an_ensemble(frame):
    result = run(frame, stacking="short")
    assert_same(result, run(frame))
    assert result.settings["stacking"] is None and "stacked" not in flat(result)


def test_the_command_takes_it(cli, frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    words = "--cluster hh --treatment d --pre y0 --post y1 --covariates x z --learners native"
    words += " --stacking short --folds 2 --delta 1 --n-jobs 1"
    assert cli("estimate", tmp_path / "data.csv", *words.split(), "--out", tmp_path / "o").code == 0
    expected = run(frame, learners="native", stacking="short", folds=2, delta=1).tidy()
    np.testing.assert_allclose(
        pd.read_csv(tmp_path / "o/estimates.csv").estimate, expected.estimate
    )
    assert "short-stacked" in (tmp_path / "o/report.html").read_text(encoding="utf-8")
