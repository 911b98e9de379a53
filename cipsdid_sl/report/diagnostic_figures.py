"""The report's small pictures: balance, overlap and ensemble weights."""

from typing import Any

import numpy as np
import pandas as pd

from . import canvas
from .formats import weights_by_model
from .parts import Figure

MOST_COVARIATES = 20  # the least balanced are drawn
IMBALANCE = 0.1  # standard deviations
WIDTH, ROW_INCHES = 3.9, 0.2


def _figure(rows: int, left: float) -> tuple[Figure, Any]:
    """Make a figure with fixed margins, which take a fraction of the time that fitted ones do."""
    height = max(ROW_INCHES * rows, 1.6) + 1.15
    figure = canvas.bare_figure((WIDTH, height))
    return figure, figure.add_axes((left, 0.8 / height, 0.96 - left, 1 - 1.15 / height))


def _name_rows(axes: Any, names: Any) -> None:
    short = [name if len(name) <= 20 else name[:19] + "…" for name in map(str, names)]
    axes.set_yticks(range(len(short)), [canvas.literal(name, 40) for name in short])
    axes.set_ylim(len(short) - 0.5, -0.5)


def _finish(figure: Figure, axes: Any, title: str, across: str, zero: str = "") -> Figure:
    canvas.dress(axes, title, across, zero=zero)
    axes.locator_params("x", nbins=5)
    figure.legend(loc="lower center", ncol=4, fontsize=7, frameon=False, columnspacing=1)
    return figure


def balance(table: pd.DataFrame) -> Figure:
    worst = table[["difference_before", "difference_after"]].abs().max(axis=1)
    table = table.loc[worst.nlargest(MOST_COVARIATES).index.sort_values()]
    figure, axes = _figure(len(table), 0.36)
    for style, when in enumerate(("after", "before")):
        colour, marker, _ = canvas.style_of(style)
        values, face = table[f"difference_{when}"].to_numpy(), "none" if style else colour
        label = f"{when.capitalize()} weighting"
        axes.plot(values, range(len(table)), marker, color=colour, mfc=face, ms=4, label=label)
    _name_rows(axes, table["covariate"])
    for side, name in ((-1, None), (1, "Usual limit")):
        axes.axvline(side * IMBALANCE, color="0.5", linewidth=0.8, linestyle=":", label=name)
    return _finish(figure, axes, "Balance", "Treated less untreated, in SD", "axvline")


def overlap(propensity: Any, treated: Any) -> Figure:
    figure, axes = _figure(0, 0.16)
    edges = np.linspace(0, min(1, max(1.05 * propensity.max(), 0.01)), 31)
    for style, (label, units) in enumerate((("Treated", treated), ("Untreated", ~treated))):
        colour, _, dashes = canvas.style_of(style)
        shares = np.histogram(propensity[units], edges)[0] / units.sum()
        axes.stairs(shares, edges, color=colour, linestyle=dashes, label=label)
    _finish(figure, axes, "Overlap", "Estimated propensity")
    axes.set_ylabel("Share of units", fontsize=9)
    return figure


def ensemble(weights: pd.DataFrame) -> Figure:
    table = weights_by_model(weights).set_index("learner")
    figure, axes = _figure(len(table), 0.36)
    for style, nuisance in enumerate(table):
        colour, marker, _ = canvas.style_of(style)
        values, face = table[nuisance].to_numpy(), colour if style < len(canvas.COLOURS) else "none"
        axes.plot(values, range(len(table)), marker, color=colour, mfc=face, ms=4, label=nuisance)
    _name_rows(axes, table.index)
    axes.set_xlim(-0.03, 1.03)
    return _finish(figure, axes, "Ensemble weights", "Mean weight over the fits")
