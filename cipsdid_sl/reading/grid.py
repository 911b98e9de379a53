"""From delimited text or a worksheet to a header and columns of cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Iterable, Iterator

from ..errors import InputError, count, show, show_some
from .spelling import DRESSED_NUMBER

DELIMITERS = "\t;|,"  # on a tie the first wins, as commas also occur inside numbers
PREVIEW = 200  # lines
Line = tuple[int, list[str]]  # its number in the file, and its cells


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, quotechar='"'
    )
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(
                line.count(delimiter) >= len(cells) for c in cells for line in c.splitlines()[1:]
            ):
                raise csv.Error("it swallows the rows below")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {start:,} seems to open a quotation mark that it does not close ({error}). "
            "Close or remove it."
        ) from None


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def split_text(text: str) -> tuple[Iterator[Line], str]:
    """The lines, split at the delimiter that gives most of them the same number of cells."""
    declared = re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        return _lines(text[declared.end() :], declared[1]), declared[1]
    preview = [line for line in text[:1_000_000].splitlines()[:PREVIEW] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in preview]

    def agreement(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line)
        return max(counts.values(), default=0)

    best = max(map(agreement, DELIMITERS))
    if preview and best <= len(preview) / 4:
        raise InputError(
            f"its lines, such as {show(preview[len(preview) // 2])}, are not divided into columns "
            "by commas, semicolons or tabs. Save it as CSV."
        )
    delimiter = next(each for each in DELIMITERS if agreement(each) >= 0.8 * best)
    return _lines(text, delimiter), delimiter


def _is_words(cells: list[str]) -> bool:
    """Mostly names, where a row of data has mostly numbers. Years can be names."""
    numbers = [cell for cell in map(str.strip, cells) if DRESSED_NUMBER.fullmatch(cell)]
    years = [cell for cell in numbers if re.fullmatch(r"(19|20)\d\d", cell)]
    return len(numbers) - len(years) < max(_filled(cells) / 4, 1) and len(numbers) < _filled(cells)


def _find_header(preview: list[Line]) -> int:
    """The first line about as full as the data's lines. Those above it are a title."""
    fullness = sorted(_filled(cells) for _, cells in preview)
    usual = fullness[len(fullness) // 2]
    for least in (usual - 1, usual / 2):
        for index, (_, cells) in enumerate(preview[:30]):
            if _filled(cells) >= max(least, min(usual, 2)):
                if _is_words(cells):
                    return index
                break
    number, cells = next(line for line in preview if _filled(line[1]) >= usual)
    raise InputError(
        f"it seems to have no header: line {number} holds {show_some(cells)}. "
        "Add a first line that names the columns."
    )


def to_columns(lines: Iterable[Line]) -> tuple[list[str], list[list[str]], list[str]]:
    """Names, columns and notes. Empty rows, a title above and notes below are passed over."""
    filled = (line for line in lines if "".join(line[1]).strip())
    body = list(islice(filled, PREVIEW))
    if not body:
        raise InputError("it is empty. Check that this is the right file.")
    start = _find_header(body)
    header = [" ".join(cell.split()) for cell in body[start][1]]
    notes = [f"{count(start, 'line')} above the header passed over as a title."] if start else []
    body = body[start + 1 :] + list(filled)

    def is_remark(cells: list[str]) -> bool:
        words = cells[0].strip()
        prose = " " in words or words.startswith("#") or words.endswith(":")
        return len(header) > 2 and prose and (_filled(cells) == 1 or len(cells) < len(header) / 2)

    while body and is_remark(body[-1][1]):
        notes.append(f"Line {body[-1][0]:,}, {show(body.pop()[1][0])}, passed over as a footnote.")
    if not body:
        raise InputError("it has a header but no rows. Check that this is the right file.")

    while not header[-1] and all(
        not "".join(cells[len(header) - 1 :]).strip() for _, cells in body
    ):
        header.pop()
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    for number, cells in body:
        if len(cells) == len(header) == usual:
            continue
        if len(cells) < len(header) or len(cells) > usual or "".join(cells[len(header) :]).strip():
            raise InputError(
                f"line {number:,} has {count(len(cells), 'cell')}, but the header has "
                f"{len(header)}. Look there for a stray or missing separator, a decimal comma "
                "without quotes, or a cut-off end."
            )
    columns = [[cells[index].strip() for _, cells in body] for index in range(len(header))]
    kept = [index for index, name in enumerate(header) if name or any(columns[index])]
    names = [header[index] or f"column {index + 1}" for index in kept]
    return names, [columns[index] for index in kept], notes
