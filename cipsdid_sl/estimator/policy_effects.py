"""The terms of the effects under a policy: the formulas of `influence`, chunk by chunk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..arrays import Array, count_true
from ..effects import EFFECTS, SPILLOVER, TREATED, Group
from ..nuisance.folds import trains
from . import influence
from .averages import Average, TargetPopulation, make_average
from .policies import Policy
from .split import Split
from .support import RARE_PATTERN
from .terms import ResidualSums, Terms, residual_terms
from .truncation import over_peers


@dataclass(frozen=True, eq=False)
class _Formula:
    """All of one effect that is the same under every policy."""

    contrast: str
    average: Average
    sets: list[ResidualSums]  # those whose weights a policy multiplies by u
    policy_free: Terms | None  # the part of R that has u0 in place of u


def _average(split: Split, population: TargetPopulation, target: Group) -> Average:
    is_target = split.sample.members(target)
    if not target.treated:
        return make_average(split, population, is_target, 1 - split.propensity)
    from_training = not split.run.settings.normalised
    return make_average(split, population, is_target, split.propensity, from_training)


def _formula(split: Split, contrast: str, target: Group, average: Average) -> _Formula:
    sample, sums = split.sample, split.sample.cluster_sums
    T, C = average.target, average.comparison(~average.is_target)
    among = sample.has_peers | (contrast != SPILLOVER)  # without peers, a spillover is 0
    w1, w0 = (w * among * split.attrition_weight for w in ((T, C) if target.treated else (C, T)))
    targets = sums(T * among), average.expected_target(among)
    sets, fixed = [], []
    for weights in influence.residual_weights(contrast, w1, w0, split.u0):
        if weights.times_u:
            sets.append(ResidualSums.from_weights(split, weights, targets, contrast == SPILLOVER))
        else:
            fixed.append(ResidualSums.from_weights(split, weights, targets, exposed_only=False))
    policy_free = residual_terms(fixed, split, average, shortfall=False) if fixed else None
    return _Formula(contrast, average, sets, policy_free)


class PolicyEffects:
    """The effects on one population, from one split, under any policy."""

    def __init__(self, split: Split, population: TargetPopulation, effects: Sequence[str]):
        self.split, self.sample = split, split.sample
        rows = {name: EFFECTS[name] for name in effects}
        averages = {g: _average(split, population, g) for g in {e.target for e in rows.values()}}
        self.formulas = {
            name: _formula(split, effect.contrast, effect.target, averages[effect.target])
            for name, effect in rows.items()
        }

    def terms(self, policy: Policy, with_policy_free: bool = True) -> dict[str, Terms]:
        found = {}
        for name, sets in self._times_u(policy).items():
            formula = self.formulas[name]
            terms = residual_terms(sets, self.split, formula.average)
            found[name] = replace(
                terms, policy_free=formula.policy_free if with_policy_free else None
            )
        self._complete_scores({name: terms.numerator for name, terms in found.items()}, policy)
        return found

    def _complete_scores(self, scores: dict[str, Array], policy: Policy) -> None:
        """Turn each effect's (grid, clusters) array from R into Gamma, in place."""
        split, grid = self.split, len(policy.values)
        sums = {name: np.zeros((len(f.average.strata), grid)) for name, f in self.formulas.items()}
        for chunk in split.chunks(grid):
            A, q = chunk.across(self.sample.treated), chunk.across(split.propensity)
            m, laws = split.outcome_table(chunk), policy.laws(split.configurations(chunk), q, A - q)
            for name, formula in self.formulas.items():
                average, theta = formula.average, influence.conditional_effect(m, formula.contrast)
                T, vq_p = chunk.across(average.target), chunk.across(average.vq_p)
                for points, pi in laws:
                    H = influence.policy_average(theta, pi)
                    D = influence.policy_correction(theta, H, pi)
                    R = scores[name][points, chunk.clusters]
                    R[:] = influence.score(T, vq_p, H, D, R)
                    if average.strata:
                        strata = average.strata_by_size[chunk.size]
                        np.add.at(sums[name][:, points], strata, np.einsum("jc,gjc->jg", T, H))
        from_training = self._training_sums(policy)
        for name, formula in self.formulas.items():
            if formula.average.strata:
                formula.average.stratify(scores[name], from_training.get(name, sums[name][None]))

    def _training_sums(self, policy: Policy) -> dict[str, Array]:
        """Return the (folds, strata, grid) sums of v q H outside each fold, for the paper's tau."""
        formulas = {name: f for name, f in self.formulas.items() if f.average.folds is not None}
        if not formulas:
            return {}
        (average,), grid = {f.average for f in formulas.values()}, len(policy.values)
        sums = np.zeros((self.split.run.plan.n_folds, len(average.strata), len(formulas), grid))
        for fold, total in enumerate(sums):
            fitted = Split(self.split.run, self.split.repeat, fold)
            is_training = self.sample.per_unit(trains(fitted.folds, fold))
            weights = average.v * fitted.propensity * is_training
            for chunk in fitted.chunks(grid):
                m, q = fitted.outcome_table(chunk), chunk.across(fitted.propensity)
                thetas = [influence.conditional_effect(m, f.contrast) for f in formulas.values()]
                for points, pi in policy.laws(fitted.configurations(chunk), q, None):
                    by_position = pi.sum_over_clusters(np.array(thetas), chunk.across(weights))
                    np.add.at(total[..., points], average.strata_by_size[chunk.size], by_position)
        return dict(zip(formulas, sums.transpose(2, 0, 1, 3)))

    def _times_u(self, policy: Policy) -> dict[str, list[ResidualSums]]:
        """Return each effect's sums with the weights multiplied by u, which is 1 without peers."""
        split, grid = self.split, len(policy.values)

        def over_grid(sums: ResidualSums, average: Average) -> ResidualSums:
            own, wr = sums.weight_set, sums.signed_residuals.repeat(grid, axis=0)
            rare = self._policy_weight(own.has_pattern, average, policy)
            own = replace(own, weights=own.weights.repeat(grid, axis=0), policy_weight=rare)
            return replace(sums, weight_set=own, signed_residuals=wr)

        found = {n: [over_grid(s, f.average) for s in f.sets] for n, f in self.formulas.items()}
        for chunk in (chunk for chunk in self.sample.chunks(grid) if chunk.size > 1):
            treated, q = chunk.across(self.sample.treated), chunk.across(split.propensity)
            u = policy.ratio(treated, q, split.peer_density.across(chunk))
            for sums in chain(*found.values()):
                w, wr = (influence.over_members(chunk.across(part), u) for part in sums.summands)
                sums.weight_set.weights[:, chunk.clusters] = w
                sums.signed_residuals[:, chunk.clusters] = wr
        return found

    def _policy_weight(self, has_pattern: Array, average: Average, policy: Policy) -> Array:
        """(2, grid) the policy's weight on each pattern of peers, if a set has few of one."""
        weight = np.zeros((2, len(policy.values)))
        if min(map(count_true, has_pattern)) < RARE_PATTERN:
            for target, probability in _peers_under(policy, self.split, average):
                untreated = np.exp(over_peers(np.log(np.maximum(1 - probability, 1e-300))))
                none = untreated.reshape(len(probability), -1) @ target.ravel()
                weight += [none, target.sum() - none]
        return weight


def _peers_under(policy: Policy, split: Split, average: Average) -> Iterator[tuple[Array, Array]]:
    """Yield T and the policy's (grid, size, clusters) probabilities, for clusters with peers."""
    for chunk in split.sample.chunks(len(policy.values)):
        if chunk.size > 1:
            yield chunk.across(average.target), policy.probability(chunk.across(split.propensity))


def peer_share(policy: Policy, split: Split, population: TargetPopulation) -> Array:
    """(grid,) the mean share of their peers that the policy treats, for treated units with any."""
    average = make_average(split, population, split.sample.members(TREATED), split.propensity)
    shares, total = np.zeros(len(policy.values)), 0.0
    for target, probability in _peers_under(policy, split, average):
        exposed = over_peers(target).ravel() / (len(target) - 1)
        shares += probability.reshape(len(probability), -1) @ exposed
        total += target.sum()
    return shares / total if total else shares + np.nan
