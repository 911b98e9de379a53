"""From the lines of a text file or a worksheet to a header and columns of cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from ..errors import InputError, count, show, show_some
from .cells import Cells, to_frame
from .context import ReadContext
from .spelling import DRESSED_NUMBER

PREVIEW = 200  # lines
Line = tuple[int, list[str]]  # its number in the file, and its cells
ColumnReader = Callable[[list[int]], Iterator[Cells]]  # by index; it reads only when asked


@dataclass(frozen=True)
class Grid:
    header: list[str]  # one name, perhaps empty, for each column
    read: ColumnReader
    notes: list[str]

    def frame(
        self, context: ReadContext, delimiter: str, check: Callable[[str, Cells], Cells]
    ) -> pd.DataFrame:
        """The columns wanted, each after `check`. One with no name and no value is no column."""
        names = [name or f"column {index + 1}" for index, name in enumerate(self.header)]
        unnamed = [index for index, name in enumerate(self.header) if not name]
        empty = {index for index, cells in zip(unnamed, self.read(unnamed)) if not any(cells.texts)}
        kept = [index for index in range(len(names)) if index not in empty]
        chosen = [kept[place] for place in context.select([names[index] for index in kept])]
        wanted = [names[index] for index in chosen]
        columns = ((name, check(name, cells)) for cells, name in zip(self.read(chosen), wanted))
        unread = self.read(sorted(set(kept) - set(chosen)))
        frame = to_frame(columns, unread, context.decimal, delimiter)
        for note in self.notes:
            context.note(note)
        return frame


@contextmanager
def long_cells() -> Iterator[None]:
    """Lift the csv module's limit on the length of a cell."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def filled(cells: list[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


def _is_words(cells: list[str]) -> bool:
    """Whether the cells are mostly names, as a header's are. Years can be names."""
    numbers = [cell for cell in map(str.strip, cells) if DRESSED_NUMBER.fullmatch(cell)]
    years = [cell for cell in numbers if re.fullmatch(r"(19|20)\d\d", cell)]
    return len(numbers) - len(years) < max(filled(cells) / 4, 1) and len(numbers) < filled(cells)


def _find_header(preview: list[Line]) -> int:
    """The index of the first line about as full as the data's. Those above it are a title."""
    fullness = sorted(filled(cells) for _, cells in preview)
    usual = fullness[len(fullness) // 2]
    for least in (usual - 1, usual / 2):
        for index, (_, cells) in enumerate(preview[:30]):
            if filled(cells) >= max(least, min(usual, 2)):
                if _is_words(cells):
                    return index
                break
    number, cells = next(line for line in preview if filled(line[1]) >= usual)
    raise InputError(
        f"it seems to have no header: line {number} holds {show_some(cells)}.",
        "Add a first line that names the columns.",
    )


def read_head(lines: Iterator[Line]) -> tuple[list[str], list[Line], list[str]]:
    """The header, the first rows that are not empty, and a note on any title above."""
    preview = list(islice((line for line in lines if "".join(line[1]).strip()), PREVIEW))
    if not preview:
        raise InputError("it is empty.", "Check that this is the right file.")
    start = _find_header(preview)
    header = [" ".join(cell.split()) for cell in preview[start][1]]
    notes = [f"{count(start, 'line')} above the header passed over as a title."] if start else []
    return header, preview[start + 1 :], notes


def footnote(header: list[str], line: Line) -> str | None:
    """A note, if this last line is a remark and no row."""
    number, cells = line
    words = cells[0].strip()
    prose = " " in words or words.startswith("#") or words.endswith(":")
    if len(header) > 2 and prose and (filled(cells) == 1 or len(cells) < len(header) / 2):
        return f"Line {number:,}, {show(cells[0])}, passed over as a footnote."
    return None


def fit_header(
    header: list[str], width: int, read: ColumnReader, may_name_rows: bool
) -> list[str] | None:
    """A header for rows of this width, if separators at the ends or R's row names explain it."""
    if width <= len(header):
        return None if any(header[width:]) else header[:width]
    if not any(any(extra.texts) for extra in read(list(range(len(header), width)))):
        return header + [""] * (width - len(header))
    if may_name_rows and width == len(header) + 1 and next(read([0])).is_unique():
        return ["row names", *header]
    return None


def to_grid(lines: Iterable[Line], may_name_rows: bool = False) -> Grid:
    """The lines as a grid, without empty rows, a title above or notes below."""
    rest = iter(lines)
    header, body, notes = read_head(rest)
    body += [line for line in rest if "".join(line[1]).strip()]
    while body and (note := footnote(header, body[-1])):
        notes.append(note)
        body.pop()
    if not body:
        raise InputError("it has a header but no rows.", "Check that this is the right file.")

    def read(indices: list[int]) -> Iterator[Cells]:
        return (Cells.from_texts([row[index] for _, row in body]) for index in indices)

    usual = Counter(len(row) for _, row in body).most_common(1)[0][0]
    if all(len(row) == usual for _, row in body):
        fitted = fit_header(header, usual, read, may_name_rows)
        if fitted:
            return Grid(fitted, read, notes)
    while not header[-1] and all(not "".join(row[len(header) - 1 :]).strip() for _, row in body):
        header.pop()
    odd = [line for line in body if len(line[1]) != usual]
    for number, row in odd + body:
        if len(row) < len(header) or len(row) > usual or "".join(row[len(header) :]).strip():
            raise InputError(
                f"line {number:,} has {count(len(row), 'cell')}, but the header has {len(header)}.",
                "Look there for a stray or missing separator, a decimal comma without quotes, or a "
                "cut-off end.",
            )
    return Grid(header, read, notes)
