"""Staggered panels drawn at random, with truths that come from their potential outcomes alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

Array = Any
Random = np.random.Generator
NEVER = 99
TRUTH_UNITS = 80_000
SIZES = {"no peers": (1, 1), "couples": (2, 2), "1 to 3": (1, 3), "1 to 6": (1, 6)}
# How often a panel of households has each.
TRAITS = {
    "growing effects": 0.5,
    "dependence": 0.4,
    "contagion": 0.3,
    "dropout": 0.3,
    "rotation": 0.2,
    "weights": 0.25,
    "skewed noise": 0.3,
    "never treated": 0.3,
    "0/1 column": 0.5,
    "longer base": 0.15,
}


@dataclass(frozen=True)
class People:
    """Arrays are (units,). `luck` and `gains` are their cluster's, and no column shows them."""

    cluster: Array
    x: Array
    z: Array
    luck: Array
    gains: Array

    def total(self, values: Array) -> Array:
        return np.bincount(self.cluster, values)[self.cluster]

    @cached_property
    def size(self) -> Array:
        return self.total(np.ones(len(self.x)))

    def shared(self, draw: Any) -> Array:
        return draw(size=self.cluster[-1] + 1)[self.cluster]

    def first(self, starts: Array) -> Array:
        """The earliest in each one's cluster."""
        firsts = np.flatnonzero(np.diff(self.cluster, prepend=-1))
        return np.minimum.reduceat(starts, firsts)[self.cluster]


