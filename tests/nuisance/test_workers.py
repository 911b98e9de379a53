"""The queue of jobs, the workers' lives, and what is shown of progress."""

import concurrent.futures
import os
import subprocess
import sys
import threading
import time
from functools import partial
from multiprocessing.connection import Connection
from types import SimpleNamespace

import psutil
import pytest

import cipsdid_sl as cd
from cipsdid_sl.parallel import progress
from cipsdid_sl.parallel.processes import process_pool
from cipsdid_sl.parallel.workers import Workers


def run_with_follow_ups(workers, **options):
    """Three jobs, of which the first brings two more. Returns the results by index."""
    results = {}

    def finished(index, result):
        results[index] = result
        return [partial(str, "d"), partial(str, "e")] if index == 0 else None

    with workers:
        workers.run([partial(str, letter) for letter in "abc"], finished, "fits", **options)
    return results


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_follow_up_jobs_get_the_next_indices(n_jobs):
    workers = Workers(n_jobs, progress=False)
    assert workers.count == n_jobs
    assert run_with_follow_ups(workers) == dict(enumerate("abcde"))


def test_a_follow_up_starts_while_an_earlier_job_runs(tmp_path):
    def wait_for_follow_up():
        deadline = time.monotonic() + 60
        while not (tmp_path / "flag").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return (tmp_path / "flag").exists()

    results = {}

    def finished(index, result):
        results[index] = result
        return [(tmp_path / "flag").touch] if index == 1 else []

    with Workers(2, progress=False) as workers:
        workers.run([wait_for_follow_up, int], finished, "fits")
    assert results == {0: True, 1: 0, 2: None}


def test_workers_limit_macos_threads_and_no_wait_is_endless(monkeypatch):
    """On Windows, Ctrl-C is noticed only when a wait ends."""
    timeouts, found = [], {}

    def wait(futures, timeout, return_when):
        timeouts.append(timeout)
        return concurrent.futures.wait(futures, timeout, return_when)

    monkeypatch.setattr("cipsdid_sl.parallel.workers.wait", wait)
    with Workers(2, progress=False) as workers:
        workers.run([partial(os.getenv, "VECLIB_MAXIMUM_THREADS")] * 2, found.__setitem__, "fits")
    assert found == {0: "1", 1: "1"}
    assert timeouts and all(0 < timeout <= 1 for timeout in timeouts)


def test_no_thread_outlives_a_pool(monkeypatch):
    """One that frees semaphores while Python exits makes loky warn of a leak."""
    close = Connection.close

    def close_slowly_in_the_background(connection):
        if threading.current_thread().name == "QueueFeederThread":
            time.sleep(0.2)
        close(connection)

    monkeypatch.setattr(Connection, "close", close_slowly_in_the_background)
    earlier = set(threading.enumerate())
    with process_pool(1) as pool:
        assert pool.submit(abs, -1).result() == 1
    assert set(threading.enumerate()) <= earlier


ORPHANING = """
import os, time
from cipsdid_sl.parallel.processes import process_pool

def as_on_windows(parent=os.getpid()):
    os.getppid = lambda: parent
    return os.getpid()

with process_pool(1) as pool:
    print(pool.submit(as_on_windows).result(), flush=True)
    pool.submit(time.sleep, 120).result()
"""


def test_a_worker_ends_with_its_killed_parent_though_the_parents_id_never_changes():
    command = [sys.executable, "-c", ORPHANING]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def lives():
        try:
            return worker.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 60
    while lives() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not lives()


CLUSTER = """
import sys, time
from distributed import LocalCluster

cluster = LocalCluster(
    n_workers=1, threads_per_worker=1, processes=False, host="127.0.0.1", protocol="tcp",
    dashboard_address=None, local_directory=sys.argv[1],
)
print(cluster.scheduler_address, flush=True)
time.sleep(120)
"""


def test_a_lost_scheduler_is_explained(tmp_path):
    distributed = pytest.importorskip("distributed")
    command = [sys.executable, "-c", CLUSTER, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as cluster:
        address = cluster.stdout.readline().strip()
        client = distributed.Client(address, timeout=2, set_as_default=False)
        with client, Workers(scheduler=client, progress=False) as workers:
            assert workers.count == 1
            with pytest.raises(cd.FitError, match="scheduler was lost.*is reused"):
                workers.run([partial(time.sleep, 0.1)] * 50, lambda *end: cluster.kill(), "fits")


def test_a_log_gets_plain_occasional_lines(capsys, monkeypatch):
    seconds = iter(range(0, 1000, 12))
    monkeypatch.setattr(progress, "monotonic", lambda: next(seconds))
    run_with_follow_ups(Workers(1))
    assert capsys.readouterr().err.splitlines() == [
        "fits: 0 of 3 done after 0:00:12",
        "fits: 3 of 5 done after 0:01:00",
        "fits: 5 of 5 done after 0:01:36",
    ]


def test_quick_jobs_show_nothing(capsys, monkeypatch):
    monkeypatch.setattr(progress, "monotonic", lambda: 0)
    run_with_follow_ups(Workers(1), quick=True)
    assert capsys.readouterr().err == ""


def test_a_notebook_gets_a_bar_whose_total_grows(capsys, monkeypatch):
    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    run_with_follow_ups(Workers(1))
    first, *_, last = capsys.readouterr().err.strip().split("\r")
    assert " 0/3 " in first and " 5/5 " in last
