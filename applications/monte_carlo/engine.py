"""Running replications in batches: in parallel, and from where an earlier run left off."""

import hashlib
import warnings
from argparse import Namespace
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable, Sequence

import numpy as np
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

KEPT = ["estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high", "supported"]


@dataclass(frozen=True, eq=False)
class Cell:
    """One design, analysed one way."""

    labels: dict[str, Any]
    design: Callable[[Any], "cd.synthetic.Sample"]
    options: dict[str, Any]  # for `estimate`, the grid and the learners among them
    stream: int  # cells with the same number see the same random data

    def truth(self) -> pd.DataFrame:
        grids = {name: self.options.get(name, ()) for name in ("delta", "alpha")}
        return self.design(0).truth(**grids)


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
        return repr((_sources(), cell.design, options, cell.stream, self.seed, self.replications))

    def __call__(self) -> Any:
        return self.run().ravel()

    def run(self) -> Any:
        """(replications, rows of `tidy`, KEPT), with NaN where the data were refused."""
        values = np.full((len(self.replications), self.rows, len(KEPT)), np.nan)
        for index, replication in enumerate(self.replications):
            sample = self.cell.design([self.seed, self.cell.stream, replication])
            options = {**sample.columns, **self.cell.options}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", cd.CipsdidWarning)
                try:
                    result = cd.estimate(
                        sample.frame, **options, seed=replication, n_jobs=1, progress=False
                    )
                except cd.InputError:
                    continue
            values[index] = result.tidy()[KEPT].to_numpy(dtype=float)
        return values


@lru_cache(maxsize=1)
def _sources() -> str:
    """A hash of the studies' own code."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def simulate(cells: Sequence[Cell], replications: int, arguments: Namespace) -> list[Any]:
    """Each cell's (replications, rows, KEPT) results. Finished batches are kept under --out."""
    batches = []
    for cell in cells:
        step, rows = 25 if arguments.learners == "glm" else 2, len(cell.truth())
        for start in range(0, replications, step):
            span = range(start, min(start + step, replications))
            batches.append(Batch(cell, arguments.seed, span, rows))
    store = arguments.out / "batches"
    found = toolkit.run_batches(batches, store, arguments.n_jobs, arguments.scheduler)
    shaped = [each.reshape(-1, batch.rows, len(KEPT)) for each, batch in zip(found, batches)]
    return [np.concatenate([v for v, b in zip(shaped, batches) if b.cell is c]) for c in cells]


def summarise(cell: Cell, values: Any) -> pd.DataFrame:
    """Bias, spread and coverage of DATT and SATT, over every replication that gave a number."""
    table = cell.truth()
    truth = table["truth"].to_numpy()
    ran = ~np.isnan(values[:, 0, 0])
    table = table.assign(replications=int(ran.sum()), refused=int((~ran).sum()))
    if ran.any():
        estimate, error, low, high, band_low, band_high, supported = values[ran].transpose(2, 0, 1)
        inside = (band_low <= truth) & (truth <= band_high)
        curve = table.groupby(["policy", "effect"]).ngroup().to_numpy()
        table = table.assign(
            bias=(estimate - truth).mean(axis=0),
            rmse=np.sqrt(((estimate - truth) ** 2).mean(axis=0)),
            sd=estimate.std(axis=0, ddof=int(ran.sum() > 1)),
            se=error.mean(axis=0),
            coverage=((low <= truth) & (truth <= high)).mean(axis=0),
            band_coverage=[inside[:, curve == each].all(axis=1).mean() for each in curve],
            flagged=1 - supported.mean(axis=0),
        )
    labelled = pd.concat([pd.DataFrame(cell.labels, index=table.index), table], axis=1)
    return labelled[labelled["effect"] != "TATT"]
