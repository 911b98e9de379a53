"""Starting R leaves the user's folder and process alone."""

import json
import os
import subprocess
import sys
import tempfile

import pytest

import r_bridge
from cipsdid_sl.parallel.workers import Workers

from ..samples import ROOT

pytestmark = pytest.mark.r

WORKSPACE = """
.First <- function() file.create("first-ran")
fit <- function() notinstalled::fit()
X <- pred <- runif(2e5)
save.image()
"""
ANALYSIS = """
import json, subprocess, sys
import r_bridge
from tests.samples import households, run

run(households(60), learners="SL.glm", folds=2, peer_law="product", checkpoint=sys.argv[1])
child = subprocess.check_output(["sh", "-c", "echo ${LD_LIBRARY_PATH-unset}"], text=True)
objects = list(r_bridge.start()[0].evalr("ls(globalenv(), all.names = TRUE)"))
print(json.dumps({"path": child.strip(), "objects": objects}))
"""


@pytest.mark.skipif(os.name == "nt", reason="asks a POSIX shell")
def test_no_workspace_is_loaded_and_children_keep_the_users_library_path(tmp_path):
    def analyse(**variables):
        environment = {k: v for k, v in os.environ.items() if k != "LD_LIBRARY_PATH"}
        environment.update(variables, PYTHONPATH=str(ROOT))
        command = [sys.executable, "-c", ANALYSIS, tmp_path / "fits"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def stored():
        return {path.name: path.stat().st_mtime_ns for path in (tmp_path / "fits").iterdir()}

    users = os.environ.get("LD_LIBRARY_PATH")  # which this Python may need
    assert analyse(**({"LD_LIBRARY_PATH": users} if users else {}))["path"] == (users or "unset")
    before = stored()
    (tmp_path / "save.R").write_text(WORKSPACE)
    subprocess.run(["Rscript", "save.R"], cwd=tmp_path, check=True)

    own = os.pathsep.join(filter(None, [str(tmp_path), users]))
    found = analyse(LD_LIBRARY_PATH=own)
    assert found["path"] == own
    assert not {".First", "fit", "X"} & set(found["objects"])
    assert (tmp_path / ".RData").exists() and not (tmp_path / "first-ran").exists()
    assert before and stored() == before


def test_objects_in_a_session_that_the_user_started_are_not_taken_for_a_wrappers():
    library = r_bridge.Library(
        ("SL.glm", "SL.mine"), "SL.mine <- function(X, ...) SL.glm(X=X, ...)"
    )
    before = r_bridge.describe(library)
    evaluate = r_bridge.start()[0].evalr
    evaluate("fit <- X <- predict <- function() notinstalled::fit()")
    try:
        assert r_bridge.describe(library) == before
    finally:
        evaluate("rm(fit, X, predict)")


def test_workers_leave_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))

    def start_r():
        r_bridge.start()
        return [str(each) for each in tmp_path.rglob("Rtmp*")]

    found = []
    with Workers(2, progress=False) as workers:
        workers.run([start_r] * 2, lambda _, folders: found.extend(folders), "fits")
    assert found and not list(tmp_path.rglob("Rtmp*"))
