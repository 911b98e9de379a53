"""Time and memory on large work, beside the release's, and as the data grow."""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from .bench import CURRENT, SLOWER, Bench
from .measure import Cost, Figure, largest_difference, run


def costs(name: str, cost: Cost, seconds: float | None = None) -> Iterator[Figure]:
    yield Figure(f"{name}, seconds", cost.seconds, seconds)
    yield Figure(f"{name}, GB, workers included", cost.gigabytes, 4)


def growth(small: Cost, large: Cost, most: float = 12, prefix: str = "") -> Iterator[Figure]:
    yield Figure(f"{prefix}ten times the data, time", large.seconds / small.seconds, most)
    yield Figure(f"{prefix}ten times the data, memory", large.gigabytes / small.gigabytes, most)


def over_release(name: str, ours: Cost, release: Cost) -> Iterator[Figure]:
    yield Figure(f"{name}, the release, seconds", release.seconds)
    yield Figure(f"{name}, the release, GB", release.gigabytes)
    yield Figure(f"{name}, time over the release's", ours.seconds / release.seconds, SLOWER)
    yield Figure(f"{name}, memory over the release's", ours.gigabytes / release.gigabytes, 1)


def units(bench: Bench) -> Iterator[Figure]:
    many = bench.size(1_000_000)
    small, large = (bench.workload("households", size)[0] for size in (many // 10, many))
    yield from costs(f"{many // 10:,} units", small)
    yield from costs(f"{many:,} units", large, 60)
    yield from growth(small, large)
    release, _ = bench.workload("households", many, bench.release)
    yield from over_release(f"{many:,} units", large, release)


def villages(bench: Bench) -> Iterator[Figure]:
    count = bench.size(600, 20)
    ours, release = (bench.workload("villages", count, at)[0] for at in (CURRENT, bench.release))
    yield from costs(f"{count} villages", ours)
    yield from over_release(f"{count} villages", ours, release)


def exposure(bench: Bench) -> Iterator[Figure]:
    many = bench.size(1_000_000)
    for kind in ("links", "rings"):
        small, large = (bench.workload(kind, size)[0] for size in (many // 10, many))
        yield from costs(f"{kind}, {many // 10:,} units", small)
        yield from costs(f"{kind}, {many:,} units", large, 60)
        yield from growth(small, large, 15, f"{kind}, ")


def monte_carlo(bench: Bench) -> Iterator[Figure]:
    replications = bench.size(bench.replications, 2)

    def table(checkout: Path) -> tuple[Cost, pd.DataFrame]:
        out = bench.folder()
        command = [sys.executable, "-m", "applications.monte_carlo", "table", "--out", str(out)]
        command += ["--replications", str(replications)]
        return run(command, watch_memory=True, checkout=checkout), pd.read_csv(out / "table.csv")

    (ours, found), (release, expected) = table(CURRENT), table(bench.release)
    name = f"{replications:,} replications"
    yield from costs(name, ours)
    yield from over_release(name, ours, release)
    difference = largest_difference(found, expected, ["bias", "rmse", "se", "coverage"])
    yield Figure("largest difference from the release's table", difference, 1e-10)
