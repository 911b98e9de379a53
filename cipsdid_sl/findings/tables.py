"""Laying (effects, grid) arrays out as tidy tables."""

from typing import Callable, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array
from ..estimator.curves import Curves
from ..estimator.scores import EFFECTS

NUMBERS = ("estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high", "p_value")


def estimates(curves: Curves) -> dict[str, Array]:
    numbers = {name: getattr(curves, name) + 0.0 for name in NUMBERS}  # + 0.0 turns -0.0 into 0.0
    return {**numbers, "supported": curves.supported}


def by_policy(
    families: Sequence[Curves], columns: Callable[[Curves], dict[str, Array]]
) -> pd.DataFrame:
    """Rows in order of policy family, policy value and effect."""
    parts = [
        {
            "policy": np.full(len(curves.values) * len(EFFECTS), curves.policy),
            "parameter": np.repeat(curves.values, len(EFFECTS)),
            "effect": np.tile(EFFECTS, len(curves.values)),
            **{name: values.T.ravel() for name, values in columns(curves).items()},
        }
        for curves in families
    ]
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
