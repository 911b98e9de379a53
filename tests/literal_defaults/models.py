"""The nuisance models, cross-fitted by weighted logit and least squares."""

from collections import defaultdict
from math import prod

import numpy as np

from . import features

OBSERVED = ("DATT", "TATT", "SATU")  # the effects that have an odds model


class Unit:
    """Member `j` of a cluster of `n`, with treatment `a` and survey weight `w`."""

    def __init__(self, row, j, n):
        self.row, self.hh, self.fold, self.j, self.n = row, row.hh, row.fold, j, n
        self.a, self.w, self.x, self.z = row.d, row.w, row.x, row.z
        self.change = row.y1 - row.y0
        self.seen = not np.isnan(self.change)

    def join(self, cluster):
        self.others = [unit for unit in cluster if unit is not self]
        self.peers = tuple(unit.a for unit in self.others)
        self.unexposed = not self.a and not any(self.peers)

    def sides(self, effect):
        """Whether it is a target, and a comparison, at the observed allocation."""
        if effect == "SATU":
            return not self.a and any(self.peers), self.unexposed and self.n > 1
        return self.a == 1, self.unexposed if effect == "TATT" else not self.a


def clusters_of(frame):
    rows = defaultdict(list)
    for row in frame.sort_values(["hh", "member"]).itertuples():
        rows[row.hh].append(row)
    clusters = [[Unit(row, j, len(own)) for j, row in enumerate(own)] for own in rows.values()]
    for cluster in clusters:
        for unit in cluster:
            unit.join(cluster)
    return clusters


def glm(units, row, response, binary=True, prior=0):
    """The coefficients, by Newton's method. `prior` is the precision of a prior on each slope."""
    x = np.array([row(unit) for unit in units], dtype=float)
    y, w = np.array([(response(unit), unit.w) for unit in units], dtype=float).T
    beta, w = np.zeros(x.shape[1]), w / w.mean()
    penalty = prior * np.diag(np.arange(len(beta)) > 0)
    for _ in range(12 if binary else 2):
        fitted = expit(x @ beta) if binary else x @ beta
        curvature = w * fitted * (1 - fitted) if binary else w
        gradient = x.T @ (w * (y - fitted)) - penalty @ beta
        beta += np.linalg.pinv(x.T * curvature @ x + penalty, 1e-12) @ gradient
    return beta


def expit(log_odds):
    return 1 / (1 + np.exp(-log_odds))


def chance_of(treatment, chance):
    return chance if treatment else 1 - chance


def splits(units):
    """Each fold's training units and held-out units."""
    for fold in sorted({unit.fold for unit in units}):
        yield [u for u in units if u.fold != fold], [u for u in units if u.fold == fold]


def pattern_chances(layout, chances):
    """The probability of each pattern, where peers are treated independently."""
    law = {(): 1}
    for chance in chances:
        before, law = law, defaultdict(float)
        for peers, mass in before.items():
            law[layout.pattern((*peers, 0))] += mass * (1 - chance)
            law[layout.pattern((*peers, 1))] += mass * chance
    return law


def fit_propensity(units, floor):
    """Sets `q`, and returns each fold's coefficients."""
    models = {}
    for training, held in splits(units):
        beta = models[held[0].fold] = glm(training, lambda u: u.covariates, lambda u: u.a)
        for unit in held:
            unit.q = min(expit(beta @ unit.covariates), 1 - floor)
    return models


def fit_outcome(units, layout, row):
    """Sets `m`, by own treatment and pattern of peers, and the residual `r`."""
    for training, held in splits(units):
        seen = [unit for unit in training if unit.seen]
        beta = glm(seen, lambda u: row(u, u.a, u.peers), lambda u: u.change, binary=False)
        low, high = min(unit.change for unit in seen), max(unit.change for unit in seen)
        for unit in held:
            patterns = pattern_chances(layout, [0.5] * (unit.n - 1))
            unit.m = {
                (own, peers): min(max(beta @ row(unit, own, peers), low), high)
                for own in (0, 1)
                for peers in patterns
            }
            unit.r = unit.change - unit.m[unit.a, layout.pattern(unit.peers)] if unit.seen else 0


