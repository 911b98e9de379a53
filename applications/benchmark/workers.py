"""Whether one worker, several and Dask give the same numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import cipsdid_sl as cd

from .bench import Bench
from .measure import Figure, largest_difference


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


def figures(bench: Bench) -> Iterator[Figure]:
    sample = cd.synthetic.paper_design(bench.size(300))

    def estimates(stack: str, **way: Any) -> Any:
        way.update(learners=bench.stack(stack), folds=2, progress=False)
        return cd.estimate(sample.frame, **sample.columns, **way).tidy().select_dtypes("float")

    with local_dask(bench.folder()) as client:
        ways: dict[str, Any] = {"two workers": {"n_jobs": 2}, "Dask": {"scheduler": client}}
        ways["four workers"] = {"n_jobs": 4}  # more than the fits need, so these are divided
        for stack, stacking in [*product(("r", "native"), ("full", "short")), ("glm", "full")]:
            one = estimates(stack, stacking=stacking, n_jobs=1)
            for name, way in ways.items():
                difference = largest_difference(
                    one, estimates(stack, stacking=stacking, **way), one.columns
                )
                yield Figure(f"{stack}, {stacking}: {name} less one worker", difference, 0)
