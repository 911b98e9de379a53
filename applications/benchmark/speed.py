"""Wall time on the demo's sample against the plain R script, and whether the numbers are equal."""

import statistics
import time
from typing import Iterator

import numpy as np
import pandas as pd

from .. import plain_r
from .bench import CURRENT, TRIAL_WRAPPERS, Bench
from .measure import CIPSDID, Figure, largest_gap, run

NUMBERS = ["estimate", "std_error"]


def _script(bench: Bench) -> tuple[float, pd.DataFrame]:
    """The script's seconds and estimates, on the folds and seeds of our run."""
    (data, columns), out = bench.demo, bench.scratch / "plain.csv"
    options = {name: value for name, value in columns.items() if name not in ("title", "unit")}
    if bench.trial:
        options["library"] = TRIAL_WRAPPERS
    command = plain_r.command(data, bench.command("r", paper=True).out, out, **options)
    return run(command, serial=True).seconds, pd.read_csv(out)


def _r_stack(bench: Bench, script: float, expected: pd.DataFrame) -> Iterator[Figure]:
    for settings, paper, target in (
        ("the paper's settings", True, 0.55),
        ("defaults", False, 0.65),
    ):
        seconds = bench.command("r", paper).cost.seconds
        yield Figure(f"r, {settings}, seconds", seconds)
        yield Figure(f"r, {settings}, over the script", seconds / script, target)
    command = bench.command("r", paper=True)
    result = command.result
    gap = largest_gap(result.tidy(), expected, NUMBERS)
    yield Figure("r, largest difference from the script", gap, 1e-8)
    yield Figure("R learners that failed", result.diagnostics.weights["failed"].sum(), 0)
    redrawn = command.cost.output.count("\r") + command.cost.output.count("\x1b")
    yield Figure("terminal codes in progress written to a file", redrawn, 0)


def _python_stack(bench: Bench, stack: str, script: float) -> Iterator[Figure]:
    first = bench.command(stack, paper=True)
    again = [bench.time_command(stack, paper=True) for _ in range(0 if bench.trial else 2)]
    seconds = statistics.median(command.cost.seconds for command in (first, *again))
    release = bench.time_command(stack, paper=True, checkout=bench.release)
    name, target = f"{stack}, the paper's settings", 0.06 if stack == "native" else None
    yield Figure(f"{name}, seconds (median of {1 + len(again)})", seconds)
    yield Figure(f"{name}, over the script", seconds / script, target)
    yield Figure(f"{name}, the release, seconds", release.cost.seconds)
    found, expected = (pd.read_csv(each.out / "estimates.csv") for each in (first, release))
    gap = largest_gap(found, expected, NUMBERS)
    yield Figure(f"{stack}, largest difference from the release", gap, 1e-10)
    defaults = bench.command(stack, paper=False).cost.seconds
    yield Figure(f"{stack}, defaults, over the script", defaults / script)


def figures(bench: Bench) -> Iterator[Figure]:
    script, expected = _script(bench)
    yield Figure("plain R script, seconds", script)
    yield from _r_stack(bench, script, expected)
    for stack in ("native", "glm"):
        yield from _python_stack(bench, stack, script)

    result = bench.command("r", paper=True).result
    started = time.perf_counter()
    result.evaluate(np.geomspace(0.1, 10, 41)).tidy()
    yield Figure("evaluate on a new grid of 41, seconds", time.perf_counter() - started, 1)
    helps = [run([*CIPSDID, "--help"], checkout=CURRENT).seconds for _ in range(5)]
    yield Figure("cipsdid --help, seconds (median of 5)", statistics.median(helps), 0.5)
