"""Which estimates stay consistent when a model is wrong. A wrong model here is a constant."""

from typing import Any

import pandas as pd
from sklearn.dummy import DummyClassifier, DummyRegressor

from .designs import Design
from .engine import Cell

REPLICATIONS = 500
TITLE = "Bias with a wrong propensity or outcome model, on synthetic data"


def cells(learners: Any) -> list[Cell]:
    wrong = {
        "neither": learners,
        "outcome": (learners, DummyRegressor()),
        "propensity": (DummyClassifier(), learners),
        "both": (DummyClassifier(), DummyRegressor()),
    }
    return [
        Cell(
            {"wrong_model": name, "clusters": size},
            Design(size, (1, 2), take_up=(0, 0.3, 0.8), trend=(0.3, 0.5), spillover=0.6),
            {"learners": stack, "peer_law": "product", "delta": [2], "alpha": [0.5]},
            stream=size,
        )
        for name, stack in wrong.items()
        for size in (1000, 4000)
    ]


def finish(summary: pd.DataFrame) -> pd.DataFrame:
    summary = summary[summary["effect"] != "TATT"]
    table = summary.assign(bias_se=summary["sd"] / summary["replications"] ** 0.5)
    columns = [
        "wrong_model",
        "policy",
        "effect",
        "clusters",
        "truth",
        "bias",
        "bias_se",
        "coverage",
    ]
    return table.sort_values(["policy", "effect"], kind="stable")[[*columns, "replications"]]


def verdict(table: pd.DataFrame) -> list[str]:
    largest = table[table["clusters"] == table["clusters"].max()]
    biased = largest[largest["bias"].abs() > 4 * largest["bias_se"]]
    listed = [f"{r.policy} {r.effect} with {r.wrong_model} wrong" for r in biased.itertuples()]
    return [f"Bias beyond four Monte Carlo errors in the largest samples: {'; '.join(listed)}."]
