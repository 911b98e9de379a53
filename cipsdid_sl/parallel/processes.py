"""Worker processes on this machine: each on one thread, and none outliving its parent."""

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # macOS's Accelerate, which threadpoolctl cannot limit
)
_started_early: dict[int, Any] = {}  # by size


@contextmanager
def started_early(size: int, warm_up: Callable[[], None]) -> Iterator[None]:
    """Within the block, `process_pool` gives workers that were given `warm_up` at its start."""
    with _new_pool(size) as pool:
        for _ in range(size):
            pool.submit(warm_up)  # if it fails, so will the first fit, which says why
        _started_early[size] = pool
        try:
            yield
        finally:
            _started_early.clear()


def process_pool(size: int) -> AbstractContextManager[Any]:
    """An executor, whose workers are killed when the block that made them ends."""
    return nullcontext(_started_early[size]) if size in _started_early else _new_pool(size)


@contextmanager
def _new_pool(size: int) -> Iterator[Any]:
    from joblib.externals.loky import ProcessPoolExecutor

    lifeline, held_here = multiprocessing.Pipe(duplex=False)
    # A worker that is killed cannot remove R's temporary folder, so each makes it in one of ours.
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with lifeline, held_here, scratch, _feeder_joined(), warnings.catch_warnings():
        # loky replaces a worker that has grown large, which loses nothing.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        # Older versions fork only to start a new interpreter at once, which cannot deadlock.
        warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
        # loky starts fresh interpreters; R must never be forked once it has started.
        executor = ProcessPoolExecutor(
            max_workers=size,
            env={**dict.fromkeys(THREAD_VARIABLES, "1"), "TMPDIR": scratch.name},
            initializer=_follow_parent,
            initargs=(lifeline, scratch.name),
        )
        try:
            yield executor
        finally:
            executor.shutdown(wait=True, kill_workers=True)


@contextmanager
def _feeder_joined() -> Iterator[None]:
    """Wait for the thread that sends jobs to workers, which an executor's shutdown leaves running.

    It frees the queue's semaphores as it ends. If Python exits meanwhile, loky reports a leak.
    """
    earlier = set(threading.enumerate())
    try:
        yield
    finally:
        for thread in set(threading.enumerate()) - earlier:
            if thread.name == "QueueFeederThread":
                thread.join(timeout=1)  # it never ends if a killed worker left a job half read


def _follow_parent(lifeline: Any, scratch: str) -> None:
    """In a worker: leave Ctrl-C to the parent, and end if the parent is killed.

    Only the parent holds the pipe's other end, which every system closes when a process ends.
    The parent's id would not tell: on Windows it never changes.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
