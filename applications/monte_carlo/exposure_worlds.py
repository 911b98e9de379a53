"""Designs with exposure by arm, by cluster, by distance and over links.

Each works out its own levels of exposure, with none of the package's code.
"""

import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit

Array = Any
Random = np.random.Generator
MAP_FILES = "county_centres.csv", "county_adjacency.csv"


@dataclass(frozen=True)
class Draw:
    """Arrays are (units,)."""

    columns: dict[str, Array]  # with x, z and the treatment d
    level: Array  # an index into the design's `levels`
    dose: Array  # that level's strength, which is 0 at the base
    trend: Array  # of the outcome, were nobody treated

    def change(self, own: Any, dose: Any) -> Array:
        """The potential outcomes. Both effects vary with x, and a spillover with own treatment."""
        x = self.columns["x"]
        return self.trend + own * (0.5 + 0.3 * x) + dose * (0.4 + 0.2 * x - 0.2 * own)

    def effects(self) -> dict[str, tuple[Array, Array]]:
        """Each unit's effect, and whether it is among those that are averaged."""
        treated, dose, y = self.columns["d"] == 1, self.dose, self.change
        return {
            "DATT": (y(1, dose) - y(0, dose), treated),
            "SATT": (y(0, dose) - y(0, 0), treated),
            "TATT": (y(1, dose) - y(0, 0), treated),
            "SATU": (y(0, dose) - y(0, 0), ~treated & (dose > 0)),
        }

    def frame(self) -> pd.DataFrame:
        change = self.change(self.columns["d"], self.dose)
        return pd.DataFrame({**self.columns, "id": np.arange(len(change)), "change": change})


def _in_clusters(rng: Random, count: int, sizes: tuple[int, int]) -> tuple[Array, ...]:
    """Each unit's cluster, x and trend; and each cluster's z."""
    cluster = np.repeat(np.arange(count), rng.integers(sizes[0], sizes[1] + 1, count))
    z, shock = rng.normal(size=(2, count))
    x, noise = rng.normal(size=(2, len(cluster)))
    return cluster, x, 0.5 * x + 0.4 * z[cluster] + 0.4 * shock[cluster] + noise, z


@dataclass(frozen=True)
class TwoStages:
    """Villages are drawn into arms by z. Then a fixed share of each is treated, more so by x."""

    villages: int = 240
    levels, base = (0, 40, 80), 0
    keywords = {"cluster": "village", "exposure": "arm"}

    def draw(self, rng: Random) -> Draw:
        village, x, trend, z = _in_clusters(rng, self.villages, (10, 50))
        scores = np.outer(z, [-0.4, 0, 0.4]) + rng.gumbel(size=(self.villages, 3))
        level = scores.argmax(axis=1)[village]
        arm = np.array(self.levels)[level]
        by_village = pd.Series(-0.5 * x + rng.logistic(size=len(x))).groupby(village)
        d = by_village.rank() <= np.round(by_village.transform("size") * arm / 100)
        columns = {"village": village, "arm": arm, "x": x, "z": z[village], "d": 1 * d.to_numpy()}
        return Draw(columns, level, arm / 80, trend)


@dataclass(frozen=True)
class Schools:
    """About half have a programme, more often if they are large or high in z."""

    schools: int = 80
    levels, base = ("none", "some"), "none"
    keywords = {"cluster": "school"}

    def draw(self, rng: Random) -> Draw:
        school, x, trend, z = _in_clusters(rng, self.schools, (200, 800))
        size = (np.bincount(school) - 500) / 300
        has_programme = rng.random(self.schools) < expit(0.5 * z + 0.5 * size)
        d = 1 * (has_programme[school] & (rng.random(len(x)) < expit(-0.8 + 0.5 * x)))
        level = 1 * (np.bincount(school, d)[school] - d > 0)
        columns = {"school": school, "x": x, "z": z[school], "d": d}
        return Draw(columns, level, 1.0 * level, trend + 0.3 * size[school])


def map_folder() -> Path | None:
    """That of the counties' centres and adjacency, which are not shipped."""
    folder = Path(os.environ.get("CIPSDID_TEST_DATA", ""))
    return folder if all((folder / name).is_file() for name in MAP_FILES) else None


