"""The folder in which R alone repeats an analysis."""

import subprocess

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..samples import FIXTURES, as_long, households, run

WIDE = "--cluster hh --treatment d --pre y0 --post y1".split()
HOSTILE = '"); stop("é\\ `x`'


def repeat_in_r(folder):
    command = ["Rscript", str(folder / "analysis.R")]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


@pytest.mark.r
def test_screeners_and_methods_from_a_long_stata_file(cli, tmp_path):
    frame = households(120).assign(area=lambda frame: np.where(frame["hh"] % 3, "east", "west"))
    as_long(frame)[1:].to_stata(tmp_path / "long.dta", write_index=False)
    (tmp_path / "own.R").write_text("SL.few <- function(...) SL.ranger(..., num.trees = 10)")
    options = "--cluster hh --unit member --treatment d --outcome y --time year --preset paper"
    options += " --covariates x area --folds 2 --inner-folds 2 --n-jobs 1 --level 0.9"
    options += " --learners SL.glm,SL.few+screen.corP,SL.nnet --method method.NNloglik method.NNLS"
    options += " --delta 0.5 1.1 --alpha 0.3"
    folder, out = tmp_path / "for a referee", tmp_path / "out"
    paths = ["--source", tmp_path / "own.R", "--to-r", folder, "--out", out]
    assert cli("estimate", tmp_path / "long.dta", *options.split(), *paths).code == 0
    (tmp_path / "own.R").unlink()

    done = repeat_in_r(folder)
    assert done.returncode == 0 and "These results equal cipsdid's" in done.stdout, done.stderr
    result = cd.load(out / "result.cipsdid")
    for name, ours in {"estimates": result.tidy(), "weights": result.diagnostics.weights}.items():
        theirs = pd.read_csv(folder / f"r_{name}.csv")
        if name == "weights":
            order = ["nuisance", "fold", "learner"]
            ours, theirs = ours.sort_values(order), theirs.sort_values(order)
        ours, theirs = ours[theirs.columns].reset_index(drop=True), theirs.reset_index(drop=True)
        pd.testing.assert_frame_equal(ours, theirs, rtol=0, atol=1e-8, check_dtype=False)

    assert cli("report", out, "--to-r", tmp_path / "loaded").code == 0
    for path in (tmp_path / "loaded").iterdir():
        assert path.read_bytes() == (folder / path.name).read_bytes()


@pytest.mark.r
def test_the_script_leaves_out_a_member_whose_screener_gives_na(frame, tmp_path):
    (tmp_path / "own.R").write_text("screen.na <- function(X, ...) c(NA, rep(TRUE, ncol(X) - 1))")
    stack = cd.RSuperLearner(["SL.glm+screen.na", "SL.glm", "SL.mean"], source=tmp_path / "own.R")
    run(frame, learners=stack, preset="paper", stacking="short", folds=3).to_r(tmp_path / "script")
    done = repeat_in_r(tmp_path / "script")
    assert done.returncode == 0 and "These results equal cipsdid's" in done.stdout, done.stderr


@pytest.fixture(scope="module")
def paper():
    frame = households(90).rename(columns={"x": HOSTILE})
    options = dict(learners=cd.RSuperLearner("SL.glm", inner_folds=2), preset="paper", folds=2)
    return run(frame, covariates=[HOSTILE], title=f"Synthetic {HOSTILE}", **options)


@pytest.mark.r
def test_the_script_says_when_it_differs_and_text_stays_text(paper, tmp_path):
    paper.to_r(tmp_path)
    sample = pd.read_csv(tmp_path / "sample.csv")
    sample.loc[0, "change"] += 0.001
    sample.to_csv(tmp_path / "sample.csv", index=False)
    (tmp_path / "versions.csv").write_text("software,version\nSuperLearner,1.0\n")
    done = repeat_in_r(tmp_path)
    assert done.returncode == 1 and "DO NOT equal" in done.stdout
    assert "SuperLearner was version 1.0" in done.stdout
    assert done.stdout.startswith('Synthetic "); stop("')
    assert 'stop("é' not in (tmp_path / "analysis.R").read_text(encoding="utf-8")


@pytest.mark.r
def test_only_an_earlier_export_is_overwritten(paper, tmp_path):
    paper.to_r(tmp_path / "export")
    paper.evaluate(delta=3).to_r(tmp_path / "export")
    assert set(pd.read_csv(tmp_path / "export/cipsdid_estimates.csv")["parameter"]) == {3}
    (tmp_path / "analysis.R").write_text("# mine")
    with pytest.raises(cd.InputError, match="would overwrite analysis.R"):
        paper.to_r(tmp_path)
    assert (tmp_path / "analysis.R").read_text() == "# mine"


@pytest.mark.r
@pytest.mark.parametrize(
    "question", [dict(average="units"), dict(reference=1), dict(with_peers=True)], ids=str
)
def test_another_question_of_the_same_fits_is_refused(paper, tmp_path, question):
    with pytest.raises(cd.InputError, match=f"cannot do {next(iter(question))}="):
        paper.evaluate(delta=[1, 2], **question).to_r(tmp_path)


def test_what_the_script_cannot_do_is_named(frame, tmp_path):
    result = run(frame.assign(area=frame["hh"] // 2), preset="paper", repeats=2, se_cluster="area")
    with pytest.raises(cd.InputError, match="cannot do repeats=.*se_cluster=.*the learner 'glm'"):
        result.to_r(tmp_path / "export")
    with pytest.raises(cd.InputError, match="R script cannot"):
        cd.load(FIXTURES / "format-1.cipsdid").to_r(tmp_path / "export")
    assert not (tmp_path / "export").exists()


@pytest.mark.parametrize(
    "options,message",
    [
        ([], "has the default settings. Run it with preset="),
        (["--preset", "paper", "--weights", "member"], "cannot do weights="),
        (["--preset", "paper", "--learners", "native"], "the learner 'native'"),
        (["--preset", "paper", "--out", "export"], "the same folder"),
    ],
)
def test_the_command_refuses_before_any_fit(
    cli, frame, tmp_path, monkeypatch, no_fitting, options, message
):
    monkeypatch.chdir(tmp_path)
    frame.to_csv("data.csv", index=False)
    done = cli("estimate", "data.csv", *WIDE, *options, "--to-r", "export")
    assert done.code == 2 and message in done.err and not (tmp_path / "export").exists()
