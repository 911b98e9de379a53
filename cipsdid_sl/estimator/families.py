"""Families of effects that come from the same fits: under one policy, or with none."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ..arrays import IN_MEMORY, Array, chunks
from ..data.sample import AnalysisSample
from ..effects import (
    AT_OBSERVED,
    EFFECTS,
    TOTAL,
    UNTREATED,
    UNTREATED_WITH_PEERS,
    Group,
    with_formulas,
)
from ..settings import Estimand
from ..threads import thread_pool
from .averages import TargetPopulation
from .observed_effects import observed_terms
from .policies import Cips, Policy
from .policy_effects import PolicyEffects
from .reasons import Reason
from .scores import Scores
from .split import Split
from .support import design_problems
from .terms import Terms

# In place of a policy's name: for effects that stand beside a policy's, and in a study with none.
OBSERVED, NO_POLICY = "observed", ""


class Family(ABC):
    """How a fitted cell gives terms, and how terms, pooled or not, give each effect's scores."""

    name: str
    effects: Sequence[str]
    values: Array = np.full(1, np.nan)  # of the policy; scores have a point for each
    reference: float | None = None

    @abstractmethod
    def terms(self, split: Split, population: TargetPopulation) -> dict[str, Terms]:
        """Return one cell's terms, by name."""

    def scores(self, terms: Mapping[str, Terms], sample: AnalysisSample) -> dict[str, Scores]:
        return {name: Scores.from_terms(own, sample) for name, own in terms.items()}

    def unpooled_scores(self, split: Split, population: TargetPopulation) -> dict[str, Scores]:
        return self.scores(self.terms(split, population), split.sample)

    def select(self, scores: Mapping[str, Scores], effect: str) -> Scores:
        return scores[effect]

    def parts(self, effect: str) -> tuple[str, ...]:
        """Return the effects that this one is made of. It is unsupported wherever they are."""
        return ()

    def problems(self, cluster_kinds: Array) -> dict[str, Reason | None]:
        """Return, by effect, why clusters of these kinds cannot identify it."""
        return design_problems(cluster_kinds)


class UnderPolicy(Family):
    """Li and Matsushita's effects over a grid of policy values."""

    def __init__(self, policy: Policy, estimand: Estimand, has_peers: bool):
        self.policy, self.name, self.values = policy, policy.name, policy.values
        self.effects, self.reference = estimand.effects, estimand.reference
        self._grid = np.union1d(self.values, [] if self.reference is None else [self.reference])
        # Without peers no policy matters, so one value serves; and SATT is 0.
        self._computed = self._grid if has_peers else self._grid[:1]
        self._formulas = with_formulas(self.effects)
        self._is_satt_zero = not has_peers and {"DATT", "SATT"} <= set(self._formulas)
        if self._is_satt_zero:
            self._formulas.remove("SATT")

    def terms(self, split: Split, population: TargetPopulation) -> dict[str, Terms]:
        formulas = PolicyEffects(split, population, self._formulas)
        return formulas.terms(replace(self.policy, values=self._computed))

    def scores(self, terms: Mapping[str, Terms], sample: AnalysisSample) -> dict[str, Scores]:
        return self._with_sums([super().scores(terms, sample)], sample)

    def unpooled_scores(self, split: Split, population: TargetPopulation) -> dict[str, Scores]:
        """Score a long grid piece by piece, as terms are far larger than scores."""
        sample, formulas = split.sample, PolicyEffects(split, population, self._formulas)
        pieces = list(chunks(len(self._computed), sample.n_clusters, IN_MEMORY, 3))

        def score(piece: slice) -> dict[str, Scores]:
            policy = replace(self.policy, values=self._computed[piece])
            terms = formulas.terms(policy, with_policy_free=piece.start == 0)
            return {name: Scores.from_terms(terms.pop(name), sample) for name in self._formulas}

        if len(pieces) == 1:
            return self._with_sums([score(pieces[0])], sample)
        with thread_pool() as pool:
            scored = list(pool.map(score, pieces))
        return self._with_sums(scored, sample)

    def parts(self, effect: str) -> tuple[str, ...]:
        return EFFECTS[effect].parts

    def _with_sums(
        self, pieces: list[dict[str, Scores]], sample: AnalysisSample
    ) -> dict[str, Scores]:
        found = {
            name: self._on_grid(Scores.join([piece.pop(name) for piece in pieces]), sample)
            for name in self._formulas
        }
        if self._is_satt_zero:
            found["SATT"] = found["DATT"].zero()
        # The direct effect subtracts the same untreated units that the spillover adds.
        cancelled = UNTREATED, UNTREATED_WITH_PEERS
        for name in filter(self.parts, self.effects):
            total = reduce(add, [found[part] for part in with_formulas([name])])
            weights = (replace(own, cancels=own.group in cancelled) for own in total.weights)
            found[name] = replace(total, weights=tuple(weights))
        return found

    def _on_grid(self, scores: Scores, sample: AnalysisSample) -> Scores:
        """Return the scores over the policy's own values, less those at any reference."""
        if len(self._computed) < len(self._grid):
            scores = scores.take([0] * len(self._grid))
        if sample.conventions.exact_zero and (fixed := scores.policy_free) and self._grid[0] == 0:
            # At alpha = 0 a spillover's two sets are one, and must cancel exactly.
            scores.estimate[:1], scores.influence[:1] = -fixed.estimate, -fixed.influence
        if self.reference is None:
            return scores
        own, base = self._grid.searchsorted(self.values), self._grid.searchsorted([self.reference])
        return scores.varying().take(own) - scores.varying().take(base)


