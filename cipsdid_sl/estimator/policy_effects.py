"""The terms of DATT, SATT and SATU under a policy: the efficient influence functions."""

from dataclasses import dataclass, replace
from typing import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..sample.panel import Block
from .averages import Average, Population, make_average
from .policies import Policy
from .split import Split
from .support import RARE_PATTERN
from .terms import Terms, WeightSet, unpatterned, with_residuals
from .truncation import PeerDensity, over_peers

CELLS_AT_ONCE = 2**15  # small enough to stay in the processor's cache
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


def _formulas(split: Split, population: Population, effects: Sequence[str]) -> dict[str, _Formula]:
    panel, q, peered = split.panel, split.propensity, split.panel.has_peers
    formulas = {}

    def spillover(average: Average, chance: Array, weights: Array) -> _Formula:
        weights = weights * peered * split.stands_for
        unexposed = _Residuals(UNEXPOSED, -1, weights * split.unexposed_ratio, peered)
        exposed = _Residuals(PEERED, 1, weights, peered)
        return _Formula(SPILLOVER, average, average.scale * chance, (exposed,), unexposed)

    if {"DATT", "SATT"} & set(effects):
        raw = not split.run.settings.normalised
        average = make_average(split, population, panel.treated == 1, q, training=raw)
        controls = average.scale * (1 - panel.treated) * q / (1 - q)
        if "DATT" in effects:
            both = (
                _Residuals("treated units", 1, average.target * split.stands_for, 1.0),
                _Residuals(CONTROLS, -1, controls * split.stands_for, 1.0),
            )
            formulas["DATT"] = _Formula(DIRECT, average, average.scale * q, both)
        if "SATT" in effects:
            formulas["SATT"] = spillover(average, q, controls)
    if "SATU" in effects:
        average = make_average(split, population, panel.treated == 0, 1 - q)
        formulas["SATU"] = spillover(average, 1 - q, average.target)
    return formulas


def _thetas(outcome: Array) -> Array:
    """(clusters, size, own treatment, configurations) m -> (2, clusters, size, configurations)."""
    untreated = outcome[:, :, 0]
    return np.stack([outcome[:, :, 1] - untreated, untreated - untreated[..., :1]])


