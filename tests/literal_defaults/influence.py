"""The influence function with normalised weights. Arrays have an entry for each unit."""

from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np

from .inference import Scores, degrees_of_freedom, leverage, shortfall, skewness, sums_by
from .models import chance_of, pattern_chances
from .strata import strata

STEP = 1e-30  # of the complex-step derivative


def policy_chance(policy, q):
    name, value = policy
    return value * q / (value * q + 1 - q) if name == "cips" else value


def theta(unit, direct, peers):
    if direct:
        return unit.m[1, peers] - unit.m[0, peers]
    return unit.m[0, peers] - unit.m[0, (0,) * len(peers)]


@lru_cache(maxsize=2**14)
def h_and_d(unit, direct, policy):
    """The policy's average of theta, and its derivative towards the peers' own treatments."""
    moved = [complex(peer.q, STEP * (peer.a - peer.q)) for peer in unit.others]
    pi = pattern_chances(unit.layout, [policy_chance(policy, q) for q in moved])
    h = sum(chance * theta(unit, direct, peers) for peers, chance in pi.items())
    return h.real, h.imag / STEP


def policy_ratio(unit, policy):
    """pi / e. Under CIPS a peer's propensity is a factor of both, and has its floor in both."""
    pi = prod(chance_of(peer.a, policy_chance(policy, peer.q)) for peer in unit.others)
    if policy[0] == "cips":
        pi *= prod(max(1, unit.floor / chance_of(peer.a, peer.q)) for peer in unit.others)
    return pi / unit.e


@dataclass
class ResidualSet:
    """Units whose weighted residuals correct the modelled effect."""

    sign: int
    weights: np.ndarray
    ratio: np.ndarray | int = 1  # pi / e
    among: np.ndarray | int = 1  # the target units that it stands for
    policy_free: bool = False
    exposed: np.ndarray | None = None  # where only these units inform the effect


class Average:
    """How much each unit counts. `chance` is its modelled probability of being a target."""

    def __init__(self, units, average, include, is_target, chance):
        v = np.array([unit.w * include(unit) for unit in units], dtype=float)
        self.by_stratum = average == "clusters"
        if not self.by_stratum:
            self.denominator, self.target, self.scale = v * is_target, v * is_target, v
            return
        counted = [unit for unit, weight in zip(units, v) if weight]
        targets = [unit for unit, weight in zip(units, v * is_target) if weight]
        labels = strata(units, counted, targets)
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        self.stratum = np.array([numbers[label] for label in labels])
        self.denominator = v = v / [unit.n for unit in units]
        self.target = v * is_target / self.stratum_mean(is_target, v)  # T
        self.scale = v / self.stratum_mean(chance, v)

    def stratum_mean(self, values, weights):
        sums = np.bincount(self.stratum, weights * values) / np.bincount(self.stratum, weights)
        return sums[self.stratum]

    def terms(self, values):
        """Each unit's part in the sum of T * values."""
        if not self.by_stratum:
            return self.target * values
        tau = self.stratum_mean(values, self.target)
        return self.denominator * tau + self.target * (values - tau)

    def share_of(self, among):
        """Each unit's part in the total weight of the targets that are `among` some units."""
        if not self.by_stratum:
            return self.target * among
        return self.denominator * self.stratum_mean(among, self.target)


def _each(units, value):
    return np.array([value(unit) for unit in units], dtype=float)


def under_policy(units, name, policy, average, include):
    """The average, each unit's modelled part of the numerator, and the sets of residuals."""
    a, q = _each(units, lambda u: u.a), _each(units, lambda u: u.q)
    is_target, chance = (1 - a, 1 - q) if name == "SATU" else (a, q)
    mean = Average(units, average, include, is_target, chance)
    h, d = _each(units, lambda u: h_and_d(u, name == "DATT", policy)).T
    modelled = mean.terms(h) + mean.scale * chance * d

    ratio = _each(units, lambda u: policy_ratio(u, policy))
    untreated = mean.target if name == "SATU" else mean.scale * (1 - a) * q / (1 - q)
    if name == "DATT":
        sets = [ResidualSet(1, mean.target, ratio), ResidualSet(-1, untreated, ratio)]
        return mean, modelled, sets
    peered, unexposed = _each(units, lambda u: (u.n > 1, u.unexposed / u.e)).T
    sets = [
        ResidualSet(
            1, untreated * peered, ratio, peered, exposed=_each(units, lambda u: any(u.peers))
        ),
        ResidualSet(-1, untreated * peered * unexposed, 1, peered, policy_free=True),
    ]
    return mean, modelled, sets


def at_observed_allocation(units, name, average, include):
    """As `under_policy`."""

    def counted(unit):
        return include(unit) and (unit.n > 1 or name != "SATU")

    def modelled_effect(unit):
        peers = unit.layout.pattern(unit.peers)
        return unit.m[unit.a, peers] - unit.m[0, peers if name == "DATT" else (0,) * len(peers)]

    is_target, is_comparison = _each(units, lambda u: u.sides(name)).T
    chance = _each(units, lambda u: u.target_chance[name])
    mean = Average(units, average, counted, is_target, chance * (is_target + is_comparison))
    comparison = mean.scale * is_comparison * chance / (1 - chance)
    sets = [ResidualSet(1, mean.target), ResidualSet(-1, comparison)]
    return mean, mean.terms(_each(units, modelled_effect)), sets


def effect(
    units,
    name,
    policy=None,
    average="clusters",
    include=lambda unit: True,
    whole=True,
    se_cluster="hh",
):
    """The `Scores` of an effect with a formula of its own. No `policy` is the observed allocation.

    Unless `whole`, the set that does not depend on the policy is left out.
    """
    if policy:
        mean, numerator, sets = under_policy(units, name, policy, average, include)
    else:
        mean, numerator, sets = at_observed_allocation(units, name, average, include)
    summed = sums_by([getattr(unit.row, se_cluster) for unit in units])
    r, attrition_weight = _each(units, lambda u: (u.r, u.attrition_weight)).T

    departures, long_tailed, policy_free, scales = 0, [], [], []
    for each in (each for each in sets if whole or not each.policy_free):
        w, share = each.weights * each.ratio * attrition_weight, mean.share_of(each.among)
        mean_residual, scale = (w * r).sum() / w.sum(), share.sum() / w.sum()
        numerator = numerator + each.sign * share * mean_residual
        second_part = scale * summed(w * (r - mean_residual)) * leverage(summed(w))
        departures += each.sign * second_part * (1 if each.policy_free else shortfall(scale))
        (policy_free if each.policy_free else long_tailed).append(summed(w))
        scales.append(scale)

    total, target = mean.denominator.sum(), summed(mean.target)
    estimate = numerator.sum() / total
    first_part = summed(numerator - estimate * mean.denominator) * leverage(target)
    bases = [s.weights * attrition_weight * (1 if s.exposed is None else s.exposed) for s in sets]
    exposed = [summed(w) for w, each in zip(bases, sets) if each.exposed is not None]
    skew = skewness([each.sign * w for w, each in zip(bases, sets)], r[attrition_weight > 0])
    degrees, rule = degrees_of_freedom(target, long_tailed, policy_free, exposed, skew)
    largest_share = max(w.max() / w.sum() for w in long_tailed + policy_free)
    facts = dict(rule=rule, scales=scales, largest_share=largest_share)
    return Scores(estimate, (first_part + departures) / total, degrees, facts)
