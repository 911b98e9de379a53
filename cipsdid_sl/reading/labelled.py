"""Stata and R files, whose columns come typed and may carry value labels."""

import csv
import tempfile
import warnings
from pathlib import Path
from typing import Any, Mapping

import numpy as np
import pandas as pd

import r_bridge

from ..errors import InputError
from .labels import make_frame


def _apply_labels(frame: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    names = list(frame.columns)
    columns = [frame.iloc[:, index] for index in range(len(names))]
    return make_frame(names, columns, {names.index(name): labels[name] for name in labels})


def read_stata(path: Path, value_labels: bool) -> tuple[pd.DataFrame, list[str]]:
    """Extended missing values (.a to .z) become missing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnicodeWarning)  # stray bytes in labels
        with pd.read_stata(path, convert_categoricals=False, iterator=True) as reader:
            frame = reader.read()
            if not value_labels:
                return frame, []
            sets = reader.value_labels()
            # pandas has no public way to say which set of labels a column uses.
            used = reader._lbllist if hasattr(reader, "_lbllist") else reader.lbllist
    labels = {name: sets[each] for name, each in zip(frame.columns, used) if each in sets}
    return _apply_labels(frame, labels), []


def read_rds(path: Path, value_labels: bool) -> tuple[pd.DataFrame, list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "table.csv"
        try:
            r_bridge.rds_to_csv(path, target)
        except r_bridge.RUnavailable as error:
            raise InputError(f"reading .rds needs R. {error} Or save the data as CSV.") from None
        except r_bridge.RError as error:
            raise InputError(f"{error}. Save a plain data frame with saveRDS().") from None
        with open(target, encoding="utf-8", errors="replace", newline="") as stream:
            columns = list(zip(*csv.reader(stream)))

    typed: list[Any] = []
    labels = {}
    for name, kind, pairs, *cells in columns:
        of_code = {
            float(code): label
            for code, _, label in (pair.partition("=") for pair in pairs.split("\x1f") if pair)
            if code != "NA"
        }
        if kind == "text":
            typed.append(pd.Series([cell or None for cell in cells], dtype=object))
        elif kind == "number":
            typed.append(np.array([float(cell or "nan") for cell in cells]))
            labels.update({name: of_code} if of_code and value_labels else {})
        else:
            codes = [int(cell or 0) - 1 for cell in cells]
            levels = list(of_code.values())
            typed.append(pd.Categorical.from_codes(codes, levels, ordered=kind == "ordered"))
    frame = pd.DataFrame(dict(enumerate(typed)))
    frame.columns = [column[0] for column in columns]
    return _apply_labels(frame, labels), []
