"""One CHARLS file: finding it, and reading its identifiers and coded answers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Collection, Mapping

import numpy as np
import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl.sample.columns import Column, as_identifiers, as_numbers, find_column
from cipsdid_sl.errors import show

PLACEHOLDERS = (-999, -9999)
SYNTHETIC_MARK = "synthetic"  # a column that the generator's files carry


def find_file(folder: Path, name: str) -> Path:
    """Without regard to case, in the folder or below it."""
    if not folder.is_dir():
        raise cd.InputError(f"There is no folder '{folder}'. Name the one that holds {name}.")
    found = sorted(path for path in folder.rglob("*") if path.name.lower() == name.lower())
    found = [path for path in found if path.parent == folder] or found
    if not found:
        raise cd.InputError(
            f"The file {name} is not in '{folder}'. Download and unpack it there, or give "
            "another file name with --name."
        )
    if len(found) > 1:
        raise cd.InputError(
            f"'{folder}' holds {len(found)} files named {name}. Name the folder of one wave."
        )
    return found[0]


@dataclass(frozen=True)
class Source:
    path: Path
    frame: pd.DataFrame
    names: Mapping[str, str]

    @classmethod
    def read(cls, path: Path, names: Mapping[str, str]) -> "Source":
        """Codes, never labels: those differ between waves, and hold stray GBK bytes."""
        return cls(path, cd.read_table(path, value_labels=False), names)

    @property
    def is_synthetic(self) -> bool:
        return SYNTHETIC_MARK in self.frame

    def column(self, key: str) -> Column:
        try:
            return find_column(self.frame, self.names[key], key)
        except cd.InputError:
            raise cd.InputError(
                f"'{self.path}' has no single variable named {self.names[key]!r}. If yours has "
                f"another name, give it with --name {key}=NAME."
            ) from None

    def text(self, key: str) -> pd.Series:
        """Trimmed, and empty where missing."""
        codes, labels = as_identifiers(self.column(key))
        return pd.Series(np.append(labels, "")[codes], dtype=object)

    def identifiers(self, key: str, digits: int, unique: bool = False) -> pd.Series:
        """Strings of digits. A column stored as numbers gets its leading zero back."""
        values = self.text(key)
        if self.column(key).is_numeric:
            values = values.map(lambda each: "0" + each if len(each) == digits - 1 else each)
        wrong = values[~values.str.fullmatch(rf"\d{{{digits}}}").astype(bool)]
        if len(wrong):
            raise cd.InputError(
                f"{self.names[key]!r} in '{self.path}' should have {digits} digits, but has "
                f"{wrong.iloc[0]!r}. Check that the 2011 and 2013 folders are the right way round."
            )
        if unique and values.duplicated().any():
            raise cd.InputError(
                f"{self.names[key]!r} in '{self.path}' has {values[values.duplicated()].iloc[0]!r} "
                "more than once. Keep one row for each."
            )
        return values

    def numbers(self, key: str, codes: Collection[int] | None = None) -> pd.Series:
        """NaN where missing. With `codes`, any other value means that it is the wrong variable."""
        values = pd.Series(as_numbers(self.column(key)))
        values = values.mask(values.isin(PLACEHOLDERS))
        wrong = values[values.notna() & ~values.isin(list(codes))] if codes else values[:0]
        if codes and len(wrong):
            raise cd.InputError(
                f"{self.names[key]!r} in '{self.path}' should be coded {min(codes)} to "
                f"{max(codes)}, but has {show(wrong.iloc[0])}. Question numbers shift between "
                f"waves: check the codebook, and give the right one with --name {key}=NAME."
            )
        return values

    def yes_no(self, key: str) -> pd.Series:
        """CHARLS codes yes as 1 and no as 2. This gives 1 and 0."""
        return 2 - self.numbers(key, (1, 2))
