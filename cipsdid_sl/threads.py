"""Threads for work on a large sample, without the memory that they usually cost."""

import ctypes
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
MANY_UNITS = 30_000  # from which threads gain anything
MOST_THREADS = 2  # each holds large arrays of its own


def return_freed_memory() -> None:
    """Give freed memory back to the system, as glibc keeps it for the thread that freed it."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    if trim:
        trim(0)


@contextmanager
def thread_pool(count: int = MOST_THREADS) -> Iterator[ThreadPoolExecutor]:
    """A pool of threads that drops, on leaving the block, the work that has not started."""
    return_freed_memory()
    pool = ThreadPoolExecutor(min(count, MOST_THREADS))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
        return_freed_memory()


def map_on_threads(work: Callable[[Any], T], items: Iterable[Any], units: int) -> Iterator[T]:
    """Yield `work(item)` for each item in order, on threads if the sample has many `units`.

    The threads keep only just ahead of the caller, as each result may be large.
    """
    if units < MANY_UNITS:
        yield from map(work, items)
        return
    with thread_pool() as pool:
        running: deque[Future[T]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > MOST_THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
