"""The figure of sensitivity to violations of parallel trends."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..robustness.intervals import SMOOTH, Sensitivity
from . import canvas, formats
from .parts import Figure

NOTHING_TO_DRAW = "The data support none of these estimates."


def plot_sensitivity(
    cases: Mapping[str, Sensitivity], title: str, outcome: str, ax: Any = None
) -> Figure:
    """Draw each case's interval as violations grow, and where it first holds 0."""
    if not cases:
        figure, axes = canvas.panels(ax, 1 if ax is None else np.size(ax), 1)
        for panel in axes:
            panel.set_axis_off()
            panel.text(0.5, 0.5, NOTHING_TO_DRAW, ha="center", fontsize=9)
        return figure
    figure, axes = canvas.panels(ax, len(cases), min(len(cases), 3))
    for panel, (name, case) in zip(axes, cases.items()):
        breakdown, (colour, accent, *_) = case.breakdown(), canvas.COLOURS
        is_far = 1.6 < breakdown / case.scale < 20
        m = np.linspace(0, 1.25 * breakdown if is_far else 2 * case.scale, 21)
        label = f"{formats.percent(case.joint.level)} interval"
        low, high = np.transpose([case.interval(size) for size in m])
        panel.fill_between(m, low, high, color="0.85", label=label)
        panel.plot(m[[0, -1]], [case.estimate] * 2, color=colour, linewidth=1, label="Estimate")
        if 0 < breakdown <= m[-1]:
            panel.axvline(breakdown, color=accent, linestyle=":", label="Breakdown value")
        across = "Violation, in multiples of the\nlargest before treatment (m)"
        if case.restriction == SMOOTH:
            across = "Largest change in the slope of\nthe violation, for each period (m)"
        canvas.dress(panel, canvas.literal(name, 40), across, f"Effect on {outcome}")
    canvas.finish(figure, ax is None, title, [], axes)
    return figure
