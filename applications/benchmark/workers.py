"""Whether one worker, two workers and Dask give the same numbers."""

from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

import cipsdid_sl as cd

from .measure import Figure


@contextmanager
def local_dask(scratch: Path) -> Iterator[Any]:
    """A real scheduler and two worker processes, on loopback and with no dashboard."""
    from distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(scratch),
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


def figures(scratch: Path) -> Iterator[Figure]:
    sample = cd.synthetic.paper_design(300)
    with local_dask(scratch) as client:
        for learners in ("r", "native"):
            ways: list[dict[str, Any]] = [{"n_jobs": 1}, {"n_jobs": 2}, {"scheduler": client}]
            one, *others = (
                cd.estimate(
                    sample.frame, **sample.columns, learners=learners, progress=False, **way
                )
                .tidy()
                .select_dtypes("float")
                for way in ways
            )
            for name, other in zip(("two workers", "Dask"), others):
                yield Figure(
                    f"{learners}: {name} less one worker", (other - one).abs().max().max(), 0
                )
