"""Coverage of the effects beyond the paper's, under survey weights, attrition and in villages."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import cipsdid_sl as cd

from . import worlds
from .engine import QUIETLY, Cell, coverage_verdict
from .truths import population

REPLICATIONS = 600
TITLE = "Coverage of supported 95% intervals for each kind of effect, on synthetic data"
DESIGNS = {
    "survey weights": worlds.Oversampled(),
    "attrition": worlds.Attrition(),
    "half with a programme": worlds.Programme(),
    "the same, as a covariate": worlds.Programme(is_known=True),
}
DELTA, REFERENCE = 1.25, 1.0
POLICY_EFFECTS, OBSERVED_EFFECTS = ("DATT", "SATT", "SATU"), ("DATT", "SATT", "TATT", "SATU")
ESTIMANDS: dict[str, dict[str, Any]] = {
    "clusters": {},
    "units": {"average": "units"},
    "with peers": {"with_peers": True},
    "by the sign of x": {"by": "high"},
    "from a reference": {"reference": REFERENCE},
}


class Estimands(Cell):
    def asked(self) -> Iterator[tuple[str, dict[str, Any]]]:
        nobody_is_alone = self.design.sizes[0] > 1
        return (
            each for each in ESTIMANDS.items() if each[0] != "with peers" or not nobody_is_alone
        )

    def truth(self) -> pd.DataFrame:
        true, rows = population(self.design), []
        for name, estimand in self.asked():
            average, among = (
                estimand.get("average", "clusters"),
                true.people.size > ("with_peers" in estimand),
            )
            high = true.people.x > 0
            groups = {"low": ~high, "high": high} if "by" in estimand else {"all": among}
            for group, units in groups.items():
                for effect in POLICY_EFFECTS:
                    value = true.mean(effect, DELTA, average, units)
                    if "reference" in estimand:
                        value -= true.mean(effect, REFERENCE, average, units)
                    rows.append((name, "policy", group, effect, value))
            for group, units in groups.items() if "reference" not in estimand else ():
                for effect in OBSERVED_EFFECTS:
                    rows.append(
                        (name, "observed", group, effect, true.mean(effect, None, average, units))
                    )
        return pd.DataFrame(rows, columns=["estimand", "allocation", "group", "effect", "truth"])

    def analyse(self, data_seed: list[int], seed: int) -> pd.DataFrame:
        frame, keywords = self.design.frame(data_seed), self.design.keywords
        options = keywords | self.options | {"covariates": [*keywords["covariates"], "high"]}
        result = cd.estimate(
            frame.assign(high=1 * (frame["x"] > 0)), **options, seed=seed, **QUIETLY
        )
        tables = []
        for _, estimand in self.asked():
            answer = result.evaluate(**estimand) if estimand else result
            tables += (
                [answer.tidy()] if "reference" in estimand else [answer.tidy(), answer.observed]
            )
        return pd.concat(tables)


def cells(learners: Any) -> list[Cell]:
    options = dict(learners=learners, delta=DELTA, effects=POLICY_EFFECTS, observed=True)
    return [
        Estimands({"design": name}, world, options, stream)
        for stream, (name, world) in enumerate(DESIGNS.items())
    ]


LABELS = ["design", "estimand", "allocation", "group", "effect"]


def finish(summary: pd.DataFrame) -> pd.DataFrame:
    return summary[LABELS + "truth bias sd se supported_coverage flagged replications".split()]


def verdict(table: pd.DataFrame) -> list[str]:
    return coverage_verdict(table, LABELS)
