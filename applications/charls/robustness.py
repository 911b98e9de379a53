"""How the paper's finding holds up under other settings, weights and averages."""

from dataclasses import dataclass, field
from typing import Any, Callable, Mapping

import pandas as pd

import cipsdid_sl as cd

from .analysis import analyse
from .published import UNSUPPORTED
from .sample import AnalysisSample

PAPER = "The paper's settings"
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]


@dataclass
class Checks:
    parts: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, rows: pd.DataFrame) -> None:
        columns = ["analysis", "effect", *NUMBERS, "supported", "reason"]
        self.parts.append(rows.assign(analysis=name)[columns])

    @property
    def table(self) -> pd.DataFrame:
        return pd.concat(self.parts).sort_values("effect", kind="stable", ignore_index=True)

    def shown(self) -> pd.DataFrame:
        table = self.table
        numbers = {name: (table[name].round(3) + 0.0).map("{:.3f}".format) for name in NUMBERS}
        remark = table["supported"].map({True: "", False: UNSUPPORTED})
        return table[["analysis", "effect"]].assign(**numbers, remark=remark)

    def doubts(self) -> list[str]:
        """Each reason once, after the analyses that it applies to."""
        unsupported = self.table.query("not supported")
        return [
            f"{effect} ({'; '.join(rows['analysis'])}): {reason}."
            for (effect, reason), rows in unsupported.groupby(["effect", "reason"], sort=False)
        ]


def _at_factual_odds(result: "cd.Result") -> pd.DataFrame:
    """DATT and SATT at delta = 1."""
    table = result.tidy().assign(reason=result.diagnostics.support["reason"])
    return table[(table["parameter"] == 1) & table["effect"].isin(["DATT", "SATT"])]


def _other_settings(repeats: int) -> dict[str, dict[str, Any]]:
    return {
        "Fitted peer law": {"peer_law": "fitted"},
        "County-level errors": {"se_cluster": "county"},
        "Fitted peer law, county-level errors": {"peer_law": "fitted", "se_cluster": "county"},
        f"{repeats} repeated splits": {"repeats": repeats},
        "Native learners": {"learners": "native"},
    }


def run(
    sample: AnalysisSample,
    paper: "cd.Result",
    options: Mapping[str, Any],
    repeats: int,
    announce: Callable[[str], None],
) -> Checks:
    """Each analysis departs from `paper` in one way. Their checkpoint lets them share fits."""
    checks = Checks()
    checks.add(PAPER, _at_factual_odds(paper))
    for name, changes in _other_settings(repeats).items():
        announce(name)
        checks.add(name, _at_factual_odds(analyse(sample.frame, **{**options, **changes})))
    return checks
