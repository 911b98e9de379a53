"""How an event study's cells are pooled: by event time, by cohort or by period."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...analysis.analysis import Analysis
from ...analysis.contrast import Contrast, Pooling
from ...analysis.series import Axis
from ...arrays import Array
from ...estimator.families import OBSERVED, Family, TwoGroups, UnderPolicy
from ...estimator.policies import Policy
from ...estimator.policy_effects import peer_share
from ...estimator.reasons import Reason
from ...estimator.split import Split
from .cells import EventCell

EVENT_TIME = Axis("event_time", "event time", "any event time", "the overall effect")
CALENDAR = ("cohort", "period")


def families(analysis: Analysis) -> list[tuple[Family, list[EventCell]]]:
    """Return each policy's family and each observed effect's, with all their cells."""
    cells: dict[str, list[EventCell]] = defaultdict(list)
    for cell in analysis.plans:
        cells[cell.effect].append(cell)
    policies = [UnderPolicy(p, analysis.estimand, analysis.has_peers) for p in analysis.policies]
    observed = [(TwoGroups(OBSERVED, [effect]), own) for effect, own in cells.items() if effect]
    return [*((family, cells[""]) for family in policies), *observed]


def _grouped(cells: Sequence[EventCell], name: str) -> dict[int, tuple[EventCell, ...]]:
    groups: dict[int, list[EventCell]] = defaultdict(list)
    for cell in cells:
        groups[getattr(cell, name)].append(cell)
    return {value: tuple(groups[value]) for value in sorted(groups)}


def by_event_time(analysis: Analysis, family: Family, cells: Sequence[EventCell]) -> Pooling:
    """Pool a family's cells by event time. If none is fitted, the table still has its rows."""
    fitted = [cell for cell in cells if not cell.problem]
    by_time = _grouped(fitted or cells, "event_time")
    contrasts = [Contrast(time, pool) for time, pool in by_time.items()]
    contrasts.append(Contrast(None, tuple(cell for cell in fitted if cell.event_time >= 0)))
    if not fitted:
        contrasts = [Contrast(contrast.label, reason=Reason("no_cell")) for contrast in contrasts]
    pooling = Pooling.for_all_effects(family, EVENT_TIME, contrasts, fitted)
    facts = partial(_facts, analysis, family, contrasts)
    return replace(pooling, base=-1 - analysis.data.events.anticipation, facts=facts)


def by_calendar(pooling: Pooling, name: str) -> Pooling:
    """Pool the treated periods for each "cohort", or the treated cohorts for each "period"."""
    later: list[Any] = list(pooling.contrasts[pooling.effects[0]][-1].added)
    pools = _grouped(later, name).values()
    contrasts = [Contrast(pool[0].labels[CALENDAR.index(name)], pool) for pool in pools]
    return Pooling.for_all_effects(pooling.family, Axis(name), contrasts, pooling.cells)


def _peers_treated(analysis: Analysis, policy: Policy, cell: Any, among: Array | None) -> Array:
    """Weigh the cell's targets that have peers, and then their treated peers at each value."""
    sample, population = cell.sample, analysis.population(cell, among)
    if not sample.any_peers:
        return np.zeros(1 + len(policy.values))
    shares = np.nan_to_num(peer_share(policy, Split(analysis.runs[cell], 0), population))
    return population.weights(sample) @ (sample.treated * sample.has_peers) * np.append(1, shares)


def _facts(
    analysis: Analysis, family: Family, contrasts: Sequence[Contrast], among: Array | None
) -> dict[str, dict[str, Array]]:
    """Say whom each event time averages over, which is the same for every effect."""
    pools: list[Any] = [contrast.added for contrast in contrasts]
    alike = {id(cell.units): cell for pool in pools for cell in pool}  # cells often share units
    targets = {key: cell.counts(among)["treated"] for key, cell in alike.items()}
    cohorts = [[str(c.labels[0]) for c in pool if targets[id(c.units)]] for pool in pools]
    counts = np.array([sum(targets[id(cell.units)] for cell in pool) for pool in pools])
    facts = {"cohorts": np.array([", ".join(own) for own in cohorts])}
    facts["cohort_count"] = np.array(list(map(len, cohorts)))
    if not isinstance(family, UnderPolicy):
        return dict.fromkeys(family.effects, facts | {"targets": counts})
    peers = {k: _peers_treated(analysis, family.policy, cell, among) for k, cell in alike.items()}
    zero = np.zeros(1 + len(family.values))
    sums = np.transpose([sum((peers[id(cell.units)] for cell in pool), zero) for pool in pools])
    shares = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    return dict.fromkeys(family.effects, facts | {"treated": counts, "peers_treated": shares})
