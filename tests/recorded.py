"""Tables recorded from a release, with the versions of the libraries that computed them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import scipy
import sklearn

TOLERANCE = 1e-10
# Older versions of SciPy find a quantile of t by a search that stops at about its ninth digit.
QUANTILE_TOLERANCE = 5e-8
QUANTILES = ("conf_low", "conf_high", "band_low", "band_high", "breakdown")
# A band takes the roots of a correlation matrix's eigenvalues. Over 41 points some are near 1e-11,
# and their roots turn the processor's rounding into as much as 6e-10.
FINE_BAND_TOLERANCE = 1e-8
UNPINNED = ["reason", "warnings", "seconds"]  # wording and timings


def versions():
    return {library.__name__: library.__version__ for library in (np, scipy, sklearn)}


def _values(column):
    if pd.api.types.is_float_dtype(column):
        return [None if np.isnan(value) else float(f"{value:.13g}") for value in column]
    return [None if pd.isna(value) else value for value in column.tolist()]


def write(path, cases):
    """`cases` holds DataFrames by case and then by name. The file has a line for each column."""
    lines = {"versions": versions()}
    for case, tables in cases.items():
        for name, table in tables.items():
            for column in table.columns.difference(UNPINNED, sort=False):
                lines[f"{case}/{name}/{column}"] = _values(table[column])
    text = ",\n".join(f"{json.dumps(key)}: {json.dumps(each)}" for key, each in lines.items())
    Path(path).write_text("{\n" + text + "\n}\n", encoding="utf-8")


class Recording:
    def __init__(self, path):
        lines = json.loads(Path(path).read_text(encoding="utf-8"))
        self.versions, self.cases = lines.pop("versions"), {}
        for key, values in lines.items():
            case, name, column = key.split("/")
            self.cases.setdefault(case, {}).setdefault(name, {})[column] = values

    def assert_matches(self, case, tables):
        """The tables must have the recorded rows and columns, and may have further columns."""
        assert tables.keys() == self.cases[case].keys()
        for name, columns in self.cases[case].items():
            for column, expected in columns.items():
                found, place = tables[name][column], f"{case}: {column} of {name}"
                assert len(found) == len(expected), place
                if pd.api.types.is_float_dtype(found):
                    gap, expected = self._tolerance(name, column), np.array(expected, dtype=float)
                    np.testing.assert_allclose(found, expected, TOLERANCE, gap, err_msg=place)
                else:
                    assert _values(found) == expected, place

    def _tolerance(self, name, column):
        if column in QUANTILES and self.versions["scipy"] != scipy.__version__:
            return QUANTILE_TOLERANCE
        if name == "default grid" and column.startswith("band"):
            return FINE_BAND_TOLERANCE
        return TOLERANCE