class AtObserved(Family):
    """The effects at the observed allocation, from an outcome model that they all share."""

    name, effects = OBSERVED, AT_OBSERVED

    def terms(self, split: Split, population: TargetPopulation) -> dict[str, Terms]:
        has_peers = split.sample.any_peers
        return {
            name: observed_terms(split, population, effect.observed)
            for name, effect in EFFECTS.items()
            if effect.observed and (has_peers or effect.contrast != TOTAL)
        }

    def scores(self, terms: Mapping[str, Terms], sample: AnalysisSample) -> dict[str, Scores]:
        found = super().scores(terms, sample)
        found.setdefault("TATT", found["DATT"])  # without peers, the total is the direct effect
        for name in filter(self.parts, self.effects):
            first, second = self.parts(name)
            found[name] = found[first] - found[second]
        return found

    def parts(self, effect: str) -> tuple[str, ...]:
        return EFFECTS[effect].observed_parts

    def problems(self, cluster_kinds: Array) -> dict[str, Reason | None]:
        """Return the usual problems, except that a total effect needs no mixed cluster."""
        found = design_problems(cluster_kinds)
        return found | {name: None for name in found if EFFECTS[name].contrast == TOTAL}


class TwoGroups(Family):
    """Doubly robust comparisons of a target group with a comparison group, each in its own cell.

    Nobody in such a cell has a peer, so this is the direct effect of being in the target group.
    `names` gives other words for the groups, in the reasons why an estimate is unsupported.
    """

    def __init__(self, name: str, effects: Sequence[str], names: Mapping[Group, str] | None = None):
        self.name, self.effects, self._names = name, effects, names or {}

    def terms(self, split: Split, population: TargetPopulation) -> dict[str, Terms]:
        return PolicyEffects(split, population, ["DATT"]).terms(Cips(np.ones(1)))

    def select(self, scores: Mapping[str, Scores], effect: str) -> Scores:
        (difference,) = scores.values()
        pairs = [EFFECTS[name].observed for name in EFFECTS[effect].observed_parts or (effect,)]
        groups = [group for pair in pairs if pair for group in (pair.target, pair.comparison)]
        named = [replace(group, name=self._names.get(group, group.name)) for group in groups]
        weights = (replace(own, group=group) for own, group in zip(difference.weights, named))
        return replace(difference, weights=tuple(weights))
