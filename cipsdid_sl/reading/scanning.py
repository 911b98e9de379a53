"""Finding the cells of a regular text table in its bytes, with no Python object for each cell.

This gives what `csv.reader` would. Text that it is not sure of is left to that reader.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array
from .cells import Cells

NEWLINE, QUOTE, SPACE = b'\n" '
BLOCK = 1 << 20  # bytes; small enough to stay in the processor's cache
WIDEST = 64  # bytes; a column with a longer cell is cut up in Python


@dataclass(frozen=True)
class Scanned:
    raw: bytes
    ends: Array  # (rows, columns) where the separator after each cell lies
    first: Array  # (rows,) where each row starts
    needs_trimming: bool

    @property
    def width(self) -> int:
        return int(self.ends.shape[1])

    def cells(self, index: int) -> Cells:
        data = np.frombuffer(self.raw, dtype=np.uint8)
        starts = (self.ends[:, index - 1] + 1 if index else self.first).astype(np.intp)
        ends = self.ends[:, index].astype(np.intp)
        if self.needs_trimming:
            starts += (data[starts] == SPACE) & (starts < ends)
            quoted = data[starts] == QUOTE
            starts, ends = starts + quoted, ends - quoted
        lengths = ends - starts
        size = max(int(lengths.max()), 8)
        if size > WIDEST:
            spans = zip(starts.tolist(), ends.tolist())
            return Cells.of([Cells.unquote(self.raw[start:end]) for start, end in spans])
        windows: Array = np.ndarray(len(data) - size + 1, f"S{size}", self.raw, strides=(1,))
        cut = windows[starts]
        if size == 8:  # each cell is one integer, so the distinct ones are quickly found
            masks = np.array([b"\xff" * length for length in range(9)], "S8").view(np.uint64)
            rows, distinct = pd.factorize(cut.view(np.uint64) & masks[lengths])
            return Cells(rows, distinct.view("S8"))
        letters = cut.view(np.uint8).reshape(-1, size)
        letters *= np.arange(size, dtype=np.uint8) < lengths.astype(np.uint8)[:, None]
        return Cells(np.arange(len(cut)), cut)


def _positions(data: Array, *wanted: int) -> Array:
    kind = np.int32 if len(data) < 2**31 else np.int64
    found = []
    for start in range(0, len(data), BLOCK):
        block = data[start : start + BLOCK]
        hits = np.logical_or.reduce([block == each for each in wanted])
        found.append((np.flatnonzero(hits) + start).astype(kind))
    return np.concatenate(found)


def _outside_quotes(data: Array, ends: Array, delimiter: int, width: int) -> Array | None:
    """The separators that count, if every quotation mark opens a cell, closes it or is doubled."""
    quotes = _positions(data, QUOTE)
    opening, closing = quotes[::2], quotes[1::2]
    borders = np.isin(np.arange(256), [delimiter, NEWLINE, QUOTE])
    if len(quotes) % 2 or not borders[data[closing + 1]].all():
        return None
    if not (borders[data[opening - 1]] | (opening == 0)).all():
        return None
    first, last = np.searchsorted(ends, opening), np.searchsorted(ends, closing)
    first, last = first[first < last], last[first < last]
    for span in np.flatnonzero(last - first >= width):
        if NEWLINE in data[ends[first[span] : last[span]]]:  # it may have swallowed a row
            return None
    if not len(first):
        return ends
    depth = np.zeros(len(ends) + 1, dtype=np.int8)
    depth[first] += 1
    depth[last] -= 1
    return ends[np.cumsum(depth[:-1], dtype=np.int8) == 0]


def scan(body: str, delimiter: str, width: int) -> Scanned | None:
    """The rows that are not empty, if all have `width` cells."""
    if not delimiter.isascii() or "\0" in body:
        return None
    raw = body.encode("utf-8", "surrogateescape")
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    raw += b"\n" + bytes(WIDEST)
    data = np.frombuffer(raw, dtype=np.uint8)
    ends: Array | None = _positions(data, ord(delimiter), NEWLINE)
    if ends is not None and b'"' in raw:
        ends = _outside_quotes(data, ends, ord(delimiter), width)
    if ends is None:
        return None

    last_cells = np.flatnonzero(data[ends] == NEWLINE)
    counts = np.diff(last_cells, prepend=-1)
    stops = ends[last_cells]
    starts = np.append(0, stops[:-1] + 1)
    filled = np.ones(len(starts), dtype=bool)
    nothing = f' \t"\n{delimiter}'.encode()
    is_nothing = np.isin(np.arange(256), list(nothing))
    may_be_empty = is_nothing[data[starts]] & (is_nothing[data[starts + 1]] | (starts == stops))
    for row in np.flatnonzero(may_be_empty | (stops - starts == 1)):
        filled[row] = bool(raw[starts[row] : stops[row]].strip(nothing))
    if not filled.any() or (counts[filled] != width).any():
        return None
    if not filled.all():
        ends = ends[np.repeat(filled, counts)]
    return Scanned(raw, ends.reshape(-1, width), starts[filled], b'"' in raw or b" " in raw)
