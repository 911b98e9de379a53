"""Workers, Dask, and resuming after an interruption."""

import gc
import os
import signal
import subprocess
import sys
import time
import weakref

import pytest
from sklearn.base import BaseEstimator
from sklearn.linear_model import LinearRegression, Ridge

import cipsdid_sl as cd
from applications.benchmark.workers import local_dask
from applications.monte_carlo.__main__ import main as simulate
from cipsdid_sl.errors import Remedy
from cipsdid_sl.parallel.processes import started_early
from cipsdid_sl.parallel.workers import Workers

from ..samples import (
    RINGS,
    assert_estimates,
    assert_same,
    by_exposure,
    households,
    run,
    study,
    towns,
)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    pytest.importorskip("distributed")
    with local_dask(tmp_path_factory.mktemp("dask")) as connected:
        yield connected


@pytest.mark.parametrize(
    "learners",
    [
        cd.NativeSuperLearner(inner_folds=2),
        pytest.param(
            cd.RSuperLearner(["SL.ranger", "SL.nnet"], inner_folds=2), marks=pytest.mark.r
        ),
    ],
    ids=["native", "r"],
)
def test_one_worker_two_workers_and_dask_agree(client, learners):
    frame = households(60, (2,))
    with started_early(2, warm_up=int):  # the same workers serve both stacks
        for stacking in ("full", "short"):
            options = dict(learners=learners, stacking=stacking, folds=2, peer_law="fitted")
            serial = run(frame, **options)
            assert_same(run(frame, **options, n_jobs=2), serial)
            assert_same(run(frame, **options, scheduler=client), serial)
    assert not run(frame, **options, seed=1).tidy().equals(serial.tidy())


def test_effects_by_exposure_on_dask(client):
    frame = towns()[0]
    assert_same(by_exposure(frame, **RINGS, scheduler=client), by_exposure(frame, **RINGS))


def test_an_event_study_on_dask(client):
    panel, options = cd.synthetic.staggered(200).frame, dict(horizons=(-2, 0), folds=2, repeats=2)
    assert study(panel, **options, scheduler=client).tidy().equals(study(panel, **options).tidy())


def test_an_input_error_comes_back_from_a_worker_with_its_parts(client):
    def refuse():
        raise cd.InputError("It is odd.", Remedy("Lower it.", "folds"), "Or wait.", code="odd")

    for workers in Workers(2, progress=False), Workers(scheduler=client, progress=False):
        with workers, pytest.raises(cd.InputError) as caught:
            workers.run([refuse, refuse], print, "")
        error = caught.value
        assert str(error) == "It is odd. Lower it. Or wait."
        assert (error.statement, error.code) == ("It is odd.", "odd")
        remedies = [(remedy.text, remedy.keywords) for remedy in error.remedies]
        assert remedies == [("Lower it.", ("folds",)), ("Or wait.", ())]


class NotOnTheWorkers(Ridge):
    def __reduce__(self):
        return __import__, ("not_installed_there",)


def test_a_dask_worker_that_lacks_a_package_is_explained(client, frame, no_fitting):
    with pytest.raises(cd.InputError, match="Dask worker cannot run.*not_installed_there"):
        run(frame, learners=NotOnTheWorkers(), scheduler=client)


def test_replications_run_on_dask(client, cli, tmp_path):
    for name, way in {
        "here": ["--n-jobs", 1],
        "dask": ["--scheduler", client.scheduler.address],
    }.items():
        done = cli("table", "--replications", 3, "--out", tmp_path / name, *way, program=simulate)
        assert done.code == 0
    assert (tmp_path / "here/table.csv").read_text() == (tmp_path / "dask/table.csv").read_text()
    assert any(client.run(lambda: "applications.monte_carlo.engine" in sys.modules).values())


def test_the_features_are_freed_when_the_fits_end(frame, fits):
    """And not when garbage is next collected, as they are among the largest things in memory."""
    gc.disable()
    try:
        run(frame, peer_law="fitted", observed=True)
        features = [weakref.ref(job.features) for job in fits]
        fits.clear()
        assert features and not any(each() for each in features)
    finally:
        gc.enable()


def test_only_lost_or_damaged_fits_are_run_again(frame, tmp_path, fits):
    first = run(frame, checkpoint=tmp_path)
    lost, cut, *_ = sorted(tmp_path.iterdir())
    lost.unlink()
    cut.write_bytes(cut.read_bytes()[:-200])
    fits.clear()
    assert_same(run(frame, checkpoint=tmp_path), first)
    assert len(fits) == 2
    run(frame, checkpoint=tmp_path, delta=5, level=0.9)
    assert len(fits) == 2


