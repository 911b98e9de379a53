"""Stata's formats before 117, which mark no end. pandas reads 108 and 110 in part at best."""

import io
from pathlib import Path
from typing import Literal

HEADER = 109  # bytes
NUMERIC = {ord(old): 251 + index for index, old in enumerate("bilfd")}  # type codes, old -> new
WIDTHS = dict(zip(NUMERIC.values(), (1, 2, 4, 4, 8)))


def as_format_111(raw: bytes) -> bytes:
    """The same file with new type codes and, from format 108, with wider fields for names."""
    order: Literal["big", "little"] = "big" if raw[1] == 1 else "little"
    columns, rows = int.from_bytes(raw[4:6], order), int.from_bytes(raw[6:10], order)
    stream = io.BytesIO(raw)
    parts = [b"\x6f", stream.read(HEADER)[1:]]
    types = [NUMERIC.get(code, code - 0x7F) for code in stream.read(columns)]
    parts.append(bytes(types))
    if raw[0] == 110:
        return b"".join([*parts, stream.read()])

    def names(count: int) -> bytes:
        return b"".join(stream.read(9).ljust(33, b"\0") for _ in range(count))

    parts.append(names(columns))
    parts.append(stream.read(2 * (columns + 1) + 12 * columns))  # the sort order, and formats
    parts.append(names(columns))  # of the sets of value labels
    parts.append(stream.read(81 * columns))  # variable labels
    while any(field := stream.read(3)):  # characteristics, which are not needed
        stream.read(int.from_bytes(field[1:], order))
    parts.append(bytes(5))
    parts.append(stream.read(rows * sum(WIDTHS.get(code, code) for code in types)))
    while length := stream.read(4):
        parts += [length, names(1), stream.read(3 + int.from_bytes(length, order))]
    return b"".join(parts)


def ends_whole(source: Path | io.BytesIO) -> bool:
    """Whether a file of format 111 to 115 ends where its data or a set of value labels does."""
    opened = open(source, "rb") if isinstance(source, Path) else io.BytesIO(source.getvalue())
    with opened as stream:
        size, _ = stream.seek(0, io.SEEK_END), stream.seek(0)
        head = stream.read(HEADER)
        order: Literal["big", "little"] = "big" if head[1] == 1 else "little"
        columns, rows = int.from_bytes(head[4:6], order), int.from_bytes(head[6:10], order)
        row = sum(WIDTHS.get(code, code) for code in stream.read(columns))
        described = 33 + 2 + (49 if head[0] >= 114 else 12) + 33 + 81  # bytes for each column
        stream.seek(described * columns + 2, io.SEEK_CUR)
        while any(field := stream.read(5)):  # characteristics
            stream.seek(int.from_bytes(field[1:], order), io.SEEK_CUR)
        end = stream.seek(rows * row, io.SEEK_CUR)
        while end < size and any(length := stream.read(4)):
            end = stream.seek(end + 4 + 33 + 3 + int.from_bytes(length, order))
        return end <= size
