"""The effects by level of exposure, and the map of who is treated, exposed and compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..findings.exposures import ExposureFindings, LevelEffects
from . import canvas
from .report import Figure
from .study import outcome_name

LEVELS_NOTE = "These compare levels of the outcome, and not changes."
ON_THE_MAP = (  # in the order of their codes
    ("Treated", canvas.COLOURS[1], "^"),
    ("Exposed and untreated", canvas.COLOURS[0], "o"),
    ("Compared with: unexposed and untreated", "0.72", "s"),
)


def _draw(axes: Any, estimates: Sequence[LevelEffects], findings: ExposureFindings) -> None:
    """Subgroups stand side by side at each level."""
    first = estimates[0]
    labels = [*findings.levels["exposure"].tolist(), first.levels[-1]]
    for style, each in enumerate(estimates):
        shift = 0.6 * (style - (len(estimates) - 1) / 2) / len(estimates)
        x = np.array([labels.index(level) for level in each.levels]) + shift
        group = canvas.legend_label(f"{findings.settings['by']} = {each.subgroup}")
        canvas.points(axes, x, each.numbers, style, "Estimate" if each.subgroup is None else group)
        canvas.intervals(axes, x, each.numbers, style, findings.settings["level"])
    names = [f"{label} (base)" if label == findings.base else str(label) for label in labels]
    width = max(44 // len(names), 6)
    axes.set_xticks(range(len(names)), [canvas.literal(name[: 3 * width], width) for name in names])
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.axvline(len(names) - 1.5, color="0.8", linewidth=0.8, zorder=0)
    places = np.array([labels.index(level) for level in first.levels], dtype=float)
    canvas.mark_unsupported(axes, places, [each.numbers for each in estimates])
    across = "Distance to the nearest treated unit" if findings.settings["rings_km"] else "Exposure"
    outcome = outcome_name(findings.columns)
    canvas.dress(axes, canvas.effect_title(first.effect), across, f"Effect on {outcome}")


def plot_levels(
    findings: ExposureFindings,
    ax: Any = None,
    effects: Sequence[str] | None = None,
    stacked: bool = False,
) -> Figure:
    known = list(dict.fromkeys(each.effect for each in findings.estimates))
    chosen = known if effects is None else canvas.chosen_effects(effects, known)
    panels = [[each for each in findings.estimates if each.effect == name] for name in chosen]
    if ax is None and effects is None:
        panels = [own for own in panels if any(e.joint.supported.any() for e in own)] or panels
    columns = 1 if stacked else 2 if len(panels) == 4 else len(panels)
    figure, axes = canvas.panels(ax, len(panels), columns)
    for each, own in zip(axes, panels):
        _draw(each, own, findings)
    notes = [LEVELS_NOTE] * findings.compares_levels
    notes += canvas.left_out(
        name for name in chosen if name not in [own[0].effect for own in panels]
    )
    canvas.finish(figure, ax is None, findings.title, notes, axes)
    return figure


def plot_map(findings: ExposureFindings, ax: Any = None) -> Figure:
    marks = findings.map_marks()
    figure, (axes,) = canvas.panels(ax, 1, 1)
    if ax is None:
        figure.set_size_inches(7.2, 5.2)
    size = float(np.clip(2e4 / len(marks), 1, 16))
    for kind, (label, colour, marker) in reversed(list(enumerate(ON_THE_MAP))):
        latitude, longitude, _ = marks[marks[:, 2] == kind].T
        style = {
            "color": colour,
            "marker": marker,
            "linewidths": 0,
            "rasterized": len(marks) > 5000,
        }
        axes.scatter(longitude, latitude, size, **style)
        axes.scatter([], [], 20, label=label, **style)
    axes.set_aspect(1 / max(np.cos(np.radians(marks[:, 0].mean())), 0.1), "datalim")
    canvas.dress(axes, "Who is treated, exposed and compared", "Longitude", "Latitude", zero="")
    canvas.finish(figure, ax is None, findings.title, [], [axes])
    return figure
