"""A world's true effects, from a population of two million. The package plays no part in them."""

from functools import lru_cache
from typing import Any

import numpy as np

from .worlds import Array, World

UNITS = 2_000_000


class Population:
    def __init__(self, world: World):
        rng = np.random.default_rng(2**31)
        self.world = world
        self.people = world.people(rng, int(UNITS / world.draw_sizes(rng, 10_000).mean()))
        self.propensity = world.propensity(self.people)
        self.treated = 1.0 * world.assign(self.people)
        self._uniform = self.people.own_uniform()
        self._effects: dict[float | None, dict[str, Array]] = {}

    def _at(self, treated: Array) -> dict[str, Array]:
        people, peers = self.people, self.people.over_peers(treated)
        both, exposed = (self.world.response(people, own, peers) for own in (1, 0))
        neither = self.world.response(people, 0, 0 * peers)
        spillover = exposed - neither
        return dict(DATT=both - exposed, SATT=spillover, TATT=both - neither, SATU=spillover)

    def effects(self, delta: float | None) -> dict[str, Array]:
        """Each unit's, under the policy; or with None, at the observed allocation."""
        if delta not in self._effects:
            if delta is None:
                draws = [self._at(self.treated)]
            else:
                odds = delta * self.propensity / (1 - self.propensity)
                uniforms = self._uniform, 1 - self._uniform  # mirrored, for less noise
                draws = [self._at(1.0 * (each < odds / (1 + odds))) for each in uniforms]
            self._effects[delta] = {k: np.mean([d[k] for d in draws], axis=0) for k in draws[0]}
        return self._effects[delta]

    def mean(self, effect: str, delta: float | None, average: str, among: Any = True) -> float:
        people, included = self.people, among & (self.people.size > 0)
        target = self.propensity if delta is not None else self.treated
        if effect == "SATU":
            target = 1 - target
            if delta is None:
                target = target * (people.over_peers(self.treated) > 0)
                included = included & (people.size > 1)
        weights = target * included
        if average == "clusters":  # every size and position counts by its share of the clusters
            cell = people.size * (people.size.max() + 1) + people.position
            scale = np.bincount(cell, included / people.size) / (
                np.bincount(cell, weights) + 1e-300
            )
            weights = np.where(weights > 0, weights * np.minimum(scale[cell], 1e100), 0)
        return float(weights @ self.effects(delta)[effect] / weights.sum())


@lru_cache(maxsize=1)
def population(world: World) -> Population:
    return Population(world)
