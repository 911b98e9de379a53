"""People who are in one cluster in one period, and in another in the next."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..errors import InputError, Remedy, count, option
from .fixed_effects import is_constant_within
from .membership import Membership


@dataclass(frozen=True)
class Moves:
    rows: Array = field(
        default_factory=lambda: np.zeros(0, dtype=int)
    )  # the indices of those left out
    units: int = 0  # left out, each counted once
    clusters: int = 0
    warnings: tuple[str, ...] = ()


def find_movers(members: Membership, time: Array, used: Array) -> Array:
    """(movers, 2) a row from before each move and one from after, among the rows `used`.

    Only an identifier that names one person in the whole table can show a move. One that numbers
    the members of each cluster comes up many times in a period.
    """
    cluster, unit = members.cluster, members.unit
    rows = np.flatnonzero(used & members.is_identified & (time >= 0))
    if len(rows) == 0 or is_constant_within(unit.codes[rows], cluster.codes[rows]).all():
        return np.zeros((0, 2), dtype=np.int64)
    rows = rows[np.lexsort((time[rows], unit.codes[rows]))]
    same_unit = np.diff(unit.codes[rows]) == 0
    if (same_unit & (np.diff(time[rows]) == 0)).any():
        return np.zeros((0, 2), dtype=np.int64)
    steps = np.flatnonzero(same_unit & (np.diff(cluster.codes[rows]) != 0))
    return np.column_stack([rows[steps], rows[steps + 1]])


def leave_out_movers(members: Membership, time: Array, used: Array, missing: str) -> Moves:
    """The rows to leave out, as a move changes the peers in the cluster left and the one joined.

    Both clusters are left out; under missing="drop-unit" only the mover is, and "error" refuses.
    """
    cluster, unit, moves = members.cluster, members.unit, find_movers(members, time, used)
    if not len(moves):
        return Moves()
    movers = np.unique(unit.codes[moves])
    before, after = moves[0]
    said = (
        f"{count(len(movers), 'unit')} moved to another cluster between the periods, as unit "
        f"{unit.at(before)} (column {unit.name!r}) did from {cluster.name!r} {cluster.at(before)} "
        f"to {cluster.at(after)}."
    )
    if missing == "drop-unit":
        rows = np.isin(unit.codes, movers)
    else:
        rows = np.isin(cluster.codes, cluster.codes[moves])
    remedy = "To keep them, give each unit its first period's cluster in every row."
    if missing == "error" or rows[used].all():
        remedies = [Remedy(remedy)]
        if not np.isin(cluster.codes[used], cluster.codes[moves]).all():
            drop = f"set {option('missing')} to 'drop-cluster'."
            remedies += [
                Remedy(f"To leave out the clusters that they left or joined, {drop}", "missing")
            ]
        raise InputError(f"{said} The method needs clusters that stay the same.", *remedies)
    units = len(np.unique(unit.codes[rows & used]))
    clusters = len(np.setdiff1d(cluster.codes[rows & used], cluster.codes[~rows & used]))
    done = f"Left out {count(units, 'unit')}, and {count(clusters, 'whole cluster')}."
    reason = "A move changes the peers in the cluster left and in the one joined."
    return Moves(
        np.flatnonzero(rows & used), units, clusters, (f"{said} {reason} {done} {remedy}",)
    )
