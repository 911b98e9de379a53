"""How the native stack's risks and estimates compare with R's."""

import os
from pathlib import Path
from typing import Any, Iterator

import numpy as np
import pandas as pd
from scipy.special import expit

import cipsdid_sl as cd
from cipsdid_sl.cli.running import tell

from .measure import Figure

NLSY = "nlsy79_siblings_1982_1987.csv"
TRUE_DATT = 0.5


def nonlinear(seed: int = 0, clusters: int = 2000) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Synthetic data in which a square, a wave and an interaction drive treatment and trend."""
    rng = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(clusters), rng.integers(1, 3, clusters))
    a, b, c = rng.uniform(-2, 2, (3, len(cluster)))
    hidden = 0.6 * (a**2 - 4 / 3) + 0.6 * np.cos(2 * b) + 0.4 * b * c
    treated = rng.random(len(a)) < expit(hidden)
    exposure = np.bincount(cluster, treated)[cluster] - treated
    change = TRUE_DATT * treated + 0.3 * exposure + hidden + rng.standard_normal(len(a))
    frame = pd.DataFrame(dict(id=cluster, treated=treated, change=change, a=a, b=b, c=c))
    return frame, dict(cluster="id", treatment="treated", change="change", covariates=list("abc"))


def _data_sets() -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    demo = cd.synthetic.pension()
    yield "demo", demo.frame, demo.columns
    yield "nonlinear", *nonlinear()
    path = Path(os.environ.get("CIPSDID_TEST_DATA", "")) / NLSY
    if path.is_file():
        covariates = ["age_1982", "female", "black", "hispanic", "exp_1982"]
        roles = dict(cluster="hh", unit="id", treatment="d", pre="y_pre", post="y_post")
        yield "NLSY79", cd.read_table(path), {**roles, "covariates": covariates}
    else:
        tell(f"NLSY79 is not measured: set CIPSDID_TEST_DATA to the folder that holds {NLSY}.")


def figures(scratch: Path) -> Iterator[Figure]:
    for name, frame, columns in _data_sets():
        comparison = cd.compare(frame, **columns, delta=1, n_jobs=2, progress=False)
        risks = comparison.risks().set_index("stack")
        for nuisance in ("propensity", "outcome"):
            ratio = risks.loc["native", nuisance] / risks.loc["r", nuisance]
            yield Figure(f"{name}: native over R, {nuisance} risk", ratio, 1.01)
        gaps = comparison.differences().set_index(["stack", "effect"])["share_of_se"]
        for effect in ("DATT", "SATT"):
            yield Figure(
                f"{name}: native less R, {effect}, in SEs", abs(gaps["native", effect]), 0.5
            )
        if name == "nonlinear":
            for row in comparison.tidy().query("effect == 'DATT'").itertuples():
                error = abs(row.estimate - TRUE_DATT) / row.std_error
                target = None if row.stack == "glm" else 2
                yield Figure(f"nonlinear: {row.stack} less the truth, DATT, in SEs", error, target)