@pytest.mark.parametrize(
    "change", [dict(seed=1), dict(layout="stacked"), dict(folds=4), dict(learners=Ridge(2.0))]
)
def test_changed_settings_reuse_nothing(frame, tmp_path, fits, change):
    run(frame, checkpoint=tmp_path, learners=Ridge())
    fits.clear()
    result = run(frame, checkpoint=tmp_path, **{"learners": Ridge(), **change})
    assert len(fits) == len(result.diagnostics.fits)


def test_changed_data_code_or_versions_reuse_nothing(frame, tmp_path, fits, monkeypatch):
    def refitted(shift):
        class Mine(LinearRegression):
            def predict(self, rows):
                return super().predict(rows) + shift

        fits.clear()
        run(frame, checkpoint=tmp_path, learners=Mine(), peer_law="product")
        return len(fits)

    assert (refitted(0), refitted(0), refitted(0.01)) == (10, 0, 10)
    frame.loc[0, "y1"] += 1e-9
    assert refitted(0) == 5 and {job.nuisance for job in fits} == {"outcome"}
    monkeypatch.setattr("sklearn.__version__", "1.99")
    assert refitted(0) == 10


class DiesOnce(BaseEstimator):
    """Kills its worker when two fits are stored, unless the file `died` is there."""

    def __init__(self, folder=None):
        self.folder = folder

    def fit(self, x, y):
        if len(list(self.folder.glob("*.fit"))) >= 2 and not (self.folder / "died").exists():
            (self.folder / "died").touch()
            os._exit(1)
        time.sleep(0.1)
        self.model_ = LinearRegression().fit(x, y)
        return self

    def predict(self, x):
        return self.model_.predict(x)


def test_a_run_resumes_after_a_worker_dies(frame, tmp_path, fits):
    options = dict(learners=DiesOnce(tmp_path), checkpoint=tmp_path, peer_law="product")
    with pytest.raises(cd.FitError, match="worker process died"):
        run(frame, **options, n_jobs=2)
    resumed = run(frame, **options)
    assert 0 < len(fits) <= 8
    assert_same(resumed, run(frame, learners=LinearRegression(), peer_law="product"), 1e-12)


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_the_same_command_resumes_after_ctrl_c(frame, tmp_path):
    frame.to_csv(tmp_path / "data.csv", index=False)
    options = "--cluster hh --treatment d --pre y0 --post y1 --covariates x z --learners native"
    options += " --inner-folds 2 --folds 2 --delta 1 --n-jobs 2 --out out"
    command = [sys.executable, "-m", "cipsdid_sl", "estimate", "data.csv", *options.split()]
    process = subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not list(tmp_path.glob("out/fits/*.fit")):
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGINT)
    error = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in error
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["fits"]

    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert again.returncode == 0 and "reused" in again.stderr
    expected = run(frame, learners=cd.NativeSuperLearner(inner_folds=2), folds=2, delta=1)
    assert_estimates(tmp_path / "out", expected)


def test_threads_change_no_number_in_an_event_study(monkeypatch):
    panel = cd.synthetic.staggered(200).frame
    alone = study(panel)
    monkeypatch.setattr("cipsdid_sl.threads.MANY_UNITS", 1)
    shared = study(panel)
    assert shared.tidy().equals(alone.tidy()) and shared.cells().equals(alone.cells())


def test_threads_and_pieces_change_no_number(monkeypatch):
    frame, options = households(600, shared=0.5), dict(delta=[0.5, 1, 2, 3], alpha=0.5)
    whole = run(frame, **options)
    monkeypatch.setattr("cipsdid_sl.nuisance.crossfit.MANY_UNITS", 1)
    monkeypatch.setattr("cipsdid_sl.threads.MANY_UNITS", 1)
    assert_same(run(frame, **options, n_jobs=-1), whole)
    for name, value in {
        "estimator.families.IN_MEMORY": 1000,
        "data.sample.IN_CACHE": 100,
        "nuisance.features.IN_CACHE": 100,
        "nuisance.rows.IN_CACHE": 1000,
        "learners.glm.MANY_ROWS": 400,
    }.items():
        monkeypatch.setattr(f"cipsdid_sl.{name}", value)
    assert_same(run(frame, **options, n_jobs=-1), whole, 1e-8)
