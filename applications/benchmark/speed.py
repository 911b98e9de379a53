"""Wall time on the demo sample, against the plain R script."""

import statistics
import time
from pathlib import Path
from typing import Iterator

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from .. import plain_r
from .measure import CIPSDID, Figure, run


def figures(scratch: Path) -> Iterator[Figure]:
    sample, data = cd.synthetic.pension(), scratch / "synthetic.csv"
    sample.frame.to_csv(data, index=False)
    estimate = [
        *CIPSDID,
        "estimate",
        str(data),
        *plain_r.as_options(sample.columns),
        "--n-jobs",
        "2",
    ]

    def seconds(learners: str, *options: str) -> float:
        out = scratch / "-".join([learners, *options[1:]])
        return run([*estimate, "--learners", learners, *options, "--out", str(out)]).seconds

    ours = {name: seconds(name, "--preset", "paper") for name in ("r", "native", "glm")}
    columns = {k: v for k, v in sample.columns.items() if k not in ("title", "unit")}
    script = plain_r.command(data, scratch / "r-paper", scratch / "plain.csv", **columns)
    baseline = run(script, serial=True).seconds
    yield Figure("plain R script, seconds", baseline)
    for name, target in (("r", 0.6), ("native", 0.2), ("glm", None)):
        yield Figure(f"{name}, the paper's settings, seconds", ours[name])
        yield Figure(
            f"{name}, the paper's settings, over the script", ours[name] / baseline, target
        )
    for name in ("r", "native"):
        yield Figure(f"{name}, defaults (a third model), over the script", seconds(name) / baseline)

    result = cd.load(scratch / "r-paper" / "result.cipsdid")
    numbers = ["estimate", "std_error"]
    gap = result.tidy()[numbers] - pd.read_csv(scratch / "plain.csv")[numbers]
    yield Figure("largest difference from the script", np.abs(gap.to_numpy()).max(), 1e-8)
    yield Figure("R learners that failed", result.diagnostics.weights["failed"].sum(), 0)

    started = time.perf_counter()
    result.evaluate(np.geomspace(0.1, 10, 41)).tidy()
    yield Figure("evaluate on a new grid of 41, seconds", time.perf_counter() - started, 1)
    helps = [run([*CIPSDID, "--help"]).seconds for _ in range(5)]
    yield Figure("cipsdid --help, seconds (median of 5)", statistics.median(helps), 0.5)
