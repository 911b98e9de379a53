"""A network: reading its links, and the kernel of its standard errors."""

import os
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...arrays import IN_MEMORY, Array, to_list
from ...errors import InputError, Remedy, count, option, show, show_some
from ...reading.attributes import READING_NOTES
from ...reading.frames import from_other_library
from ...reading.read import read_table
from ..columns.identifiers import Identifier
from ..columns.values import as_identifiers, find_column
from .kernel import Kernel, diagonal

MOST_PATHS = 4e8  # of two links; beyond so many, only the overlap kernel fits in memory
MOST_REACHED, LARGEST_SHARE_REACHED = 100, 1 / 40  # of the units, on average, by three links


def _as_frame(edges: Any, labels: Array) -> pd.DataFrame:
    """The links as a table. A file's first line is a link if it names one of the `labels`."""
    if isinstance(edges, (str, os.PathLike)):
        frame = read_table(edges)
        names = np.array(list(map(str, frame.columns[:2])))
        if len(names) == 2 and (_find(names, labels) >= 0).any():
            first = pd.DataFrame([names], columns=frame.columns[:2])
            return pd.concat([first, frame.iloc[:, :2].astype(object)], ignore_index=True)
        return frame
    if isinstance(edges, (list, tuple, np.ndarray)):
        return pd.DataFrame(edges)
    if hasattr(edges, "to_pandas") or hasattr(edges, "collect"):
        return from_other_library(edges, None)
    return edges if isinstance(edges, pd.DataFrame) else pd.DataFrame()


def _find(labels: Array, among: Array) -> Array:
    """Each label's index, or -1. One file may have dropped the other's leading zeros."""
    found = pd.Index(among).get_indexer(labels)
    if (found < 0).any() and (bare := pd.Index(np.char.lstrip(among, "0"))).is_unique:
        found[found < 0] = bare.get_indexer(np.char.lstrip(labels[found < 0], "0"))
    return found


def _check_named_once(unit: Identifier) -> None:
    units = np.bincount(unit.codes + 1, minlength=2)[1:]
    if len(unit.parts) > 1 or units.max() > 1:
        problem = f"gives {show(unit.labels[units.argmax()])} to {units.max():,} units"
        problem = "is made of several columns" if len(unit.parts) > 1 else problem
        remedy = f"Give one column that is different for every unit as {option('unit')}"
        raise InputError(
            f"{option('edges')} names units by {unit.name!r}, which {problem}.",
            Remedy(f"{remedy}, and use it in the links.", "unit"),
        )


@dataclass(frozen=True, eq=False)
class Network:
    links: Any  # a symmetric sparse array over the units, of booleans, with none on its diagonal
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def read(cls, edges: Any, unit: Identifier) -> "Network":
        """The network among the units of `unit`. Links have no direction, and each counts once."""
        _check_named_once(unit)
        frame = _as_frame(edges, unit.labels)
        if frame.shape[1] < 2 or not len(frame) or frame.shape[1] >= max(len(frame), 20):
            raise InputError(
                f"{option('edges')} is no list of links.",
                "Give a table or a file with a row for each link, whose first two columns hold "
                f"values of {unit.name!r}.",
            )
        place = np.full(len(unit.labels) + 1, -1)
        place[unit.codes] = np.arange(len(unit.codes))
        place[-1], ends, strangers = -1, [], []
        for index in range(2):
            column = find_column(frame.iloc[:, [index]], frame.columns[index], "edges")
            codes, labels = as_identifiers(column)
            units = place[_find(labels, unit.labels)]
            ends.append(np.where(codes < 0, -2, np.append(units, -1)[codes]))
            strangers += to_list(labels[units < 0][:3])
        first, second = ends
        inside = (first >= 0) & (second >= 0) & (first != second)
        leaving = int(np.sum((np.minimum(first, second) == -1) & (np.maximum(first, second) >= 0)))
        names = " and ".join(map(show, frame.columns[:2]))
        if leaving >= inside.sum():
            such = f", such as {show_some(dict.fromkeys(strangers), 3)}" if strangers else ""
            raise InputError(
                f"Only {inside.sum():,} of the {count(len(frame), 'link')} in {option('edges')} "
                f"join two units of the table. Columns {names} name others{such}, where "
                f"{unit.name!r} has {show_some(unit.labels[:3])}.",
                "Use the same identifiers in both, or remove the links to units that are not in "
                "the table.",
            )
        shape = len(unit.codes), len(unit.codes)
        pairs = first[inside].astype(np.int32), second[inside].astype(np.int32)
        links = sparse.csr_array((inside[inside], pairs), shape)
        notes = [*frame.attrs.get(READING_NOTES, ())]
        if frame.shape[1] > 2:
            notes.append(f"The links are read from the columns {names}.")
        warning = (
            f"{leaving:,} of the {len(frame):,} rows of links join a unit to one that is not in "
            "the table. Such neighbours' treatment is unknown, so exposure may be understated. To "
            "count them, add rows that have their treatment and no outcome."
        )
        return cls(links + links.T, tuple(notes), (warning,) if leaving else ())

    @property
    def degrees(self) -> Array:
        return np.diff(self.links.indptr)

    def count(self, marked: Array) -> Array:
        """(units,) how many neighbours are `marked`."""
        return np.asarray(self.links @ (1.0 * marked))

    def example(self, marked: Array) -> Array:
        """(units,) a neighbour that is `marked`, or -1."""
        found, is_marked = np.full(len(marked), -1), marked[self.links.indices]
        owners = np.repeat(np.arange(len(marked)), self.degrees)
        found[owners[is_marked]] = self.links.indices[is_marked]
        return found

    def kernel(self) -> Kernel:
        """1 for units within three links; or within two, where three would take in too many.

        Two is the least, as such units can have a treated neighbour in common.
        """
        units = self.links.shape[0]
        near = self.links + diagonal(np.ones(units, dtype=bool))
        paths, some = near @ (self.degrees + 1.0), near[:: units // 2000 + 1]
        blocks, links = [], 2
        if paths.sum() <= MOST_PATHS:
            most = min(MOST_REACHED, units * LARGEST_SHARE_REACHED) * some.shape[0]
            links = 3 if (some @ near).nnz <= most and (some @ near @ near).nnz <= most else 2
            cuts = np.searchsorted(paths.cumsum(), np.arange(0, paths.sum(), 16 * IN_MEMORY))
            for start, stop in pairwise(np.unique([*cuts, units])):
                within = near[start:stop] @ near if links == 3 else near[start:stop]
                blocks.append(near[start:] @ within.T.tocsr())
        return Kernel(np.arange(units), blocks, partial(near.astype, float), links=links)
