"""What each model sees. `x` varies within clusters, and `z` does not.

A cluster is a list of units, and every row starts with the intercept.
"""

import numpy as np


class Layout:
    """What both layouts share: standardised covariates, and indicators of position and size."""

    def __init__(self, clusters):
        units = [unit for cluster in clusters for unit in cluster]
        weights = [unit.w for unit in units]
        for name in "xz":
            values = np.array([getattr(unit, name) for unit in units])
            values = values - np.average(values, weights=weights)
            for unit, value in zip(units, values / np.average(values**2, weights=weights) ** 0.5):
                setattr(unit, f"standard_{name}", value)
        sizes = sorted(map(len, clusters))
        enough = min(30, len(sizes) / 10)
        self.slots, self.smallest, self.largest = sizes[-1], sizes[9], sizes[-10]
        common = [n for n in range(1, 13) if sizes.count(n) >= 30]
        self.sizes, self.many_rare = common[1:], sum(n not in common for n in sizes) >= enough
        self.positions = [j for j in range(1, 12) if sum(n > j for n in sizes) >= 30]

    def common(self, unit):
        """Every column that own treatment may be multiplied by."""
        size = [min(max(unit.n, self.smallest), self.largest)] * self.many_rare
        roles = [*(unit.n >= n for n in self.sizes), *size, *(unit.j >= j for j in self.positions)]
        peers_x = sum(peer.standard_x for peer in unit.others) / max(unit.n - 1, 1)
        return [1, *roles, unit.standard_x, peers_x, unit.standard_z]


class Ordered(Layout):
    """In couples the peer's covariate and treatment are their own means."""

    def covariates(self, unit):
        each = [*(peer.standard_x for peer in unit.others), *[0] * (self.slots - unit.n)]
        return self.common(unit) + (each if self.slots > 2 else [])

    def exposure(self, unit, peers):
        """Each peer's treatment is at that peer's position."""
        each = [*peers[: unit.j], 0, *peers[unit.j :], *[0] * (self.slots - unit.n)]
        return each + ([sum(peers) / max(len(peers), 1), any(peers)] if self.slots > 2 else [])

    def pattern(self, peers):
        """What the models can tell apart in the peers' treatments."""
        return tuple(peers)


class Exchangeable(Layout):
    def covariates(self, unit):
        return self.common(unit)

    def exposure(self, unit, peers):
        return [sum(peers), sum(peers) / max(len(peers), 1), any(peers)]

    def pattern(self, peers):
        return tuple(sorted(peers))


LAYOUTS = {"ordered": Ordered, "exchangeable": Exchangeable}


def outcome_row(layout, interactions, unit, own, peers):
    """For the outcome model, and for the chance of having an outcome."""
    covariates, exposure = unit.covariates, layout.exposure(unit, peers)
    crossed = layout.common(unit) if interactions in ("covariates", "all") else [1]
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
