"""Running replications in batches, and summing them up."""

import hashlib
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

KEPT = "estimate std_error conf_low conf_high band_low band_high p_value supported".split()
QUIETLY: dict[str, Any] = {"n_jobs": 1, "progress": False}
TARGET = (0.925, 0.975)  # for the coverage of a 95% interval


@dataclass(frozen=True, eq=False)
class Cell:
    """One design, analysed one way. Here the design makes a `cd.synthetic.Sample` from a seed."""

    labels: dict[str, Any]
    design: Any
    options: dict[str, Any]  # for the entry point, the grid and the learners among them
    stream: int  # cells with the same number see the same random data

    def truth(self) -> pd.DataFrame:
        """A row for each number that `analyse` gives: its labels, and `truth`."""
        grids = {name: self.options.get(name, ()) for name in ("delta", "alpha")}
        return self.design(0).truth(**grids)

    def analyse(self, data_seed: list[int], seed: int) -> pd.DataFrame:
        sample = self.design(data_seed)
        options = {**sample.columns, **self.options}
        return cd.estimate(sample.frame, **options, seed=seed, **QUIETLY).tidy()


def fitting(arguments: Namespace) -> dict[str, Any]:
    """The entry points' keywords that the command line sets for every design."""
    given = {name: getattr(arguments, name) for name in ("stacking", "folds")}
    return {name: value for name, value in given.items() if value is not None}


@lru_cache(maxsize=1)
def sources() -> str:
    """A hash of the studies' own code."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


@dataclass(frozen=True)
class Batch:
    cell: Cell
    seed: int
    replications: range
    rows: int

    @property
    def learners(self) -> Any:
        return self.cell.options["learners"]

    @property
    def key(self) -> str:
        cell = self.cell
        options = {name: value for name, value in cell.options.items() if name != "learners"}
        about = type(cell).__name__, cell.design, options, cell.stream, self.seed, self.replications
        return repr((sources(), *about))

    def __call__(self) -> Any:
        """(replications, rows, KEPT), with NaN where the data were refused."""
        values = np.full((len(self.replications), self.rows, len(KEPT)), np.nan)
        for index, replication in enumerate(self.replications):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", cd.CipsdidWarning)
                try:
                    table = self.cell.analyse(
                        [self.seed, self.cell.stream, replication], replication
                    )
                except cd.InputError:
                    continue
            values[index] = np.column_stack([table[name].to_numpy(dtype=float) for name in KEPT])
        return values


def simulate(cells: Sequence[Cell], replications: int, arguments: Namespace) -> list[pd.DataFrame]:
    """Each cell's summary. Finished batches are kept under --out."""
    truths, batches = [cell.truth() for cell in cells], []
    step = 25 if arguments.learners == "glm" else 2
    for start in range(0, replications, step):
        span = range(start, min(start + step, replications))
        batches += [Batch(cell, arguments.seed, span, len(t)) for cell, t in zip(cells, truths)]
    store = arguments.out / "batches"
    found = toolkit.run_batches(batches, store, arguments.n_jobs, arguments.scheduler)
    return [
        summarise(cell, np.concatenate(found[index :: len(cells)]), truths[index])
        for index, cell in enumerate(cells)
    ]


def summarise(cell: Cell, values: Any, truths: pd.DataFrame | None = None) -> pd.DataFrame:
    """Over every replication that gave a number; `supported_coverage`, over those not flagged."""
    table = cell.truth() if truths is None else truths
    truth = table["truth"].to_numpy()
    ran = ~np.isnan(values[:, 0, -1])
    along = [name for name in table if name not in ("truth", "parameter", "event_time")]
    curve = table.groupby(along, dropna=False).ngroup().to_numpy()
    table = table.assign(replications=int(ran.sum()), refused=int((~ran).sum()))
    if ran.any():
        estimate, error, low, high, band_low, band_high, p_value, supported = values[ran].transpose(
            2, 0, 1
        )
        covered, inside = (
            (low <= truth) & (truth <= high),
            (band_low <= truth) & (truth <= band_high),
        )
        kept = supported.sum(axis=0)
        table = table.assign(
            bias=(estimate - truth).mean(axis=0),
            rmse=np.sqrt(((estimate - truth) ** 2).mean(axis=0)),
            sd=estimate.std(axis=0, ddof=int(ran.sum() > 1)),
            se=error.mean(axis=0),
            coverage=covered.mean(axis=0),
            supported_coverage=(covered * supported).sum(axis=0) / np.where(kept, kept, np.nan),
            band_coverage=[inside[:, curve == each].all(axis=1).mean() for each in curve],
            rejected=(p_value < 0.05).mean(axis=0),
            flagged=1 - supported.mean(axis=0),
        )
    return pd.concat([pd.DataFrame(cell.labels, index=table.index), table], axis=1)


def coverage_verdict(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """Where enough estimates were supported for their coverage to mean something."""
    judged = table[table["flagged"] <= 0.8]
    shares = judged["supported_coverage"]
    missed = [
        f"{', '.join(map(str, row[list(names)].dropna()))} ({row['supported_coverage']:.3f})"
        for _, row in judged[~shares.between(*TARGET)].iterrows()
    ]
    return [
        f"Supported intervals cover {shares.min():.3f} to {shares.max():.3f}, where a fifth are.",
        f"Outside {TARGET[0]} to {TARGET[1]}: {'; '.join(missed) or 'none'}.",
    ]
