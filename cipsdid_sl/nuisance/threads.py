"""Threads for work on a large sample, without the memory that they usually cost."""

import ctypes
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Iterator

MOST_THREADS = 2  # each holds large arrays of its own


def return_freed_memory() -> None:
    """glibc keeps what a thread has freed for that thread alone, unless it is told not to."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    if trim:
        trim(0)


@contextmanager
def thread_pool(count: int = MOST_THREADS) -> Iterator[ThreadPoolExecutor]:
    """Work that has not started is dropped on leaving."""
    return_freed_memory()
    pool = ThreadPoolExecutor(min(count, MOST_THREADS))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        return_freed_memory()
