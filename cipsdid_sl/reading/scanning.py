"""Finding the cells of a regular text table in its bytes, with no Python object for each cell.

This gives what `csv.reader` would. Text that it is not sure of is left to that reader.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from .cells import Cells

NEWLINE, RETURN, QUOTE, SPACE = b'\n\r" '
BLOCK = 1 << 18  # bytes; small enough to stay in the processor's cache
WIDEST = 64  # bytes; a column with a longer cell is cut up in Python
PADDING = b"\n" * (WIDEST + 2)  # after the text, so that the last cell can be cut like any other
MASKS = np.tril(np.full((WIDEST + 1, WIDEST), 255, dtype=np.uint8), -1).view(np.uint64)  # by length


@dataclass(frozen=True)
class Scanned:
    data: Array  # (bytes,)
    ends: Array  # (rows, columns) where the separator after each cell lies
    first: Array  # (rows,) where each row starts
    needs_trimming: bool

    @property
    def width(self) -> int:
        return int(self.ends.shape[1])

    def cells(self, index: int) -> Cells:
        data = self.data
        starts = self.ends[:, index - 1].astype(np.intp) + 1 if index else self.first.copy()
        ends = self.ends[:, index].astype(np.intp)
        if index == self.width - 1:
            ends -= (data[ends - 1] == RETURN) & (starts < ends)
        if self.needs_trimming and np.isin(data[starts], (SPACE, QUOTE)).any():
            starts += (data[starts] == SPACE) & (starts < ends)
            quoted = data[starts] == QUOTE
            starts, ends = starts + quoted, ends - quoted
        lengths = ends - starts
        words = max(-(-int(lengths.max()) // 8), 1)
        if 8 * words > WIDEST:
            spans = zip(to_list(starts), to_list(ends))
            return Cells.of([Cells.unquote(data[start:end].tobytes()) for start, end in spans])
        count = len(data) - 8 * words + 1
        windows: Array = np.ndarray(count, f"V{8 * words}", data.data, strides=(1,))
        cut = windows[starts].view(np.uint64).reshape(-1, words)
        cut &= np.ascontiguousarray(MASKS[:, :words]).take(lengths, axis=0)
        return _without_repeats(cut)


def _without_repeats(cut: Array) -> Cells:
    """From (rows, words) integers that hold the cells' bytes. Repeats are sought if common."""
    cells = cut.view(f"S{8 * cut.shape[1]}")[:, 0]
    if len(set(cells[:100].tolist())) > 90:
        return Cells(np.arange(len(cells)), cells)
    rows, distinct = pd.factorize(cut[:, 0])
    for word in cut.T[1:]:
        codes, found = pd.factorize(word)
        rows, distinct = pd.factorize(rows * len(found) + codes)
    example = np.empty(len(distinct), dtype=np.intp)
    example[rows] = np.arange(len(rows))
    return Cells(rows, cells[example])


def _positions(data: Array, *wanted: int) -> Array:
    kind: type = np.int32 if len(data) < 2**31 - 1 else np.int64
    found = []
    for start in range(0, len(data), BLOCK):
        block = data[start : start + BLOCK]
        hits = block == wanted[0]
        for each in wanted[1:]:
            hits |= block == each
        found.append(np.flatnonzero(hits).astype(kind) + kind(start))
    return np.concatenate(found)


def _is_one_of(letters: bytes) -> Array:
    """(256,) a table to look bytes up in."""
    return np.isin(np.arange(256), list(letters))


def _outside_quotes(body: Array, ends: Array, delimiter: bytes, width: int) -> Array | None:
    """The separators that count, if every quotation mark opens a cell, closes it or is doubled."""
    quotes = _positions(body, QUOTE)
    opening, closing = quotes[::2], quotes[1::2]
    borders = _is_one_of(b'\r\n"' + delimiter)
    if len(quotes) % 2 or not borders[body[closing + 1]].all():
        return None
    if not borders[body[opening - 1]].all():  # before the first byte comes the last, a newline
        return None
    first, last = np.searchsorted(ends, opening), np.searchsorted(ends, closing)
    first, last = first[first < last], last[first < last]
    for span in np.flatnonzero(last - first >= width):
        if NEWLINE in body[ends[first[span] : last[span]]]:  # it may have swallowed a row
            return None
    if not len(first):
        return ends
    depth = np.zeros(len(ends) + 1, dtype=np.int8)
    depth[first] += 1
    depth[last] -= 1
    return ends[np.cumsum(depth[:-1], dtype=np.int8) == 0]


def scan(text: bytearray, start: int, end: int, delimiter: bytes, width: int) -> Scanned | None:
    """The rows of text[start:end] that are not empty, if all have `width` cells.

    Both offsets start a line, and `text` ends with PADDING.
    """

    def holds(letter: bytes) -> bool:
        return text.find(letter, start, end) >= 0

    data = np.frombuffer(text, dtype=np.uint8)[start:]
    body = data[: end - start]
    if len(delimiter) != 1 or holds(b"\0"):
        return None
    if holds(b"\r") and (data[_positions(body, RETURN) + 1] != NEWLINE).any():
        return None
    every = _positions(body, ord(delimiter), NEWLINE)
    ends = _outside_quotes(body, every, delimiter, width) if holds(b'"') else every
    if ends is None:
        return None

    stops = _positions(body, NEWLINE)
    last_cells = np.searchsorted(ends, stops)
    is_outside = ends[last_cells] == stops
    stops, counts = stops[is_outside], np.diff(last_cells[is_outside], prepend=-1)
    starts = np.append(0, stops[:-1] + 1).astype(np.intp)
    filled = np.ones(len(starts), dtype=bool)
    nothing = b' \t"\r\n' + delimiter
    is_nothing = _is_one_of(nothing)
    may_be_empty = is_nothing[data[starts]] & (is_nothing[data[starts + 1]] | (starts == stops))
    for row in np.flatnonzero(may_be_empty):
        filled[row] = bool(data[starts[row] : stops[row]].tobytes().strip(nothing))
    if not filled.any() or (counts[filled] != width).any():
        return None
    kept = ends if filled.all() else ends[np.repeat(filled, counts)]
    return Scanned(data, kept.reshape(-1, width), starts[filled], holds(b'"') or holds(b" "))
