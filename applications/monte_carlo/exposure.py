"""Coverage of the effects by exposure, with confounding."""

import sys
from typing import Any

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from . import exposure_worlds as worlds
from .engine import QUIETLY, Cell, coverage_verdict

REPLICATIONS = 500
TITLE = "Coverage of supported 95% intervals by exposure, on synthetic data"
TRUTH_UNITS = 2_000_000
IN_CLUSTERS = {"two stages": worlds.TwoStages(), "schools": worlds.Schools()}
ON_THE_MAP = {
    "rings, scattered": worlds.Rings(),
    "links, scattered": worlds.Links(),
    "rings, in regions": worlds.Rings(-3.3, regional=2),
    "links, in regions": worlds.Links(-2.8, regional=2),
    "rings, in regions, wide shocks": worlds.Rings(-3.3, regional=2, reach=4),
    "links, in regions, wide shocks": worlds.Links(-2.8, regional=2, reach=4),
}


class ByExposure(Cell):
    @property
    def rows(self) -> list[tuple[str, Any]]:
        """No spillover has a row at the base level. Nor has an arm in which nobody is treated."""
        levels, base = [*self.design.levels, "all"], self.design.base
        has_treated = isinstance(self.design, worlds.Rings)
        kept = {"DATT": has_treated, "SATT": False, "TATT": has_treated, "SATU": False}
        return [(name, level) for name in kept for level in levels if level != base or kept[name]]

    def truth(self) -> pd.DataFrame:
        """The mean of the units' own effects, over many draws."""
        rng, units = np.random.default_rng(self.stream), 0
        sums: dict[tuple[str, Any], Any] = {}
        while units < TRUTH_UNITS:
            draw = self.design.draw(rng)
            units += len(draw.level)
            for effect, (values, averaged) in draw.effects().items():
                at = {label: draw.level == index for index, label in enumerate(self.design.levels)}
                for label, among in {**at, "all": True}.items():
                    own = values[averaged & among]
                    sums[effect, label] = sums.get((effect, label), 0) + np.r_[own.sum(), len(own)]
        rows = [(*row, sums[row][0] / sums[row][1]) for row in self.rows]
        return pd.DataFrame(rows, columns=["effect", "exposure", "truth"])

    def analyse(self, data_seed: list[int], seed: int) -> pd.DataFrame:
        """A row for every effect at every level. One that has no estimate counts as flagged."""
        frame = self.design.draw(np.random.default_rng(data_seed)).frame()
        columns = {"treatment": "d", "change": "change", "unit": "id", "covariates": ["x", "z"]}
        options: dict[str, Any] = {**columns, **self.design.keywords, **self.options}
        table = cd.exposure_effects(frame, **options, seed=seed, **QUIETLY).tidy()
        table = table.astype({"supported": float}).set_index(["effect", "exposure"])
        return table.reindex(self.rows).fillna({"supported": 0})


def cells(learners: Any) -> list[Cell]:
    designs: dict[str, Any] = {**IN_CLUSTERS, **ON_THE_MAP}
    if worlds.map_folder() is None:
        names = " and ".join(worlds.MAP_FILES)
        print(
            f"For designs on a map, name the folder of {names} in CIPSDID_TEST_DATA.",
            file=sys.stderr,
        )
        designs = IN_CLUSTERS
    return [
        ByExposure({"design": name}, world, {"learners": learners}, stream)
        for stream, (name, world) in enumerate(designs.items())
    ]


def finish(summary: pd.DataFrame) -> pd.DataFrame:
    columns = "design effect exposure truth bias sd se supported_coverage flagged replications"
    return summary[columns.split()]


def verdict(table: pd.DataFrame) -> list[str]:
    return coverage_verdict(table, ["design", "effect", "exposure"])
