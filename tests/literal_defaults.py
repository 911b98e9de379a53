"""The default estimator and the effects beyond the paper's, one unit at a time.

It shares no code with the package, and follows docs/method.md and docs/effects.md. It is for the
ordered layout and the product law, with a stratum for each size and position.
"""

from itertools import product

import numpy as np
import pandas as pd

from .literal import bernoulli, exposure_features, pi, propensity_features, without


def _fit(rows, y, weights, binary):
    x, y, w = (np.array(each, dtype=float) for each in (rows, y, weights))
    beta = np.zeros(x.shape[1])
    for _ in range(25 if binary else 2):
        fitted = 1 / (1 + np.exp(-x @ beta)) if binary else x @ beta
        curvature = w * fitted * (1 - fitted) if binary else w
        beta += np.linalg.pinv(x.T * curvature @ x, 1e-12) @ x.T @ (w * (y - fitted))
    if binary:
        return lambda row: 1 / (1 + np.exp(-np.dot(row, beta)))
    return lambda row: np.clip(np.dot(row, beta), y.min(), y.max())


class Unit:
    def __init__(self, cluster, j, slots):
        row = cluster[j]
        self.hh, self.j, self.n, self.slots = row.hh, j, len(cluster), slots
        self.a, self.w, self.fold, self.z = row.d, row.w, row.fold, row.z
        self.change = row.y1 - row.y0
        self.seen = not np.isnan(self.change)
        self.peers = without([member.d for member in cluster], j)
        self.base = propensity_features(cluster, j, "ordered", slots, None)
        self.unexposed = not self.a and not any(self.peers)

    def exposure(self, peers):
        return [*exposure_features(self.j, 0, peers, "ordered", self.slots)[1:], any(peers)]

    def row(self, own, peers):
        plain = self.base + self.exposure(peers)
        return plain + [own * value for value in plain]

    def sides(self, effect):
        """Whether it is a target, and a comparison, at the observed allocation."""
        if effect == "SATU":
            return not self.a and any(self.peers), self.unexposed and self.n > 1
        return self.a == 1, self.unexposed if effect == "TATT" else not self.a

    def odds_row(self, effect):
        return self.base + (self.exposure(self.peers) if effect == "DATT" else [])


def cross_fit(frame):
    """Every unit, with its held-out predictions. The frame needs a column of weights, w."""
    clusters = [list(part.itertuples()) for _, part in frame.sort_values("member").groupby("hh")]
    slots = max(map(len, clusters))
    units = [Unit(cluster, j, slots) for cluster in clusters for j in range(len(cluster))]
    for fold in frame["fold"].unique():

        def fit(row, y, among=lambda unit: True, binary=True):
            some = [unit for unit in units if unit.fold != fold and among(unit)]
            return _fit(list(map(row, some)), list(map(y, some)), [u.w for u in some], binary)

        def as_observed(unit):
            return unit.row(unit.a, unit.peers)

        q = fit(lambda u: u.base, lambda u: u.a)
        m = fit(as_observed, lambda u: u.change, lambda u: u.seen, binary=False)
        rho = fit(as_observed, lambda u: u.seen) if frame["y1"].isna().any() else lambda row: 1
        odds = {
            e: fit(lambda u: u.odds_row(e), lambda u: u.sides(e)[0], lambda u: any(u.sides(e)))
            for e in ("DATT", "TATT", "SATU")
        }
        for unit in (unit for unit in units if unit.fold == fold):
            patterns = list(product((0, 1), repeat=unit.n - 1))
            unit.q, unit.stands_for = min(q(unit.base), 0.99), unit.seen / rho(as_observed(unit))
            unit.m = {(own, p): m(unit.row(own, p)) for own in (0, 1) for p in patterns}
            unit.r = unit.change - unit.m[unit.a, unit.peers] if unit.seen else 0
            unit.chance = {e: min(each(unit.odds_row(e)), 0.99) for e, each in odds.items()}
    for unit in units:
        unit.peer_q = np.array([u.q for u in units if u.hh == unit.hh and u is not unit])
    return units


