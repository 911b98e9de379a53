"""Numbers and tables as every kind of report shows them, before any markup."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..findings.curves import Numbers, Test

UNSUPPORTED = "not supported"
FEW_DEGREES = 30  # of freedom; under so many, an interval is visibly wider than a normal one
# Columns that a narrow page or terminal does without, the least needed first.
MINOR = (
    "uniform band",
    "cohorts",
    "peers treated",
    "treated",
    "targets",
    "units",
    "paired SE",
    "p",
)


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]  # empty for a table of names and values
    rows: Sequence[Sequence[str]]
    remark: str = ""  # goes below it


def number(value: float, error: float) -> str:
    """With the decimals that a standard error of this size warrants."""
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


def verdict(test: Test) -> str:
    if not test.supported:
        return UNSUPPORTED
    return f"p {'= ' * int(test.p_value >= 0.001)}{p_value(test.p_value)}"


def number_header(level: float, band: bool = True) -> list[str]:
    return ["estimate", "SE", f"{percent(level)} interval", *["uniform band"] * band, "p", ""]


def number_cells(numbers: Numbers, at: int, band: bool = True) -> list[str]:
    """To go under `number_header`."""
    error = numbers.std_error[at]

    def between(low: Any, high: Any) -> str:
        return "" if math.isnan(error) else f"[{number(low[at], error)}, {number(high[at], error)}]"

    return [
        number(numbers.estimate[at], error),
        number(error, error),
        between(numbers.conf_low, numbers.conf_high),
        *[between(numbers.band_low, numbers.band_high)] * band,
        p_value(numbers.p_value[at]) if error else "",
        "" if numbers.supported[at] else UNSUPPORTED,
    ]


def with_degrees(table: Table, degrees: Sequence[float]) -> Table:
    """With a column for each row's degrees of freedom, if any has few. Its last is the support."""
    if not any(each < FEW_DEGREES for each in degrees):
        return table
    shown = ("" if math.isinf(each) else f"{each:.0f}" for each in degrees)
    rows = [[*row[:-2], each, *row[-2:]] for row, each in zip(table.rows, shown)]
    remark = f"{table.remark} Intervals use the t distribution, with df degrees of freedom.".strip()
    return replace(
        table, header=[*table.header[:-2], "df", *table.header[-2:]], rows=rows, remark=remark
    )


def in_words(numbers: Numbers, at: int, level: float) -> str:
    """What follows an effect's name in a sentence."""
    error = numbers.std_error[at]
    if error == 0:
        return "is 0 by definition"
    estimate, low, high = (
        number(values[at], error)
        for values in (numbers.estimate, numbers.conf_low, numbers.conf_high)
    )
    doubt = ", which includes zero" if numbers.conf_low[at] <= 0 <= numbers.conf_high[at] else ""
    degrees = numbers.degrees(at, level)
    few = f"; {degrees:.0f} degrees of freedom" * (degrees < FEW_DEGREES)
    return f"is {estimate} ({percent(level)} interval {low} to {high}{doubt}{few})"


def mean_weights(weights: pd.DataFrame) -> pd.DataFrame:
    """Learners down, nuisances across."""
    means = weights.groupby(["learner", "nuisance"], sort=False)["weight"].mean().round(3)
    table = means.unstack().reindex(weights["learner"].unique())
    return table[weights["nuisance"].unique()].rename_axis("learner").reset_index()
