"""Synthetic two-period studies drawn at random. Each meets the method's assumptions.

Take-up is a logit in what a user would expect a GLM to be given. Only a normal outcome's trend is
linear in the same things, so for the other outcomes the outcome model is somewhat wrong.
"""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from .worlds import Array, People, Random, World

SIZES = {
    "no peers": (1,),
    "one or two": (1, 2),
    "pairs": (2,),
    "one to three": (1, 2, 3),
    "one to seven": (1, 2, 2, 3, 3, 4, 4, 5, 6, 7),
    "fours": (4,),
    "five to nine": (5, 6, 7, 8, 9),
}
OUTCOMES = {"normal": 0.3, "binary": 0.25, "rare event": 0.1, "count": 0.2, "skewed": 0.15}
TRAITS = {  # each with its probability
    "small sample": 0.25,
    "roles": 0.4,
    "size matters": 0.4,
    "peers' covariates matter": 0.4,
    "categorical covariate": 0.4,
    "dependent take-up": 0.35,
    "any treated peer suffices": 0.3,
    "fixed effects": 0.2,
    "county shocks": 0.2,
    "survey weights": 0.2,
    "members of weight 0": 0.1,
    "missing covariate values": 0.2,
    "missing treatments": 0.12,
    "members lost": 0.2,
    "clusters lost": 0.12,
    "subgroups": 0.25,
    "units count equally": 0.3,
}
KINDS = np.array(["farm", "office", "shop", "none"])
UNITS_FOR_A_LEVEL = 20  # at least, on average


