"""SPSS and SAS files through ReadStat: by pyreadstat or, where that is absent, by R's haven."""

import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from .code_pages import TextDecoder
from .labels import Variable
from .r_data import read_variables_in_r

FUNCTIONS = {"sav": "read_sav", "por": "read_por", "sas7bdat": "read_sas7bdat", "xpt": "read_xport"}
# The start of SPSS's record of multiple-response sets, in either byte order.
RESPONSE_SETS = re.compile(rb"\x07\0\0\0[\x07\x13]\0\0\0\x01")


def read_variables(kind: str, path: Path, decoder: TextDecoder) -> list[Variable]:
    """The variables wanted, with dates as the file's numbers and declared missing values NaN."""
    read = _read_with_pyreadstat if find_spec("pyreadstat") else read_variables_in_r
    variables = read(kind, path, decoder)
    if not variables or not len(variables[0].values):
        raise InputError("it has no rows.", "Check that this is the right file.")
    return variables


def _read_with_pyreadstat(kind: str, path: Path, decoder: TextDecoder) -> list[Variable]:
    import pyreadstat

    read = getattr(pyreadstat, FUNCTIONS[kind])
    options: dict[str, Any] = {"disable_datetime_conversion": True}
    if kind != "por":  # a portable file spells out its own alphabet
        options["encoding"] = "ISO-8859-1"  # in the file's own, one bad byte would stop ReadStat
    try:
        stored = read(str(path), metadataonly=True, **options)[1].column_names
    except pyreadstat.ReadstatError:
        version = pyreadstat.__version__
        is_old = tuple(map(int, re.findall(r"\d+", version))) < (1, 3, 4)
        if not (is_old and kind == "sav" and RESPONSE_SETS.search(path.read_bytes())):
            raise
        try:  # those versions fail on a set whose variables have a dot or an accent in their names
            return read_variables_in_r(kind, path, decoder)
        except InputError:
            raise InputError(
                f"pyreadstat {version} fails on its multiple-response sets.",
                "Run `pip install --upgrade pyreadstat`, or install R with its package haven.",
            ) from None
    chosen = decoder.select(stored)
    frame, about = read(str(path), usecols=[stored[index] for index in chosen], **options)
    variables = []
    for index, name in chosen.items():
        key = stored[index]
        values = frame[key]
        if about.readstat_variable_types[key] == "string":
            values = pd.Series([text or None for text in values.tolist()], dtype=object)
        labels = about.variable_value_labels.get(key, {})
        display_format = about.original_variable_types[key] or ""
        description = about.column_names_to_labels.get(key) or ""
        variables.append(Variable(name, values, labels, description, display_format))
    return variables
