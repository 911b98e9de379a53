"""A two-period result's effects as figures."""

from typing import Any, Mapping, Sequence

import numpy as np

from ..findings.checks import unsupported_statements
from ..findings.comparison import Compared
from ..findings.curves import Curve, Estimates, shown_points
from ..findings.two_periods import Findings
from . import canvas, formats
from .report import Figure
from .sentences import outcome_name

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


def _draw_alone(axes: Any, curve: Curve, level: float) -> None:
    x, numbers = curve.values, curve.numbers
    canvas.points(axes, x, numbers, 0, "Estimate")
    canvas.intervals(axes, x, numbers, 0, level)
    if len(x) > 1:
        label = f"{formats.percent(level)} uniform band"
        axes.fill_between(
            x, numbers.band_low, numbers.band_high, color="0.88", label=label, zorder=0
        )


def _draw_among_others(axes: Any, curve: Curve, style: int, name: Any, shade: str) -> None:
    """`shade` labels the curve's interval, which is drawn only if there is one."""
    x, numbers = curve.values, curve.numbers
    colour, _, dashes = canvas.style_of(style)
    axes.plot(x, numbers.estimate, dashes, color=colour, linewidth=1)
    canvas.points(axes, x, numbers, style, canvas.legend_label(name), max(len(x) // 8, 1))
    if shade:
        draw, width = (axes.fill_between, 0) if len(x) > 1 else (axes.vlines, 8)
        limits = x, numbers.conf_low, numbers.conf_high
        draw(*limits, color=colour, alpha=0.15, linewidth=width, label=shade, zorder=0)


def _draw_observed(axes: Any, series: Mapping[Any, Sequence[Curve]], findings: Findings) -> None:
    """Each series has a curve for each effect. Only supported ones get a place on the scale."""
    for style, (name, curves) in enumerate(series.items()):
        for place, curve in enumerate(curves):
            x = np.array([place + 0.5 * (style + 0.5) / len(series) - 0.25])
            if curve.numbers.supported[0]:
                label = "Estimate" if name is None else canvas.legend_label(name)
                canvas.points(axes, x, curve.numbers, style, label)
                canvas.intervals(axes, x, curve.numbers, style, findings.run.settings.level)
            else:
                along = axes.get_xaxis_transform()
                axes.plot(x, [0.03], "x", color="0.3", ms=4, label="Not supported", transform=along)
    axes.set_xticks(range(len(curves)), [curve.effect for curve in curves])
    axes.set_xlim(-0.5, len(curves) - 0.5)
    canvas.dress(
        axes,
        "At the observed allocation",
        "",
        f"Effect on {outcome_name(findings.run.sample.origin.columns)}",
    )


def _wanted(findings: Findings, effects: Sequence[str] | None) -> tuple[list[Panel], int]:
    """The panels, and how many go in a row."""
    chosen = canvas.chosen_effects(effects, findings.estimand.effects)
    panels = [(findings, policy, effect) for policy in findings.curves.grids for effect in chosen]
    return panels, len(chosen)


def _by_subgroup(estimates: Estimates) -> dict[Any, list[Curve]]:
    return {curve.subgroup: estimates.where(subgroup=curve.subgroup) for curve in estimates}


def plot_result(
    findings: Findings, ax: Any = None, effects: Sequence[str] | None = None, stacked: bool = False
) -> Figure:
    """A figure of our own also shows what stands in for an unsupported SATT, and leads with it."""
    panels, columns = _wanted(findings, effects)
    whole = ax is None and effects is None
    if whole and findings.relative:
        panels.insert(0, (findings.relative, *_wanted(findings.relative, None)[0][0][1:]))
    spare = int(whole and bool(findings.observed))
    columns = 1 if stacked else 3 if len(panels) + spare == 3 else columns
    figure, axes = canvas.panels(ax, len(panels), columns, spare)
    level, drawn, remaining = findings.run.settings.level, [], list(axes)
    if spare:
        place = int(bool(findings.relative)) if findings.leads_with_observed else -1
        _draw_observed(remaining.pop(place), _by_subgroup(findings.observed), findings)
    for each, (shown, policy, effect) in zip(remaining, panels):
        curves = shown.curves.where(policy=policy, effect=effect)
        for style, curve in enumerate(curves):
            if curve.subgroup is None:
                _draw_alone(each, curve, level)
            else:
                _draw_among_others(
                    each, curve, style, curve.subgroup, f"{formats.percent(level)} interval"
                )
        _dress(each, shown, curves[0])
        canvas.scale_to_supported(each, [curve.numbers for curve in curves])
        drawn += curves if shown is findings else []
    canvas.finish(figure, ax is None, findings.title, unsupported_statements(drawn), axes)
    return figure


def plot_comparison(
    compared: Compared, ax: Any = None, effects: Sequence[str] | None = None, stacked: bool = False
) -> Figure:
    first = compared.first
    panels, columns = _wanted(first, effects)
    spare = int(ax is None and effects is None and compared.observed_differences is not None)
    figure, axes = canvas.panels(ax, len(panels), 1 if stacked else columns, spare)
    shade = canvas.literal(
        f"{formats.percent(first.run.settings.level)} interval of {compared.reference}", 24
    )

    def named(stack: str, subgroup: Any) -> str:
        return stack if subgroup is None else f"{stack}, group {subgroup}"

    notes = []
    for each, (_, policy, effect) in zip(axes, panels):
        series = [
            (stack, curve)
            for stack, findings in compared.stacks.items()
            for curve in findings.curves.where(policy=policy, effect=effect)
        ]
        for style, (stack, curve) in enumerate(series):
            label = shade * (stack == compared.reference)
            _draw_among_others(each, curve, style, named(stack, curve.subgroup), label)
            notes += [f"With {stack}: {text}" for text in unsupported_statements([curve])]
        _dress(each, first, series[0][1])
        canvas.scale_to_supported(each, [curve.numbers for _, curve in series])
    if spare:
        observed = {
            named(stack, subgroup): curves
            for stack, findings in compared.stacks.items()
            for subgroup, curves in _by_subgroup(findings.observed).items()
        }
        _draw_observed(axes[-1], observed, first)
    canvas.finish(figure, ax is None, first.title, notes, axes)
    return figure
