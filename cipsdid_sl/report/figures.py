"""A two-period result's effects as figures."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import count_true
from ..effects import EFFECTS
from ..findings.comparison import Compared
from ..findings.curves import SHORT_GRID, Curve, Estimates, shown_points
from ..findings.two_periods import Findings
from . import canvas, formats
from .report import Figure
from .result_paper import informative
from .study import outcome_name

AXIS_LABELS = {"cips": "Odds multiplier δ (log scale)", "type_b": "Treatment probability α"}
Panel = tuple[Findings, str, str]  # with a policy and an effect


def _dress(axes: Any, findings: Findings, curve: Curve) -> None:
    reference, across = findings.estimand.reference, AXIS_LABELS[curve.policy]
    up = f"Effect on {outcome_name(findings.run.sample.origin.columns)}"
    if reference is not None:
        up += f", less that at {'δ' if curve.policy == 'cips' else 'α'} = {reference:.3g}"
    if curve.policy == "cips":
        axes.set_xscale("log")
        points = shown_points(curve.policy, curve.values)
        labels = [f"{curve.values[point]:.3g}" for point in points]
        if findings.run.sample.sizes[-1] > 1:
            across += "\nand the share of peers treated"
            shares = findings.overall_peer_share(curve.policy)[points]
            labels = [f"{label}\n{formats.share(each)}" for label, each in zip(labels, shares)]
        axes.set_xticks(curve.values[points], labels)
        axes.minorticks_off()
    canvas.dress(axes, canvas.effect_title(curve.effect), across, up)


def _draw_line(axes: Any, curve: Curve, style: int, label: str) -> None:
    """It has a gap where the curve is unsupported. A point with no neighbour gets a mark."""
    good, (colour, marker, dashes) = curve.numbers.supported, canvas.style_of(style)
    alone = good & ~np.append(good[1:], False) & ~np.append(False, good[:-1])
    look = {"color": colour, "linewidth": 1.4, "markersize": 3.5, "markevery": [*map(bool, alone)]}
    y = np.where(good, curve.numbers.estimate, np.nan)
    axes.plot(curve.values, y, dashes + marker * bool(alone.any()), **look, label=label)


def _ribbon(axes: Any, curve: Curve, ends: str, **look: Any) -> None:
    """`ends` is "conf" or "band"."""
    numbers = curve.numbers
    limits = (
        np.where(numbers.supported, getattr(numbers, f"{ends}_{end}"), np.nan)
        for end in ("low", "high")
    )
    axes.fill_between(curve.values, *limits, linewidth=0, zorder=0, **look)


def _draw_alone(axes: Any, curve: Curve, level: float) -> None:
    """A line in two ribbons; or points with bars, where the grid is short."""
    x, numbers, percent = curve.values, curve.numbers, formats.percent(level)
    if count_true(numbers.supported) <= SHORT_GRID:
        canvas.points(axes, x, numbers, 0, "Estimate")
        canvas.intervals(axes, x, numbers, 0, level)
        if len(x) > 1:
            canvas.bands(axes, x, numbers, level, 6)
        return
    _draw_line(axes, curve, 0, "Estimate")
    _ribbon(axes, curve, "band", color="0.9", label=f"{percent} uniform band")
    _ribbon(axes, curve, "conf", color="#A9CBE3", label=f"{percent} interval")


def _draw_among_others(axes: Any, curve: Curve, style: int, name: Any, shade: str) -> None:
    """`shade` labels the curve's interval, which is drawn only if there is one."""
    numbers, colour = curve.numbers, canvas.style_of(style)[0]
    _draw_line(axes, curve, style, canvas.legend_label(name))
    if shade and len(curve.values) > 1:
        _ribbon(axes, curve, "conf", color=colour, alpha=0.15, label=shade)
    elif shade and numbers.supported[0]:
        limits = curve.values, numbers.conf_low, numbers.conf_high
        axes.vlines(*limits, colour, alpha=0.15, linewidth=8, label=shade, zorder=0)


def _draw_observed(axes: Any, series: Mapping[Any, Sequence[Curve]], findings: Findings) -> None:
    """Each series has a curve for each effect. One that none supports gets no place."""
    every = [curve for curves in series.values() for curve in curves]
    effects = list(dict.fromkeys(c.effect for c in every if c.numbers.supported[0]))
    for style, (name, curves) in enumerate(series.items()):
        for curve in (curve for curve in curves if curve.effect in effects):
            x = np.array([effects.index(curve.effect) + 0.5 * (style + 0.5) / len(series) - 0.25])
            label = "Estimate" if name is None else canvas.legend_label(name)
            canvas.points(axes, x, curve.numbers, style, label)
            canvas.intervals(axes, x, curve.numbers, style, findings.run.settings.level)
    names = [f"{canvas.literal(EFFECTS[name].label, 13)}\n({name})" for name in effects]
    axes.set_xticks(range(len(effects)), names)
    axes.set_xlim(-0.5, len(effects) - 0.5)
    outcome = outcome_name(findings.run.sample.origin.columns)
    canvas.dress(axes, "At the observed allocation", "", f"Effect on {outcome}")


