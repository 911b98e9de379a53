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
# By how much those who are ever treated drift in each period, and by how much that slope changes.
DRIFT, BEND = 0.1, 0.03


class Study(Cell):
    """Its design is the restriction whose bound the planted violation lies on, if there is one."""

    def sample(self, seed: Any) -> "cd.synthetic.Staggered":
        sample = cd.synthetic.staggered(CLUSTERS, seed, drift=DRIFT * (self.design != "none"))
        if self.design == "smooth":
            since_base = sample.frame.eval("(first_year > 0) * ((year - first_year) / 2 + 1)")
            sample.frame["income"] += BEND * since_base**2 / 2
        return sample

    def truth(self) -> pd.DataFrame:
        table = self.sample(0).truth().query("effect in @EFFECTS")
        by_time, overall = table.dropna(), table[table["event_time"].isna()]
        parts = {
            "event time": by_time,
            "overall": overall,
            "pretest": overall.assign(truth=np.nan),
            "sensitivity": by_time[by_time["event_time"] >= 0],
            "overall sensitivity": overall,
        }
        return pd.concat(
            [part.assign(kind=kind) for kind, part in parts.items()], ignore_index=True
        )

    def analyse(self, data_seed: list[int], seed: int) -> pd.DataFrame:
        sample = self.sample(data_seed)
        study = cd.event_study(sample.frame, **sample.columns, **self.options, seed=seed, **QUIETLY)
        bound = (BEND, "smooth") if self.design == "smooth" else (1, "relative")
        allowing = [study.sensitivity(*bound, overall=overall) for overall in (False, True)]
        return pd.concat([study.tidy(), study.overall(), study.pretest(), *allowing])


def cells(learners: Any) -> list[Cell]:
    designs = {
        "not yet treated": ("none", "not-yet"),
        "never treated, with a drift": ("relative", "never"),
        "never treated, with a bending drift": ("smooth", "never"),
    }
    options = dict(learners=learners, effects=EFFECTS, observed=False)
    return [
        Study({"design": name}, violation, dict(options, comparison=others), stream)
        for stream, (name, (violation, others)) in enumerate(designs.items())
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
    is_sound = (table["design"] == "not yet treated") & table["kind"].isin(
        ["event time", "overall"]
    )
    return (
        coverage_verdict(table[is_sound], ["kind", "effect", "event_time"])
        if is_sound.any()
        else []
    )