@dataclass(frozen=True)
class Households:
    """Members start one by one, with a hazard for each wave."""

    key: tuple[int, int]
    observed = False

    def _draw_design(self, rng: Random) -> dict[str, Any]:
        sizes = str(rng.choice(list(SIZES), p=[0.1, 0.3, 0.3, 0.3]))
        return {
            "kind": f"clusters: {sizes}",
            "sizes": SIZES[sizes],
            "clusters": int(np.exp(rng.uniform(np.log(500), np.log(2500)))),
            "waves": int(rng.integers(4, 8)),
            "traits": [name for name, share in TRAITS.items() if rng.random() < share],
        }

    @cached_property
    def drawn(self) -> SimpleNamespace:
        rng = np.random.default_rng([*self.key, 0])
        drawn = SimpleNamespace(**self._draw_design(rng))
        first = int(rng.integers(1, 4)) if drawn.waves > 4 else 2
        hazards = rng.uniform(0.06, 0.2) * rng.uniform(0.6, 1.4, drawn.waves)
        drawn.log_odds = np.where(np.arange(drawn.waves) < first, -np.inf, logit(hazards))
        drawn.selection, drawn.trend = rng.uniform(-0.5, 0.5, 2), rng.uniform(-0.25, 0.25, 3)
        drawn.direct, drawn.by_x, drawn.by_size = rng.uniform([0, -0.3, 0], [1, 0.3, 0.15])
        drawn.spillover, drawn.together = rng.uniform([0, -0.3], [0.6, 0.3])
        drawn.by_share, drawn.persistence = rng.random() < 0.5, rng.uniform(0, 0.9)
        drawn.dependence = rng.uniform(0.5, 1.3) * ("dependence" in drawn.traits)
        drawn.contagion = rng.uniform(0.4, 1.2) * ("contagion" in drawn.traits)
        drawn.growth = rng.uniform(0.1, 0.5) * ("growing effects" in drawn.traits)
        drawn.policy = [("delta", 1.0), ("delta", 0.5), ("delta", 2.0), ("alpha", 0.2)][
            rng.choice(4, p=[0.55, 0.15, 0.15, 0.15])
        ]
        return drawn

    def has(self, trait: str) -> bool:
        return trait in self.drawn.traits

    @property
    def keywords(self) -> dict[str, Any]:
        column = "treatment" if self.has("0/1 column") else "first_treated"
        found = {"cluster": "cluster", "unit": "unit", "time": "wave", "outcome": "y"}
        return found | {
            column: column,
            "covariates": ["x", "z"],
            "weights": "weight" if self.has("weights") else None,
            "comparison": "never" if self.has("never treated") else "not-yet",
            "base": 2 if self.has("longer base") else 1,
            "effects": ["DATT", "SATT"],
            "observed": self.observed,
            self.drawn.policy[0]: self.drawn.policy[1],
        }

    def people(self, rng: Random, clusters: int) -> People:
        least, most = self.drawn.sizes
        cluster = np.repeat(np.arange(clusters), rng.integers(least, most + 1, clusters))
        alike, z, luck = rng.standard_normal((3, clusters))[:, cluster]
        gains = (rng.random(clusters) < 0.4)[cluster] * self.has("weights")
        return People(cluster, 0.4 * alike + 0.9 * rng.standard_normal(len(z)), z, luck, gains)

    def hazard(self, people: People, wave: int, luck: Array, follows: Array = 0) -> Array:
        drawn = self.drawn
        index = drawn.selection @ [people.x, people.z] + drawn.contagion * follows
        return expit(drawn.log_odds[wave] + index + drawn.dependence * luck)

    def starts(self, people: People, rng: Random) -> Array:
        starts = np.full(len(people.x), NEVER)
        for wave in range(self.drawn.waves):
            hazard = self.hazard(people, wave, people.luck, people.first(starts) < wave)
            starts[(starts == NEVER) & (rng.random(len(starts)) < hazard)] = wave
        return starts

    def outcome(self, people: People, wave: int, own: Array, peers: Array) -> Array:
        """The potential outcome, but for its trend and noise, if the others start as in `peers`."""
        drawn = self.drawn
        dose, of_peers = ((s <= wave) * (1 + drawn.growth * (wave - s)) for s in (own, peers))
        share = (people.total(of_peers) - of_peers) / np.maximum(people.size - 1, 1)
        exposure = share if drawn.by_share else share * np.minimum(people.size - 1, 5) / 2
        direct = drawn.direct + drawn.by_x * people.x + drawn.by_size * people.size.clip(0, 6)
        direct = direct + 0.6 * people.gains + drawn.together * share
        return dose * direct + exposure * (drawn.spillover + 0.4 * people.gains)

    def _noise(self, people: People, rng: Random) -> Iterator[Array]:
        rho, level = self.drawn.persistence, 0.0
        for wave in range(self.drawn.waves):
            shock = rng.standard_normal(len(people.x))
            if self.has("skewed noise"):
                shock = (np.exp(0.6 * shock) - np.exp(0.18)) / 0.79
            shock = 0.8 * shock + 0.4 * people.shared(rng.standard_normal)
            level = rho * level + shock * np.sqrt(1 - rho**2 * (wave > 0))
            yield level

    def _interviewed(self, people: People, starts: Array, rng: Random) -> Iterator[Array]:
        """Some leave alone and some together, more so where x is low or treatment has begun."""
        waves, stays = self.drawn.waves, np.ones(len(starts), dtype=bool)
        enters = people.shared(lambda size: rng.integers(-1, waves - 2, size))
        for wave in range(waves):
            if wave and self.has("dropout"):
                alone = expit(-3.6 - 0.4 * people.x + 0.4 * (starts < wave))
                stays &= rng.random(len(stays)) > alone
                stays &= people.shared(rng.random) > expit(-3.2 + 0.3 * people.z)
            yield stays & (((enters <= wave) & (wave < enters + 4)) | (not self.has("rotation")))

    def sample(self) -> pd.DataFrame:
        rng = np.random.default_rng([*self.key, 1])
        people = self.people(rng, self.drawn.clusters)
        starts, weight = self.starts(people, rng), np.where(people.gains, 1.0, 2.0)
        is_sampled = (people.shared(rng.random) < 1 / weight) | (not self.has("weights"))
        slope = self.drawn.trend @ [people.x, people.z, people.size / self.drawn.sizes[1]]
        units = pd.DataFrame({"cluster": people.cluster, "x": people.x, "z": people.z})
        units = units.assign(unit=units.index, weight=weight)
        units["first_treated"] = np.where(starts == NEVER, 0, starts + 1)
        waves, noises = [], list(self._noise(people, rng))
        for wave, is_seen in enumerate(self._interviewed(people, starts, rng)):
            y = people.luck + wave * slope + self.outcome(people, wave, starts, starts)
            rows = units.assign(wave=wave + 1, y=y + noises[wave], treatment=1 * (starts <= wave))
            waves.append(rows[is_seen & is_sampled])
        return pd.concat(waves, ignore_index=True)

    def _propensity(self, people: People, wave: int) -> Array:
        """Of starting now, given the cluster's covariates and that nobody in it has started."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(13 if self.drawn.dependence else 1)
        starting = waiting = 0.0
        for luck, weight in zip(nodes, weights):
            earlier = sum(np.log1p(-self.hazard(people, s, luck)) for s in range(wave))
            weight = weight * np.exp(people.total(earlier))
            starting, waiting = (
                starting + weight * self.hazard(people, wave, luck),
                waiting + weight,
            )
        return starting / waiting

    def _under_policy(self, people: People, wave: int, rng: Random) -> Array:
        name, value = self.drawn.policy
        q = self._propensity(people, wave)
        probability = value if name == "alpha" else value * q / (value * q + 1 - q)
        return np.where(rng.random(len(q)) < probability, wave, NEVER)

    def truths(self) -> pd.DataFrame:
        """For each effect, cohort and wave: its `total` over the targets, and their `count`."""
        rng, rows = np.random.default_rng([*self.key, 2]), []
        copies = -(-TRUTH_UNITS // int(self.drawn.clusters * np.mean(self.drawn.sizes)))
        people = self.people(rng, copies * self.drawn.clusters)
        starts, nobody = self.starts(people, rng), np.full(len(people.x), NEVER)
        first = people.first(starts)
        for cohort in np.unique(first[first < NEVER]):
            peers = starts if self.observed else self._under_policy(people, cohort, rng)
            for wave in range(cohort, self.drawn.waves):
                both, exposed = (self.outcome(people, wave, s, peers) for s in (starts, nobody))
                treated, waits = ((first == cohort) & s for s in (starts == cohort, starts > wave))
                effects = {"DATT": (both - exposed)[treated], "SATT": exposed[treated]}
                effects |= {"TATT": both[treated], "SATU": exposed[waits]}
                rows += [(k, cohort + 1, wave + 1, v.sum(), len(v)) for k, v in effects.items()]
        return pd.DataFrame(rows, columns=["effect", "cohort", "period", "total", "count"])


class Villages(Households):
    """A programme reaches villages in turn. Then all start at once, or one by one."""

    observed = True

    def _draw_design(self, rng: Random) -> dict[str, Any]:
        traits = [t for t, share in TRAITS.items() if rng.random() < share]
        return {
            "kind": "all start together" if rng.random() < 0.3 else "members start one by one",
            "sizes": (20, 60),
            "clusters": int(rng.integers(80, 251)),
            "waves": int(rng.integers(4, 7)),
            "traits": [t for t in traits if t not in ("dependence", "contagion", "rotation")],
        }

    def starts(self, people: People, rng: Random) -> Array:
        drawn, starts = self.drawn, np.full(len(people.x), NEVER)
        is_reached = np.zeros(len(starts), dtype=bool)
        for wave in range(drawn.waves):
            hazard = expit(drawn.log_odds[wave] + drawn.selection[1] * people.z + 0.3 * people.luck)
            is_new = ~is_reached & (people.shared(rng.random) < hazard)
            is_reached |= is_new
            joins = expit(np.where(is_new, -0.3, -1.6) + 2 * drawn.selection[0] * people.x)
            does = (rng.random(len(starts)) < joins) | (drawn.kind == "all start together")
            starts[(starts == NEVER) & is_reached & does] = wave
        return starts


class States(Households):
    """Fifty, of which 15 to 25 start in cohorts of one to four."""

    KINDS = "a row for each state", "counties, with states as clusters", "counties, with se_cluster"

    def _draw_design(self, rng: Random) -> dict[str, Any]:
        kind, waves, treated = (
            str(rng.choice(self.KINDS, p=[0.6, 0.2, 0.2])),
            15,
            rng.integers(15, 26),
        )
        starts = np.repeat(2 + rng.permutation(waves - 3), rng.integers(1, 5, waves - 3))[:treated]
        names = "growing effects", "skewed noise", "never treated", "longer base"
        traits = [name for name in names if rng.random() < TRAITS[name]]
        return {
            "kind": kind,
            "sizes": (1, 1) if kind == self.KINDS[0] else (4, 12),
            "clusters": 50,
            "waves": waves,
            "traits": [*traits, "a confounder"] if rng.random() < 0.5 else traits,
            "starts": np.append(starts, np.full(50 - len(starts), NEVER)),
        }

    @property
    def observed(self) -> bool:  # type: ignore[override]
        return self.drawn.kind == self.KINDS[1]

    @property
    def keywords(self) -> dict[str, Any]:
        covariates = ["z"] if self.has("a confounder") else []
        found: dict[str, Any] = {**super().keywords, "covariates": covariates}
        found["horizons"] = -3, self.drawn.waves
        by_county = {"cluster": "unit", "se_cluster": "cluster"}
        return {
            **found,
            "effects": ["DATT"],
            **(by_county if self.drawn.kind == self.KINDS[2] else {}),
        }

    def people(self, rng: Random, clusters: int) -> People:
        people = super().people(rng, clusters)
        is_treated = self.starts(people, rng) < NEVER
        z = people.z + 0.5 * is_treated * self.has("a confounder")
        return People(people.cluster, people.x, z, people.luck + is_treated, people.gains)

    def starts(self, people: People, rng: Random) -> Array:
        return self.drawn.starts[people.cluster % 50]

    def outcome(self, people: People, wave: int, own: Array, peers: Array) -> Array:
        return super().outcome(people, wave, own, np.full(len(own), NEVER))

    def _under_policy(self, people: People, wave: int, rng: Random) -> Array:
        return np.full(len(people.x), NEVER)
