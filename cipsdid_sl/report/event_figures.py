"""An event study's figure, and the figure of sensitivity to parallel trends."""

from typing import Any, Mapping, Sequence

import numpy as np

from ..estimator.sensitivity import Sensitivity
from ..findings.checks import unsupported_statements
from ..findings.events import EventFindings, EventPath, informative, path_of
from . import canvas, event_sentences, formats
from .report import Figure


def plot_paths(
    findings: EventFindings,
    ax: Any = None,
    effects: Sequence[str] | None = None,
    paths: Sequence[EventPath] | None = None,
    stacked: bool = False,
) -> Figure:
    paths = paths or findings.at()
    known = paths if effects is not None else informative(paths)
    shown = [path_of(paths, e) for e in canvas.chosen_effects(effects, [p.effect for p in known])]
    figure, axes = canvas.panels(ax, len(shown), 1 if stacked else len(shown))
    if ax is None and len(shown) == 1 and not stacked:
        figure.set_figwidth(1.6 * figure.get_figwidth())
    level = findings.settings["level"]
    for each, path in zip(axes, shown):
        times, numbers = path.times, path.numbers
        canvas.points(each, times, numbers, 0, "Estimate")
        canvas.intervals(each, times, numbers, 0, level)
        label = f"{formats.percent(level)} uniform band"
        each.vlines(times, numbers.band_low, numbers.band_high, "0.85", lw=7, label=label, zorder=0)
        each.plot([-1], [0], "o", color=canvas.COLOURS[0], mfc="white", ms=4, label="Base period")
        each.axvline(-0.5, color="0.6", linewidth=0.8, zorder=0)
        each.locator_params("x", nbins=12, integer=True)
        canvas.scale_to_supported(each, [numbers])
        up = f"Effect on {findings.columns['outcome']}"
        canvas.dress(each, canvas.effect_title(path.effect), "Periods since treatment began", up)
    notes = unsupported_statements(shown)
    if findings.sample["largest"] > 1:
        notes.insert(0, f"Effects {event_sentences.policy_words(findings, paths[0])}.")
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
        m = np.linspace(0, 2 if not 1.6 < breakdown < 20 else 1.25 * breakdown, 21)
        label = f"{formats.percent(case.joint.level)} interval"
        each.fill_between(
            m, *np.transpose([case.interval(x) for x in m]), color="0.85", label=label
        )
        estimate = case.target @ np.nan_to_num(case.joint.estimate)
        each.plot(m[[0, -1]], [estimate] * 2, color=colour, linewidth=1, label="Estimate")
        if 0 < breakdown <= m[-1]:
            each.axvline(breakdown, color=canvas.COLOURS[1], linestyle=":", label="Breakdown value")
        across = "Violation, in multiples of the\nlargest before treatment (m)"
        canvas.dress(each, canvas.literal(name, 40), across, f"Effect on {outcome}")
    canvas.finish(figure, ax is None, title, [], axes)
    return figure
