"""How people spell missing values, numbers, yes and no."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

MISSING = frozenset(
    ["", ".", "NA", "na", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NULL", "null"]
    + ["#NULL!"]  # as SPSS writes one to a workbook
    + [f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]  # Stata's extended missing values
)
YES_NO = {
    **dict.fromkeys(["1", "true", "t", "yes", "y"], 1.0),
    **dict.fromkeys(["0", "false", "f", "no", "n"], 0.0),
}

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
# A number with a currency sign, a per cent sign, a unit or separators around or inside it.
DRESSED_NUMBER = re.compile(
    r"[(+\-−]?\s*[$€£¥]?\s*[+\-−]?\d[\d.,'\s]*(?:%|[$€£¥元]|\s[A-Za-z]{1,5})?[)\-−]?"
)
YEAR_DOT_MONTH = re.compile(r"(?:19|20)\d\d\.(?:[1-9]|1[0-2])")


def has_dotted_october(texts: Iterable[str]) -> bool:
    """Whether these are months such as 2019.9 and 2019.10, of which numbers would make 2019.1."""
    months = [text for text in texts if text != "0" and text not in MISSING]
    return all(map(YEAR_DOT_MONTH.fullmatch, months)) and any(m.endswith(".10") for m in months)


def fold(name: object) -> str:
    """A name without its letter case and stray spaces, and with accents composed one way."""
    text = unicodedata.normalize("NFC", str(name)).replace("\ufeff", "").replace("’", "'")
    return " ".join(text.split()).casefold()


def unlike_any(label: str, levels: Sequence[object]) -> str:
    """Bracket a label of ours until it differs from every level of a user's column."""
    while fold(label) in map(fold, levels):
        label = f"({label})"
    return label


def as_text(value: Any) -> str:
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return str(value.date())
    if type(value) is datetime.datetime and value.time() == datetime.time():
        return str(value.date())
    return str(value).strip()


def answer(text: str) -> str:
    """The one spelling that stands for an answer: 'Yes ' is 'yes', and '1.0' is '1'."""
    return as_text(float(text)) if NUMBER.fullmatch(text) else fold(text)


def is_yes_no(labels: list[str]) -> bool:
    return all(answer(label) in YES_NO for label in labels)


def significant(number: str) -> str:
    """A number's spelling without what cannot tell identifiers apart: 1.0 is 1, and -0 is 0."""
    return re.sub(r"^-(?=0$)", "", re.sub(r"[.,]0*$", "", number))