def _pieces(count: int, block: Block, width: int) -> Iterator[slice]:
    step = max(CELLS_AT_ONCE // (block.size * width), 8)
    return (slice(start, start + step) for start in range(0, count, step))


class PolicyEffects:
    """The effects on one population, from one split, under any policy."""

    def __init__(self, split: Split, population: Population, effects: Sequence[str]):
        self.split, self.panel = split, split.panel
        self.formulas = _formulas(split, population, effects)
        self.sets = [each for formula in self.formulas.values() for each in formula.residuals]
        # For each set: its weights, and then its weighted residuals.
        self.summands = np.stack(
            [w for s in self.sets for w in (s.weights, s.weights * split.residual * s.sign)], axis=1
        )

    def terms(self, policy: Policy, baselines: bool = True) -> dict[str, Terms]:
        panel, normalised = self.panel, self.split.run.settings.normalised
        tops, sums = self._sums(policy)
        found = {}
        for name, formula in self.formulas.items():
            average = formula.average
            bottom, target = panel.cluster_sums(average.bottom), panel.cluster_sums(average.target)
            terms = Terms(tops.pop(name), bottom, target)
            for each in formula.residuals:
                weights = self._patterned(each, sums.pop(0), average, policy)
                standing = self._standing(each, average) if normalised else None
                terms = with_residuals(terms, panel, weights, sums.pop(0), standing)
            if formula.unexposed and baselines:
                each = formula.unexposed
                pair = np.column_stack([each.weights, -each.weights * self.split.residual])
                summed = panel.cluster_sums(pair)
                wanted = panel.cluster_sums(average.target * each.among)
                baseline = with_residuals(
                    Terms(np.zeros((panel.n_clusters, 1)), bottom, target),
                    panel,
                    unpatterned(each.name, summed[:, :1], wanted),
                    summed[:, 1:],
                    self._standing(each, average) if normalised else None,
                )
                terms = replace(terms, baseline=baseline)
            found[name] = terms
        return found

    def _standing(self, each: _Residuals, average: Average) -> Array:
        return self.panel.cluster_sums(average.standing_for(each.among))

    def _sums(self, policy: Policy) -> tuple[dict[str, Array], list[Array]]:
        """Over each cluster's members, (clusters, grid): the tops' modelled parts; the summands."""
        split, panel, grid = self.split, self.panel, len(policy.values)
        tops = {name: np.empty((panel.n_clusters, grid)) for name in self.formulas}
        sums = [np.empty((panel.n_clusters, grid)) for _ in self.summands.T]
        by_position = {name: [np.zeros((b.size, grid)) for b in panel.blocks] for name in tops}
        for index, block in enumerate(panel.blocks):
            space = split.run.nuisances.configurations(block)
            for rows in _pieces(block.count, block, max(grid, len(space))):
                treated, q = block.take(panel.treated)[rows], block.take(split.propensity)[rows]
                thetas = _thetas(split.outcomes[index][rows])
                summands = block.take(self.summands)[rows]
                slopes: Array | float
                if block.size == 1:  # no policy matters, so one point serves for all
                    means, slopes, summed = thetas, 0.0, summands.swapaxes(1, 2)
                else:
                    means, slopes = policy.average(space, thetas, q, treated - q)
                    density = PeerDensity(*(v[rows] for v in vars(split.densities[index]).values()))
                    summed = summands.swapaxes(1, 2) @ policy.ratio(treated, q, density)
                for column, values in enumerate(sums):
                    values[block.clusters][rows] = summed[:, column]
                for name, formula in self.formulas.items():
                    target = block.take(formula.average.target)[rows]
                    weighted = target[..., None] * means[formula.theta]
                    by_position[name][index] += weighted.sum(axis=0)
                    top = weighted.sum(axis=1)
                    if isinstance(slopes, np.ndarray):
                        slope_weights = block.take(formula.slope_weights)[rows]
                        top += np.einsum("cj,cjg->cg", slope_weights, slopes[formula.theta])
                    tops[name][block.clusters][rows] = top
        self._add_strata(tops, by_position, policy)
        return tops, sums

    def _add_strata(
        self, tops: dict[str, Array], by_position: dict[str, list[Array]], policy: Policy
    ) -> None:
        """Add (v - T) tau, as `Average.spread` does."""
        panel, from_training = self.panel, None
        for name, formula in self.formulas.items():
            average = formula.average
            if not average.strata:
                continue
            if average.training_weights is None:
                sums = np.zeros((1, len(average.strata), len(policy.values)))
                np.add.at(
                    sums[0], np.concatenate(average.by_position), np.vstack(by_position[name])
                )
                weights = np.bincount(average.stratum, average.target)[None]
            else:
                if from_training is None:
                    from_training = self._training_sums(policy, average)
                sums, weights = from_training[formula.theta], average.training_weights
            tau = sums / np.where(weights > 0, weights, 1)[..., None]  # (folds or 1, strata, grid)
            for block, strata in zip(panel.blocks, average.by_position):
                surplus = block.take(average.weights - average.target)
                if len(tau) > 1:  # each fold has its own columns
                    own = self.split.folds[block.clusters, None] == np.arange(len(tau))
                    surplus = (own[..., None] * surplus[:, None]).reshape(block.count, -1)
                tops[name][block.clusters] += surplus @ tau[:, strata].reshape(surplus.shape[1], -1)

    def _training_sums(self, policy: Policy, average: Average) -> Array:
        """(2, folds, strata, grid) sums of v q H over each fold's training clusters."""
        split, nuisances, grid = self.split, self.split.run.nuisances, len(policy.values)
        propensity = split.truncation.propensity(nuisances.by_fold["propensity"][split.repeat])
        outcomes = nuisances.by_block(nuisances.by_fold["outcome"][split.repeat])
        sums = np.zeros((len(average.strata), 2, len(propensity), grid))
        for block, outcome, strata in zip(self.panel.blocks, outcomes, average.by_position):
            space = nuisances.configurations(block)
            for fold, by_unit in enumerate(propensity):
                training = np.flatnonzero(split.folds[block.clusters] != fold)
                for rows in _pieces(len(training), block, max(grid, len(space))):
                    chosen = training[rows]
                    q, means = block.take(by_unit)[chosen], _thetas(outcome[fold][chosen])
                    if block.size > 1:
                        means = policy.average(space, means, q, None)[0]
                    weights = (q * block.take(average.weights)[chosen]).T[:, None, None]
                    summed = (weights @ means.transpose(2, 0, 1, 3))[:, :, 0]
                    np.add.at(sums[:, :, fold], strata, summed)
        return sums.transpose(1, 2, 0, 3)

    def _patterned(
        self, each: _Residuals, weights: Array, average: Average, policy: Policy
    ) -> WeightSet:
        """With the patterns of peers that the set shows, and the policy's demand for a rare one."""
        panel = self.panel
        present, exposed = (each.weights > 0) & panel.has_peers, panel.treated_peers > 0
        shown = np.column_stack(
            [panel.cluster_sums(1.0 * (present & kind)) > 0 for kind in (~exposed, exposed)]
        )
        demanded = np.zeros((2, len(policy.values)))
        if shown.sum(axis=0).min() < RARE_PATTERN:
            for target, chance in peers_under(policy, self.split, average):
                untreated = np.exp(over_peers(np.log(np.maximum(1 - chance, 1e-300))))
                none = np.einsum("cj,cjg->g", target, untreated)
                demanded += [none, target.sum() - none]
        wanted = panel.cluster_sums(average.target * each.among)
        return WeightSet(each.name, weights, wanted, shown, demanded)


def peers_under(policy: Policy, split: Split, average: Average) -> Iterator[tuple[Array, Array]]:
    """For clusters with peers: (clusters, size) T, and (clusters, size, grid) policy chances."""
    for block in split.panel.blocks:
        for rows in _pieces(block.count, block, len(policy.values)) if block.size > 1 else ():
            yield block.take(average.target)[rows], policy.chance(
                block.take(split.propensity)[rows]
            )


def peer_share(policy: Policy, split: Split, population: Population) -> Array:
    """(grid,) the mean share of their peers that the policy treats, for treated units with any."""
    average = make_average(split, population, split.panel.treated == 1, split.propensity)
    shares, total = np.zeros(len(policy.values)), 0.0
    for target, chance in peers_under(policy, split, average):
        shares += over_peers(target).ravel() @ chance.reshape(target.size, -1) / (len(target.T) - 1)
        total += target.sum()
    return shares / total if total else shares + np.nan
