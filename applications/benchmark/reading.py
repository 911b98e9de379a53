"""What columns that the analysis does not use cost, against `pandas.read_csv` on the same file."""

import time
from pathlib import Path
from typing import Any, Callable, Iterator

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from .measure import Figure

ROWS, UNUSED, RUNS = 20_000, 400, 3


def survey_column(index: int, rng: np.random.Generator) -> Any:
    """In turn: a code, a code with gaps, an amount, a rounded measure, and words."""
    kind = index % 5
    if kind == 0:
        return rng.integers(1, 6, ROWS)
    if kind == 1:
        return pd.Series(rng.integers(0, 100, ROWS), dtype="Int64").mask(rng.random(ROWS) < 0.3)
    if kind == 2:
        return rng.integers(0, 100_000, ROWS)
    if kind == 3:
        return rng.standard_normal(ROWS).round(3)
    return rng.choice(["yes", "no", "don't know", "other, specified"], ROWS)


def full_precision_column(index: int, rng: np.random.Generator) -> Any:
    """The hardest case: every number is read to its last digit, where pandas may miss that one."""
    return rng.standard_normal(ROWS)


def quickest(work: Callable[[], Any]) -> float:
    seconds = []
    for _ in range(RUNS):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def figures(scratch: Path) -> Iterator[Figure]:
    sample = cd.synthetic.paper_design(clusters=ROWS)
    used = sample.frame.iloc[:ROWS]
    narrow, wide = scratch / "narrow.csv", scratch / "wide.csv"
    used.to_csv(narrow, index=False)

    def analyse(path: Path) -> Any:
        return cd.estimate(path, **sample.columns, learners="glm", n_jobs=1, progress=False)

    alone = quickest(lambda: analyse(narrow))
    for name, make in (("survey", survey_column), ("17-digit", full_precision_column)):
        rng = np.random.default_rng(0)
        unused = pd.DataFrame({f"q{index}": make(index, rng) for index in range(UNUSED)})
        pd.concat([used, unused], axis=1).to_csv(wide, index=False)
        pandas = quickest(lambda: pd.read_csv(wide))
        added = quickest(lambda: analyse(wide)) - alone
        whole = quickest(lambda: cd.read_table(wide))
        yield Figure(f"{UNUSED} {name} columns, MB", wide.stat().st_size / 1e6)
        yield Figure(f"{UNUSED} {name} columns, pandas.read_csv, seconds", pandas)
        yield Figure(f"{UNUSED} {name} columns unused, added time / pandas", added / pandas, 2)
        yield Figure(f"{UNUSED} {name} columns, read_table / pandas", whole / pandas, 3)