@dataclass(frozen=True)
class RandomWorld(World):
    """All of it follows from `key`."""

    key: tuple[int, ...] = ()

    @cached_property
    def drawn(self) -> SimpleNamespace:
        rng = np.random.default_rng([*self.key, 0])
        traits = {name for name, probability in TRAITS.items() if rng.random() < probability}
        units = int(
            rng.integers(500, 1500) if "small sample" in traits else rng.integers(2000, 9000)
        )
        counties = int(rng.choice([15, 40, 120, 300]))
        counties = min(counties, units // UNITS_FOR_A_LEVEL)
        return SimpleNamespace(
            traits=traits,
            units=units,
            counties=counties,
            sizes=str(rng.choice(list(SIZES))),
            outcome=str(rng.choice(list(OUTCOMES), p=list(OUTCOMES.values()))),
            policy=[("delta", 0.5), ("delta", 1.0), ("delta", 2.0), ("alpha", 0.3)][
                rng.integers(4)
            ],
            log_odds=rng.uniform(-1.8, 0),
            correlation=rng.uniform(0.1, 0.6) * ("dependent take-up" in traits),
            by_position=0.4 * rng.standard_normal(10) * ("roles" in traits),
            by_size=0.3 * rng.standard_normal(10) * ("size matters" in traits),
            by_kind=0.4 * rng.standard_normal(len(KINDS)) * ("categorical covariate" in traits),
            by_county=0.4 * rng.standard_normal(counties) * ("fixed effects" in traits),
            has_programme=(rng.random(counties) > 0.1) | ("fixed effects" not in traits),
            direct=rng.normal([0.3, 0, 0, 0], [0.3, 0.15, 0.15, 0.25]),
            spillover=rng.normal(0, 0.4),
            lost=rng.uniform(0.01, 0.25),
            coding=[(0, 1), (50, 12), (1965, -12), (0, 1e4)][rng.integers(4)],
        )

    def has(self, trait: str) -> bool:
        return trait in self.drawn.traits

    def draw_sizes(self, rng: Random, clusters: int) -> Array:
        return rng.choice(SIZES[self.drawn.sizes], clusters)

    def people(self, rng: Random, clusters: int) -> People:
        people = People(rng, self.draw_sizes(rng, clusters))
        people.columns = {
            "kind": rng.choice(len(KINDS), len(people.x), p=[0.4, 0.3, 0.2, 0.1]),
            "county": rng.integers(self.drawn.counties, size=clusters)[people.cluster],
            "female": 1 * (people.own_uniform() < 0.5),
            "counts": people.own_uniform() > 0.25 * self.has("members of weight 0"),
        }
        return people

    def _confounding(self, people: People) -> Array:
        drawn, columns = self.drawn, people.columns
        index = 0.4 * people.x + 0.3 * people.z + 0.2 * columns["female"]
        index += (
            0.4 * self.has("peers' covariates matter") * people.share(people.over_peers(people.x))
        )
        index += drawn.by_position[people.position] + drawn.by_size[people.size]
        return index + drawn.by_kind[columns["kind"]] + drawn.by_county[columns["county"]]

    def propensity(self, people: People) -> Array:
        index = self.drawn.log_odds + self._confounding(people) + 0.8 * ~people.columns["counts"]
        return expit(index) * self.drawn.has_programme[people.columns["county"]]

    def assign(self, people: People) -> Array:
        shared = self.drawn.correlation
        luck = np.sqrt(shared) * people.shared_normal() + np.sqrt(1 - shared) * people.own_normal()
        return ndtr(luck) < self.propensity(people)

    def _mean(self, index: Array) -> Array:
        """Of the outcome."""
        if self.drawn.outcome == "binary":
            return 0.8 * expit(index)
        if self.drawn.outcome == "rare event":
            return 0.04 * expit(index)
        return index if self.drawn.outcome == "normal" else np.exp(index / 2)

    def response(self, people: People, own: Any, peers: Array) -> Array:
        """The mean of the later outcome. The earlier one's does not depend on treatment."""
        exposure = peers > 0 if self.has("any treated peer suffices") else people.share(peers)
        level, by_x, by_sex, by_exposure = self.drawn.direct
        direct = (
            level + by_x * people.x + by_sex * people.columns["female"] + by_exposure * exposure
        )
        return self._mean(
            self._confounding(people) + own * direct + self.drawn.spillover * exposure
        )

    def outcome(self, people: People, mean: Array) -> Array:
        """The change, from two outcomes that share shocks within clusters and perhaps counties."""
        rng, kind = people.rng, self.drawn.outcome
        shock = people.shared_uniform() - 0.5
        if self.has("county shocks"):
            shock = shock + (rng.random(self.drawn.counties) - 0.5)[people.columns["county"]]
        if kind == "normal":
            return mean + shock + people.own_normal()
        means = np.array([self._mean(0.3 * people.z), mean * (1 + shock / 4)])
        if kind == "skewed":
            before, after = means * rng.lognormal(-0.5, 1, means.shape) * [[0.2], [1]]
        else:
            before, after = (
                rng.poisson(means) if kind == "count" else rng.random(means.shape) < means
            )
        return 1.0 * after - before * (kind != "rare event")

    @property
    def keywords(self) -> dict[str, Any]:
        covariates = ["x", "z", "female"]
        if self.has("categorical covariate"):
            covariates.append("kind")
        if self.has("fixed effects"):
            covariates.append("county")
        name, value = self.drawn.policy
        is_coarse = self.has("fixed effects") or self.has("county shocks")
        is_weighted = self.has("survey weights") or self.has("members of weight 0")
        return {
            **super().keywords,
            "covariates": covariates,
            name: value,
            "se_cluster": "county" if is_coarse else None,
            "weights": "weight" if is_weighted else None,
            "by": "female" if self.has("subgroups") else None,
            "average": "units" if self.has("units count equally") else "clusters",
        }

    def sample(self) -> pd.DataFrame:
        """What the analyst gets to see."""
        units = self.drawn.units * (2 if self.has("survey weights") else 1)
        clusters = int(units / np.mean(SIZES[self.drawn.sizes]))
        return RandomWorld(clusters, key=self.key).frame([*self.key, 1])

    def survey(self, people: People, table: pd.DataFrame) -> pd.DataFrame:
        def lost(trait: str, index: Array, uniform: Array) -> Array:
            return self.has(trait) * 2 * self.drawn.lost * expit(index) > uniform

        origin, scale = self.drawn.coding
        no_outcome = lost("members lost", people.x - table["treated"], people.own_uniform())
        no_outcome |= lost("clusters lost", people.z, people.shared_uniform())
        no_treatment = lost("missing treatments", 0 * people.z - 1, people.own_uniform())
        no_covariate = lost("missing covariate values", people.z / 2 - 0.5, people.own_uniform())
        sampled = expit(0.8 * people.z) if self.has("survey weights") else np.ones(len(table))
        table = table.assign(
            x=np.where(no_covariate, np.nan, origin + scale * people.x),
            treated=table["treated"].mask(no_treatment),
            change=table["change"].mask(no_outcome),
            kind=KINDS[people.columns["kind"]],
            county=np.char.add("county ", people.columns["county"].astype(str)),
            weight=people.columns["counts"] / sampled,
        )
        return table[people.shared_uniform() < sampled]
