"""Coverage of the default settings on studies that are drawn at random, by what they have."""

import warnings
from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from .engine import QUIETLY, fitting, sources
from .random_worlds import OUTCOMES, SIZES, TRAITS, RandomWorld
from .truths import Population

REPLICATIONS = 1000
TITLE = "Coverage of supported 95% intervals on synthetic studies drawn at random"
TRUTH_UNITS = 300_000
ESTIMATES = [("policy", "DATT"), ("policy", "SATT"), ("policy", "SATU")]
ESTIMATES += [("observed", "DATT"), ("observed", "TATT"), ("observed", "SATU")]
KEPT = ["supported", "covers", "z"]
SHAPE = 2 * len(ESTIMATES), len(KEPT)  # with room for two subgroups


def analyse(world: RandomWorld, learners: Any, **chosen: Any) -> Any:
    """(subgroups and estimates, KEPT), with NaN for those that the study does not have."""
    keywords, values = world.keywords, np.full(SHAPE, np.nan)
    effects = [effect for allocation, effect in ESTIMATES if allocation == "policy"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cd.CipsdidWarning)
        options = dict(learners=learners, effects=effects, observed=True, **QUIETLY)
        result = cd.estimate(world.sample(), **keywords, **options, **chosen)
    true = Population(world, TRUTH_UNITS, [*world.key, 2])
    columns = true.people.columns
    for row in pd.concat([result.tidy(), result.observed]).itertuples():
        estimate = "observed" if row.policy == "observed" else "policy", row.effect
        if estimate in ESTIMATES and (row.effect == "DATT" or world.drawn.sizes != "no peers"):
            subgroup = getattr(row, "group", None)
            among = columns["counts"] & (subgroup is None or columns["female"] == subgroup)
            policy = None if row.policy == "observed" else row.parameter
            truth = true.mean(
                row.effect, policy, keywords["average"], among, row.policy == "type_b"
            )
            covers = row.conf_low <= truth <= row.conf_high
            z = (row.estimate - truth) / (row.std_error or np.nan)
            place = len(ESTIMATES) * (subgroup or 0) + ESTIMATES.index(estimate)
            values[place] = row.supported, covers, z
    return values


@dataclass(frozen=True)
class Batch:
    learners: Any
    seed: int
    studies: range
    fitting: dict[str, Any]

    @property
    def key(self) -> str:
        return repr((sources(), self.seed, self.studies, self.fitting))

    def __call__(self) -> Any:
        worlds = (RandomWorld(key=(self.seed, number)) for number in self.studies)
        return np.array([analyse(world, self.learners, **self.fitting) for world in worlds])


def _kinds(world: RandomWorld) -> list[str]:
    """The rows of the summary in which a study counts."""
    drawn = world.drawn
    kinds = ["all", f"{drawn.outcome} outcome", f"clusters: {drawn.sizes}", *drawn.traits]
    if world.keywords["se_cluster"] and drawn.counties <= 15:
        kinds.append("15 counties")
    if world.has("fixed effects") and drawn.counties >= 100:
        kinds.append("100 to 300 fixed effects")
    return kinds


def estimates(studies: int, arguments: Namespace) -> pd.DataFrame:
    """A row for each estimate, with the kinds that it is of."""
    step = 10 if arguments.learners == "glm" else 1
    spans = [range(start, min(start + step, studies)) for start in range(0, studies, step)]
    batches = [
        Batch(arguments.learners, arguments.seed, span, fitting(arguments)) for span in spans
    ]
    found = toolkit.run_batches(
        batches, arguments.out / "batches", arguments.n_jobs, arguments.scheduler
    )
    rows = []
    for number, values in enumerate(np.concatenate(found)):
        world = RandomWorld(key=(arguments.seed, number))
        for (allocation, effect), kept in zip(2 * ESTIMATES, values):
            place = "{} = {:g}".format(*world.drawn.policy)
            own = [f"{effect}, {allocation}"] + ([place] if allocation == "policy" else [])
            rows.append((number, [*_kinds(world), *own], *kept))
    return pd.DataFrame(rows, columns=["study", "kind", *KEPT]).dropna(subset="supported")


def simulate(studies: int, arguments: Namespace) -> pd.DataFrame:
    rows = estimates(studies, arguments).explode("kind")
    supported = rows[rows["supported"] == 1]
    table = pd.DataFrame(
        {
            "estimates": rows.groupby("kind").size(),
            "flagged": 1 - rows.groupby("kind")["supported"].mean(),
            "covers": supported.groupby("kind")["covers"].mean(),
            "beyond_4_se": (supported["z"].abs() > 4).groupby(supported["kind"]).sum(),
            "replications": rows.groupby("kind")["study"].nunique(),
        }
    )
    first = [
        "all",
        *(f"{name} outcome" for name in OUTCOMES),
        *(f"clusters: {n}" for n in SIZES),
        *TRAITS,
    ]
    order = [kind for kind in dict.fromkeys([*first, *table.index]) if kind in table.index]
    return table.loc[order].rename_axis("kind").reset_index()


def verdict(table: pd.DataFrame) -> list[str]:
    whole, worst = table.iloc[0], table.loc[table["covers"].idxmin()]
    return [
        f"Supported intervals cover {whole['covers']:.3f}, and {whole['flagged']:.3f} of the "
        f"estimates are flagged. The lowest coverage is {worst['covers']:.3f}: {worst['kind']}."
    ]
