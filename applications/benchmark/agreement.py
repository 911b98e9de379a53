"""How the native stack's risks and estimates compare with R's, and short stacks' with full ones'.

The native stack was tuned with the demo's sample and seed 0 of `nonlinear` in view. The fresh
samples are drawn from other seeds, and `thresholds` is a design that played no part in it.
"""

import os
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import cipsdid_sl as cd

from .bench import Bench
from .measure import Figure

NLSY = "nlsy79_siblings_1982_1987.csv"
TRUE_DATT = 0.5
ENSEMBLES = ("r", "native")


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


def thresholds(seed: int, clusters: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Synthetic data with steps, a skewed covariate, one that is idle, and heavy-tailed noise."""
    rng = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(clusters), rng.integers(1, 3, clusters))
    a, idle = rng.standard_normal((2, len(cluster)))
    b, c = rng.lognormal(0, 0.7, len(a)), rng.integers(0, 2, len(a))
    hidden = 0.8 * (a > 0.5) - 0.7 * c * (b > 1) + 0.4 * np.log(b)
    treated = rng.random(len(a)) < expit(hidden)
    exposure = np.bincount(cluster, treated)[cluster] - treated
    change = TRUE_DATT * treated + 0.3 * exposure + hidden + rng.standard_t(5, len(a))
    frame = pd.DataFrame(dict(id=cluster, treated=treated, change=change, a=a, b=b, c=c, d=idle))
    return frame, dict(cluster="id", treatment="treated", change="change", covariates=list("abcd"))


def _at_one(result: Any) -> pd.DataFrame:
    return result.evaluate([1.0]).tidy().set_index("effect")


def _risks(name: str, results: Mapping[str, Any]) -> Iterator[Figure]:
    native, r = results["native"], results["r"]
    for nuisance in ("propensity", "outcome"):
        ratio = native.diagnostics.risks[nuisance] / r.diagnostics.risks[nuisance]
        yield Figure(f"{name}: native over R, {nuisance} risk", ratio, 1.01)
        for stack in ENSEMBLES:
            short, full = (results[each].diagnostics.risks for each in (f"{stack}, short", stack))
            ratio = short[nuisance] / full[nuisance]
            yield Figure(f"{name}: {stack}, short over full, {nuisance} risk", ratio, 1.01)


def _native_against_r(name: str, results: Mapping[str, Any]) -> Iterator[Figure]:
    yield from _risks(name, results)
    ours, reference = _at_one(results["native"]), _at_one(results["r"])
    differences = (ours["estimate"] - reference["estimate"]).abs() / reference["std_error"]
    for effect in ("DATT", "SATT"):
        yield Figure(f"{name}: native less R, {effect}, in SEs", differences[effect], 0.5)


def _against_truth(name: str, results: Mapping[str, Any]) -> Iterator[Figure]:
    for stack, result in results.items():
        direct = _at_one(result).loc["DATT"]
        error = abs(direct["estimate"] - TRUE_DATT) / direct["std_error"]
        target = None if stack == "glm" else 2
        yield Figure(f"{name}: {stack} less the truth, DATT, in SEs", error, target)


def figures(bench: Bench) -> Iterator[Figure]:
    def fit(frame: pd.DataFrame, columns: dict[str, Any]) -> Mapping[str, Any]:
        options = {**columns, "delta": 1, "n_jobs": 2, "folds": 2 if bench.trial else 5}
        compare = partial(cd.compare, frame, **options, progress=False)
        full = {name: bench.stack(name) for name in (*ENSEMBLES, "glm")}
        short = {f"{name}, short": bench.stack(name) for name in ENSEMBLES}
        return {
            **compare(learners=full).results,
            **compare(learners=short, stacking="short").results,
        }

    demo = {stack: bench.command(stack, False).result for stack in ENSEMBLES}
    demo |= {f"{stack}, short": bench.command(stack, False, True).result for stack in ENSEMBLES}
    yield from _native_against_r("demo", demo)

    pension = cd.synthetic.pension(bench.seed)
    frame = pension.frame[pension.frame["household"] <= bench.size(2335, 300)]
    # The peer model changes neither risk, and would only add time.
    results = fit(frame, {**pension.columns, "peer_law": "product"})
    yield from _risks("fresh pension", results)
    drawn = bench.seed, bench.size(2000)
    samples = {"fresh nonlinear": nonlinear(*drawn), "fresh thresholds": thresholds(*drawn)}
    for name, sample in samples.items():
        results = fit(*sample)
        yield from _native_against_r(name, results)
        yield from _against_truth(name, results)

    path = Path(os.environ.get("CIPSDID_TEST_DATA", "")) / NLSY
    if not path.is_file():
        yield Figure.absent("NLSY79", f"set CIPSDID_TEST_DATA to the folder that holds {NLSY}.")
        return
    covariates = ["age_1982", "female", "black", "hispanic", "exp_1982"]
    roles = dict(cluster="hh", unit="id", treatment="d", pre="y_pre", post="y_post")
    results = fit(cd.read_table(path), {**roles, "covariates": covariates})
    yield from _native_against_r("NLSY79", results)
