"""Batches of a simulation study: run in parallel, and from where an earlier run left off."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from ..arrays import Array
from ..files import PathLike, write_file
from ..learners.identity import code_digest, hash_of
from ..learners.stack import make_stack
from . import archive
from .workers import Workers


class Batch(Protocol):
    @property
    def learners(self) -> Any:
        """The `learners` argument that the batch analyses its samples with."""

    @property
    def key(self) -> str:
        """Text that changes whenever anything else that the batch depends on does."""

    def __call__(self) -> Array:
        """Run the batch, and return its (replications, rows, columns) floats."""


def run_batches(
    batches: Sequence[Batch], folder: PathLike, n_jobs: int = -1, scheduler: Any = None
) -> list[Array]:
    """Run the batches of a simulation study in parallel, reusing those that finished earlier.

    Parameters
    ----------
    batches : list of callable
        Each takes no arguments, and returns floats of shape (replications, rows, columns). Its
        attribute `learners` holds the learners that it uses, and `key` is text that changes
        whenever anything else that it depends on does.
    folder : str or path
        Where each batch's numbers are stored as it ends.
    n_jobs : int, default -1
        The number of worker processes; -1 for one on each core.
    scheduler : str or distributed.Client, optional
        A Dask scheduler's address, or a client, to run on instead.

    Returns
    -------
    list of numpy.ndarray
        Each batch's numbers, in the order given.
    """
    with Workers(n_jobs, scheduler) as workers:
        asked = [batch.learners for batch in batches]  # held here, so that no id is used twice
        distinct = {id(learners): learners for learners in asked}
        hashes = {key: make_stack(given, workers).identities for key, given in distinct.items()}
        names = [
            hash_of(code_digest(), hashes[id(learners)], batch.key)
            for learners, batch in zip(asked, batches)
        ]
        paths = [Path(folder).expanduser() / f"{name[:40]}.zip" for name in names]
        done = {}
        for index, path in enumerate(paths):
            with suppress(*archive.DAMAGE), archive.Reader(path) as stored:  # or else run it again
                done[index] = stored.array("values", "f", (None, None, None))
        waiting = [index for index in range(len(batches)) if index not in done]

        def finished(place: int, values: Array) -> None:
            done[waiting[place]] = values
            write_file(paths[waiting[place]], archive.pack({}, {"values": values}))

        jobs: list[Callable[[], Array]] = [batches[index] for index in waiting]
        workers.run(jobs, finished, f"batches of replications ({len(done)} reused)")
    return [done[index] for index in range(len(batches))]
