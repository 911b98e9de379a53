"""Synthetic samples and small conveniences that the tests share."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import root
from scipy.special import expit, ndtr

import cipsdid_sl as cd

ROOT = Path(__file__).parents[1]
FIXTURES = Path(__file__).with_name("fixtures")
COLUMNS = dict(
    cluster="hh", unit="member", treatment="d", pre="y0", post="y1", covariates=["x", "z"]
)
# With these, the estimator is the paper's in all but what the other settings change.
UNCORRECTED = dict(
    positions="pooled",
    weighting="raw",
    interactions="none",
    peer_model="plain",
    outcome_range="free",
    support="basic",
    missing="drop-cluster",
    observed=False,
)
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high", "p_value"]


def households(clusters=300, sizes=(1, 2, 3), seed=0, odds=0.0, slope=0.5, shared=0.0):
    """DATT is 0.5, and each treated peer adds 0.2. `shared` is the correlation of members' luck."""
    rng = np.random.default_rng(seed)
    size = np.resize(sizes, clusters)
    hh = np.repeat(np.arange(clusters), size)
    x, z = rng.standard_normal(len(hh)), rng.standard_normal(clusters)[hh]
    luck = np.sqrt(shared) * rng.standard_normal(clusters)[hh]
    luck += np.sqrt(1 - shared) * rng.standard_normal(len(hh))
    d = (ndtr(luck) < expit(odds + slope * x + 0.2 * z)).astype(int)
    y0 = rng.standard_normal(len(hh))
    y1 = y0 + 0.5 * d + 0.2 * (np.bincount(hh, d)[hh] - d) + 0.4 * x + rng.standard_normal(len(hh))
    member = np.concatenate([np.arange(n) for n in size]) + 1
    fold = rng.permutation(clusters)[hh] % 3
    return pd.DataFrame(dict(hh=hh + 1, member=member, d=d, y0=y0, y1=y1, x=x, z=z, fold=fold))


def as_long(frame, group_flag=False):
    before = frame.assign(year=2011, y=frame["y0"], d=frame["d"] * group_flag)
    after = frame.assign(year=2013, y=frame["y1"], x=frame["x"] + frame["d"])
    return pd.concat([after, before], ignore_index=True).drop(columns=["y0", "y1"])


LONG = dict(pre=None, post=None, outcome="y", time="year")


def run(frame, **options):
    quick = dict(learners="glm", delta=[0.5, 1, 2], n_jobs=1, progress=False)
    return cd.estimate(frame, **{**COLUMNS, **quick, **options})


def study(frame, **options):
    """Of a table with the columns of `cd.synthetic.staggered`."""
    quick = dict(learners="glm", n_jobs=1, progress=False)
    return cd.event_study(frame, **{**cd.synthetic.staggered(1).columns, **quick, **options})


def towns(units=600, seed=0):
    """On a square of 550 km, in 60 districts with three arms. Also links between near towns."""
    rng = np.random.default_rng(seed)
    lat, lon = 40 + 5 * rng.random(units), 6.5 * rng.random(units) - 100
    x, y0, noise = rng.standard_normal((3, units))
    d, district = 1 * (rng.random(units) < expit(0.4 * x - 1.5)), np.arange(units) % 60
    frame = pd.DataFrame(dict(id=np.arange(units) + 1, district=district, arm=district % 3))
    frame = frame.assign(lat=lat, lon=lon, x=x, d=d, y0=y0, y1=y0 + 0.5 * d + 0.4 * x + noise)
    return frame, pd.DataFrame(np.argwhere(np.triu(kilometres(frame) < 22, 1)) + 1)


def kilometres(frame):
    """Between every two rows, by the haversine formula."""
    lat, lon = (np.radians(frame[name].to_numpy())[:, None] for name in ("lat", "lon"))
    half = (
        np.sin((lat - lat.T) / 2) ** 2
        + np.cos(lat) * np.cos(lat.T) * np.sin((lon - lon.T) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(half))


RINGS = dict(coordinates=("lat", "lon"), rings_km=[15, 30])
ARMS = dict(cluster="district", exposure="arm")


def by_exposure(frame, **options):
    """Of a table like that of `towns`."""
    columns = dict(unit="id", treatment="d", pre="y0", post="y1", covariates=["x"])
    quick = dict(learners="glm", folds=2, n_jobs=1, progress=False)
    return cd.exposure_effects(frame, **{**columns, **quick, **options})


def assert_same(first, second, tolerance=0.0):
    """An event study's cohorts may be spelled otherwise."""
    first, second = (
        each.tidy().drop(columns="cohorts", errors="ignore") for each in (first, second)
    )
    pd.testing.assert_frame_equal(first.drop(columns=NUMBERS), second.drop(columns=NUMBERS))
    np.testing.assert_allclose(first[NUMBERS], second[NUMBERS], rtol=0, atol=tolerance)


def assert_estimates(folder, result):
    found = pd.read_csv(folder / "estimates.csv")
    pd.testing.assert_frame_equal(found, result.tidy(), rtol=0, atol=1e-12, check_dtype=False)


def row(result, effect, parameter=1.0):
    table = result.tidy()
    return table[(table["effect"] == effect) & (table["parameter"] == parameter)].iloc[0]


def flat(text):
    """Without the line breaks of a summary."""
    return " ".join(str(text).split())


def log_odds(x, y):
    """Fitted by maximum likelihood, with SciPy's root finder."""
    x, y = np.column_stack([np.ones(len(x)), x]), np.asarray(y, dtype=float)
    return x @ root(lambda slopes: x.T @ (y - expit(x @ slopes)), np.zeros(x.shape[1])).x


def staggered_panel(cluster, starts, waves, direct, spillover, seed=0):
    """Waves count from 1. `direct` is a function of the cluster's size; `spillover` is per peer."""
    rng, size = np.random.default_rng(seed), np.bincount(cluster)[cluster]
    member = np.arange(len(cluster)) - np.searchsorted(cluster, cluster)
    units = pd.DataFrame(dict(household=cluster, member=member, start=starts * (starts <= waves)))
    parts = []
    for wave in range(1, waves + 1):
        treated = 1 * (starts <= wave)
        effect = direct(size) * treated + spillover * (
            np.bincount(cluster, treated)[cluster] - treated
        )
        noise = 0.5 * rng.standard_normal(len(cluster))
        parts.append(units.assign(wave=wave, enrolled=treated, income=0.1 * wave + effect + noise))
    return pd.concat(parts, ignore_index=True)
