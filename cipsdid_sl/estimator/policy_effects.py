"""The terms of DATT, SATT and SATU under a policy: the efficient influence functions."""

from dataclasses import dataclass, replace
from typing import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..sample.analysis_sample import Block
from .averages import Average, TargetPopulation, make_average
from .policies import Policy
from .split import Split
from .support import RARE_PATTERN
from .terms import Terms, WeightSet, unpatterned, with_residuals
from .truncation import over_peers

CELLS_AT_ONCE = 2**16  # small enough to stay in the processor's cache
DIRECT, SPILLOVER = 0, 1  # the two conditional effects, theta
CONTROLS = "untreated units"
PEERED = "untreated units that have peers"
UNEXPOSED = "untreated units with no treated peer"


@dataclass(frozen=True, eq=False)
class _Residuals:
    """One set of units whose residuals correct an effect. Arrays are (units,)."""

    name: str
    sign: int
    weights: Array  # before the ratio pi / e
    among: Array | float  # which target units they stand for


@dataclass(frozen=True, eq=False)
class _Formula:
    """top = T H + slope_weights D + the weighted residuals."""

    theta: int
    average: Average
    slope_weights: Array
    residuals: tuple[_Residuals, ...]
    unexposed: _Residuals | None = None  # their weights do not depend on the policy


def _formulas(
    split: Split, population: TargetPopulation, effects: Sequence[str]
) -> dict[str, _Formula]:
    sample, q, peered = split.sample, split.propensity, split.sample.has_peers
    formulas = {}

    def spillover(average: Average, probability: Array, weights: Array) -> _Formula:
        weights = weights * peered * split.attrition_weight
        unexposed = _Residuals(UNEXPOSED, -1, weights * split.unexposed_ratio, peered)
        exposed = _Residuals(PEERED, 1, weights, peered)
        return _Formula(SPILLOVER, average, average.scale * probability, (exposed,), unexposed)

    if {"DATT", "SATT"} & set(effects):
        raw = not split.run.settings.normalised
        average = make_average(split, population, sample.treated == 1, q, training=raw)
        controls = average.scale * (1 - sample.treated) * q / (1 - q)
        if "DATT" in effects:
            both = (
                _Residuals("treated units", 1, average.target * split.attrition_weight, 1.0),
                _Residuals(CONTROLS, -1, controls * split.attrition_weight, 1.0),
            )
            formulas["DATT"] = _Formula(DIRECT, average, average.scale * q, both)
        if "SATT" in effects:
            formulas["SATT"] = spillover(average, q, controls)
    if "SATU" in effects:
        average = make_average(split, population, sample.treated == 0, 1 - q)
        formulas["SATU"] = spillover(average, 1 - q, average.target)
    return formulas


def _thetas(outcome: Array) -> Array:
    """(clusters, size, own treatment, configurations) m -> (2, configurations, size, clusters)."""
    thetas = np.empty((2, *outcome[:, :, 0].T.shape))
    untreated, treated = outcome[:, :, 0].T, outcome[:, :, 1].T
    np.subtract(treated, untreated, out=thetas[DIRECT])
    np.subtract(untreated, untreated[:1], out=thetas[SPILLOVER])
    return thetas


