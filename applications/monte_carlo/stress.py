"""Coverage of the default settings where effects vary, take-up is dependent, or overlap is poor."""

from typing import Any

import pandas as pd

import cipsdid_sl as cd

from . import worlds
from .engine import QUIETLY, Cell, coverage_verdict
from .truths import population
from .worlds import World

REPLICATIONS = 600
TITLE = "Coverage of supported 95% intervals on synthetic data with varying effects"
DELTAS = [0.5, 1, 2]
EFFECTS = ("DATT", "SATT")
DESIGNS = {
    "heads and spouses": worlds.Roles(),
    "the same, with a few trios": worlds.Roles(larger=0.002),
    "dependence by covariate": World(2000, (2, 5), luck=(0, 0.7)),
    "unequal counties": worlds.Counties(),
    "villages": worlds.Villages(),
    "many covariates": World(300, (2, 3), idle=8),
    "households": World(),
    "dependent households": World(1500, (2, 3), luck=(0.5, 0.5)),
    "one place": worlds.OnePlace(log_odds=-2.2),
    "one place, with a leak": worlds.OnePlace(leak=0.1),
    "saturation": worlds.Saturation(),
    "classrooms, 2 less 1": World(300, (20, 20), log_odds=-0.9),
    "weak overlap": worlds.WeakOverlap(),
    "earnings": worlds.Earnings(),
    # No default was chosen with these in view.
    "three arms in twenties": worlds.Saturation(250, (15, 25), arms=(0, 0.15, 0.4)),
    "hamlets": worlds.Villages(300, (8, 25), log_odds=-2.3),
    "dependence falling in z": World(1200, (1, 6), log_odds=-1, luck=(0.6, 0.2)),
    "twenty counties": worlds.Counties(1000, counties=20, spread=0.8),
}


class Curves(Cell):
    def truth(self) -> pd.DataFrame:
        true = population(self.design)
        rows = [(d, e, true.mean(e, d, "clusters")) for d in DELTAS for e in EFFECTS]
        return pd.DataFrame(rows, columns=["parameter", "effect", "truth"])

    def estimate(self, data_seed: list[int], seed: int) -> "cd.Result":
        options: dict[str, Any] = {**self.design.keywords, **self.options, "effects": EFFECTS}
        return cd.estimate(self.design.frame(data_seed), **options, seed=seed, **QUIETLY)

    def analyse(self, data_seed: list[int], seed: int) -> pd.DataFrame:
        return self.estimate(data_seed, seed).tidy()


class Contrast(Curves):
    def truth(self) -> pd.DataFrame:
        table = super().truth()
        first, second = (table[table["parameter"] == delta] for delta in (2, 1))
        return first.assign(truth=first["truth"] - second["truth"].to_numpy())

    def analyse(self, data_seed: list[int], seed: int) -> pd.DataFrame:
        table = self.estimate(data_seed, seed).contrast(2, 1)
        return table.assign(band_low=table["conf_low"], band_high=table["conf_high"])


def cells(learners: Any) -> list[Cell]:
    options = {"learners": learners, "delta": DELTAS, "observed": False}
    return [
        (Contrast if "less" in name else Curves)({"design": name}, world, options, stream)
        for stream, (name, world) in enumerate(DESIGNS.items())
    ]


def finish(summary: pd.DataFrame) -> pd.DataFrame:
    columns = "design effect parameter truth bias sd se supported_coverage flagged replications"
    return summary[columns.split()]


def verdict(table: pd.DataFrame) -> list[str]:
    return coverage_verdict(table, ["design", "effect", "parameter"])
