"""Numbers and tables as every kind of report shows them, before any markup."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.series import Estimate
from .parts import Table

UNSUPPORTED = "not supported"
FEW_DEGREES = 30  # of freedom; under so many, an interval is visibly wider than a normal one
# Columns that a narrow page or terminal does without, the least needed first.
MINOR = "uniform band", "cohorts", "peers treated", "treated", "targets", "units", "paired SE", "p"


def printable(text: str) -> str:
    """Blank the control characters in a user's text, which must not reach the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text)


def number(value: float, error: float) -> str:
    """Write a value with the decimals that a standard error of this size warrants."""
    if math.isnan(value) or math.isnan(error):
        return ""
    if max(abs(value), error) >= 1e9 or 0 < error < 1e-6:
        return f"{value:.3g}"
    magnitude = math.floor(math.log10(error)) if error > 0 else 0
    decimals = max(3, 1 - magnitude) if magnitude <= 0 else max(2 - magnitude, 0)
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def p_value(value: float) -> str:
    if math.isnan(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def percent(level: float) -> str:
    return f"{100 * level:g}%"


def cell(value: Any) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "yes" if value else "no"
    if isinstance(value, (int, np.integer)):
        return f"{value:,}"
    if isinstance(value, (float, np.floating)):
        return "" if math.isnan(value) else f"{value + 0.0:.4g}"
    return str(value)


def as_table(caption: str, frame: pd.DataFrame) -> Table:
    header = [str(name).replace("_", " ") for name in frame.columns]
    return Table(caption, header, [list(map(cell, row)) for row in frame.itertuples(index=False)])


def share(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.0%}" if value >= 0.1 else f"{value:.1%}"


def verdict(test: Any) -> str:
    """Write the outcome of a test that has a `p_value`, and may not be `supported`."""
    if not test.supported:
        return UNSUPPORTED
    return f"p {'= ' if test.p_value >= 0.001 else ''}{p_value(test.p_value)}"


def number_cells(estimate: Estimate, level: float, band: bool = False) -> dict[str, str]:
    """Write an estimate's cells, by their headings. An overall one has no band of its own."""
    numbers, at = estimate.series.numbers, estimate.at
    error = numbers.std_error[at]

    def between(low: Any, high: Any) -> str:
        return "" if math.isnan(error) else f"[{number(low[at], error)}, {number(high[at], error)}]"

    cells = {
        "estimate": number(numbers.estimate[at], error),
        "SE": number(error, error),
        f"{percent(level)} interval": between(numbers.conf_low, numbers.conf_high),
    }
    if band:
        is_overall = at == len(estimate.series.labels)
        cells["uniform band"] = "" if is_overall else between(numbers.band_low, numbers.band_high)
    return cells | {"p": p_value(numbers.p_value[at]) if error else ""}


def degrees(estimate: Estimate) -> float:
    """Return an estimate's degrees of freedom: infinity if its interval is normal or absent."""
    found, at = estimate.series.estimates, estimate.at
    return float(found.degrees[at]) if found.std_error[at] > 0 else np.inf


def with_error(estimate: Estimate, label: str = "") -> str:
    """Write "0.250 (0.031)", with any `label` before the standard error."""
    found, at = estimate.series.estimates, estimate.at
    error = found.std_error[at]
    shown = f"{number(found.estimate[at], error)} ({label}{number(error, error)})"
    return shown if estimate.supported else UNSUPPORTED


def in_words(estimate: Estimate, level: float) -> str:
    """Write what follows an effect's name in a sentence."""
    numbers, at = estimate.series.numbers, estimate.at
    error, low, high = numbers.std_error[at], numbers.conf_low[at], numbers.conf_high[at]
    if error == 0:
        return "is 0 by definition"
    interval = f"{percent(level)} interval {number(low, error)} to {number(high, error)}"
    if low <= 0 <= high:
        interval += ", which includes zero"
    if degrees(estimate) < FEW_DEGREES:
        interval += f"; {degrees(estimate):.0f} degrees of freedom"
    return f"is {number(numbers.estimate[at], error)} ({interval})"


def weights_by_model(weights: pd.DataFrame) -> pd.DataFrame:
    """Lay mean ensemble weights out with the learners down and the models across."""
    means = weights.set_index(["learner", "nuisance"])["weight"].round(3)
    table = means.unstack().reindex(weights["learner"].unique())
    return table[weights["nuisance"].unique()].rename_axis("learner").reset_index()
