"""Laying series and fits out as tidy tables."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..estimator.reasons import as_words
from ..nuisance.run import FitRecord
from .series import POLICY_VALUES, Numbers, Series, effect_labels


def label_array(labels: Sequence[Any]) -> Array:
    """Make an array of labels, which may mix numbers and text."""
    return np.array(labels, dtype=object if any(isinstance(x, str) for x in labels) else None)


def stack_rows(parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Join parts that hold columns of one length, and single values that fill a column."""
    arrays = ([v for v in part.values() if isinstance(v, np.ndarray)] for part in parts)
    lengths, columns = [len(own[0]) if own else 1 for own in arrays], {}
    for name, first in parts[0].items():
        if isinstance(first, np.ndarray):
            columns[name] = np.concatenate([part[name] for part in parts])
        else:
            columns[name] = label_array([part[name] for part in parts]).repeat(lengths)
    return pd.DataFrame(columns)


def _rows(series: Series, columns: Mapping[str, Array], overall: bool) -> dict[str, Any]:
    axis, named, labels = series.axis, series.row_labels, series.labels
    if axis.overall_is_row:
        labels = np.array([*labels.tolist(), series.overall_label], dtype=object)
    is_last = overall and axis.overall
    points = slice(-1, None) if is_last else slice(len(labels))
    along = {} if is_last and not axis.overall_is_row else {axis.column: labels[points]}
    named = along | named if axis.leads and axis.column not in named else named | along
    return named | {name: values[points] for name, values in columns.items()}


def by_point(
    series: Sequence[Series],
    columns: Callable[[Series], Mapping[str, Array]],
    overall: bool = False,
) -> pd.DataFrame:
    """Make a table with a row for each point, or for each `overall` one, and these columns.

    Curves are interleaved, so that the rows of one policy value stand together.
    """
    parts = [_rows(own, columns(own), overall) for own in series]
    if series[0].axis != POLICY_VALUES:
        return stack_rows(parts)
    families = list(dict.fromkeys(own.policy for own in series))
    longest = max(len(own.labels) for own in series)
    places = [families.index(own.policy) * longest + np.arange(len(own.labels)) for own in series]
    order = np.argsort(np.concatenate(places), kind="stable")
    return stack_rows(parts).take(order).reset_index(drop=True)


def tidy(
    series: Sequence[Series], facts: Sequence[str] = (), overall: bool = False
) -> pd.DataFrame:
    """Make the table of estimates, with those of these `facts` that the series have."""

    def columns(own: Series) -> dict[str, Array]:
        return own.numbers.columns() | {k: own.facts[k] for k in facts if k in own.facts}

    return by_point(series, columns, overall)


def support(series: Sequence[Series], overall: bool = False) -> pd.DataFrame:
    def columns(own: Series) -> dict[str, Array]:
        checks = own.estimates.support
        return {
            "effective_clusters": checks.effective_clusters,
            "degrees_of_freedom": own.estimates.degrees,
            "weight_sum": checks.weight_sum,
            "supported": checks.supported,
            "reason": as_words(checks.reason),
            "variance_share": checks.variance_share,
        }

    return by_point(series, columns, overall)


def contrast_row(names: Mapping[str, Any], series: Series, numbers: Numbers) -> dict[str, Any]:
    """Make the row of a difference between two points."""
    columns = {**numbers.columns(band=False), "reason": as_words(numbers.support.reason)}
    return {**names, **effect_labels(series.effect, series.subgroup), **columns}


def ensemble_weights(records: Iterable[FitRecord]) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (fit.nuisance, fit.repeat + 1, fit.fold + 1, name, weight, risk, name in fit.failed)
            for fit in records
            for name, weight, risk in zip(fit.members, fit.weights, fit.risks)
        ],
        columns=["nuisance", "repeat", "fold", "learner", "weight", "cv_risk", "failed"],
    )


def mean_weights(records: Sequence[FitRecord]) -> pd.DataFrame:
    """Average each learner's weight over all its model's fits, as 0 in those that lack it.

    Its risk is averaged over the fits that have one.
    """
    by_member = ensemble_weights(records).groupby(["nuisance", "learner"], sort=False)
    table = by_member.agg({"weight": "sum", "cv_risk": "mean"}).reset_index()
    fits = Counter(record.nuisance for record in records)
    return table.assign(weight=table["weight"] / [fits[model] for model in table["nuisance"]])
