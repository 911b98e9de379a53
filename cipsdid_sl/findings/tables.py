"""Laying curves and tests out as tidy tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..nuisance.predictions import FitRecord
from .curves import Curve, Estimates, effect_labels


def _labels(curve: Curve) -> dict[str, Any]:
    return effect_labels(curve.effect, curve.subgroup)


def _as_array(labels: list[Any]) -> Array:
    """Labels may mix numbers and text."""
    return np.array(labels, dtype=object if any(isinstance(each, str) for each in labels) else None)


def stack_rows(
    parts: Sequence[Mapping[str, Any]], order: Array | slice = slice(None)
) -> pd.DataFrame:
    """Each part holds columns of one length, and single values that stand for whole columns."""
    lengths = [next(len(v) for v in part.values() if isinstance(v, np.ndarray)) for part in parts]
    columns = {}
    for name, first in parts[0].items():
        if isinstance(first, np.ndarray):
            columns[name] = np.concatenate([part[name] for part in parts])
        else:
            columns[name] = _as_array([part[name] for part in parts]).repeat(lengths)
    return pd.DataFrame({name: values[order] for name, values in columns.items()})


def by_policy(
    curves: Iterable[Curve], columns: Callable[[Curve], Mapping[str, Array]]
) -> pd.DataFrame:
    """Rows in order of policy family, policy value, subgroup and effect."""
    curves = list(curves)
    parts = [
        {"policy": c.policy, "parameter": c.values, **_labels(c), **columns(c)} for c in curves
    ]
    families = list(dict.fromkeys(curve.policy for curve in curves))
    longest = max(len(curve.values) for curve in curves)
    places = [families.index(c.policy) * longest + np.arange(len(c.values)) for c in curves]
    order = np.argsort(np.concatenate(places), kind="stable")
    return stack_rows(parts, order)


def tidy(curves: Iterable[Curve]) -> pd.DataFrame:
    return by_policy(curves, lambda curve: curve.numbers.columns())


def flatness(estimates: Estimates) -> pd.DataFrame:
    return pd.DataFrame([{"policy": c.policy, **_labels(c), **vars(c.flatness)} for c in estimates])


def equality(estimates: Estimates) -> pd.DataFrame:
    return pd.DataFrame(
        [
            {"policy": each.policy, "parameter": each.parameter, "effect": each.effect}
            | vars(each.test)
            for each in estimates.equalities
        ]
    )


def contrast(estimates: Estimates, second: float) -> pd.DataFrame:
    """From curves of one point each, relative to the policy value `second`."""
    names = ("estimate", "std_error", "conf_low", "conf_high", "p_value", "supported")
    return pd.DataFrame(
        [
            {
                "policy": curve.policy,
                "first": curve.values.item(),
                "second": second,
                **_labels(curve),
                **{name: curve.numbers.columns()[name].item() for name in names},
                "reason": str(curve.numbers.support.reason.item() or ""),
            }
            for curve in estimates
        ]
    )


def ensemble_weights(records: Iterable[FitRecord]) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (fit.nuisance, fit.repeat + 1, fit.fold + 1, name, weight, risk, name in fit.failed)
            for fit in records
            for name, weight, risk in zip(fit.members, fit.weights, fit.risks)
        ],
        columns=["nuisance", "repeat", "fold", "learner", "weight", "cv_risk", "failed"],
    )


def mean_over_fits(weights: pd.DataFrame) -> pd.DataFrame:
    by_member = weights.groupby(["nuisance", "learner"], sort=False)
    return by_member[["weight", "cv_risk"]].mean().reset_index()


def by_stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(tables, names=["stack", None])
    return joined.reset_index(level="stack").reset_index(drop=True)
