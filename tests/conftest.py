import gc
import os
from functools import lru_cache
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import cipsdid_sl as cd
from cipsdid_sl.cli import main
from cipsdid_sl.learners.r import RLearner
from cipsdid_sl.nuisance.job import Job

from .samples import households, run

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    max_examples=15,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    gc.set_threshold(50_000)  # each full collection searches all the libraries
    if os.environ.get("CIPSDID_STRICT_WARNINGS"):
        ours = "(cipsdid_sl|r_bridge|applications|tests)"
        for category in ("DeprecationWarning", "FutureWarning"):
            config.addinivalue_line("filterwarnings", f"error::{category}:{ours}")


@lru_cache(maxsize=1)
def why_no_r():
    try:
        RLearner.from_settings(cd.RSuperLearner()).check()
    except cd.InputError as error:
        return str(error)


def pytest_runtest_setup(item):
    if item.get_closest_marker("r") and why_no_r():
        if os.environ.get("CIPSDID_REQUIRE_R"):
            pytest.fail(f"The R stack is required here: {why_no_r()}")
        pytest.skip(why_no_r())


@pytest.fixture
def frame():
    return households()


@pytest.fixture(scope="session")
def result():
    return run(households(), delta=[0.5, 1, 2], alpha=[0.3, 0.6], title="Synthetic households")


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def call(*words, program=main):
        try:
            code = program([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return call


@pytest.fixture
def no_fitting(monkeypatch):
    """Bad input must be refused before any fit starts."""

    def refuse(*arguments):
        pytest.fail("a fit was started")

    monkeypatch.setattr("cipsdid_sl.nuisance.crossfit.CrossFitter.fit", refuse)


@pytest.fixture
def fits(monkeypatch):
    """The fits that were really run."""
    started, original = [], Job.__call__
    monkeypatch.setattr(Job, "__call__", lambda job: started.append(job) or original(job))
    return started
