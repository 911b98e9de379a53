"""One CHARLS file: reading its identifiers and coded answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

PLACEHOLDERS = (-999, -9999)
RARE = 0.005  # unknown codes in a smaller share of the answers are slips, not a wrong variable
SYNTHETIC_MARK = "synthetic"  # a column that the generator's files carry
SWAPPED = "Check that the 2011 and 2013 folders are the right way round."


@dataclass(frozen=True)
class Source:
    path: Path
    frame: pd.DataFrame
    names: Mapping[str, str]
    notes: list[str]  # added to as answers are read

    @classmethod
    def read(cls, path: Path, names: Mapping[str, str], notes: list[str]) -> "Source":
        """Codes, never labels: those differ between waves, and hold stray GBK bytes."""
        return cls(path, cd.read_table(path, value_labels=False), names, notes)

    @property
    def is_synthetic(self) -> bool:
        return SYNTHETIC_MARK in self.frame

    def _matches(self, key: str) -> list[str]:
        name, columns = self.names[key], list(self.frame.columns)
        exact = [each for each in columns if each == name]
        return exact or [each for each in columns if str(each).strip().lower() == name.lower()]

    def has(self, key: str) -> bool:
        return bool(self._matches(key))

    def column(self, key: str) -> str:
        """The variable's name as this file spells it."""
        matches = self._matches(key)
        if len(matches) != 1:
            raise cd.InputError(
                f"'{self.path}' has no single variable named {self.names[key]!r}. If yours has "
                f"another name, give it with --name {key}=NAME."
            )
        return matches[0]

    def where(self, key: str) -> str:
        return f"{self.names[key]!r} in '{self.path}'"

    def without_blank(self, key: str) -> "Source":
        return replace(self, frame=self.frame[(self.text(key) != "").to_numpy()])

    def text(self, key: str) -> pd.Series:
        """Trimmed, and empty where missing."""
        values = toolkit.identifiers(self.frame, self.column(key))
        return pd.Series([each or "" for each in values], dtype=object)

    def identifiers(
        self, key: str, digits: int, unique: bool = False, remedy: str = SWAPPED
    ) -> pd.Series:
        """Strings of digits. A column stored as numbers gets its leading zero back."""
        values = self.text(key)
        if pd.api.types.is_numeric_dtype(self.frame[self.column(key)].dtype):
            values = values.map(lambda each: "0" + each if len(each) == digits - 1 else each)
        wrong = values[~values.str.fullmatch(rf"\d{{{digits}}}").astype(bool)]
        if len(wrong):
            raise cd.InputError(
                f"{self.where(key)} should have {digits} digits, but has {wrong.iloc[0]!r}. "
                + remedy
            )
        if unique and values.duplicated().any():
            raise cd.InputError(
                f"{self.where(key)} has {values[values.duplicated()].iloc[0]!r} more than once. "
                "Keep one row for each."
            )
        return values

    def numbers(self, key: str) -> pd.Series:
        """NaN where missing."""
        values = pd.Series(toolkit.numbers(self.frame, self.column(key)))
        return values.mask(values.isin(PLACEHOLDERS))

    def coded(self, key: str, codes: Sequence[int]) -> pd.Series:
        """Other values become missing if they are rare. If not, this is the wrong variable."""
        values = self.numbers(key)
        wrong, answers = values[values.notna() & ~values.isin(codes)], values.count()
        if wrong.empty:
            return values
        found = (
            f"should be coded {min(codes)} to {max(codes)}, but {len(wrong):,} of its {answers:,} "
            f"answers had another value, such as {wrong.iloc[0]:g}."
        )
        if len(wrong) >= RARE * answers:
            raise cd.InputError(
                f"{self.where(key)} {found} Question numbers shift between waves: check the "
                f"codebook, and give the right one with --name {key}=NAME."
            )
        self.notes.append(
            f"{self.names[key]!r} in {self.path.name} {found} Such values count as missing."
        )
        return values.where(values.isin(codes))

    def yes_no(self, key: str) -> pd.Series:
        """CHARLS codes yes as 1 and no as 2. This gives 1 and 0."""
        return 2 - self.coded(key, (1, 2))

    def zero_one(self, key: str) -> pd.Series:
        """A column of the user's own, where yes is 1 and no is 0."""
        column = self.column(key)
        try:
            return pd.Series(toolkit.binary(self.frame, column))
        except cd.InputError:
            raise cd.InputError(
                f"Column {column!r} of '{self.path}' has values other than 0 and 1, such as "
                f"{max(self.text(key))}. Code yes as 1 and no as 0."
            ) from None
