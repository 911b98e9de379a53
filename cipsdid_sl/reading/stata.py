"""Stata files. Extended missing values (.a to .z) are missing."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from ..errors import InputError
from .code_pages import TextDecoder
from .context import ReadContext
from .dates import as_dates, without_leap_seconds
from .labels import Variable, as_categories
from .old_stata import as_format_111, ends_whole

PERIODS_IN_YEAR = {"h": 2, "q": 4, "m": 12, "w": 52}
FIRST_DAY, END = -679_350, 2_936_550  # of Stata's dates: the years 100 to 9999
OLD_MISSING = 2.0**333  # of a double, up to format 105
LOST_LABELS = "has value labels that the file lacks. If the file was cut short, copy it again."
# Before format 113, only the largest integer of each type was missing.
OLD_RANGES = {"b": (-128, 126), "h": (-32768, 32766), "l": (-(2**31), 2**31 - 2)}
# In format 111: one variable, x, with the byte 120, which later formats keep for a missing value.
OLD_FILE = bytes([111, 2, 1, 0, 1, 0, 1, 0, 0, 0]) + bytes(99) + b"\xfbx" + bytes(167) + b"\x78"


class _Reader(StataReader):
    """pandas's reader, which has no public way to set the encoding or see formats and labels."""

    def __init__(self, source: Path | io.BytesIO, version: int):
        super().__init__(source, convert_dates=False, convert_categoricals=False)
        if version < 113:
            self.VALID_RANGE: dict[str, Any] = {**self.VALID_RANGE, **OLD_RANGES}

    def _set_encoding(self) -> None:
        self._encoding = "latin-1"

    def header_field(self, name: str) -> list[str]:
        """One entry for each variable, once the header has been read."""
        return list(getattr(self, f"_{name}", None) or getattr(self, name, []))


def _check_overrides() -> None:
    """Read two tiny files, as a new pandas may pass over the private parts that we rely on."""
    new = io.BytesIO()
    pd.DataFrame({"text": ["é"]}).to_stata(new, write_index=False, version=118)
    with _Reader(io.BytesIO(new.getvalue()), 118) as reader:
        reader.variable_labels()
        fields = [len(reader.header_field(name)) for name in ("fmtlist", "lbllist")]
        keeps_bytes = reader.read()["text"][0] == "é".encode().decode("latin-1")
    with _Reader(io.BytesIO(OLD_FILE), 111) as reader:
        keeps_old_range = reader.read()["x"][0] == 120
    if not (fields == [1, 1] and keeps_bytes and keeps_old_range):
        raise InputError(
            f"pandas {pd.__version__} reads Stata files in a way that this version of cipsdid-sl "
            "does not know.",
            "Update cipsdid-sl, install an earlier pandas, or save the data as CSV.",
        )


def read_stata(path: Path, context: ReadContext) -> pd.DataFrame:
    with open(path, "rb") as stream:
        head = stream.read(31)
        stream.seek(max(path.stat().st_size - 1000, 0))
        tail = stream.read()
    version = int(head[28:]) if head.startswith(b"<") else head[0]
    source: Any = io.BytesIO(as_format_111(path.read_bytes())) if version in (108, 110) else path
    if not 104 <= version <= 119:
        raise InputError(
            f"it is a Stata file of format {version}, and formats 104 to 119 are read.",
            "In Stata, save it with `saveold`.",
        )
    is_whole = b"</stata_dta>" in tail if version >= 117 else version < 108 or ends_whole(source)
    if not is_whole:  # pandas would read a part of its last label
        raise InputError("it is damaged: its end is missing.", "Copy or save it again.")
    _check_overrides()
    decoder = TextDecoder(context, is_unicode=version >= 118)
    with _Reader(source, version) as reader:
        described = reader.variable_labels()
        stored = list(described)
        set_names, formats = reader.header_field("lbllist"), reader.header_field("fmtlist")
        decoder.add_evidence([*stored, *described.values()])
        chosen = decoder.select(stored)
        frame = reader.read(columns=[stored[index] for index in chosen])
        sets = reader.value_labels() if context.value_labels and len(frame) else {}
    decoder.add_evidence(label for labels in sets.values() for label in labels.values())

    variables = []
    for place, (index, name) in enumerate(chosen.items()):
        values, label = frame.iloc[:, place], described[stored[index]]
        if version <= 105 and values.dtype == float:
            values = values.mask(values == OLD_MISSING)
        set_name = set_names[index] if context.value_labels else ""
        if set_name in sets and values.dtype.kind in "iuf":
            variables.append(Variable(name, values, sets[set_name], label))
            continue
        if set_name and version < 108:
            note = f"The value labels of Stata's format {version} are not read; codes are used."
            context.note(note, name)
        elif set_name and set_name not in sets and version < 117:  # these formats mark no end
            context.note(f"Column {name!r} {LOST_LABELS}", name)
        variables.append(Variable(name, _as_dates_or_periods(values, formats[index]), {}, label))
    return decoder.frame(variables)


def _as_dates_or_periods(values: pd.Series, display_format: str) -> pd.Series:
    """The values as dates, or as periods named as Stata shows them. A year stays a number."""
    found = re.match(r"%-?(?:t([cCdhqmw])|d)", display_format)
    if not found or values.dtype.kind not in "iuf":
        return values
    kind, numbers = found[1] or "d", np.floor(values.astype(float))
    if kind in PERIODS_IN_YEAR:
        present = sorted(numbers.dropna().unique().tolist())
        parts = {int(period): divmod(int(period), PERIODS_IN_YEAR[kind]) for period in present}
        names = {str(n): f"{1960 + year}{kind}{part + 1}" for n, (year, part) in parts.items()}
        return pd.Series(as_categories(numbers, present, names, ordered=True))
    milliseconds = numbers * (86_400_000 if kind == "d" else 1)
    if kind == "C":
        milliseconds = without_leap_seconds(milliseconds)
    if milliseconds.min() < FIRST_DAY * 86_400_000 or milliseconds.max() > END * 86_400_000:
        return values
    return as_dates(milliseconds, "milliseconds")
