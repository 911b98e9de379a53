"""Stata files. Extended missing values (.a to .z) are missing."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from ..errors import InputError
from .labels import as_categories
from .old_stata import as_format_111
from .code_pages import TextDecoder
from .context import ReadContext

PERIODS_IN_YEAR = {"h": 2, "q": 4, "m": 12, "w": 52}
# Before format 113, only the largest integer of each type was missing.
OLD_RANGES = {"b": (-128, 126), "h": (-32768, 32766), "l": (-(2**31), 2**31 - 2)}


class _Reader(StataReader):
    """pandas has no public way to choose the encoding, or to see formats and label names."""

    def _set_encoding(self) -> None:
        self._encoding = "latin-1"

    def listed(self, name: str) -> list[str]:
        return list(getattr(self, f"_{name}" if hasattr(self, f"_{name}") else name))


def read_stata(path: Path, context: ReadContext) -> pd.DataFrame:
    with open(path, "rb") as stream:
        head = stream.read(31)
        stream.seek(max(path.stat().st_size - 1000, 0))
        tail = stream.read()
    version = int(head[28:]) if head.startswith(b"<") else head[0]
    source = io.BytesIO(as_format_111(path.read_bytes())) if version in (108, 110) else path
    if not 104 <= version <= 119:
        raise InputError(
            f"it is a Stata file of format {version}, and formats 104 to 119 are read. In Stata, "
            "save it with `saveold`."
        )
    if version >= 117 and b"</stata_dta>" not in tail:  # its labels may be cut short
        raise InputError("it is damaged: its end is missing. Copy or save it again.")
    with _Reader(source, convert_dates=False, convert_categoricals=False) as reader:
        if version < 113:
            reader.VALID_RANGE = {**reader.VALID_RANGE, **OLD_RANGES}
        described = reader.variable_labels()
        stored = list(described)
        label_sets, formats = reader.listed("lbllist"), reader.listed("fmtlist")
        decoder = TextDecoder(context, [*stored, *described.values()], is_unicode=version >= 118)
        names = decoder.names(stored)
        chosen = context.select(names)
        frame = reader.read(columns=[stored[index] for index in chosen])
        sets = reader.value_labels() if context.value_labels and len(frame) else {}
    decoder.add_evidence(label for labels in sets.values() for label in labels.values())

    columns, labels = [], {}
    for place, index in enumerate(chosen):
        values = frame.iloc[:, place]
        if label_sets[index] in sets and values.dtype.kind in "iuf":
            labels[place] = sets[label_sets[index]]
        elif label_sets[index] and version < 108 and context.value_labels:
            note = f"The value labels of Stata's format {version} are not read; codes are used."
            context.note(note, names[index])
        columns.append(values if place in labels else _in_time(values, formats[index]))
    return decoder.frame([names[index] for index in chosen], columns, labels)


def _in_time(values: pd.Series, shown_as: str) -> Any:
    """Dates become dates, and periods get the names that Stata shows. A year is its number."""
    found = re.match(r"%-?(?:t([cdhqmw])|d)", shown_as)
    if not found or values.dtype.kind not in "iuf":
        return values
    kind, numbers = found[1] or "d", np.floor(values.astype(float))
    if kind in PERIODS_IN_YEAR:
        present = sorted(numbers.dropna().unique().tolist())
        parts = {int(each): divmod(int(each), PERIODS_IN_YEAR[kind]) for each in present}
        names = {str(n): f"{1960 + year}{kind}{part + 1}" for n, (year, part) in parts.items()}
        return as_categories(numbers, present, names, ordered=True)
    milliseconds = numbers * (86_400_000 if kind == "d" else 1)
    if milliseconds.abs().max() > 280 * 365 * 86_400_000:  # beyond the dates that pandas holds
        return values
    elapsed = milliseconds.fillna(0).to_numpy(dtype=np.int64).astype("timedelta64[ms]")
    dates = (np.datetime64("1960-01-01") + elapsed).astype("datetime64[ns]")
    return pd.Series(dates).mask(numbers.isna().to_numpy())
