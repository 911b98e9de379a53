"""The paper's analysis, and how its finding holds up under other settings."""

from typing import Any

import pandas as pd

import cipsdid_sl as cd

from .names import COVARIATES

COLUMNS: dict[str, Any] = {
    "cluster": "household",
    "unit": "member",
    "treatment": "pension",
    "pre": "farm_2011",
    "post": "farm_2013",
    "covariates": COVARIATES,
}
PAPER = "The paper's settings"


def variations(repeats: int) -> dict[str, dict[str, Any]]:
    """Changes from the paper's settings. With a checkpoint, they share the fits that they can."""
    return {
        "Fitted peer law": {"peer_law": "fitted"},
        "County-level errors": {"se_cluster": "county"},
        "Fitted peer law, county-level errors": {"peer_law": "fitted", "se_cluster": "county"},
        f"{repeats} repeated splits": {"repeats": repeats},
        "Native learners": {"learners": "native"},
    }


def analyse(frame: pd.DataFrame, **options: Any) -> "cd.Result":
    return cd.estimate(frame, **COLUMNS, preset="paper", **options)


def at_factual_odds(results: dict[str, "cd.Result"]) -> pd.DataFrame:
    """DATT and SATT at delta = 1 under each analysis."""
    parts = []
    for name, result in results.items():
        table = result.tidy().assign(analysis=name, reason=result.diagnostics.support["reason"])
        parts.append(table[(table["parameter"] == 1) & (table["effect"] != "TATT")])
    columns = ["analysis", "effect", "estimate", "std_error", "conf_low", "conf_high"]
    rows = pd.concat(parts).sort_values("effect", kind="stable")
    return rows[[*columns, "supported", "reason"]]
