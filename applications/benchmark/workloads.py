"""python workloads.py NAME SIZE ANSWER.json: time one analysis of synthetic data, with GLMs.

It imports no other file of the benchmark, so that it can run against any checkout.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import cipsdid_sl as cd

COVARIATES = list("abcde")
PERIODS, COHORTS = 10, (3, 4, 6, 7, 9)


def _two_periods(cluster: Any, rng: np.random.Generator) -> pd.DataFrame:
    x = rng.standard_normal((len(cluster), len(COVARIATES)))
    treated = rng.random(len(x)) < expit(0.2 * x.sum(axis=1))
    peers = np.bincount(cluster)[cluster] - 1
    share = (np.bincount(cluster, treated)[cluster] - treated) / np.maximum(peers, 1)
    change = 0.3 * treated + 0.2 * share + x[:, 0] + rng.standard_normal(len(x))
    return pd.DataFrame(x, columns=COVARIATES).assign(id=cluster, treated=treated, y=change)


def households(units: int) -> pd.DataFrame:
    """Clusters of one to three."""
    rng = np.random.default_rng(0)
    return _two_periods(np.repeat(np.arange(units), rng.integers(1, 4, units))[:units], rng)


def villages(count: int) -> pd.DataFrame:
    """Clusters of 100 to 200."""
    rng = np.random.default_rng(0)
    return _two_periods(np.repeat(np.arange(count), rng.integers(100, 201, count)), rng)


def staggered(units: int) -> pd.DataFrame:
    """Units without peers, in five cohorts or never treated, with one row for each period."""
    rng = np.random.default_rng(0)
    a, b, level = rng.standard_normal((3, units))
    ever = rng.random(units) < expit(0.8 + 0.4 * a - 0.3 * b)
    first = ever * rng.choice(COHORTS, units)
    unit, period = np.repeat(np.arange(units), PERIODS), np.tile(np.arange(PERIODS) + 1, units)
    effect = ever[unit] * (period >= first[unit]) * (0.3 + 0.05 * (period - first[unit]))
    y = level[unit] + period * (0.1 + 0.1 * a + 0.05 * b)[unit] + effect
    y += rng.standard_normal(len(y))
    return pd.DataFrame(
        dict(id=unit + 1, period=period, first=first[unit], y=y, a=a[unit], b=b[unit])
    )


def _scattered(units: int, rng: np.random.Generator) -> pd.DataFrame:
    """About one in nine is treated."""
    x = rng.standard_normal((units, len(COVARIATES)))
    treated = rng.random(units) < expit(-2.2 + 0.2 * x.sum(axis=1))
    change = 0.3 * treated + x[:, 0] + rng.standard_normal(units)
    return pd.DataFrame(x, columns=COVARIATES).assign(id=range(units), treated=treated, y=change)


def linked(units: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Ten links for each unit on average, drawn at random."""
    rng = np.random.default_rng(0)
    return _scattered(units, rng), {"edges": pd.DataFrame(rng.integers(units, size=(5 * units, 2)))}


def located(units: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """On a square whose area grows with the units, so that about ten lie within the last ring."""
    rng = np.random.default_rng(0)
    lat, lon = np.sqrt(units) / 50 * (rng.random((2, units)) - 0.5)
    options = {"coordinates": ("lat", "lon"), "rings_km": [2, 4]}
    return _scattered(units, rng).assign(lat=lat, lon=lon), options


def _by_exposure(data: tuple[pd.DataFrame, dict[str, Any]]) -> dict[str, float]:
    columns = {"unit": "id", "treatment": "treated", "change": "y", "covariates": COVARIATES}
    options: dict[str, Any] = {**columns, **data[1], "learners": "glm", "progress": False}
    cd.exposure_effects(data[0], **options).tidy()
    return {}


def _estimate(frame: pd.DataFrame) -> dict[str, float]:
    """To the estimates and bands, on the default grid of 41 deltas."""
    columns: dict[str, Any] = dict(cluster="id", treatment="treated", change="y")
    cd.estimate(frame, **columns, covariates=COVARIATES, learners="glm", progress=False).tidy()
    return {}


def _event_study(frame: pd.DataFrame, folds: int = 5) -> dict[str, float]:
    """To the estimates by event time and overall. Gives the overall direct effect."""
    study = cd.event_study(
        frame,
        cluster="id",
        unit="id",
        time="period",
        outcome="y",
        first_treated="first",
        covariates=["a", "b"],
        learners="glm",
        folds=folds,
    )
    study.tidy()
    overall = study.overall().query("effect == 'DATT'").iloc[0]
    return {name: float(overall[name]) for name in ("estimate", "std_error")}


WORKLOADS: dict[str, tuple[Callable[[int], Any], Callable[[Any], Any]]] = {
    "households": (households, _estimate),
    "villages": (villages, _estimate),
    "staggered": (staggered, _event_study),
    "unsplit": (staggered, partial(_event_study, folds=1)),
    "links": (linked, _by_exposure),
    "rings": (located, _by_exposure),
}


def main(name: str, size: str, answer: str) -> None:
    make, analyse = WORKLOADS[name]
    frame = make(int(size))
    getattr(cd, "estimate")  # the package loads on first use, which is not timed
    started = time.perf_counter()
    values = analyse(frame)
    found = {"seconds": time.perf_counter() - started, "values": values, "package": cd.__file__}
    Path(answer).write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
