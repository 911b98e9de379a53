"""Timing a command, and recording a figure against its target."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Sequence

import psutil

import cipsdid_sl as cd
from cipsdid_sl.nuisance.workers import THREAD_VARIABLES

CIPSDID = [sys.executable, "-m", "cipsdid_sl"]


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    at_most: float | None = None

    @property
    def verdict(self) -> str:
        return "" if self.at_most is None else "met" if self.value <= self.at_most else "MISSED"


@dataclass(frozen=True)
class Cost:
    seconds: float  # of wall time, start-up included
    gigabytes: float  # the most that the process and its workers held at one time
    output: str


def _memory(pid: int) -> int:
    total = 0
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total


def run(command: Sequence[str], serial: bool = False, watch_memory: bool = False) -> Cost:
    environment = {**os.environ, **dict.fromkeys(THREAD_VARIABLES if serial else (), "1")}
    peak = 0
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
        while watch_memory and process.poll() is None:
            peak = max(peak, _memory(process.pid))
            time.sleep(0.05)
        code = process.wait()
        seconds = time.perf_counter() - started
        output.seek(0)
        text = output.read()
    if code:
        raise cd.FitError(f"`{' '.join(command)}` failed: {text[-600:]}")
    return Cost(seconds, peak / 1e9, text)