def _policy_row(unit, effect, policy):
    nobody, q = (0,) * (unit.n - 1), unit.peer_q

    def h(chances):
        total = 0
        for peers in product((0, 1), repeat=unit.n - 1):
            pair = [(1, peers), (0, peers)] if effect == "DATT" else [(0, peers), (0, nobody)]
            total += pi(policy, peers, chances) * (unit.m[pair[0]] - unit.m[pair[1]])
        return total

    e = bernoulli(unit.peers, q)
    u, u0, odds = pi(policy, unit.peers, q) / e, unit.unexposed / e, unit.q / (1 - unit.q)
    untreated = effect == "SATU"
    row = dict(
        target=1 - unit.a if untreated else unit.a,
        chance=1 - unit.q if untreated else unit.q,
        h=h(q),
        d=np.imag(h(q + 1e-30j * (np.array(unit.peers) - q))) / 1e-30,
        among=effect == "DATT" or unit.n > 1,
    )
    # Each set: its sign, whether it is weighted as the target is or by a model, and its weight.
    if effect == "DATT":
        return row, [(1, "T", u), (-1, "scale", (1 - unit.a) * odds * u)]
    kind, factor = ("T", 1) if untreated else ("scale", (1 - unit.a) * odds)
    return row, [(1, kind, factor * u * row["among"]), (-1, kind, factor * u0 * row["among"])]


def _observed_row(unit, effect):
    target, comparison = unit.sides(effect)
    chance = unit.chance[effect]
    b = unit.m[0, unit.peers if effect == "DATT" else (0,) * (unit.n - 1)]
    h = unit.m[unit.a, unit.peers] - b
    row = dict(target=target, chance=chance * (target or comparison), h=h, d=0, among=True)
    return row, [(1, "T", 1), (-1, "scale", comparison * chance / (1 - chance))]


def effect(units, name, policy=None, average="clusters", include=lambda unit: True, whole=True):
    """The estimate, and each cluster's influence. No `policy` is the observed allocation.

    Unless `whole`, the set that does not depend on the policy is left out.
    """
    made = [_policy_row(u, name, policy) if policy else _observed_row(u, name) for u in units]
    t = pd.DataFrame([row for row, _ in made]).astype(float)
    hh, r = pd.Series([u.hh for u in units]), np.array([u.r for u in units])
    lives_with_peers = name == "SATU" and not policy
    v = pd.Series(
        [u.w * include(u) * (u.n > 1 or not lives_with_peers) for u in units], dtype=float
    )
    if average == "units":
        t["T"], t["scale"] = v * t["target"], v
        bottom, top, standing = t["T"], t["T"] * t["h"], t["T"] * t["among"]
    else:
        v /= [u.n for u in units]

        def in_stratum(values):
            return values.groupby([[u.n for u in units], [u.j for u in units]]).transform("sum")

        t["T"] = (v * t["target"] * in_stratum(v) / in_stratum(v * t["target"])).fillna(0)
        t["scale"] = (v * in_stratum(v) / in_stratum(v * t["chance"])).fillna(0)
        tau = (in_stratum(t["T"] * t["h"]) / in_stratum(t["T"])).fillna(0)
        bottom, top, standing = v, v * tau + t["T"] * (t["h"] - tau), v * t["among"]
    top, noise = top + t["scale"] * t["chance"] * t["d"], 0

    def spared(weights):
        return 1 - weights.groupby(hh).sum() / weights.sum()

    for index in (0, 1):
        is_fixed = policy is not None and name != "DATT" and index == 1
        if is_fixed and not whole:
            continue
        sign, kind, _ = made[0][1][index]
        w = t[kind] * [sets[index][2] * u.stands_for for (_, sets), u in zip(made, units)]
        mean, scale = (w * r).sum() / w.sum(), standing.sum() / w.sum()
        top = top + sign * standing * mean
        widened = scale * (1 if is_fixed else max(scale, 1))
        noise = noise + sign * widened * (w * (r - mean)).groupby(hh).sum() / spared(w)
    estimate = top.sum() / bottom.sum()
    influence = (top - estimate * bottom).groupby(hh).sum() / spared(t["T"]) + noise
    return np.append(estimate, influence / bottom.sum())


def numbers(scores):
    """The estimate and standard error of what `effect` gives, or of sums and differences of it."""
    return scores[0], np.linalg.norm(scores[1:])
