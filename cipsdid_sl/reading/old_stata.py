"""Stata's formats 108 and 110, which R's `write.dta` writes and pandas reads in part at best."""

import io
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
