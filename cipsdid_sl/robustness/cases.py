"""Checking what a sensitivity analysis is asked for, and laying its intervals out as a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, show
from ..options import as_list, is_between
from .intervals import RELATIVE, SMOOTH, Sensitivity

MAGNITUDES = (0.0, 0.5, 1.0, 1.5, 2.0)
Case = tuple[Mapping[str, Any], Sensitivity]  # with the columns that name it


def magnitudes(given: Any) -> list[float] | None:
    values = as_list(given)
    if given is not None and not (values and all(is_between(x, -1e-300, np.inf) for x in values)):
        raise InputError(
            f"m= is {show(given)}.", "Give numbers that are 0 or more, such as 0.5 and 1."
        )
    return [float(value) for value in values] or None


def check_restriction(given: Any) -> str:
    if not isinstance(given, str) or given not in (RELATIVE, SMOOTH):
        raise InputError(f"restriction= is {show(given)}.", f"Use {RELATIVE!r} or {SMOOTH!r}.")
    return given


def sensitivity_table(cases: Iterable[Case], m: Sequence[float] | None = None) -> pd.DataFrame:
    rows = []
    for labels, case in cases:
        verdict = {"breakdown": case.breakdown(), "supported": case.supported}
        for bound in m or [case.scale * multiple for multiple in MAGNITUDES]:
            low, high = case.interval(bound)
            rows.append({**labels, "m": bound, "conf_low": low, "conf_high": high, **verdict})
    return pd.DataFrame(rows)
