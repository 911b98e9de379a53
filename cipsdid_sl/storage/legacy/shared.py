"""What the older formats have in common, and what they left to be worked out."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...analysis.record import Record
from ...analysis.series import Numbers
from ...arrays import Array
from ...estimator.support import Support
from ..fields import LABEL, Schema, deserialise, read_provenance
from ..findings import make_record

# The types of the tables' columns. Any other holds numbers.
COLUMNS: Schema = {
    **dict.fromkeys(("policy", "effect", "reason", "nuisance", "learner"), [str]),
    **dict.fromkeys(("cohort", "period", "group", "exposure"), [LABEL]),
    **dict.fromkeys(("fitted", "supported", "base"), [bool]),
}


def read_table(saved: Mapping[str, Any], required: Iterable[str] = ("effect",)) -> pd.DataFrame:
    schema = {name: COLUMNS.get(name, [(int, float)]) for name in [*saved, *required]}
    return pd.DataFrame({name: list(values) for name, values in deserialise(saved, schema).items()})


def covariates(columns: Mapping[str, str], features: Iterable[str]) -> list[str]:
    """Recover the covariates' names. Before version 3, only their dummies' were saved."""
    if "covariate_labels" in columns:
        return list(filter(None, columns["covariate_labels"].split("; ")))
    return list(dict.fromkeys(re.sub(r"=.*| missing$", "", name) for name in features if name))


def read_record(
    saved: Mapping[str, Any],
    settings: Mapping[str, Any],
    sample: Mapping[str, Any],
    details: Mapping[str, Any],
) -> Record:
    """Read the record of a study that was saved without its fits."""
    named = covariates(saved["columns"], saved["columns"].get("covariates", "").split(", "))
    settings = {**settings, "stacking": read_provenance(saved["provenance"]).stacking}
    parts = dict(saved, covariates=named, settings=settings, sample=sample, details=details)
    return make_record(parts, saved["provenance"], read_table(saved["weights"], ()))


def curve_numbers(
    by_split: Array, reported: Mapping[str, Array], support: Support, level: float
) -> Numbers:
    """Complete a curve's numbers with the degrees of freedom that its intervals' widths show."""
    error, share = reported["std_error"], (1 + level) / 2
    multiple = (reported["conf_high"] - reported["estimate"]) / np.where(error > 0, error, np.nan)
    degrees, is_t = np.full(len(error), np.inf), multiple > (1 + 1e-7) * special.ndtri(share)
    degrees[is_t] = special.stdtridf(share, multiple[is_t])
    return Numbers(by_split, **reported, degrees=degrees, support=support)
