"""The estimator one unit and one peer configuration at a time. It shares no code with the package.

A cluster is a list of its members' rows. The policy-estimation term is a complex-step derivative.
"""

from collections import defaultdict
from itertools import product
from math import prod

import numpy as np
import pandas as pd


def propensity_features(cluster, j, layout, slots, mean_x):
    x, n, z = [unit.x for unit in cluster], len(cluster), cluster[0].z
    peers = x[:j] + x[j + 1 :]
    if layout == "exchangeable":
        return [1, n, x[j], np.mean(peers) if peers else mean_x, z]
    members = x if layout == "stacked" else [x[j], *peers]
    return [1, j + 1, n, *members, *[0] * (slots - n), z]


def exposure_features(j, own, peers, layout, slots):
    if layout == "exchangeable":
        return [own, sum(peers), np.mean(peers) if peers else 0]
    return [own, *peers[:j], 0, *peers[j:], *[0] * (slots - len(peers) - 1)]


def logit_fit(x, y):
    x, beta = np.array(x, dtype=float), np.zeros(len(x[0]))
    for _ in range(30):
        p = 1 / (1 + np.exp(-x @ beta))
        beta += np.linalg.pinv(x.T * (p * (1 - p)) @ x) @ x.T @ (y - p)
    return beta


def bernoulli(values, chances):
    return prod(chance if value else 1 - chance for value, chance in zip(values, chances))


def without(values, j):
    return tuple(values[:j]) + tuple(values[j + 1 :])


class Fold:
    """The nuisances fitted on one training set."""

    def __init__(self, training, layout, paper, slots, mean_x):
        self.layout, self.paper, self.slots, self.mean_x = layout, paper, slots, mean_x
        units = [(cluster, j) for cluster in training for j in range(len(cluster))]
        self.logit = logit_fit([self.w(*unit) for unit in units], [c[j].d for c, j in units])
        rows = [self.v(c, j, c[j].d, without([u.d for u in c], j)) for c, j in units]
        changes = [c[j].y1 - c[j].y0 for c, j in units]
        self.ols = np.linalg.lstsq(np.array(rows, dtype=float), changes, rcond=None)[0]

    def w(self, cluster, j):
        return propensity_features(cluster, j, self.layout, self.slots, self.mean_x)

    def v(self, cluster, j, own, peers):
        return self.w(cluster, j) + exposure_features(j, own, peers, self.layout, self.slots)

    def m(self, cluster, j, own, peers):
        return np.dot(self.v(cluster, j, own, peers), self.ols)

    def q(self, cluster):
        low, high = (0.05, 0.95) if self.paper else (0, 0.99)
        index = [np.dot(self.w(cluster, j), self.logit) for j in range(len(cluster))]
        return np.clip(1 / (1 + np.exp(-np.array(index))), low, high)

    def h(self, cluster, j, q, policy):
        """The policy averages of the conditional DATT and SATT."""
        nobody, total = (0,) * (len(cluster) - 1), 0
        for peers in product((0, 1), repeat=len(nobody)):
            untreated = self.m(cluster, j, 0, peers)
            theta = [
                self.m(cluster, j, 1, peers) - untreated,
                untreated - self.m(cluster, j, 0, nobody),
            ]
            total = total + pi(policy, peers, without(q, j)) * np.array(theta)
        return total


def pi(policy, peers, q):
    name, value = policy
    return bernoulli(
        peers, [value * p / (value * p + 1 - p) if name == "cips" else value for p in q]
    )


def gamma(fold, cluster, j, policy, p, tau, chained):
    a, q, dy = [unit.d for unit in cluster], fold.q(cluster), cluster[j].y1 - cluster[j].y0
    peers = without(a, j)
    e = bernoulli(peers, without(q, j))
    if chained:  # the joint law by the chain rule, given the unit's own treatment
        e = bernoulli(a, [q[0], *(chained[unit.Index] for unit in cluster[1:])])
        e /= bernoulli([a[j]], [q[j]])
    divisor = max(e, 0.05) if fold.paper else e
    if not fold.paper and not chained:
        e = prod(max(bernoulli([v], [c]), 0.01) for v, c in zip(peers, without(q, j)))
        divisor = divisor if policy[0] == "cips" else e
    elif fold.paper:
        e = divisor
    ratio = pi(policy, peers, without(q, j)) / divisor

    residual, odds = dy - fold.m(cluster, j, a[j], peers), q[j] / (1 - q[j])
    direct = (a[j] - (1 - a[j]) * odds) * ratio * residual
    spillover = (1 - a[j]) * odds * (ratio - (not any(peers)) / e) * residual
    g = q[j] * np.imag(fold.h(cluster, j, q + 1e-30j * (a - q), policy)) / 1e-30
    return tau + (a[j] * (fold.h(cluster, j, q, policy) - tau) + [direct, spillover] + g) / p


def scores(frame, policy, layout, paper, stratum=lambda n, j: (n, j), chained=None):
    """One row for each cluster, with the columns DATT, SATT and TATT."""
    frame = frame.sort_values(["hh", "member"])
    clusters = [list(part.itertuples()) for _, part in frame.groupby("hh")]
    found = {}
    for number in frame["fold"].unique():
        training = [cluster for cluster in clusters if cluster[0].fold != number]
        fold = Fold(training, layout, paper, max(map(len, clusters)), frame["x"].mean())
        sums = defaultdict(lambda: np.zeros(4))
        for cluster in training:
            n, q = len(cluster), fold.q(cluster)
            for j in range(n):
                values = [1, cluster[j].d, *(q[j] * fold.h(cluster, j, q, policy))]
                sums[stratum(n, j)] += np.array(values) / n
        for cluster in (cluster for cluster in clusters if cluster[0].fold == number):
            members = []
            for j in range(len(cluster)):
                means = sums[stratum(len(cluster), j)] / sums[stratum(len(cluster), j)][0]
                p = max(means[1], 0.05) if paper else means[1]
                members.append(gamma(fold, cluster, j, policy, p, means[2:] / p, chained))
            found[cluster[0].hh] = np.mean(members, axis=0)
    table = pd.DataFrame.from_dict(found, orient="index", columns=["DATT", "SATT"]).sort_index()
    return table.assign(TATT=table["DATT"] + table["SATT"])


def standard_error(values):
    return np.std(np.asarray(values), axis=0) / np.sqrt(len(values))
