"""The paper's Monte Carlo table, beside its published values."""

from pathlib import Path
from typing import Any

import pandas as pd

from cipsdid_sl import toolkit

from .designs import PaperDesign
from .engine import Cell

REPLICATIONS = 2000
TITLE = "The paper's simulation design (synthetic data), beside the published values"
# From the Monte Carlo table of Li and Matsushita.
PUBLISHED = Path(__file__).with_name("published.csv")
KEYS = ["policy", "effect", "parameter", "clusters"]
MEASURES = ["bias", "rmse", "sd", "se", "coverage"]
PANELS = {
    ("cips", "DATT"): "Panel A. CIPS direct effect",
    ("cips", "SATT"): "Panel B. CIPS spillover effect",
    ("type_b", "DATT"): "Panel C. Type-B direct effect",
    ("type_b", "SATT"): "Panel D. Type-B spillover effect",
}


def cells(learners: Any) -> list[Cell]:
    options = dict(preset="paper", learners=learners, delta=[0.5, 1, 2], alpha=[0.25, 0.5, 0.75])
    return [Cell({"clusters": size}, PaperDesign(size), options, size) for size in (1000, 2000)]


def finish(summary: pd.DataFrame) -> pd.DataFrame:
    both = summary.merge(pd.read_csv(PUBLISHED), on=KEYS, suffixes=("", "_published"))
    pairs = [name + end for name in ("truth", *MEASURES) for end in ("", "_published")]
    return both.sort_values(KEYS)[[*KEYS, *pairs, "flagged", "replications"]]


def verdict(table: pd.DataFrame) -> list[str]:
    def difference(name: str) -> float:
        return float((table[name] - table[f"{name}_published"]).abs().max())

    same = (table["truth"].round(3) == table["truth_published"]).sum()
    return [
        f"{same} of {len(table)} truths equal the published ones to three decimals.",
        f"Largest absolute bias: {table['bias'].abs().max():.4f}.",
        f"Largest differences from the published values: SD {difference('sd'):.4f}, "
        f"SE {difference('se'):.4f}, coverage {difference('coverage'):.4f}.",
    ]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def to_latex(table: pd.DataFrame) -> str:
    names = ["Bias", "RMSE", "SD", "SE", "Cov."]
    sizes = [rf"\multicolumn{{5}}{{c}}{{$M={size}$}}" for size in table["clusters"].unique()]
    head = [
        _row(["", "", *sizes]),
        r"\cmidrule(lr){3-7}\cmidrule(lr){8-12}",
        _row(["Policy", "Truth", *names, *names]),
    ]
    body = []
    for key, panel in table.groupby(["policy", "effect"]):
        body.append(_row([rf"\multicolumn{{12}}{{l}}{{\emph{{{PANELS[key]}}}}}"]))
        for parameter, rows in panel.groupby("parameter"):
            for end, label in (("", f"${parameter:.2f}$"), ("_published", r"\emph{published}")):
                values = rows[[name + end for name in MEASURES]].to_numpy().ravel().tolist()
                values.insert(0, rows["truth" + end].iloc[0])
                body.append(_row([label, *(f"${round(v, 3) + 0.0:.3f}$" for v in values)]))
    notes = f"{table['replications'].min():,} replications. Published values: Li and Matsushita."
    return toolkit.latex_table(TITLE, r"l*{11}{@{\hspace{4pt}}r}", head, body, notes)
