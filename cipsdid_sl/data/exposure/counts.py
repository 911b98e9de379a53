"""A unit's numbers of neighbours and of peers, as covariates."""

from dataclasses import replace

import numpy as np

from ...arrays import count_true
from ...errors import option
from ..characteristics import Characteristics
from ..columns.covariates import Covariate
from ..panel import Panel
from .levels import Levels

NEIGHBOURS, PEERS = "(number of neighbours)", "(number of peers)"


def with_counts(
    described: Characteristics, panel: Panel, levels: Levels, by_cluster: bool
) -> tuple[Characteristics, list[str]]:
    """The characteristics with the counts among their covariates, and a note that says so.

    How many units are near decides who can be exposed, and a cluster's size sets its weights. The
    log-odds of exposure rise with the count's logarithm at first, and later with the count.
    """
    cluster = panel.cluster + 1
    counts = {} if levels.neighbours is None else {NEIGHBOURS: levels.neighbours.clip(0)}
    peers = np.bincount(cluster)[cluster] - 1
    if by_cluster and not np.array_equal(peers, counts.get(NEIGHBOURS, ())):
        counts[PEERS] = peers
    added = []
    for name, values in counts.items():
        distinct = count_true(np.bincount(values.astype(int)))
        if distinct > 1:
            added.append(Covariate(name, 1.0 * values))
        if distinct > 2:
            added.append(Covariate(f"log {name}", np.log1p(values)))
    if not added:
        return described, []
    if panel.roles.unadjusted:
        note = "Nothing is adjusted for, not even a unit's number of neighbours or peers."
        return described, [note]
    note = "A unit's number of neighbours or peers is adjusted for."
    if not panel.roles.covariates:
        note += f" For the plain comparison, give {option('covariates')} as an empty list."
    return replace(described, covariates=[*described.covariates, *added]), [note]
