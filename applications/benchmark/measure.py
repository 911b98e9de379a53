"""Timing a command, and recording a figure against its target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import cipsdid_sl as cd

CIPSDID = [sys.executable, "-m", "cipsdid_sl"]
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    at_most: float | None = None
    skipped: str = ""  # why it has no value

    @classmethod
    def absent(cls, name: str, reason: str) -> "Figure":
        return cls(name, float("nan"), skipped=reason)

    @property
    def verdict(self) -> str:
        if self.skipped:
            return f"not measured: {self.skipped}"
        return "" if self.at_most is None else "met" if self.value <= self.at_most else "MISSED"


@dataclass(frozen=True)
class Cost:
    seconds: float  # of wall time, start-up included
    gigabytes: float  # the most that the process and its workers held at one time
    output: str  # standard output and standard error


def largest_difference(first: pd.DataFrame, second: pd.DataFrame, columns: Sequence[str]) -> float:
    """Infinite if one table has a number where the other has none."""
    one, other = (table[list(columns)].to_numpy(dtype=float) for table in (first, second))
    if not np.array_equal(np.isnan(one), np.isnan(other)):
        return float("inf")
    return float(np.nanmax(np.abs(one - other)))


def _memory(pid: int) -> int:
    total = 0
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total


def run(
    command: Sequence[str],
    serial: bool = False,
    watch_memory: bool = False,
    checkout: Path | None = None,
) -> Cost:
    """With `checkout`, the command runs in that folder, and Python imports from there first."""
    environment = {**os.environ, **dict.fromkeys(THREAD_VARIABLES if serial else (), "1")}
    if checkout:
        paths = [str(checkout), os.environ.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    peak = 0
    with tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env=environment, cwd=checkout
        )
        while watch_memory and process.poll() is None:
            peak = max(peak, _memory(process.pid))
            time.sleep(0.05)
        code = process.wait()
        seconds = time.perf_counter() - started
        output.seek(0)
        text = output.read().decode(errors="replace").replace("\r\n", "\n")
    if code:
        raise cd.FitError(f"`{' '.join(command)}` failed: {text[-600:]}")
    return Cost(seconds, peak / 1e9, text)