def fit_attrition(units, row, floor):
    """Sets `attrition_weight`: 1 over the chance of having an outcome, or 0 without one."""
    for training, held in splits(units):
        lost = not all(unit.seen for unit in training)
        beta = (
            glm(training, lambda u: row(u, u.a, u.peers), lambda u: u.seen, prior=1) if lost else 0
        )
        for unit in held:
            chance = expit(beta @ row(unit, unit.a, unit.peers)) if lost else 1
            unit.attrition_weight = unit.seen / max(chance, floor)


def fit_odds(units, layout, floor):
    """Sets `target_chance`, by effect at the observed allocation."""
    for training, held in splits(units):
        for unit in held:
            unit.target_chance = {}
        for effect in OBSERVED:
            both = [unit for unit in training if any(unit.sides(effect))]
            beta = glm(
                both, lambda u: features.odds_row(layout, u, effect), lambda u: u.sides(effect)[0]
            )
            for unit in held:
                chance = expit(beta @ features.odds_row(layout, unit, effect))
                unit.target_chance[effect] = min(chance, 1 - floor)


def level_log_odds(units, propensity_models):
    """Sets held-out `log_odds`. At each size and position, the folds' models share one mean."""
    limit, alike = np.log(999), defaultdict(list)
    for unit in units:
        alike[unit.n, unit.j].append(unit)
    for some in alike.values():
        by_fold = {
            fold: [min(max(beta @ unit.covariates, -limit), limit) for unit in some]
            for fold, beta in propensity_models.items()
        }
        means = {f: np.average(each, weights=[u.w for u in some]) for f, each in by_fold.items()}
        overall = sum(means.values()) / len(means)
        for index, unit in enumerate(some):
            unit.log_odds = by_fold[unit.fold][index] - means[unit.fold] + overall


def fit_chain(units, clusters):
    """Sets `chained`, a later member's chance of treatment given the earlier members'."""
    traits, largest = features.cluster_traits(clusters), max(map(len, clusters))
    rows = {unit: features.peer_row(unit, traits[unit.hh], largest) for unit in units if unit.j}
    for training, held in splits(list(rows)):
        beta = glm(training, rows.get, lambda u: u.a)
        for unit in held:
            unit.chained = expit(beta @ rows[unit])


def set_peer_probability(cluster, floor):
    """Sets `e`, the joint law of the cluster's treatments over the unit's own propensity."""
    joint = prod(max(chance_of(unit.a, unit.chained), floor) for unit in cluster)
    for unit in cluster:
        unit.e = joint / max(chance_of(unit.a, unit.q), floor)


def cross_fit(
    frame, layout="ordered", peer_law="product", interactions="all", floor=0.01, observed=True
):
    """Every unit, with its held-out predictions."""
    clusters = clusters_of(frame)
    units = [unit for cluster in clusters for unit in cluster]
    layout = features.LAYOUTS[layout](clusters)
    for unit in units:
        unit.layout, unit.floor, unit.covariates = layout, floor, layout.covariates(unit)

    def row(unit, own, peers):
        return features.outcome_row(layout, interactions, unit, own, peers)

    propensity_models = fit_propensity(units, floor)
    fit_outcome(units, layout, row)
    fit_attrition(units, row, floor)
    if observed:
        fit_odds(units, layout, floor)
    for unit in units:
        unit.peer_q, unit.chained = np.array([peer.q for peer in unit.others]), unit.q
    if peer_law == "fitted":
        level_log_odds(units, propensity_models)
        fit_chain(units, clusters)
    for cluster in clusters:
        set_peer_probability(cluster, floor)
    return units