@dataclass(frozen=True, eq=False)
class CountyMap:
    centres: pd.DataFrame
    km: Array  # (counties, counties), infinite on the diagonal
    touching: Any  # a sparse 0/1 array

    def shared(self, rng: Random, steps: int) -> Array:
        """A standard normal field, which has been summed over neighbours so many times."""
        weights = _smoother(steps)
        return weights @ rng.normal(size=weights.shape[0])


@lru_cache(maxsize=1)
def county_map() -> CountyMap:
    centres, links = (pd.read_csv(Path(map_folder() or "") / name) for name in MAP_FILES)
    ends = [pd.Index(centres["fips"]).get_indexer(links[name]) for name in ("fips", "neighbour")]
    known, count = np.min(ends, axis=0) >= 0, len(centres)
    touching = sparse.csr_array((np.ones(known.sum()), [e[known] for e in ends]), (count, count))
    lat, lon = (np.radians(centres[name].to_numpy())[:, None] for name in ("lat", "lon"))
    half = np.sin((lat - lat.T) / 2) ** 2
    half += np.cos(lat) * np.cos(lat.T) * np.sin((lon - lon.T) / 2) ** 2
    km = 2 * 6371.0088 * np.arcsin(np.sqrt(half))
    np.fill_diagonal(km, np.inf)
    return CountyMap(centres, km, 1.0 * (touching + touching.T > 0))


def _diagonal(values: Array) -> Any:
    return sparse.dia_array((values[None], [0]), shape=(len(values), len(values))).tocsr()


@lru_cache(maxsize=4)
def _smoother(steps: int) -> Any:
    touching = county_map().touching
    weights = identity = _diagonal(np.ones(touching.shape[0]))
    for _ in range(steps):
        weights = (touching + identity) @ weights
    return _diagonal(np.ravel(weights.power(2).sum(axis=1)) ** -0.5) @ weights


@dataclass(frozen=True)
class Rings:
    """On the counties' map. Neighbours share half the variance of shocks, and z is regional."""

    log_odds: float = -2.3
    regional: float = 0.0  # the spread in the log-odds of treatment that nearby counties share
    reach: int = 1  # in links, of a shock
    levels, base = ("0 to 50 km", "50 to 100 km", "over 100 km"), "over 100 km"

    @property
    def keywords(self) -> dict[str, Any]:
        return {"coordinates": ("lat", "lon"), "rings_km": [50, 100]}

    def exposure(self, treated: Array) -> tuple[Array, Array, Array]:
        """Each county's level, its dose and its number of neighbours."""
        km = county_map().km
        level = np.digitize(km[treated].min(axis=0), [50, 100], right=True)
        return level, np.array([1, 0.4, 0])[level], _within_rings()

    def draw(self, rng: Random) -> Draw:
        counties = county_map()
        x, noise = rng.normal(size=(2, len(counties.centres)))
        z, region = counties.shared(rng, 3), counties.shared(rng, 12)
        chance = expit(self.log_odds + 0.4 * x + 0.3 * z + self.regional * region)
        treated = rng.random(len(x)) < chance
        level, dose, neighbours = self.exposure(treated)
        trend = 0.5 * x + 0.4 * z + 0.3 * np.log1p(neighbours)
        trend += (noise + counties.shared(rng, self.reach)) / np.sqrt(2)
        columns = {name: counties.centres[name].to_numpy() for name in ("lat", "lon")}
        return Draw({**columns, "x": x, "z": z, "d": 1 * treated}, level, dose, trend)


@lru_cache(maxsize=1)
def _within_rings() -> Array:
    return (county_map().km <= 100).sum(axis=1)


@dataclass(frozen=True)
class Links(Rings):
    """The same, with exposure by the counties that touch."""

    log_odds: float = -1.7
    levels, base = ("none", "one", "more"), "none"

    @property
    def keywords(self) -> dict[str, Any]:
        return {"edges": np.column_stack(county_map().touching.nonzero())}

    def exposure(self, treated: Array) -> tuple[Array, Array, Array]:
        touching = county_map().touching
        level = np.minimum(touching @ (1.0 * treated), 2).astype(int)
        return level, np.array([0, 0.6, 1])[level], np.ravel(touching.sum(axis=1))
