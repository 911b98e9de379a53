"""Running jobs here, in joblib's worker processes or on Dask, through one interface."""

import os
import sys
import warnings
from concurrent.futures import BrokenExecutor, Future, as_completed
from contextlib import ExitStack, closing, contextmanager
from functools import lru_cache
from numbers import Integral
from typing import Any, Callable, Generator, Iterator, Sequence, TypeVar

from threadpoolctl import ThreadpoolController

from ..errors import FitError, InputError, option, show

T = TypeVar("T")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
WORKER_DIED = (
    "A worker process died, perhaps for lack of memory. Run again, with fewer workers if need "
    "be; what was stored under --out or checkpoint= is reused."
)


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding the pools is slow, so look again only after something new is imported."""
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
                f"{option('n_jobs')} is {show(n_jobs)}. Give a number of worker processes, "
                "or -1 for one on each core."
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
                f"A Dask worker cannot run the learners ({error}). Start the workers from a "
                "Python that has cipsdid-sl and the learners' packages."
            ) from error

    def run(
        self,
        jobs: Sequence[Callable[[], T]],
        finished: Callable[[int, T], None],
        label: str,
        quick: bool = False,
    ) -> None:
        """Run the jobs, and call `finished` here with each one's index and result as it ends.

        `quick` says that the jobs take less time than sending their data to a worker does.
        """
        if not jobs:
            return
        if self._executor is None and len(jobs) > 1 and not (quick and self._n_jobs < 0):
            self._executor = self._start_processes(len(jobs))
        with self._bar(len(jobs), label, quick) as advance, closing(self._ends(jobs)) as ends:
            for index, result in ends:
                finished(index, result)
                advance()

    def _ends(self, jobs: Sequence[Callable[[], T]]) -> Generator[tuple[int, T], None, None]:
        if self._executor is None:
            yield from enumerate(map(single_threaded, jobs))
            return
        futures: dict[Future[T], int] = {}
        try:
            for index, job in enumerate(jobs):
                futures[self._executor.submit(single_threaded, job)] = index
            for future in as_completed(futures):
                yield futures[future], future.result()
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise FitError(WORKER_DIED) from error
            raise
        finally:
            if self._client is not None:  # local workers are killed instead
                for future in futures:
                    future.cancel()

    def _start_processes(self, jobs: int) -> Any:
        from joblib import cpu_count
        from joblib.externals.loky import ProcessPoolExecutor

        wanted = self._n_jobs if self._n_jobs > 0 else cpu_count() + 1 + self._n_jobs
        if wanted <= 1:
            return None
        self._cleanup.enter_context(warnings.catch_warnings())
        # loky replaces a worker that has grown large, which loses nothing.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        # Older versions fork only to start a new interpreter at once, which cannot deadlock.
        warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)
        # loky starts fresh interpreters; R must never be forked once it has started.
        executor = ProcessPoolExecutor(
            max_workers=min(wanted, jobs),
            env=dict.fromkeys(THREAD_VARIABLES, "1"),
            initializer=_follow_parent,
            initargs=(os.getpid(),),
        )
        self._cleanup.callback(executor.shutdown, wait=True, kill_workers=True)
        return executor

    def _connect(self) -> Any:
        client = self._scheduler
        if isinstance(client, str):
            try:
                from distributed import Client
            except ImportError:
                raise InputError(
                    f"{option('scheduler')} needs Dask. Run: pip install \"cipsdid-sl[dask]\""
                ) from None
            try:
                client = Client(client, timeout=10, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {self._scheduler!r} ({error}). "
                    "Start one with `dask scheduler`, and give the address that it prints."
                ) from None
            self._cleanup.callback(client.close)
        elif not hasattr(client, "get_executor"):
            raise InputError(
                f"{option('scheduler')} is {show(client)}. Give an address or a Dask client."
            )
        if not client.nthreads():
            self._cleanup.close()
            raise InputError("The Dask scheduler has no workers. Start some with `dask worker`.")
        return client

    @contextmanager
    def _bar(self, total: int, label: str, quick: bool) -> Iterator[Callable[[], Any]]:
        if self._progress is False:
            yield lambda: None
            return
        from tqdm import tqdm

        delay = 2 if quick and self._progress is None else 0  # seconds before it shows
        with tqdm(total=total, desc=label, file=sys.stderr, unit="", delay=delay) as bar:
            yield bar.update


def _follow_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and end if the parent is killed."""
    import signal
    import threading
    import time

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.getppid() == parent:  # on Windows a launcher may stand between them
        threading.Thread(target=watch, daemon=True).start()