def _is_supported(curves: Iterable[Curve]) -> bool:
    return any(curve.numbers.supported.any() for curve in curves)


def _worth_drawing(
    panels: list[Panel], stacks: Sequence[Findings]
) -> tuple[list[Panel], list[str]]:
    """Those with a supported estimate that is not 0 by definition, and a note on the others."""

    def curves(panel: Panel) -> list[Curve]:
        shown = [c for each in stacks for c in informative(each, list(each.curves))]
        return [curve for curve in shown if (curve.policy, curve.effect) == panel[1:]]

    kept = [panel for panel in panels if _is_supported(curves(panel))]
    failing = (
        f"{p[2]} under a policy" for p in panels if curves(p) and not _is_supported(curves(p))
    )
    return kept, canvas.left_out(failing)


def _columns(panels: int, stacked: bool) -> int:
    return 1 if stacked else 2 if panels == 4 else min(panels, 3)


def _wanted(findings: Findings, effects: Sequence[str] | None) -> list[Panel]:
    chosen = canvas.chosen_effects(effects, findings.estimand.effects)
    return [(findings, policy, effect) for policy in findings.curves.grids for effect in chosen]


def _by_subgroup(estimates: Estimates) -> dict[Any, list[Curve]]:
    return {curve.subgroup: estimates.where(subgroup=curve.subgroup) for curve in estimates}


def plot_result(
    findings: Findings, ax: Any = None, effects: Sequence[str] | None = None, stacked: bool = False
) -> Figure:
    """A figure of our own leaves out a curve that is supported nowhere, and adds what stands in."""
    panels, notes, spare = _wanted(findings, effects), list[str](), 0
    if ax is None and effects is None:
        kept, notes = _worth_drawing(panels, [findings])
        kept += _wanted(findings.relative, None) if findings.relative else []
        spare = int(_is_supported(findings.observed))
        panels, notes = (kept, notes) if kept or spare else (panels, [])
    figure, axes = canvas.panels(ax, len(panels), _columns(len(panels) + spare, stacked), spare)
    level, remaining = findings.run.settings.level, list(axes)

    def named(subgroup: Any) -> str | None:
        return None if subgroup is None else f"{findings.estimand.by} = {subgroup}"

    if spare:
        own = remaining.pop(0 if findings.leads_with_observed else -1)
        series = {named(k): curves for k, curves in _by_subgroup(findings.observed).items()}
        _draw_observed(own, series, findings)
    for each, (shown, policy, effect) in zip(remaining, panels):
        curves = shown.curves.where(policy=policy, effect=effect)
        for style, curve in enumerate(curves):
            if curve.subgroup is None:
                _draw_alone(each, curve, level)
            else:
                name, shade = named(curve.subgroup), f"{formats.percent(level)} interval"
                _draw_among_others(each, curve, style, name, shade)
        _dress(each, shown, curves[0])
        canvas.mark_unsupported(each, curves[0].values, [curve.numbers for curve in curves])
    canvas.finish(figure, ax is None, findings.title, notes, axes)
    return figure


def plot_comparison(
    compared: Compared, ax: Any = None, effects: Sequence[str] | None = None, stacked: bool = False
) -> Figure:
    first = compared.first
    panels, notes, spare = _wanted(first, effects), list[str](), 0
    if ax is None and effects is None:
        kept, notes = _worth_drawing(panels, [*compared.stacks.values()])
        spare = int(compared.observed_differences is not None and _is_supported(first.observed))
        panels, notes = (kept, notes) if kept or spare else (panels, [])
    figure, axes = canvas.panels(ax, len(panels), _columns(len(panels) + spare, stacked), spare)
    shade = canvas.literal(
        f"{formats.percent(first.run.settings.level)} interval of {compared.reference}", 24
    )

    def named(stack: str, subgroup: Any) -> str:
        return stack if subgroup is None else f"{stack}, group {subgroup}"

    remaining = list(axes)
    own = remaining.pop(0 if first.leads_with_observed else -1) if spare else None
    for each, (_, policy, effect) in zip(remaining, panels):
        series = [
            (stack, curve)
            for stack, findings in compared.stacks.items()
            for curve in findings.curves.where(policy=policy, effect=effect)
        ]
        for style, (stack, curve) in enumerate(series):
            label = shade * (stack == compared.reference)
            _draw_among_others(each, curve, style, named(stack, curve.subgroup), label)
        _dress(each, first, series[0][1])
        canvas.mark_unsupported(each, series[0][1].values, [curve.numbers for _, curve in series])
    if spare:
        observed = {
            named(stack, subgroup): curves
            for stack, findings in compared.stacks.items()
            for subgroup, curves in _by_subgroup(findings.observed).items()
        }
        _draw_observed(own, observed, first)
    canvas.finish(figure, ax is None, first.title, notes, axes)
    return figure
