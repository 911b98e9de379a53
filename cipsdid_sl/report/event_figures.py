"""An event study's figure, and the figure of sensitivity to parallel trends."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..findings.curves import OBSERVED
from ..findings.event_paths import EventPath, informative
from ..findings.events import EventFindings
from ..robustness.intervals import SMOOTH, Sensitivity
from . import canvas, event_sentences, formats
from .report import Figure
from .study import outcome_name


def _panels(
    findings: EventFindings, effects: Sequence[str] | None, paths: Sequence[EventPath] | None
) -> list[list[EventPath]]:
    """Each holds one effect's paths, for every subgroup."""
    chosen = paths or findings.at()
    known = list(
        dict.fromkeys(p.effect for p in (informative(chosen) if effects is None else chosen))
    )
    panels = [[p for p in chosen if p.effect == e] for e in canvas.chosen_effects(effects, known)]
    if paths is None:
        names = dict.fromkeys(path.effect for path in findings.observed)
        panels += [[path for path in findings.observed if path.effect == name] for name in names]
        panels = [each for each in panels if any(p.joint.supported.any() for p in each)] or panels
    return panels


def _draw(axes: Any, paths: Sequence[EventPath], findings: EventFindings) -> None:
    """Subgroups stand side by side at each event time."""
    level, first = findings.settings["level"], paths[0]
    for style, path in enumerate(paths):
        x, numbers = path.times + 0.6 * (style - (len(paths) - 1) / 2) / len(paths), path.numbers
        group = canvas.legend_label(f"{findings.settings['by']} = {path.subgroup}")
        name = "Estimate" if path.subgroup is None else group
        canvas.points(axes, x, numbers, style, name)
        canvas.intervals(axes, x, numbers, style, level)
        canvas.bands(axes, x, numbers, level, 7 / len(paths))
    if findings.settings["base"] == 1:
        base = {"color": canvas.COLOURS[0], "mfc": "white", "ms": 4, "label": "Base period"}
        axes.plot([first.base], [0], "o", **base)
    axes.axvline(-0.5, color="0.6", linewidth=0.8, zorder=0)
    axes.locator_params("x", nbins=12, integer=True)
    canvas.mark_unsupported(axes, 1.0 * first.times, [path.numbers for path in paths])
    title, across = canvas.effect_title(first.effect), "Periods since treatment began"
    if first.policy == OBSERVED:
        title, across = (
            f"{title},\nat the observed allocation",
            "Periods since the cluster's first start",
        )
    canvas.dress(axes, title, across, f"Effect on {outcome_name(findings.columns)}")


def plot_paths(
    findings: EventFindings,
    ax: Any = None,
    effects: Sequence[str] | None = None,
    paths: Sequence[EventPath] | None = None,
    stacked: bool = False,
) -> Figure:
    panels = _panels(findings, effects, paths)
    figure, axes = canvas.panels(
        ax, len(panels), 1 if stacked else 2 if len(panels) == 4 else min(len(panels), 3)
    )
    if ax is None and len(panels) == 1 and not stacked:
        figure.set_figwidth(1.6 * figure.get_figwidth())
    for each, own in zip(axes, panels):
        _draw(each, own, findings)
    notes, first = list[str](), panels[0][0]
    if findings.sample["largest"] > 1 and first.policy != OBSERVED:
        notes.insert(0, f"Effects {event_sentences.policy_words(findings, first)}.")
    canvas.finish(figure, ax is None, findings.title, notes, axes)
    return figure


def plot_sensitivity(
    cases: Mapping[str, Sensitivity], title: str, outcome: str, ax: Any = None
) -> Figure:
    """For each case, its interval as violations grow, and where it first holds 0."""
    if not cases:
        figure, axes = canvas.panels(ax, 1 if ax is None else np.size(ax), 1)
        for each in axes:
            each.set_axis_off()
            each.text(
                0.5, 0.5, "The data support none of these estimates.", ha="center", fontsize=9
            )
        return figure
    figure, axes = canvas.panels(ax, len(cases), min(len(cases), 3))
    for each, (name, case) in zip(axes, cases.items()):
        breakdown, colour = case.breakdown(), canvas.COLOURS[0]
        is_far = 1.6 < breakdown / case.scale < 20
        m = np.linspace(0, 1.25 * breakdown if is_far else 2 * case.scale, 21)
        label = f"{formats.percent(case.joint.level)} interval"
        each.fill_between(
            m, *np.transpose([case.interval(x) for x in m]), color="0.85", label=label
        )
        each.plot(m[[0, -1]], [case.estimate] * 2, color=colour, linewidth=1, label="Estimate")
        if 0 < breakdown <= m[-1]:
            each.axvline(breakdown, color=canvas.COLOURS[1], linestyle=":", label="Breakdown value")
        across = "Violation, in multiples of the\nlargest before treatment (m)"
        if case.restriction == SMOOTH:
            across = "Largest change in the slope of\nthe violation, for each period (m)"
        canvas.dress(each, canvas.literal(name, 40), across, f"Effect on {outcome}")
    canvas.finish(figure, ax is None, title, [], axes)
    return figure
