"""Worker processes on this machine: each on one thread, and none outliving its parent."""

import multiprocessing
import os
import signal
import threading
import warnings
from contextlib import contextmanager, suppress
from typing import Any, Iterator

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # macOS's Accelerate, which threadpoolctl cannot limit
)


@contextmanager
def process_pool(size: int) -> Iterator[Any]:
    """An executor, whose workers are killed when the block ends."""
    from joblib.externals.loky import ProcessPoolExecutor

    lifeline, held_here = multiprocessing.Pipe(duplex=False)
    with lifeline, held_here, warnings.catch_warnings():
        # loky replaces a worker that has grown large, which loses nothing.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        # Older versions fork only to start a new interpreter at once, which cannot deadlock.
        warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
        # loky starts fresh interpreters; R must never be forked once it has started.
        executor = ProcessPoolExecutor(
            max_workers=size,
            env=dict.fromkeys(THREAD_VARIABLES, "1"),
            initializer=_follow_parent,
            initargs=(lifeline,),
        )
        try:
            yield executor
        finally:
            executor.shutdown(wait=True, kill_workers=True)


def _follow_parent(lifeline: Any) -> None:
    """In a worker: leave Ctrl-C to the parent, and end if the parent is killed.

    Only the parent holds the pipe's other end, which every system closes when a process ends.
    The parent's id would not tell: on Windows it never changes.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
