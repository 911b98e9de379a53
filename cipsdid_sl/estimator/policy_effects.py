"""The terms of the effects under a policy: the formulas of `influence`, chunk by chunk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, count_true
from ..effects import EFFECTS, SPILLOVER, TREATED, Group
from ..nuisance.folds import trains
from . import influence
from .averages import Average, TargetPopulation, make_average
from .policies import Policy
from .split import Split
from .support import RARE_PATTERN
from .terms import ResidualSums, SetSummary, Terms, WeightSet, residual_term
from .truncation import over_peers


@dataclass(frozen=True, eq=False)
class _ResidualSet:
    """All of one set's sums that is the same under every policy."""

    group: Group
    times_u: bool
    summands: Array  # (2, units) w, and then w r with its sign
    target: Array  # (clusters,)
    expected_target: Array  # (clusters,)
    summary: SetSummary
    has_pattern: Array  # as in `WeightSet`


@dataclass(frozen=True, eq=False)
class _Formula:
    contrast: str
    average: Average
    sets: list[_ResidualSet]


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
    sets = []
    for group, sign, w, times_u in influence.residual_weights(contrast, w1, w0, split.u0):
        has_pattern = np.array([sums(w * kind) > 0 for kind in sample.exposure_kinds])
        summands = np.array([w, sign * w * split.residual])
        summary = SetSummary.from_weights(
            split, w, sign, exposed_only=contrast == SPILLOVER and times_u
        )
        sets.append(_ResidualSet(group, times_u, summands, *targets, summary, has_pattern))
    return _Formula(contrast, average, sets)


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
        normalise, found = self.split.run.settings.normalised, {}
        for name, sums in self._residual_sums(policy).items():
            formula = self.formulas[name]
            R, centred = residual_term(sums, self.split, normalise)
            sets = tuple(each.weight_set for each in sums)
            policy_free = self._policy_free_terms(formula) if with_policy_free else None
            found[name] = Terms(R, *formula.average.cluster_sums, centred, sets, policy_free)
        self._complete_scores({name: terms.numerator for name, terms in found.items()}, policy)
        return found

    def _complete_scores(self, scores: dict[str, Array], policy: Policy) -> None:
        """Each effect's (grid, clusters) array comes in holding R, and leaves holding Gamma."""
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
                        by_position = np.einsum("jc,gjc->jg", T, H)
                        np.add.at(
                            sums[name][:, points], average.strata_by_size[chunk.size], by_position
                        )
        from_training = self._training_sums(policy)
        for name, formula in self.formulas.items():
            if formula.average.strata:
                formula.average.stratify(scores[name], from_training.get(name, sums[name][None]))

    def _training_sums(self, policy: Policy) -> dict[str, Array]:
        """Where tau is the paper's: (folds, strata, grid) sums of v q H outside each fold."""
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

    def _residual_sums(self, policy: Policy) -> dict[str, list[ResidualSums]]:
        """For the sets whose weights are multiplied by u."""
        split, grid = self.split, len(policy.values)
        sets = [each for formula in self.formulas.values() for each in formula.sets if each.times_u]
        sums = {each: [np.empty((grid, self.sample.n_clusters)) for _ in "wr"] for each in sets}
        for chunk in self.sample.chunks(grid):
            u: Array = np.ones((1, 1, 1))
            if chunk.size > 1:
                treated, q = chunk.across(self.sample.treated), chunk.across(split.propensity)
                u = policy.ratio(treated, q, split.peer_density.across(chunk))
            for each in sets:
                for total, summand in zip(sums[each], chunk.across(each.summands)):
                    total[:, chunk.clusters] = influence.over_members(summand, u)

        def finished(each: _ResidualSet, average: Average) -> ResidualSums:
            (w, wr), rare = sums[each], self._policy_weight(each, average, policy)
            weight_set = WeightSet(each.group, w, each.target, each.summary, each.has_pattern, rare)
            return ResidualSums(weight_set, wr, each.expected_target)

        return {
            name: [finished(each, formula.average) for each in formula.sets if each.times_u]
            for name, formula in self.formulas.items()
        }

    def _policy_free_terms(self, formula: _Formula) -> Terms | None:
        """The part of R that has u0 in place of u."""
        sample, sums = self.sample, []
        for each in (each for each in formula.sets if not each.times_u):
            w, wr = (sample.cluster_sums(summand)[None] for summand in each.summands)
            weight_set = WeightSet.policy_free(each.group, w, each.target, each.summary)
            sums.append(ResidualSums(weight_set, wr, each.expected_target))
        if not sums:
            return None
        R, centred = residual_term(
            sums, self.split, self.split.run.settings.normalised, shortfall=False
        )
        return Terms(R, *formula.average.cluster_sums, centred, tuple(s.weight_set for s in sums))

    def _policy_weight(self, each: _ResidualSet, average: Average, policy: Policy) -> Array:
        """(2, grid) the policy's weight on each pattern of peers, if the set has few of one."""
        weight = np.zeros((2, len(policy.values)))
        if min(map(count_true, each.has_pattern)) < RARE_PATTERN:
            for target, probability in _peers_under(policy, self.split, average):
                untreated = np.exp(over_peers(np.log(np.maximum(1 - probability, 1e-300))))
                none = untreated.reshape(len(probability), -1) @ target.ravel()
                weight += [none, target.sum() - none]
        return weight


def _peers_under(policy: Policy, split: Split, average: Average) -> Iterator[tuple[Array, Array]]:
    """For clusters with peers: T, and (grid, size, clusters) the policy's probabilities."""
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
