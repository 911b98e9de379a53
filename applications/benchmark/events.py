"""An event study of units without peers, beside R's did where that is installed."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from .bench import Bench
from .measure import Figure, run
from .scale import costs, growth, over_release
from .workloads import staggered

SCRIPT = Path(__file__).with_name("did.R")


def _has_did() -> bool:
    command = ["Rscript", "-e", "loadNamespace('did')"]
    found = shutil.which("Rscript")
    return found is not None and subprocess.run(command, capture_output=True).returncode == 0


def figures(bench: Bench) -> Iterator[Figure]:
    many = bench.size(100_000, 5000)
    small, _ = bench.workload("staggered", many // 10)
    large, overall = bench.workload("staggered", many)
    yield from costs(f"{many // 10:,} units", small)
    yield from costs(f"{many:,} units", large)
    yield from growth(small, large)
    release, _ = bench.workload("staggered", many, bench.release)
    yield from over_release(f"{many:,} units", large, release)
    unsplit, unsplit_overall = bench.workload("unsplit", many)
    yield from costs(f"{many:,} units, one fold", unsplit)
    if not _has_did():
        reason = "R cannot load did. Install it, and name its library in R_LIBS if need be."
        yield Figure.absent("time over did's", reason)
        return

    data, answer = bench.scratch / "staggered.csv", bench.scratch / "did.csv"
    staggered(many).to_csv(data, index=False)
    cost = run(["Rscript", str(SCRIPT), str(data), str(answer)], watch_memory=True)
    did = pd.read_csv(answer, dtype={"version": str}).iloc[0]
    yield Figure(f"did {did['version']}, seconds", did["seconds"])
    yield Figure(f"did {did['version']}, GB", cost.gigabytes)
    runs = {"five folds": (large, overall, 2.0), "one fold": (unsplit, unsplit_overall, 0.3)}
    for name, (ours, found, target) in runs.items():
        yield Figure(f"{name}, time over did's", ours.seconds / did["seconds"], target)
        difference = abs(found["estimate"] - did["estimate"]) / did["std_error"]
        yield Figure(f"{name}, overall effect less did's, in SEs", difference)
        yield Figure(f"{name}, its SE over did's", found["std_error"] / did["std_error"])
