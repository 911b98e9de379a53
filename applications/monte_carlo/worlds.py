"""Synthetic two-period populations in which effects differ between units and interact.

A world says who lives in it, who takes up treatment and what that does. `truths.py` works out its
effects from that alone.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri

Array = Any
Random = np.random.Generator


class People:
    """Units in clusters. Each has a covariate x of its own, and one, z, that its cluster shares."""

    def __init__(self, rng: Random, sizes: Array):
        self.rng, self.clusters = rng, len(sizes)
        self.cluster = np.repeat(np.arange(len(sizes)), sizes)
        self.size = sizes[self.cluster]
        self.position = np.arange(len(self.size)) - np.searchsorted(self.cluster, self.cluster)
        self.x = self.own_normal()
        self.z = np.sqrt(3) * (2 * self.shared_uniform() - 1)
        self.columns: dict[str, Array] = {}

    def own_normal(self) -> Array:
        return self.rng.standard_normal(len(self.size))

    def own_uniform(self) -> Array:
        return self.rng.random(len(self.size))

    def shared_normal(self) -> Array:
        return self.rng.standard_normal(self.clusters)[self.cluster]

    def shared_uniform(self) -> Array:
        return self.rng.random(self.clusters)[self.cluster]

    def over_peers(self, values: Array) -> Array:
        return np.bincount(self.cluster, values)[self.cluster] - values

    def share(self, treated_peers: Array) -> Array:
        return treated_peers / np.maximum(self.size - 1, 1)


@dataclass(frozen=True)
class World:
    """The direct effect rises with both covariates, and treated peers crowd it out."""

    clusters: int = 1000
    sizes: tuple[int, int] = (1, 3)  # the least and the greatest
    log_odds: float = -0.5  # of treatment, where x and z are 0
    slope: float = 0.5  # of those log-odds in x
    luck: tuple[float, float] = (0, 0)  # the share that a cluster has in common, by the sign of z
    idle: int = 0  # further covariates, which bear on nothing

    def draw_sizes(self, rng: Random, clusters: int) -> Array:
        return rng.integers(self.sizes[0], self.sizes[1], clusters, endpoint=True)

    def people(self, rng: Random, clusters: int) -> People:
        people = People(rng, self.draw_sizes(rng, clusters))
        for index in range(self.idle):
            values = people.own_normal() if index % 2 else 1.0 * (people.own_uniform() < 0.2)
            people.columns[f"idle{index}"] = values
        return people

    def propensity(self, people: People) -> Array:
        return expit(self.log_odds + self.slope * people.x + 0.3 * people.z)

    def assign(self, people: People) -> Array:
        common = np.where(people.z > 0, self.luck[1], self.luck[0])
        luck = np.sqrt(common) * people.shared_normal() + np.sqrt(1 - common) * people.own_normal()
        return ndtr(luck) < self.propensity(people)

    def response(self, people: People, own: Any, peers: Array) -> Array:
        """The mean change in outcome, given own treatment and the number of treated peers."""
        index, share = people.x + people.z, people.share(peers)
        return 0.3 * index + own * (1 + 0.4 * index - share) + 0.6 * share

    def outcome(self, people: People, mean: Array) -> Array:
        return mean + people.own_normal()

    @property
    def keywords(self) -> dict[str, Any]:
        covariates = ["x", "z", *(f"idle{index}" for index in range(self.idle))]
        names = dict(cluster="cluster", unit="member", treatment="treated", change="change")
        return {**names, "covariates": covariates}

    def frame(self, seed: Any) -> pd.DataFrame:
        people = self.people(np.random.default_rng(seed), self.clusters)
        treated = 1.0 * self.assign(people)
        change = self.outcome(people, self.response(people, treated, people.over_peers(treated)))
        columns = dict(cluster=people.cluster, member=people.position, x=people.x, z=people.z)
        table = pd.DataFrame({**columns, "treated": treated, "change": change, **people.columns})
        return self.survey(people, table)

    def survey(self, people: People, table: pd.DataFrame) -> pd.DataFrame:
        """What the analyst gets to see."""
        return table


def _additive(people: People, own: Any, peers: Array) -> Array:
    return 0.3 * (people.x + people.z) + 0.5 * own + 0.5 * people.share(peers)


@dataclass(frozen=True)
class Roles(World):
    """Couples in which the head takes up more often and gains more; a few have a third member."""

    clusters: int = 2000
    larger: float = 0.0

    def draw_sizes(self, rng: Random, clusters: int) -> Array:
        return 2 + (rng.random(clusters) < self.larger)

    def people(self, rng: Random, clusters: int) -> People:
        people = super().people(rng, clusters)
        people.columns["head"] = 1.0 * (people.position == 0)
        return people

    def propensity(self, people: People) -> Array:
        return expit(1.9 * people.columns["head"] + 0.3 * people.x - 1.5)

    def response(self, people: People, own: Any, peers: Array) -> Array:
        return 0.3 * people.x + 0.2 * peers + own * np.where(people.position == 0, 0.8, 0.2)

    @property
    def keywords(self) -> dict[str, Any]:
        return {**super().keywords, "covariates": ["x", "z", "head"]}


@dataclass(frozen=True)
class Counties(World):
    """Counties of log-normal size, each with a shock and a direct effect of its own."""

    clusters: int = 1500
    sizes: tuple[int, int] = (2, 3)
    counties: int = 30
    spread: float = 1.0

    def response(self, people: People, own: Any, peers: Array) -> Array:
        return _additive(people, own, peers)

    def survey(self, people: People, table: pd.DataFrame) -> pd.DataFrame:
        rng, count = people.rng, self.counties
        shares = np.exp(self.spread * ndtri(np.linspace(0, 1, 2 * count + 1)[1::2]))
        others = rng.choice(count, people.clusters - count, p=shares / shares.sum())
        county = np.append(np.arange(count), others)[people.cluster]
        shock, gain = 0.3 * rng.standard_normal((2, count))[:, county]
        return table.assign(county=county, change=table["change"] + shock + gain * table["treated"])

    @property
    def keywords(self) -> dict[str, Any]:
        return {**super().keywords, "se_cluster": "county"}


@dataclass(frozen=True)
class Villages(World):
    """A rare treatment in large clusters, whose spillover soon levels off."""

    clusters: int = 200
    sizes: tuple[int, int] = (20, 60)
    log_odds: float = -3.2

    def response(self, people: People, own: Any, peers: Array) -> Array:
        spillover = -0.5 * np.expm1(-20 * people.share(peers))
        return 0.3 * (people.x + people.z) + own * (0.5 + 0.2 * people.x) + spillover

    def outcome(self, people: People, mean: Array) -> Array:
        return mean + 0.3 * people.shared_normal() + people.own_normal()


@dataclass(frozen=True)
class OnePlace(World):
    """A couple gets one place at most, but for a share `leak` whose members decide apart."""

    clusters: int = 2000
    sizes: tuple[int, int] = (2, 2)
    log_odds: float = -1.5
    slope: float = 0.0
    leak: float = 0.0

    def assign(self, people: People) -> Array:
        chosen = people.shared_uniform() // self.propensity(people) == people.position
        return np.where(people.shared_uniform() < self.leak, super().assign(people), chosen)


@dataclass(frozen=True)
class Saturation(World):
    """Clusters are randomised to shares treated. One treated peer is as good as many."""

    clusters: int = 400
    sizes: tuple[int, int] = (8, 8)
    arms: tuple[float, ...] = (0, 0.25, 0.5, 0.75)

    def propensity(self, people: People) -> Array:
        return np.full(len(people.x), np.mean(self.arms))

    def assign(self, people: People) -> Array:
        return people.own_uniform() < people.rng.choice(self.arms, people.clusters)[people.cluster]

    def response(self, people: People, own: Any, peers: Array) -> Array:
        informed = 0.5 * (peers > 0)
        return 0.3 * (people.x + people.z) + own * (1 + 0.4 * people.z - informed) + informed


@dataclass(frozen=True)
class WeakOverlap(World):
    """Propensities near 0 and 1, and a trend that is convex in what drives them."""

    log_odds: float = -1.0
    slope: float = 2.0

    def response(self, people: People, own: Any, peers: Array) -> Array:
        return _additive(people, own, peers) + people.x**2 / 4


@dataclass(frozen=True)
class Earnings(World):
    """A small sample of few treated units, with log-normal changes."""

    clusters: int = 500
    sizes: tuple[int, int] = (1, 4)
    log_odds: float = -2.2

    def response(self, people: People, own: Any, peers: Array) -> Array:
        return (1 + 0.5 * own + 0.3 * people.share(peers)) * np.exp(people.z / 5)

    def outcome(self, people: People, mean: Array) -> Array:
        return mean * people.rng.lognormal(-0.72, 1.2, len(mean))


@dataclass(frozen=True)
class Nonlinear(World):
    """A square, a wave and an interaction drive both treatment and trend."""

    clusters: int = 2000
    sizes: tuple[int, int] = (1, 2)

    def people(self, rng: Random, clusters: int) -> People:
        people = super().people(rng, clusters)
        people.columns = {name: 4 * people.own_uniform() - 2 for name in "abc"}
        return people

    def _hidden(self, people: People) -> Array:
        a, b, c = people.columns.values()
        return 0.6 * (a**2 - 4 / 3) + 0.6 * np.cos(2 * b) + 0.4 * b * c

    def propensity(self, people: People) -> Array:
        return expit(self._hidden(people))

    def response(self, people: People, own: Any, peers: Array) -> Array:
        return self._hidden(people) + 0.5 * own + 0.3 * peers

    @property
    def keywords(self) -> dict[str, Any]:
        return {**super().keywords, "covariates": list("abc")}


@dataclass(frozen=True)
class UShaped(World):
    """A small sample, in which take-up and the trend are both highest at the two ends of x."""

    clusters: int = 400

    def _bend(self, people: People) -> Array:
        return np.minimum(people.x**2, 4) / 2 - 0.45

    def propensity(self, people: People) -> Array:
        return expit(self.log_odds + 0.2 * people.x + 0.3 * people.z + self._bend(people))

    def response(self, people: People, own: Any, peers: Array) -> Array:
        return super().response(people, own, peers) + 0.6 * self._bend(people)


@dataclass(frozen=True)
class Oversampled(World):
    """Clusters that gain more, which no covariate shows, are sampled three times as often."""

    clusters: int = 2500

    def people(self, rng: Random, clusters: int) -> People:
        people = super().people(rng, clusters)
        people.columns["gains"] = 1.0 * (people.shared_uniform() < 0.4)
        return people

    def response(self, people: People, own: Any, peers: Array) -> Array:
        more = people.columns["gains"] * (0.8 * own + 0.6 * people.share(peers))
        return super().response(people, own, peers) + more

    def survey(self, people: People, table: pd.DataFrame) -> pd.DataFrame:
        weight = 3 - 2 * people.columns["gains"]
        return table.assign(weight=weight)[people.shared_uniform() < 1 / weight]

    @property
    def keywords(self) -> dict[str, Any]:
        return {**super().keywords, "weights": "weight"}


@dataclass(frozen=True)
class Attrition(World):
    """About a quarter of the outcomes are lost: more among the treated, and where x is low."""

    clusters: int = 1500

    def survey(self, people: People, table: pd.DataFrame) -> pd.DataFrame:
        treated = table["treated"].to_numpy()
        index = 1.5 - 0.9 * treated + 0.6 * people.x + 0.3 * people.over_peers(treated)
        return table.assign(change=table["change"].where(people.own_uniform() < expit(index)))


@dataclass(frozen=True)
class Programme(World):
    """Half of the villages have no programme. In the others, about 40% take part."""

    clusters: int = 200
    sizes: tuple[int, int] = (20, 60)
    is_known: bool = False  # whether having the programme is a covariate

    def people(self, rng: Random, clusters: int) -> People:
        people = super().people(rng, clusters)
        people.columns["programme"] = 1.0 * (people.shared_uniform() < 0.5)
        return people

    def propensity(self, people: People) -> Array:
        offered = people.columns["programme"] if self.is_known else 0.5
        return offered * super().propensity(people)

    def assign(self, people: People) -> Array:
        return people.own_uniform() < people.columns["programme"] * super().propensity(people)

    def outcome(self, people: People, mean: Array) -> Array:
        return mean + 0.3 * people.shared_normal() + people.own_normal()

    @property
    def keywords(self) -> dict[str, Any]:
        covariates = ["x", "z", "programme"] if self.is_known else ["x", "z"]
        return {**super().keywords, "covariates": covariates}
