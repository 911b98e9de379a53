"""What each model sees. `x` varies within clusters, and `z` does not.

A cluster is a list of units, and every row starts with the intercept.
"""

import numpy as np


def _size_range(clusters):
    """The sizes of the tenth smallest and tenth largest clusters."""
    sizes = sorted(map(len, clusters))
    return sizes[9], sizes[-10]


class Ordered:
    def __init__(self, clusters):
        self.slots = max(map(len, clusters))

    def covariates(self, unit):
        empty = [0] * (self.slots - unit.n)
        return [1, unit.j + 1, unit.n, unit.x, *(peer.x for peer in unit.others), *empty, unit.z]

    def exposure(self, unit, peers):
        """Each peer's treatment is at that peer's position."""
        empty = [0] * (self.slots - unit.n)
        return [*peers[: unit.j], 0, *peers[unit.j :], *empty, any(peers)]

    def pattern(self, peers):
        """What the models can tell apart in the peers' treatments."""
        return tuple(peers)


class Exchangeable:
    def __init__(self, clusters):
        units = [unit for cluster in clusters for unit in cluster]
        self.mean_x = np.average([unit.x for unit in units], weights=[unit.w for unit in units])
        self.smallest, self.largest = _size_range(clusters)
        self.knows_first = np.median(list(map(len, clusters))) <= 5

    def covariates(self, unit):
        size = min(max(unit.n, self.smallest), self.largest)
        peers_x = sum(peer.x for peer in unit.others) / (unit.n - 1) if unit.others else self.mean_x
        return [1, size, self.knows_first and unit.j == 0, unit.x, peers_x, unit.z]

    def exposure(self, unit, peers):
        return [sum(peers), sum(peers) / max(len(peers), 1), any(peers)]

    def pattern(self, peers):
        return tuple(sorted(peers))


LAYOUTS = {"ordered": Ordered, "exchangeable": Exchangeable}


def outcome_row(layout, interactions, unit, own, peers):
    """For the outcome model, and for the chance of having an outcome."""
    covariates, exposure = unit.covariates, layout.exposure(unit, peers)
    crossed = covariates if interactions in ("covariates", "all") else [1]
    if interactions in ("peers", "all"):
        crossed = crossed + exposure
    return covariates + exposure + [own * value for value in crossed]


def odds_row(layout, unit, effect):
    """For the odds of being a target at the observed allocation."""
    return unit.covariates + (layout.exposure(unit, unit.peers) if effect == "DATT" else [])


def cluster_traits(clusters):
    """By cluster, the centred covariates with which dependence may vary."""
    affordable = sum(len(cluster) > 1 for cluster in clusters) // 100
    traits = {c[0].hh: np.array([c[0].z, np.mean([u.x for u in c])])[:affordable] for c in clusters}
    units = [unit for cluster in clusters for unit in cluster]
    centre = sum(unit.w * traits[unit.hh] for unit in units) / sum(unit.w for unit in units)
    return {hh: values - centre for hh, values in traits.items()}


def peer_row(unit, traits, largest_cluster):
    """For a later member's treatment, given those of the earlier members."""
    earlier = unit.others[: unit.j]
    chances = [1 / (1 + np.exp(-peer.log_odds)) for peer in earlier]
    treated, expected = sum(peer.a for peer in earlier), sum(chances)
    per_member = (treated - expected) / unit.j
    per_variance = (treated - expected) / (2 + sum(q * (1 - q) for q in chances))
    row = [1, unit.log_odds, sum(peer.log_odds for peer in earlier) / unit.j]
    row += [per_member, per_variance, *(per_variance * traits)]
    if largest_cluster > 3:
        row += [(treated == 0) * expected, (treated == unit.j) * (unit.j - expected)]
    return row
