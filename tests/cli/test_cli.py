"""The commands, and what happens where R is missing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import cipsdid_sl as cd
from cipsdid_sl.report.folder import replace_outputs

from ..samples import LONG, as_long, assert_estimates, flat, run, study

WIDE = "--cluster hh --unit member --treatment d --pre y0 --post y1 --covariates x z".split()
GLM = ["--learners", "glm", "--delta", 0.5, 1, 2]


@pytest.fixture
def data(frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


def test_estimate_and_report(cli, data, frame, tmp_path):
    done = cli("estimate", data, *WIDE, *GLM, "--out", tmp_path / "out")
    assert done.code == 0 and done.out == f"{run(frame)}\n"
    assert_estimates(tmp_path / "out", run(frame))
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written >= {"report.html", "figure.png", "figure.pdf", "figure.svg", "table.tex"}

    assert cli("report", tmp_path / "out", "--alpha", 0.5, "--out", tmp_path / "new").code == 0
    assert_estimates(tmp_path / "new", run(frame, delta=None, alpha=0.5))


def test_long_input_and_warnings(cli, data, frame):
    long = as_long(frame)[1:]
    long.to_csv(data, index=False)
    options = "--outcome y --time year --periods 2011 2013 --missing drop-unit --repeats 2"
    done = cli("estimate", data, *WIDE[:6], *WIDE[-3:], *options.split(), *GLM)
    assert done.out == f"{run(long, **LONG, missing='drop-unit', repeats=2)}\n"
    assert flat(done.out + done.err).count("Values are missing in 'y in year 2013'") == 1
    assert done.err == "warning: the summary has 1 thing to worry about.\n"


@pytest.mark.parametrize(
    "options,message",
    [
        (["--treatment", "pension"], "'pension'"),
        (["--treatment", "x"], "must be binary"),
        (["--unit", "fold"], "duplicated"),
        (["--delta", "-1"], "positive"),
        (["--folds", "400"], "fewer than the 400 folds"),
        (["--layout", "wide"], "--layout"),
        (["--encoding", "klingon"], "unknown"),
        (["--out", __file__], "is a file"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, data, tmp_path, no_fitting, options, message):
    done = cli("estimate", data, *WIDE, *GLM, "--out", tmp_path / "out", *options)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("error: ") and done.err.count("\n") == 1 and message in done.err
    assert not (tmp_path / "out").exists()


def test_out_never_overwrites_the_data(cli, data, tmp_path):
    path = data.rename(tmp_path / "estimates.csv")
    done = cli("estimate", path, *WIDE, *GLM, "--out", tmp_path)
    assert done.code == 2 and "overwrite the data file" in done.err


def test_the_demo_prints_the_truth_beside_its_estimates(cli):
    done = cli("demo", "--learners", "glm")
    assert done.code == 0 and done.out.startswith("Synthetic")
    assert "3,217 units in 2,335 clusters" in done.out
    assert "DATT delta = 1 -0.080" in flat(done.out.split("true effects")[1])


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env={**os.environ, **environment}
    )


def test_importing_starts_neither_r_nor_matplotlib():
    code = "import sys; from cipsdid_sl import *; print(*sys.modules)"
    loaded = set(python(code).stdout.split())
    assert "cipsdid_sl.api" in loaded and not loaded & {"rpy2", "matplotlib"}
    assert all(hasattr(cd, name) for name in cd.__all__)


def test_the_new_questions_as_flags(cli, data, frame, tmp_path):
    frame = frame.assign(village=frame["hh"] // 50, hh=frame["hh"] % 50, sex=frame["member"] % 2)
    frame.assign(early=frame["x"] ** 2).to_csv(data, index=False)
    words = "--cluster village hh --weights member --by sex --average units --effects DATT SATU"
    words += " --with-peers --reference 1 --placebo early --observed"
    done = cli("estimate", data, *WIDE, *GLM, *words.split(), "--out", tmp_path / "out")
    options = dict(cluster=["village", "hh"], weights="member", by="sex", average="units")
    expected = run(frame, **options, effects=["DATT", "SATU"], with_peers=True, reference=1)
    assert_estimates(tmp_path / "out", expected)
    assert "groups' effects are equal" in done.out and "At the observed allocation" in done.out
    assert {"observed.csv", "sensitivity.csv"} < {p.name for p in (tmp_path / "out").iterdir()}
    again = cli("report", tmp_path / "out", "--effects", "SATT")
    assert again.out == f"{cd.load(tmp_path / 'out/result.cipsdid').evaluate(effects='SATT')}\n"


def test_event_study_and_its_report(cli, data, tmp_path):
    panel = cd.synthetic.staggered(250).frame
    panel.to_csv(data, index=False)
    words = "--cluster household --unit member --time year --outcome income --covariates x"
    words += " --first-treated first_year --comparison never --horizons -3 1 --learners glm"
    done = cli("event-study", data, *words.split(), "--out", tmp_path / "out")
    assert_estimates(tmp_path / "out", study(panel, comparison="never", horizons=(-3, 1)))
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written > {"cells.csv", "overall.csv", "sensitivity.csv", "figure.pdf", "table.tex"}
    assert cli("report", tmp_path / "out").out == done.out
    assert "needs the fitted models" in cli("report", tmp_path / "out", "--delta", 2).err


def test_a_command_without_its_file(cli):
    done = cli("estimate", *WIDE)
    assert done.code == 2 and "name a data file" in done.err


def test_a_second_run_leaves_none_of_the_firsts_outputs_and_all_of_the_users(cli, frame, tmp_path):
    frame.assign(early=frame["x"] ** 2).to_csv(data := tmp_path / "data.csv", index=False)
    out = tmp_path / "out"
    command = ["estimate", data, *WIDE, *GLM, "--out", out]
    assert cli(*command, "--observed", "--placebo", "early").code == 0
    assert (out / "observed.csv").exists() and (out / "sensitivity.csv").exists()
    (out / "weights.csv").write_text("mine")
    assert cli(*command).code == 0
    assert not (out / "observed.csv").exists() and not (out / "sensitivity.csv").exists()
    assert (out / "weights.csv").read_text() == "mine"


def test_changed_outputs_and_the_saved_results_being_read_are_kept(tmp_path):
    first = {"observed.csv": "ours", "cells.csv": "ours", "result-1.cipsdid": b"ours"}
    replace_outputs(tmp_path, first, {"synthetic_sample.csv": "data"}, ())
    (tmp_path / "observed.csv").write_text("edited")
    replace_outputs(tmp_path, {"summary.txt": "new"}, {}, [tmp_path / "result-1.cipsdid"])
    left = {path.name for path in tmp_path.glob("[!.]*")}
    assert left == {"observed.csv", "result-1.cipsdid", "synthetic_sample.csv", "summary.txt"}


INTERRUPTED = """
import signal, sys, threading
from cipsdid_sl import toolkit

def work():
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        thread = threading.Thread(target=lambda: 1 / 0)
        thread.start()
        thread.join()

sys.exit(toolkit.guarded(work))
"""


def test_after_ctrl_c_no_thread_prints_a_traceback():
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    done = subprocess.run(
        [sys.executable, "-c", start + INTERRUPTED], capture_output=True, text=True
    )
    assert done.returncode == 130 and done.stderr.startswith("Interrupted")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_gets_one_message():
    program = "from cipsdid_sl.cli.running import guarded; exit(guarded(lambda: print('a')))"
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-c", program], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert done.stderr.startswith("error: Cannot write the output") and done.stderr.count("\n") == 1
