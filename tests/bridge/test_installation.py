"""`doctor` and `setup-r`, on installations that the tests make. No registry is asked."""

import os
import shutil
import subprocess
import sys
import tarfile
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

import r_bridge
from r_bridge import binding, installation, programs

from ..samples import FIXTURES, ROOT, flat

WIDE = "--cluster hh --treatment d --pre y0 --post y1".split()
PACKAGES = ("nnls", "gam", "glmnet", "earth", "ranger", "nnet", "xgboost", "SuperLearner")
REMOVAL = "uninstall -y rpy2 rpy2-rinterface rpy2-robjects"
COMMAND = "import sys; from cipsdid_sl.cli import main; sys.exit(main())"
posix = pytest.mark.skipif(os.name == "nt", reason="makes programs from shell scripts")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)


def cipsdid(*words, first="", cwd=None, **variables):
    command = [sys.executable, "-c", f"import sys\n{first}\n{COMMAND}", *map(str, words)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=environment)


@pytest.fixture
def data(frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    return tmp_path / "data.csv"


# R


def test_without_r(data, tmp_path):
    def without_r(*arguments):
        return cipsdid(*arguments, R_HOME=str(tmp_path / "nowhere"))

    refused = without_r("estimate", data, *WIDE)
    assert refused.returncode == 2 and refused.stderr.count("\n") == 1
    assert "R is not there" in refused.stderr and "'native'" in refused.stderr
    assert without_r("report", FIXTURES / "format-1.cipsdid").returncode == 0
    demo = without_r("demo", "--folds", 2, "--inner-folds", 2, "--delta", 1, "--n-jobs", 1)
    assert "runs without R" in demo.stderr and "Learners: native" in flat(demo.stdout)


@pytest.fixture
def no_r_on_the_path(monkeypatch, tmp_path):
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(programs, "MACOS_HOME", str(tmp_path / "framework"))


@posix
@pytest.mark.parametrize(
    "script,cause",
    [
        (None, "R was not found. Install R"),
        ("printf 3.6.3", "R is version 3.6.3, and 4.0 or later is needed"),
        ("echo libR.so is missing >&2; exit 127", "does not run (libR.so is missing)"),
    ],
    ids=["absent", "misfit", "half replaced"],
)
def test_a_problem_in_r_itself(cli, no_r_on_the_path, tmp_path, script, cause):
    if script:
        write(tmp_path, {"bin/Rscript": f"#!/bin/sh\n{script}"})
    doctor, setup = cli("doctor"), cli("setup-r")
    assert doctor.code == 1 and cause in doctor.out
    assert setup.code == 2 and cause in setup.err and setup.err.count("\n") == 1


@posix
def test_r_is_found_where_its_windows_or_macos_installer_put_it(
    no_r_on_the_path, tmp_path, monkeypatch
):
    homes = ["framework", "R-4.9.0", "R-4.10.1"]
    write(tmp_path, {f"{home}/bin/Rscript": "" for home in homes})
    assert r_bridge.find_program("Rscript") == str(tmp_path / "framework/bin/Rscript")

    versions = ["4.9.0", "4.11.0", "4.10.1"]  # the newest has been deleted from the disk
    entries = {name: {"InstallPath": str(tmp_path / f"R-{name}")} for name in versions}

    def look_up(key, name):
        if name not in key:
            raise FileNotFoundError(name)
        return key[name]

    registry = SimpleNamespace(
        HKEY_CURRENT_USER={},
        HKEY_LOCAL_MACHINE={r"Software\R-core\R": entries},
        OpenKey=lambda key, name: nullcontext(look_up(key, name)),
        QueryInfoKey=lambda key: (len(key), 0, 0),
        EnumKey=lambda key, index: list(key)[index],
        QueryValueEx=lambda key, name: (look_up(key, name), 1),
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert r_bridge.find_program("Rscript") == str(tmp_path / "R-4.10.1/bin/Rscript")
    assert programs.home_setting() == {"R_HOME": str(tmp_path / "R-4.10.1")}


# rpy2


def distribution(name, version):
    folder = f"{name.replace('-', '_')}-{version}.dist-info"
    return {f"{folder}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"}


RPY2 = {
    "absent": ({}, "rpy2 is not installed"),
    "misfit": (
        {
            **distribution("rpy2", "3.6.9"),
            **distribution("rpy2-rinterface", "3.6.7"),
            "rpy2/rinterface/__init__.py": "raise OSError(\"symbol 'R_getVar' not found\")",
        },
        "This rpy2 does not fit this R",
    ),
    "downgraded in place": (
        {
            **distribution("rpy2", "3.5.17"),
            **distribution("rpy2-rinterface", "3.6.7"),
            "rpy2/rinterface/__init__.py": "raise TypeError('parts of two versions')",
        },
        "rpy2 is half replaced",
    ),
    "upgraded in place": (
        {**distribution("rpy2", "3.6.9"), "rpy2/situation/__init__.py": ""},
        "rpy2 is half replaced",
    ),
}
PIP = "import sys; print(*sys.argv[1:], file=open(__file__ + '.log', 'a'))"
# An environment that has our libraries and these files, but no other rpy2 or pip.
HIDING = """
import importlib.machinery, importlib.metadata, os, sys

site = os.path.dirname(__file__)
finder, distributions = importlib.machinery.PathFinder, importlib.metadata.MetadataPathFinder
find_spec, find_distributions = finder.find_spec, distributions.find_distributions

def only_here(name, path=None, target=None):
    return find_spec(name, [site] if name in ("rpy2", "pip") else path, target)

def listed_here(context):
    if (context.name or "").startswith("rpy2"):
        context = type(context)(name=context.name, path=[site])
    return find_distributions(context)

finder.find_spec, finder.find_distributions = only_here, listed_here
"""


@pytest.fixture
def r_that_is_ready(tmp_path):
    """Answers as an R of this version does that has its packages."""

    def make(version):
        listing = "".join(f"package\\t{name}\\t1.0\\t\\n" for name in PACKAGES)
        script = f"""#!/bin/sh
        case "$*" in *getRversion*) printf {version};; *--list) printf '{listing}';; esac"""
        write(tmp_path, {"R/bin/Rscript": script})
        return str(tmp_path / "R")

    return make


@posix
@pytest.mark.parametrize(
    "state,version,steps",
    [
        ("absent", "4.2.2", ["install rpy2==3.5.17"]),
        ("misfit", "4.4.3", [REMOVAL, "install rpy2==3.5.17"]),
        ("downgraded in place", "4.2.2", [REMOVAL, "install rpy2==3.5.17"]),
        ("upgraded in place", "4.5.0", [REMOVAL, "install --upgrade rpy2"]),
    ],
)
def test_a_problem_in_rpy2(r_that_is_ready, tmp_path, state, version, steps):
    """This pip only keeps a log, so the doctor that ends `setup-r` still finds the problem."""
    files, cause = RPY2[state]
    site = tmp_path / "site"
    write(site, {**files, "sitecustomize.py": HIDING, "pip/__main__.py": PIP, "Python.h": ""})
    headers = f"import sysconfig; sysconfig.get_path = lambda name: {str(site)!r}"
    paths = os.pathsep.join([str(site), str(ROOT)])
    done = cipsdid("setup-r", first=headers, PYTHONPATH=paths, R_HOME=r_that_is_ready(version))

    assert (site / "pip/__main__.py.log").read_text().splitlines() == [f"{s} -q" for s in steps]
    assert all(f"pip {step}\n" in done.stderr for step in steps)
    assert done.returncode == 1 and f"The R stack is not ready. {cause}" in done.stdout
    assert f"R {version}" in flat(done.stdout) and "R SuperLearner 1.0" in flat(done.stdout)
    assert "Install R" not in done.stdout
    assert ("not installed" in done.stdout) == (state == "absent")


@posix
@pytest.mark.parametrize(
    "lacking,advice",
    [
        ("pip", "no pip.*`uv pip uninstall rpy2 rpy2-rinterface.*`uv pip install rpy2==3.5.17 "),
        ("Python.h", "Python.h is missing.*python3-dev.*pip install rpy2==3.5.17"),
    ],
)
def test_the_step_is_printed_where_it_cannot_be_taken(
    r_that_is_ready, monkeypatch, tmp_path, lacking, advice
):
    write(tmp_path, {name: "" for name in {"Python.h"} - {lacking}})
    monkeypatch.setenv("R_HOME", r_that_is_ready("4.2.2"))
    monkeypatch.setattr(installation, "_rpy2_problem", lambda: "misfit")
    monkeypatch.setattr(installation.sysconfig, "get_path", lambda name: tmp_path)
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(binding, "find_spec", lambda name: None if name == lacking else name)
    with pytest.raises(r_bridge.RUnavailable, match=advice):
        r_bridge.install_rpy2()


@pytest.mark.r
def test_an_analysis_without_rpy2_is_refused(data):
    done = cipsdid("estimate", data, *WIDE, first="sys.modules['rpy2'] = None")
    assert done.returncode == 2 and "cipsdid setup-r" in done.stderr
    assert "Install R" not in done.stderr


def test_another_r_bridge_is_explained(data, tmp_path):
    write(tmp_path, {"r_bridge.py": ""})
    refused = cipsdid("estimate", data, *WIDE, cwd=tmp_path)
    assert refused.returncode == 2 and refused.stderr.count("\n") == 1
    assert "r_bridge.py has taken the name" in refused.stderr


# R's packages

EMPTY_PACKAGES = """
for (source in list.files("sources", full.names = TRUE)) {
  target <- file.path("site", basename(source))
  dir.create(file.path(target, "Meta"), recursive = TRUE)
  file.copy(file.path(source, "NAMESPACE"), target)
  tools:::.install_package_description(source, target)
}
tools::write_PACKAGES("repository/src/contrib")
"""


def empty_package(folder, name, version, namespace=""):
    fields = f"Package: {name}\nVersion: {version}\nTitle: Empty\nDescription: Empty.\n"
    fields += "License: MIT\nAuthor: Nobody\nMaintainer: Nobody <nobody@example.org>\n"
    write(folder / name, {"DESCRIPTION": fields, "NAMESPACE": namespace})


@pytest.mark.r
@posix
def test_packages_that_are_absent_broken_or_too_old_are_installed(cli, tmp_path, monkeypatch):
    """Their states are what is tested, so they are empty. Updates go into another library."""
    for name in set(PACKAGES) - {"earth", "nnet"}:
        version = {"SuperLearner": "2.0-29", "xgboost": "3.0.1"}.get(name, "1.0")
        empty_package(tmp_path / "sources", name, version, "import(gone)" * (name == "ranger"))
    (tmp_path / "repository/src/contrib").mkdir(parents=True)
    for name in ("earth", "ranger", "SuperLearner"):
        empty_package(tmp_path / "new", name, "9.0")
        with tarfile.open(tmp_path / f"repository/src/contrib/{name}_9.0.tar.gz", "w:gz") as tar:
            tar.add(tmp_path / "new" / name, name)
    write(tmp_path, {"make.R": EMPTY_PACKAGES, "user/.keep": ""})
    subprocess.run(["Rscript", "make.R"], cwd=tmp_path, check=True)

    profile = f""".libPaths(file.path("{tmp_path}", c("user", "site")), include.site = FALSE)
    options(repos = "file://{tmp_path}/repository")\n"""
    write(tmp_path, {"profile.R": profile})
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "profile.R"))
    cause = cli("doctor").out.split("The R stack is not ready.")[1]
    assert "earth is not installed; ranger does not load" in cause and "gone" in cause
    assert "SuperLearner is older than 2.0-40" in cause and "Install R" not in cause

    shutil.move(tmp_path / "repository", tmp_path / "away")
    with pytest.raises(r_bridge.RUnavailable, match="not all installed"):
        r_bridge.install_packages()
    shutil.move(tmp_path / "away", tmp_path / "repository")
    r_bridge.install_packages()
    updated = {package.name for package in r_bridge.packages() if package.version == "9.0"}
    assert updated == {"earth", "ranger", "SuperLearner"}


@pytest.mark.r
def test_a_stack_that_is_ready_is_left_alone(cli):
    done = cli("setup-r")
    assert done.code == 0 and "R SuperLearner" in done.out and "The R stack is ready" in done.out
    assert "pip" not in done.err
