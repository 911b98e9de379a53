"""Running replications in batches: in parallel, and from where an earlier run left off."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Sequence

import numpy as np
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl.nuisance import archive
from cipsdid_sl.files import write_file
from cipsdid_sl.learners.identity import identify
from cipsdid_sl.learners.stack import make_stack
from cipsdid_sl.nuisance.checkpoint import code_digest
from cipsdid_sl.nuisance.workers import Workers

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

    def __call__(self) -> Any:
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


def simulate(
    cells: Sequence[Cell], replications: int, seed: int, workers: Workers, store: Path
) -> list[Any]:
    """Each cell's (replications, rows, KEPT) results. Finished batches are kept in `store`."""
    paths: dict[Batch, Path] = {}
    for cell in cells:
        stack = make_stack(cell.options["learners"], workers)
        known = identify(code_digest(), stack.installations, stack.propensity, stack.outcome)
        sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
        options = {name: value for name, value in cell.options.items() if name != "learners"}
        key = identify(known, sources, repr(cell.design), options, cell.stream, seed)
        step = 1 if stack.propensity.inner_folds or stack.outcome.inner_folds else 25
        rows = len(cell.truth())
        for start in range(0, replications, step):
            span = range(start, min(start + step, replications))
            paths[Batch(cell, seed, span, rows)] = (
                store / f"{key[:32]}-{span.start}-{span.stop}.zip"
            )

    done = {}
    for batch, path in paths.items():
        try:
            done[batch] = archive.unpack(path)[1]["values"]
        except archive.DAMAGE:
            pass  # not there, or cut short: run it
    waiting = [batch for batch in paths if batch not in done]

    def finished(index: int, values: Any) -> None:
        done[waiting[index]] = values
        write_file(paths[waiting[index]], archive.pack({"data": "synthetic"}, {"values": values}))

    workers.run(waiting, finished, f"batches of replications ({len(done)} reused)")
    return [np.concatenate([done[b] for b in paths if b.cell is cell]) for cell in cells]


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
