"""What columns that the analysis does not use cost, against `pandas.read_csv` on the same file."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from .bench import Bench
from .measure import Figure

ROWS, UNUSED, RUNS = 20_000, 400, 3


def survey_column(index: int, rows: int, rng: np.random.Generator) -> Any:
    """In turn: a code, a code with missing values, an amount, a rounded measure, and words."""
    kind = index % 5
    if kind == 0:
        return rng.integers(1, 6, rows)
    if kind == 1:
        return pd.Series(rng.integers(0, 100, rows), dtype="Int64").mask(rng.random(rows) < 0.3)
    if kind == 2:
        return rng.integers(0, 100_000, rows)
    if kind == 3:
        return rng.standard_normal(rows).round(3)
    return rng.choice(["yes", "no", "don't know", "other, specified"], rows)


def full_precision_column(index: int, rows: int, rng: np.random.Generator) -> Any:
    """The hardest case: every number is read to its last digit, where pandas may miss that one."""
    return rng.standard_normal(rows)


def quickest(work: Callable[[], Any]) -> float:
    seconds = []
    for _ in range(RUNS):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def figures(bench: Bench) -> Iterator[Figure]:
    """The fits are the same whatever else the file holds, so only the reading is timed."""
    rows, folder = bench.size(ROWS), bench.folder()
    used = cd.synthetic.paper_design(clusters=rows, seed=bench.seed).frame.iloc[:rows]
    narrow, wide = folder / "narrow.csv", folder / "wide.csv"
    used.to_csv(narrow, index=False)
    alone = quickest(lambda: cd.read_table(narrow, list(used)))
    for name, make in (("survey", survey_column), ("17-digit", full_precision_column)):
        rng = np.random.default_rng(bench.seed)
        unused = pd.DataFrame({f"q{index}": make(index, rows, rng) for index in range(UNUSED)})
        pd.concat([used, unused], axis=1).to_csv(wide, index=False)
        pandas = quickest(lambda: pd.read_csv(wide))
        added = quickest(lambda: cd.read_table(wide, list(used))) - alone
        whole = quickest(lambda: cd.read_table(wide))
        yield Figure(f"{UNUSED} {name} columns, MB", wide.stat().st_size / 1e6)
        yield Figure(f"{UNUSED} {name} columns, pandas.read_csv, seconds", pandas)
        yield Figure(f"{UNUSED} {name} columns unused, added time / pandas", added / pandas, 2)
        yield Figure(f"{UNUSED} {name} columns, read_table / pandas", whole / pandas, 3)
