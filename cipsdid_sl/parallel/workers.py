"""Running jobs here, in joblib's worker processes or on Dask, through one interface."""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import ExitStack, closing
from functools import lru_cache
from numbers import Integral
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from ..errors import FitError, InputError, option, show
from ..threads import thread_pool
from .processes import process_pool
from .progress import shown_progress

T = TypeVar("T")
Queue = deque[tuple[int, Callable[[], T]]]  # jobs that have not started, with their indices
WAKE_SECONDS = 0.2  # on Windows before Python 3.14, Ctrl-C cannot interrupt an endless wait
SCHEDULER_LOST = (
    "The Dask scheduler was lost, or it cancelled the fits. Start it and its workers again, and "
    "run the same command; what was stored under --out or checkpoint= is reused."
)
WORKER_DIED = (
    "A worker process died, perhaps for lack of memory. Run again, with fewer workers if need "
    "be; what was stored under --out or checkpoint= is reused."
)


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """The loaded thread pools, which are slow to find, and so are cached until a new import."""
    return ThreadpoolController()


def single_threaded(job: Callable[[], T]) -> T:
    """Run a job on one thread, so that its rounding is the same wherever it runs."""
    with _thread_pools(len(sys.modules)).limit(limits=1):
        return job()


class Workers:
    """A context in which jobs (picklable callables without arguments) are run."""

    def __init__(self, n_jobs: int = -1, scheduler: Any = None, progress: bool | None = None):
        if not isinstance(n_jobs, (int, Integral)) or n_jobs == 0:
            raise InputError(
                f"{option('n_jobs')} is {show(n_jobs)}.",
                "Give a number of worker processes, or -1 for one on each core.",
            )
        self._n_jobs = int(n_jobs)
        self._scheduler = scheduler
        self._progress = progress
        self._cleanup = ExitStack()
        self._client: Any = None
        self._executor: Any = None

    def __enter__(self) -> "Workers":
        if self._scheduler is not None:
            self._client = self._connect()
            self._executor = self._client.get_executor(pure=False)
        return self

    def __exit__(self, *exception: Any) -> None:
        self._cleanup.close()

    @property
    def count(self) -> int:
        """How many jobs can run at once."""
        if self._client is not None:
            try:
                return max(1, sum(self._client.nthreads().values()))
            except OSError as error:
                raise FitError(SCHEDULER_LOST) from error
        if self._n_jobs > 0:
            return self._n_jobs
        from joblib import cpu_count

        return max(1, cpu_count() + 1 + self._n_jobs)

    @property
    def is_silent(self) -> bool:
        return self._progress is False or sys.stderr is None

    def on_every_machine(self, job: Callable[[], T]) -> list[T]:
        """Run a check wherever jobs will run."""
        if self._client is None:
            return [job()]
        try:
            return list(self._client.run(job).values())
        except InputError:
            raise
        except Exception as error:  # Dask passes on a failure to unpickle as a bare Exception
            raise InputError(
                f"A Dask worker cannot run the learners ({error}).",
                "Start the workers from a Python that has cipsdid-sl and the learners' packages.",
            ) from error

    def run(
        self,
        jobs: Sequence[Callable[[], T]],
        finished: Callable[[int, T], Sequence[Callable[[], T]] | None],
        label: str,
        quick: bool = False,
        threads: bool = False,
    ) -> None:
        """Start the jobs in order, and call `finished` here with each one's index and result.

        Without a `label`, no progress is shown. `finished` may return further jobs, which join the
        queue and get the next indices.
        `quick` says that the jobs take less time than sending their data to a worker does. Those
        stay in this process: on `threads`, if they are safe there and spend their time in NumPy.
        """
        if not jobs:
            return
        queue = deque(enumerate(jobs))
        total = len(jobs)
        delay = 2 if quick and self._progress is None else 0  # seconds before progress shows
        progress = shown_progress(label, total, None if self.is_silent or not label else delay)
        shared = quick and threads and self._n_jobs < 0 and self._client is None
        results = self._ends_on_threads(queue) if shared else self._ends(queue, quick)
        with progress as advance, closing(results) as ends:
            for index, result in ends:
                further = finished(index, result) or ()
                queue.extend(enumerate(further, total))
                total += len(further)
                advance(total)

    def _ends(self, queue: Queue[T], quick: bool) -> Generator[tuple[int, T], None, None]:
        """Each job's index and result, as it ends. The queue may grow meanwhile."""
        stay_here = (quick and self._n_jobs < 0) or (self._executor is None and self.count == 1)
        while queue and self._executor is None:
            if len(queue) > 1 and not stay_here:
                pool = process_pool(self.count)  # the queue may grow
                self._executor = self._cleanup.enter_context(pool)
            else:
                index, job = queue.popleft()
                yield index, single_threaded(job)
        yield from self._ends_on(self._executor, queue)

    def _ends_on_threads(self, queue: Queue[T]) -> Generator[tuple[int, T], None, None]:
        count = max(1, (os.cpu_count() or 1) + 1 + self._n_jobs)  # joblib is slow to import
        # The limit is the whole process's, so it must not be lifted when one job ends.
        with _thread_pools(len(sys.modules)).limit(limits=1), thread_pool(count) as pool:
            yield from self._ends_on(pool, queue)

    def _ends_on(self, executor: Any, queue: Queue[T]) -> Generator[tuple[int, T], None, None]:
        running: dict[Future[T], int] = {}
        try:
            while queue or running:
                while queue:
                    index, job = queue.popleft()
                    order = {} if self._client is None else {"priority": -index}
                    running[executor.submit(single_threaded, job, **order)] = index
                ended = wait(running, WAKE_SECONDS, FIRST_COMPLETED).done
                if ended:
                    first = min(ended, key=running.__getitem__)
                    yield running.pop(first), first.result()
                elif self._has_lost_scheduler():
                    raise CancelledError
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise FitError(WORKER_DIED) from error
            if isinstance(error, CancelledError) or self._has_lost_scheduler():
                raise FitError(SCHEDULER_LOST) from error
            raise
        finally:
            # Local workers are killed instead.
            if self._client is not None and not self._has_lost_scheduler():
                for future in running:
                    future.cancel()

    def _has_lost_scheduler(self) -> bool:
        return self._client is not None and self._client.status != "running"

    def _connect(self) -> Any:
        client = self._scheduler
        if isinstance(client, str):
            try:
                from distributed import Client
            except ImportError:
                raise InputError(
                    f"{option('scheduler')} needs Dask.", 'Run: pip install "cipsdid-sl[dask]"'
                ) from None
            try:
                client = Client(client, timeout=10, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {self._scheduler!r} ({error}).",
                    "Start one with `dask scheduler`, and give the address that it prints.",
                ) from None
            self._cleanup.callback(client.close)
        elif not hasattr(client, "get_executor"):
            raise InputError(
                f"{option('scheduler')} is {show(client)}.", "Give an address or a Dask client."
            )
        if not client.nthreads():
            self._cleanup.close()
            raise InputError("The Dask scheduler has no workers.", "Start some with `dask worker`.")
        return client
