"""Time and memory as the data grow. Each size runs in a process of its own."""

import sys
import time
from pathlib import Path
from typing import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit

import cipsdid_sl as cd

from .measure import Figure, run


def analyse(units: int) -> float:
    """Seconds from a table to the estimates and bands: five covariates, 41 deltas, GLMs."""
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(units), rng.integers(1, 4, units))[:units]
    x = rng.standard_normal((units, 5))
    treated = rng.random(units) < expit(0.2 * x.sum(axis=1))
    exposure = np.bincount(cluster, treated)[cluster] - treated
    change = 0.3 * treated + 0.1 * exposure + x[:, 0] + rng.standard_normal(units)
    frame = pd.DataFrame(x, columns=list("abcde")).assign(id=cluster, treated=treated, y=change)
    started = time.perf_counter()
    cd.estimate(
        frame,
        cluster="id",
        treatment="treated",
        change="y",
        covariates=list("abcde"),
        learners="glm",
        progress=False,
    ).tidy()
    return time.perf_counter() - started


def figures(scratch: Path) -> Iterator[Figure]:
    small, large = (
        run([sys.executable, "-m", __name__, str(units)], watch_memory=True)
        for units in (100_000, 1_000_000)
    )
    little, much = (float(cost.output.split()[-1]) for cost in (small, large))
    yield Figure("100,000 units, seconds", little)
    yield Figure("100,000 units, GB", small.gigabytes)
    yield Figure("1,000,000 units, seconds", much, 60)
    yield Figure("1,000,000 units, GB, workers included", large.gigabytes, 4)
    yield Figure("ten times the data, time", much / little, 12)
    yield Figure("ten times the data, memory", large.gigabytes / small.gigabytes, 12)


if __name__ == "__main__":
    print(analyse(int(sys.argv[1])))
