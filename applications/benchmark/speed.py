"""Wall time on the demo's sample against the plain R script, and whether the numbers are equal."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from .. import plain_r
from .bench import CURRENT, SLOWER, TRIAL_WRAPPERS, Bench, Command
from .measure import CIPSDID, Figure, largest_difference, run

NUMBERS = ["estimate", "std_error"]
# Times over the script's, by stack, the paper's settings and short-stacking.
TARGETS = {
    ("r", True, False): 0.55,
    ("r", False, False): 0.65,
    ("r", True, True): 0.18,
    ("native", True, False): 0.06,
    ("native", True, True): 0.04,
}


def _script(bench: Bench, short: bool) -> tuple[float, pd.DataFrame]:
    """The script's seconds and estimates, on the folds and seeds of our run."""
    (data, columns), out = bench.demo, bench.scratch / "plain.csv"
    options = {name: value for name, value in columns.items() if name not in ("title", "unit")}
    options |= {"library": TRIAL_WRAPPERS} if bench.trial else {}
    options |= {"stacking": "short"} if short else {}
    command = plain_r.command(data, bench.command("r", True, short).out, out, **options)
    return run(command, serial=True).seconds, pd.read_csv(out)


def _median(first: Command, again: Callable[[], Command], bench: Bench) -> float:
    """Of three runs, unless they are long."""
    more = 0 if bench.trial or first.cost.seconds > 30 else 2
    return statistics.median([first.cost.seconds, *(again().cost.seconds for _ in range(more))])


def _times(bench: Bench, stack: str, paper: bool, short: bool, script: float) -> Iterator[Figure]:
    settings = "the paper's settings" if paper else "defaults"
    name = f"{stack}, short, {settings}" if short else f"{stack}, {settings}"
    ours = bench.command(stack, paper, short)
    seconds = _median(ours, partial(bench.time_command, stack, paper, short), bench)
    yield Figure(f"{name}, seconds", seconds)
    yield Figure(f"{name}, over the script", seconds / script, TARGETS.get((stack, paper, short)))
    if short:
        return
    again = partial(bench.time_command, stack, paper, checkout=bench.release)
    release = again()
    yield Figure(f"{name}, over the release", seconds / _median(release, again, bench), SLOWER)
    if paper:
        found, expected = (pd.read_csv(each.out / "estimates.csv") for each in (ours, release))
        difference = largest_difference(found, expected, NUMBERS)
        yield Figure(f"{stack}, largest difference from the release", difference, 1e-10)


def _against_script(command: Command, name: str, expected: pd.DataFrame) -> Iterator[Figure]:
    result = command.result
    difference = largest_difference(result.tidy(), expected, NUMBERS)
    yield Figure(f"{name}, largest difference from the script", difference, 1e-8)
    yield Figure(f"{name}, learners that failed", result.diagnostics.weights["failed"].sum(), 0)
    redrawn = command.cost.output.count("\r") + command.cost.output.count("\x1b")
    yield Figure(f"{name}, terminal codes in progress written to a file", redrawn, 0)


def figures(bench: Bench) -> Iterator[Figure]:
    script, expected = _script(bench, short=False)
    yield Figure("plain R script, seconds", script)
    yield from _against_script(bench.command("r", True), "r", expected)
    expected = _script(bench, short=True)[1]
    yield from _against_script(bench.command("r", True, short=True), "r, short", expected)
    for stack in ("r", "native", "glm"):
        for short in (False,) if stack == "glm" else (True, False):
            for paper in (True, False):
                yield from _times(bench, stack, paper, short, script)

    result = bench.command("r", paper=True).result
    started = time.perf_counter()
    result.evaluate(np.geomspace(0.1, 10, 41)).tidy()
    yield Figure("evaluate on a new grid of 41, seconds", time.perf_counter() - started, 1)
    helps = [run([*CIPSDID, "--help"], checkout=CURRENT).seconds for _ in range(5)]
    yield Figure("cipsdid --help, seconds (median of 5)", statistics.median(helps), 0.5)
