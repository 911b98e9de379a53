"""Coverage of event studies, the size and power of their pretest, and the sensitivity interval."""

from typing import Any

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from .engine import QUIETLY, Cell, coverage_verdict

REPLICATIONS = 600
TITLE = "Event studies on a synthetic staggered panel with spillovers and growing effects"
CLUSTERS = 1000
EFFECTS = ("DATT", "SATT")
PLANTED = 0.1  # by how much those who are ever treated drift in each period


class Study(Cell):
    """Its design is the size of the planted drift, which is the same before treatment and after."""

    def sample(self, seed: Any) -> "cd.synthetic.Staggered":
        return cd.synthetic.staggered(CLUSTERS, seed, drift=self.design)

    def truth(self) -> pd.DataFrame:
        table = self.sample(0).truth(comparison=self.options["comparison"])
        table = table[table["effect"].isin(EFFECTS)][["effect", "event_time", "truth"]]
        by_time, overall = table.dropna(), table[table["event_time"].isna()]
        parts = {
            "event time": by_time,
            "overall": overall,
            "pretest": overall.assign(truth=np.nan),
            "m = 1": by_time[by_time["event_time"] >= 0],
        }
        return pd.concat(
            [part.assign(kind=kind) for kind, part in parts.items()], ignore_index=True
        )

    def analyse(self, data_seed: list[int], seed: int) -> pd.DataFrame:
        sample = self.sample(data_seed)
        study = cd.event_study(sample.frame, **sample.columns, **self.options, seed=seed, **QUIETLY)
        return pd.concat([study.tidy(), study.overall(), study.pretest(), study.sensitivity(1)])


def cells(learners: Any) -> list[Cell]:
    designs = {
        "not yet treated": (0.0, "not-yet"),
        "never treated, with a drift": (PLANTED, "never"),
    }
    return [
        Study(
            {"design": name},
            drift,
            dict(learners=learners, comparison=others, effects=EFFECTS),
            stream,
        )
        for stream, (name, (drift, others)) in enumerate(designs.items())
    ]


def finish(summary: pd.DataFrame) -> pd.DataFrame:
    kind = summary["kind"]
    table = summary.assign(
        supported_coverage=summary["supported_coverage"].where(kind != "pretest"),
        band_coverage=summary["band_coverage"].where(kind == "event time"),
        rejected=summary["rejected"].where(kind == "pretest"),
    )
    columns = "design kind effect event_time truth bias sd se supported_coverage band_coverage"
    return table[[*columns.split(), "rejected", "flagged", "replications"]]


def verdict(table: pd.DataFrame) -> list[str]:
    sound = table[
        (table["design"] == "not yet treated") & table["kind"].isin(["event time", "overall"])
    ]
    return coverage_verdict(sound, ["kind", "effect", "event_time"])
