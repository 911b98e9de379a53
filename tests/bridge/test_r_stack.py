"""The real SuperLearner, through the bridge."""

import subprocess

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from applications import plain_r
from cipsdid_sl.learners.r import PAPER_LIBRARY

from ..samples import assert_same, flat, households, run

pytestmark = pytest.mark.r


def test_all_eight_learners_equal_the_plain_r_script(cli, tmp_path):
    frame = households(150).sample(frac=1, random_state=0)
    frame["area"] = np.array(["west", "east", "east", "north", "west", "west", "west"])[
        frame["hh"] % 7
    ]
    data, folder = tmp_path / "data.csv", tmp_path / "run"
    frame.to_csv(data, index=False)
    shared = dict(cluster="hh", treatment="d", pre="y0", post="y1", covariates=["x", "area"])
    shared.update(delta=[0.5, 1, 2], alpha=0.3)
    options = plain_r.as_options({**shared, "unit": "member", "preset": "paper", "folds": 2})
    assert cli("estimate", data, *options, "--inner-folds", 2, "--out", folder).code == 0
    subprocess.run(plain_r.command(data, folder, tmp_path / "r.csv", **shared), check=True)

    expected = pd.read_csv(tmp_path / "r.csv")
    found = pd.read_csv(folder / "estimates.csv")[expected.columns]
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-8)
    weights = cd.load(folder / "result.cipsdid").diagnostics.weights
    assert tuple(weights["learner"].unique()) == PAPER_LIBRARY and len(weights) == 2 * 2 * 8
    assert not weights["failed"].any() and (weights["cv_risk"] > 0).all()


def test_r_never_sees_part_of_a_cluster(wrappers, tmp_path):
    """The covariate is the household's number, standardised, so R's rows say whose they are."""
    frame = households(90, shared=0.5)
    frame["tag"] = frame["hh"]
    log = (tmp_path / "rows.txt").as_posix()
    code = f"""
    SL.watch <- function(Y, X, newX, id, ...) {{
      tag <- names(which.max(sapply(X, function(column) length(unique(column)))))
      stopifnot(nrow(unique(cbind(id, X[[tag]]))) == length(unique(id)))
      cat(X[[tag]], "|", newX[[tag]], "\\n", file = "{log}", append = TRUE)
      SL.mean(Y = Y, X = X, newX = newX, id = id, ...)
    }}"""
    stack = wrappers(code, "SL.watch")
    result = run(frame, covariates=["tag"], learners=stack, peer_law="product", observed=False)
    assert not result.diagnostics.weights["failed"].any()

    sizes = frame["hh"].value_counts()
    calls = [line.split("|") for line in (tmp_path / "rows.txt").read_text().splitlines()]
    assert len(calls) == 2 * 5 * (5 + 1)  # nuisances, outer folds, inner folds and the last fit
    scale = frame["hh"].std(ddof=0) * np.sign(frame["hh"].cov(frame["d"]))
    for number, call in enumerate(calls, 1):
        tags = (pd.Series(part.split()).astype(float) * scale + frame["hh"].mean() for part in call)
        fitted, predicted = (each.round().astype(int).value_counts() for each in tags)
        assert (fitted == sizes[fitted.index]).all() and len(fitted) <= 72
        if number % 6:  # a validation, and not the last fit
            assert not set(predicted.index) & set(fitted.index)
            assert (predicted == sizes[predicted.index]).all()


@pytest.mark.parametrize("sizes,covariates", [((1,), ["x"]), ((2,), []), ((1,), [])])
def test_few_or_constant_columns_upset_no_learner(sizes, covariates):
    options = dict(learners="r", stacking="short", folds=2, observed=False)
    result = run(households(100, sizes), covariates=covariates, **options)
    assert not result.diagnostics.weights["failed"].any()
    assert np.isfinite(result.tidy()["std_error"]).all()


def test_column_names_never_reach_r(frame):
    names = {"x": "Y", "z": 'a + b"); stop("`é'}
    found = run(frame.rename(columns=names), covariates=list(names.values()), learners="SL.glm")
    assert_same(found, run(frame), 1e-7)


def test_a_failed_wrapper_and_rs_warnings_are_reported(frame, wrappers, capfd):
    code = """
    SL.broken <- function(...) stop("no luck")
    SL.noisy <- function(...) { print("chatter"); warning("take care"); SL.glm(...) }
    """
    alike = dict(peer_law="product", interactions="peers")  # an ensemble's default differs
    result = run(frame, learners=wrappers(code, "SL.broken", "SL.noisy"), **alike)
    assert "SL.broken failed in 10 of 10 fits" in result.warnings[-1]
    assert "no luck" in result.warnings[-1]
    assert result.diagnostics.fits["warnings"].str.contains("take care").all()
    assert_same(result, run(frame, **alike), 1e-7)
    assert capfd.readouterr() == ("", "")
    with pytest.raises(cd.FitError, match="no luck"):
        run(frame, learners=wrappers(code, "SL.broken"))


def test_all_zero_weights(frame, wrappers):
    code = "SL.wrong <- function(Y, newX, ...) list(pred = rep(-mean(Y), nrow(newX)), fit = list())"
    learners = ("glm", wrappers(code, "SL.wrong"))
    paper, default = run(frame, learners=learners, preset="paper"), run(frame, learners=learners)
    assert "every ensemble weight was 0, so it predicts 0" in " ".join(paper.warnings)
    assert "learner of least cross-validated risk was used" in flat(default)
    change = frame["y1"] - frame["y0"]
    assert paper.diagnostics.risks["outcome"] == pytest.approx(np.mean(change**2))
    expected = np.mean((change + change.mean()) ** 2)
    assert default.diagnostics.risks["outcome"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "code,message",
    [
        ("", "no wrapper named 'SL.mine'"),
        ("SL.mine <- function(", "source file stops"),
        ("SL.mine <- function(...) notinstalled::fit(...)", "lacks these packages: notinstalled"),
    ],
)
def test_a_library_that_cannot_run_is_refused(frame, wrappers, no_fitting, code, message):
    with pytest.raises(cd.InputError, match=message):
        run(frame, learners=wrappers(code, "SL.glm", "SL.mine"))


def test_an_edited_wrapper_is_fitted_again(frame, wrappers, tmp_path):
    def fitted(inner, **options):
        stack = wrappers(f"SL.mine <- function(...) {inner}(...)", "SL.mine")
        return run(frame, learners=stack, **options)

    fitted("SL.mean", checkpoint=tmp_path / "fits")
    assert_same(fitted("SL.glm", checkpoint=tmp_path / "fits"), fitted("SL.glm"))
