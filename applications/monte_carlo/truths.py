"""A world's true effects, from a large population. The package plays no part in them."""

from functools import lru_cache
from typing import Any

import numpy as np

from .worlds import Array, World

UNITS = 2_000_000


class Population:
    def __init__(self, world: World, units: int = UNITS, seed: Any = 2**31):
        rng = np.random.default_rng(seed)
        self.world = world
        self.people = world.people(rng, int(units / world.draw_sizes(rng, 10_000).mean()))
        self.propensity = world.propensity(self.people)
        self.treated = 1.0 * world.assign(self.people)
        self._uniform = self.people.own_uniform()
        self._effects: dict[tuple[float | None, bool], dict[str, Array]] = {}

    def _at(self, treated: Array) -> dict[str, Array]:
        people, peers = self.people, self.people.over_peers(treated)
        both, exposed = (self.world.response(people, own, peers) for own in (1, 0))
        neither = self.world.response(people, 0, 0 * peers)
        spillover = exposed - neither
        return dict(DATT=both - exposed, SATT=spillover, TATT=both - neither, SATU=spillover)

    def effects(self, value: float | None, type_b: bool) -> dict[str, Array]:
        """Each unit's, at this value of the policy; or with None, at the observed allocation."""
        if (value, type_b) not in self._effects:
            if value is None:
                draws = [self._at(self.treated)]
            else:
                odds = value * self.propensity / (1 - self.propensity)
                probability = value if type_b else odds / (1 + odds)
                uniforms = self._uniform, 1 - self._uniform  # mirrored, for less noise
                draws = [self._at(1.0 * (each < probability)) for each in uniforms]
            self._effects[value, type_b] = {
                k: np.mean([d[k] for d in draws], axis=0) for k in draws[0]
            }
        return self._effects[value, type_b]

    def mean(
        self,
        effect: str,
        value: float | None,
        average: str,
        among: Any = True,
        type_b: bool = False,
    ) -> float:
        people, included = self.people, among & (self.people.size > 0)
        target = self.propensity if value is not None else self.treated
        if effect == "SATU":
            target = 1 - target
            if value is None:
                target = target * (people.over_peers(self.treated) > 0)
                included = included & (people.size > 1)
        weights = target * included
        if average == "clusters":  # every size and position counts by its share of the clusters
            cell = people.size * (people.size.max() + 1) + people.position
            scale = np.bincount(cell, included / people.size) / (
                np.bincount(cell, weights) + 1e-300
            )
            weights = np.where(weights > 0, weights * np.minimum(scale[cell], 1e100), 0)
        return float(weights @ self.effects(value, type_b)[effect] / weights.sum())


@lru_cache(maxsize=1)
def population(world: World) -> Population:
    return Population(world)
