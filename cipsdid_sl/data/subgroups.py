"""The groups into which a covariate sorts the units."""

import re
from typing import Any

import numpy as np

from ..arrays import Array, to_list
from ..errors import InputError, option, show, show_some
from ..reading.spelling import fold, unlike_any
from .sample import AnalysisSample

MOST_SUBGROUPS = 20
NO_VALUE = "missing"


def subgroups(sample: AnalysisSample, by: Any) -> dict[Any, Array]:
    """Each group's label and its (units,) mask. Units whose value was imputed make a group."""
    dummies = tuple(f"{name}=" for name in sample.categories)
    numeric = [name for name in sample.covariate_names if not name.startswith(dummies)]
    names = list(dict.fromkeys([*sample.categories, *numeric]))
    name = str(by) if str(by) in names else next((n for n in names if fold(n) == fold(by)), "")
    if not name:
        raise InputError(
            f"{option('by')} names {show(by)}, which is not a covariate that varies in this "
            "analysis.",
            f"Give one of {show_some(names, 12) or 'the covariates'}; or run the analysis again "
            "with it, as the models must see it.",
        )
    labels: list[Any]
    if name in sample.categories:
        codes, labels = sample.categories[name].codes, list(sample.categories[name].labels)
        if all(re.fullmatch(r"0|-?[1-9]\d*", label) for label in labels):
            labels = list(map(int, labels))
    else:
        columns = dict(zip(sample.covariate_names, sample.covariates.T))
        values, codes = np.unique(columns[name], return_inverse=True)
        labels = [int(value) if value.is_integer() else value for value in values.tolist()]
        codes = np.where(columns.get(f"{name} missing", 0), -1, codes)
    counted = codes if sample.missingness_weights is None else codes[sample.missingness_weights > 0]
    present = sorted(to_list(np.unique(counted)), key=lambda code: code < 0)
    if not 2 <= len(present) <= MOST_SUBGROUPS:
        raise InputError(
            f"{option('by')} names {name!r}, which has {len(present):,} different values among the "
            "units analysed.",
            f"Give a column that sorts them into 2 to {MOST_SUBGROUPS} groups.",
        )
    no_value = unlike_any(NO_VALUE, labels)
    return {labels[code] if code >= 0 else no_value: codes == code for code in present}
