"""Coverage of event studies on staggered panels that are drawn at random."""

import warnings
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from .engine import QUIETLY, fitting, sources
from .random_panels import Households, States, Villages

REPLICATIONS = 500
TITLE = "Event studies on synthetic panels drawn at random: what is supported, and how it covers"
WORLDS = {"panels": Households, "villages": Villages, "states": States}
EFFECTS = ("DATT", "SATT", "TATT", "SATU")
MEASURES = ("intervals", "bands", "overall", "pretest")
SHAPE = len(EFFECTS), len(MEASURES), 3  # how many there are, are supported, and cover or reject


def _counts(supported: Any, hits: Any) -> list[int]:
    return [np.size(supported), np.sum(supported), np.sum(supported & hits)]


def analyse(world: Households, learners: Any, **chosen: Any) -> Any:
    """`SHAPE`. Each truth is over the cohorts that the study says it has pooled."""
    values, where = np.zeros(SHAPE), {"observed": world.observed}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cd.CipsdidWarning)
        study = cd.event_study(
            world.sample(), **world.keywords, learners=learners, **QUIETLY, **chosen
        )
    by_time = study.observed if world.observed else study.tidy()
    assert by_time is not None
    cells = study.cells(**where).query("fitted").merge(world.truths())
    for effect, rows in by_time[by_time["std_error"] != 0].groupby("effect"):
        sums = cells[cells["effect"] == effect].groupby("event_time")[["total", "count"]].sum()
        truth = rows["event_time"].map(sums["total"] / sums["count"]).fillna(0)
        overall, pretest = (
            table.set_index("effect").loc[effect]
            for table in (study.overall(**where), study.pretest(**where))
        )
        mean, good = sums["total"].sum() / (sums["count"].sum() or 1), rows["supported"]
        inside = truth.between(rows["band_low"], rows["band_high"])
        values[EFFECTS.index(effect)] = [
            _counts(good, truth.between(rows["conf_low"], rows["conf_high"])),
            _counts(good.any(), inside[good].all()),
            _counts(overall.supported, overall.conf_low <= mean <= overall.conf_high),
            _counts(pretest.supported, pretest.p_value < 0.05),
        ]
    return values


@dataclass(frozen=True)
class Batch:
    learners: Any
    worlds: tuple[Households, ...]
    fitting: dict[str, Any]

    @property
    def key(self) -> str:
        return repr((sources(), self.worlds, self.fitting))

    def __call__(self) -> Any:
        return np.array([analyse(world, self.learners, **self.fitting) for world in self.worlds])


def simulate(studies: int, arguments: Namespace) -> pd.DataFrame:
    worlds = [WORLDS[arguments.study]((arguments.seed, number)) for number in range(studies)]
    step = 10 if arguments.learners == "glm" else 1
    batches = [
        Batch(arguments.learners, tuple(worlds[start : start + step]), fitting(arguments))
        for start in range(0, studies, step)
    ]
    store = arguments.out / "batches"
    found = toolkit.run_batches(batches, store, arguments.n_jobs, arguments.scheduler)
    by_kind: dict[str, list[Any]] = {}
    for world, values in zip(worlds, np.concatenate(found)):
        kinds = dict.fromkeys(["all", world.drawn.kind, *world.drawn.traits], values.sum(axis=0))
        for kind, counts in {**kinds, **dict(zip(EFFECTS, values))}.items():
            by_kind.setdefault(kind, []).extend([counts] if counts.any() else [])
    rows = []
    for kind in sorted(filter(by_kind.get, by_kind), key=lambda kind: (kind != "all", kind)):
        count, supported, hits = np.sum(by_kind[kind], axis=0).T
        shares = dict(zip(MEASURES, hits / np.where(supported, supported, np.nan)))
        flagged = {
            "flagged": 1 - supported[0] / count[0],
            "overall_flagged": 1 - supported[2] / count[2],
        }
        panels = len(by_kind[kind])
        rows.append({"kind": kind, "panels": panels, **shares, **flagged, "replications": studies})
    return pd.DataFrame(rows)


def verdict(table: pd.DataFrame) -> list[str]:
    whole = table.iloc[0]
    return [
        f"Of those that are supported, intervals cover {whole['intervals']:.3f}, bands "
        f"{whole['bands']:.3f} and overall intervals {whole['overall']:.3f}. The pretest rejects "
        f"{whole['pretest']:.3f}."
    ]