def _pieces(count: int, block: Block, width: int) -> Iterator[slice]:
    step = max(CELLS_AT_ONCE // (block.size * width), 8)
    return (slice(start, start + step) for start in range(0, count, step))


class PolicyEffects:
    """The effects on one population, from one split, under any policy."""

    def __init__(self, split: Split, population: TargetPopulation, effects: Sequence[str]):
        self.split, self.sample = split, split.sample
        self.formulas = _formulas(split, population, effects)
        self.sets = [each for formula in self.formulas.values() for each in formula.residuals]
        # For each set: its weights, and then its weighted residuals.
        self.summands = np.array(
            [w for s in self.sets for w in (s.weights, s.weights * split.residual * s.sign)]
        )
        sums, normalised = self.sample.cluster_sums, split.run.settings.normalised
        self.frames: dict[str, tuple[Array, Array]] = {}  # by effect, its bottom and its target
        self.wanted: dict[_Residuals, Array] = {}  # by set, (clusters,) its target
        self.standing: dict[_Residuals, Array | None] = {}
        for name, formula in self.formulas.items():
            average = formula.average
            self.frames[name] = sums(average.bottom), sums(average.target)
            for each in filter(None, (*formula.residuals, formula.unexposed)):
                self.wanted[each] = sums(average.target * each.among)
                self.standing[each] = sums(average.standing_for(each.among)) if normalised else None
        kinds = self.sample.exposure_kinds
        self.shown = {
            s: np.array([sums(s.weights * kind) > 0 for kind in kinds]) for s in self.sets
        }

    def terms(self, policy: Policy, baselines: bool = True) -> dict[str, Terms]:
        tops, sums = self._sums(policy)
        found = {}
        for name, formula in self.formulas.items():
            terms = Terms(tops.pop(name), *self.frames[name])
            for each in formula.residuals:
                demanded = self._demanded(each, formula.average, policy)
                weights = WeightSet(
                    each.name, sums.pop(0), self.wanted[each], self.shown[each], demanded
                )
                terms = with_residuals(
                    terms, self.sample, weights, sums.pop(0), self.standing[each]
                )
            if formula.unexposed and baselines:
                terms = replace(terms, baseline=self._baseline(name, formula.unexposed))
            found[name] = terms
        return found

    def _baseline(self, effect: str, each: _Residuals) -> Terms:
        sample = self.sample
        return with_residuals(
            Terms(np.zeros((1, sample.n_clusters)), *self.frames[effect]),
            sample,
            unpatterned(each.name, sample.cluster_sums(each.weights)[None], self.wanted[each]),
            sample.cluster_sums(each.sign * each.weights * self.split.residual)[None],
            self.standing[each],
            tails=False,
        )

    def _sums(self, policy: Policy) -> tuple[dict[str, Array], list[Array]]:
        """Over each cluster's members, (grid, clusters): the tops' modelled parts; the summands."""
        split, sample, grid = self.split, self.sample, len(policy.values)
        tops: dict[str, Array] = {n: np.empty((grid, sample.n_clusters)) for n in self.formulas}
        sums: list[Array] = [np.empty((grid, sample.n_clusters)) for _ in self.summands]
        by_position: dict[str, list[Array]] = {
            name: [np.zeros((grid, b.size)) for b in sample.blocks] for name in tops
        }
        for index, block in enumerate(sample.blocks):
            space = split.run.nuisances.configurations(block)
            for rows in _pieces(block.count, block, max(grid, len(space))):
                thetas = _thetas(split.outcomes[index][rows])
                slopes: Array | float
                if block.size == 1:  # no policy matters, so one point serves for all
                    means, slopes, ratio = thetas, 0.0, np.ones_like(thetas[0])
                else:
                    treated, q = (block.across(v, rows) for v in (sample.treated, split.propensity))
                    means, slopes = policy.average(space, thetas, q, treated - q)
                    ratio = policy.ratio(treated, q, split.densities[index].of(rows))
                for values, each in zip(sums, block.across(self.summands, rows)):
                    values[:, block.clusters][:, rows] = _over_members(each, ratio)
                for name, formula in self.formulas.items():
                    target, mean = block.across(formula.average.target, rows), means[formula.theta]
                    by_position[name][index] += np.einsum("gjc,jc->gj", mean, target)
                    top = _over_members(target, mean)
                    if isinstance(slopes, np.ndarray):
                        top += _over_members(
                            block.across(formula.slope_weights, rows), slopes[formula.theta]
                        )
                    tops[name][:, block.clusters][:, rows] = top
        self._add_strata(tops, by_position, policy)
        return tops, sums

    def _add_strata(
        self, tops: dict[str, Array], by_position: dict[str, list[Array]], policy: Policy
    ) -> None:
        """Add (v - T) tau, as `Average.spread` does."""
        sample, from_training = self.sample, None
        for name, formula in self.formulas.items():
            average = formula.average
            if not average.strata:
                continue
            if average.training_weights is None:
                sums = np.zeros((1, len(average.strata), len(policy.values)))
                np.add.at(
                    sums[0], np.concatenate(average.by_position), np.hstack(by_position[name]).T
                )
                weights = np.bincount(average.stratum, average.target)[None]
            else:
                if from_training is None:
                    from_training = _training_sums(self.split, policy, average)
                sums, weights = from_training[formula.theta], average.training_weights
            tau = sums / np.where(weights > 0, weights, 1)[..., None]  # (folds or 1, strata, grid)
            unexplained = average.weights - average.target
            for block, strata in zip(sample.blocks, average.by_position):
                surplus = block.across(unexplained)
                if len(tau) > 1:  # each fold has its own rows
                    own = self.split.folds[block.clusters] == np.arange(len(tau))[:, None]
                    surplus = (own[:, None] * surplus).reshape(-1, block.count)
                tops[name][:, block.clusters] += (
                    tau[:, strata].reshape(len(surplus), -1).T @ surplus
                )

    def _demanded(self, each: _Residuals, average: Average, policy: Policy) -> Array:
        """(2, grid) the policy's weight on each pattern of peers, if the set has few of one."""
        demanded = np.zeros((2, len(policy.values)))
        if np.count_nonzero(self.shown[each], axis=1).min() < RARE_PATTERN:
            for target, probability in peers_under(policy, self.split, average):
                untreated = np.exp(over_peers(np.log(np.maximum(1 - probability, 1e-300))))
                none = untreated.reshape(len(probability), -1) @ target.ravel()
                demanded += [none, target.sum() - none]
        return demanded


def _over_members(weights: Array, values: Array) -> Array:
    return np.einsum("jc,gjc->gc", weights, values)


def _training_sums(split: Split, policy: Policy, average: Average) -> Array:
    """(2, folds, strata, grid) sums of v q H over each fold's training clusters."""
    nuisances, grid = split.run.nuisances, len(policy.values)
    propensity = split.truncation.propensity(nuisances.by_fold["propensity"][split.repeat])
    outcomes = nuisances.by_block(nuisances.by_fold["outcome"][split.repeat])
    folds = np.arange(len(propensity))
    sums = np.zeros((len(average.strata), len(folds), 2, grid))
    for block, outcome, strata in zip(split.sample.blocks, outcomes, average.by_position):
        space = nuisances.configurations(block)
        in_block = np.zeros((len(propensity), block.size, 2, grid))
        for rows in _pieces(block.count, block, max(grid, len(space))):
            q = block.across(propensity, rows)  # (folds, size, clusters)
            trained = split.folds[block.clusters][rows] != folds[:, None, None]
            weights = q * trained * block.across(average.weights, rows)
            for fold in folds:
                thetas = _thetas(outcome[fold, rows])
                if block.size == 1:
                    in_block[fold] += thetas[:, 0, 0] @ weights[fold].T
                else:
                    in_block[fold] += policy.summed(space, thetas, q[fold], weights[fold])
        np.add.at(sums, strata, in_block.swapaxes(0, 1))
    return sums.transpose(2, 1, 0, 3)


def peers_under(policy: Policy, split: Split, average: Average) -> Iterator[tuple[Array, Array]]:
    """For clusters with peers: (size, clusters) T, and (grid, size, clusters) policy chances."""
    for block in split.sample.blocks:
        for rows in _pieces(block.count, block, len(policy.values)) if block.size > 1 else ():
            probability = policy.probability(block.across(split.propensity, rows))
            yield block.across(average.target, rows), probability


def peer_share(policy: Policy, split: Split, population: TargetPopulation) -> Array:
    """(grid,) the mean share of their peers that the policy treats, for treated units with any."""
    average = make_average(split, population, split.sample.treated == 1, split.propensity)
    shares, total = np.zeros(len(policy.values)), 0.0
    for target, probability in peers_under(policy, split, average):
        shares += (
            probability.reshape(len(probability), -1)
            @ over_peers(target).ravel()
            / (len(target) - 1)
        )
        total += target.sum()
    return shares / total if total else shares + np.nan
