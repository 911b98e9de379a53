"""Coverage of the default settings, beside the paper's, on data that stress them."""

from typing import Any

import pandas as pd
from sklearn.dummy import DummyRegressor

from .designs import Design
from .engine import TARGET, Cell

REPLICATIONS = 600
TITLE = "Coverage of 95% intervals and bands on synthetic data"
DELTAS = [2 ** (step / 20) for step in range(-20, 21)]

COUPLES = Design(2335, (1453, 882), take_up=(0.85, 0.1, 0.3), cluster_luck=0.96)
DESIGNS = {
    "shared treatment": COUPLES,
    "shared treatment, constant outcome model": COUPLES,
    "own-covariate confounder": Design(1000, (3, 4, 3), take_up=(0, 0.7, 0), trend=(1, 0)),
    "geometric sizes to 12": Design(1000, tuple(0.6**k for k in range(12)), (-0.8, 0.3, 0.3)),
    "3% treated": Design(5000, (3, 4, 3), take_up=(-3.56, 0.3, 0.3)),
    "county shocks and take-up": Design(2335, (1453, 882), county_luck=0.3, county_shock=0.4),
}


def cells(learners: Any) -> list[Cell]:
    made = []
    for stream, (name, design) in enumerate(DESIGNS.items()):
        stack = (learners, DummyRegressor()) if "constant" in name else learners
        settings = {
            "default": {"se_cluster": "county"} if design.county_shock else {},
            "paper": {"preset": "paper"},
        }
        for label, chosen in settings.items():
            options = {"learners": stack, "delta": DELTAS, **chosen}
            made.append(Cell({"design": name, "settings": label}, design, options, stream))
    return made


def finish(summary: pd.DataFrame) -> pd.DataFrame:
    """One row for each curve: its figures at delta = 1, and then over the grid.

    `lowest` and `highest` are the coverage of supported intervals; `flagged` is the largest share.
    """
    summary = summary[summary["effect"] != "TATT"]
    curve = summary.groupby(["design", "settings", "effect"])
    lowest, highest = (curve["supported_coverage"].transform(end) for end in ("min", "max"))
    table = summary.assign(
        lowest=lowest, highest=highest, flagged=curve["flagged"].transform("max")
    )
    columns = ["design", "settings", "effect", "truth", "bias", "sd", "se", "coverage", "lowest"]
    columns += ["highest", "band_coverage", "flagged", "replications", "refused"]
    return table.loc[table["parameter"] == 1, columns]


def verdict(table: pd.DataFrame) -> list[str]:
    default = table[table["settings"] == "default"]
    shares = default[["lowest", "highest", "band_coverage"]]
    outside = default[~((shares >= TARGET[0]) & (shares <= TARGET[1])).all(axis=1)]
    missed = [f"{row.design} ({row.effect})" for row in outside.itertuples()]
    return [
        f"With the defaults, supported intervals cover {default['lowest'].min():.3f} to "
        f"{default['highest'].max():.3f} over the grid, and bands "
        f"{default['band_coverage'].min():.3f} to {default['band_coverage'].max():.3f}.",
        f"Outside {TARGET[0]} to {TARGET[1]}: {'; '.join(missed) or 'none'}.",
    ]
