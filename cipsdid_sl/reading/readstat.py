"""SPSS and SAS files through ReadStat: by pyreadstat or, where that is absent, by R's haven."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .code_pages import TextDecoder
from .labels import Variable
from .r_data import read_variables_in_r

FUNCTIONS = {"sav": "read_sav", "por": "read_por", "sas7bdat": "read_sas7bdat", "xpt": "read_xport"}


def read_variables(kind: str, path: Path, decoder: TextDecoder) -> list[Variable]:
    """The variables wanted. Dates are the file's own numbers, and declared missing values gaps."""
    read = _read_with_pyreadstat if find_spec("pyreadstat") else read_variables_in_r
    variables = read(kind, path, decoder)
    if not variables or not len(variables[0].values):
        raise InputError("it has no rows. Check that this is the right file.")
    return variables


def as_dates(values: pd.Series, epoch: str, seconds_each: int = 1) -> pd.Series:
    """From a count since the epoch. Dates such as 9999-12-31 come as Python's own."""
    if values.dtype != float:
        return values
    seconds = values.to_numpy() * seconds_each + np.datetime64(epoch, "s").astype(np.int64)
    dates = (seconds * 1e6).round().astype("datetime64[us]")
    if (np.abs(seconds) > 9e9).any():  # beyond what nanoseconds hold
        return pd.Series(dates.astype(object), dtype=object)
    return pd.Series(dates.astype("datetime64[ns]"))


def _read_with_pyreadstat(kind: str, path: Path, decoder: TextDecoder) -> list[Variable]:
    import pyreadstat

    read = getattr(pyreadstat, FUNCTIONS[kind])
    # ReadStat would stop at the first bad byte. A portable file spells out its own characters.
    encoding = {} if kind == "por" else {"encoding": "ISO-8859-1"}
    options = {"disable_datetime_conversion": True, **encoding}
    stored = read(str(path), metadataonly=True, **options)[1].column_names
    chosen = decoder.select(stored)
    frame, about = read(str(path), usecols=[stored[index] for index in chosen], **options)
    variables = []
    for index, name in chosen.items():
        values, labels = frame[stored[index]], about.variable_value_labels.get(stored[index], {})
        if about.readstat_variable_types[stored[index]] == "string":
            values = values.astype(object).mask(values == "")
        else:
            values = values.astype(float)
        variable = Variable(
            name, values, labels, about.original_variable_types[stored[index]] or ""
        )
        variables.append(_as_bytes(variable) if kind == "por" else variable)
    return variables


def _as_bytes(variable: Variable) -> Variable:
    """With its text as a `TextDecoder` takes it."""

    def convert(value: Any) -> Any:
        return value.encode().decode("latin-1") if isinstance(value, str) else value

    labels = {convert(code): convert(label) for code, label in variable.labels.items()}
    return Variable(variable.name, variable.values.map(convert), labels)
