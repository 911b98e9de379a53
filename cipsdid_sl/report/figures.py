"""Series along any axis, as a figure. An estimate that the data do not support is never drawn."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..analysis.series import SHORT_GRID, Series
from ..arrays import Array, count_true
from ..effects import without_sums
from ..errors import InputError, show, show_some
from . import canvas
from .formats import percent
from .parts import Figure

NOT_SUPPORTED = "Not supported by the data"


class Line(NamedTuple):
    """A series as it is drawn. Its points beyond the length of `x` are left out."""

    series: Series
    x: Array
    name: str | None = None  # in the legend, where there are several
    shade: str | None = None  # labels a named curve's interval in another way; empty for none

    @property
    def label(self) -> str:
        return "Estimate" if self.name is None else canvas.legend_label(self.name)

    @property
    def supported(self) -> Array:
        return self.series.supported[: len(self.x)]

    def values(self, *names: str) -> list[Array]:
        """Return these numbers, with NaN where they are unsupported."""
        found = (getattr(self.series.numbers, name)[: len(self.x)] for name in names)
        return [np.where(self.supported, values, np.nan) for values in found]


@dataclass(frozen=True, eq=False)
class Panel:
    lines: Sequence[Line]
    dress: Callable[[Any], None]  # gives the axes their title, labels and ticks
    bands: bool = False  # whether separate points get their uniform bands

    @property
    def is_supported(self) -> bool:
        return any(line.series.supported.any() for line in self.lines)


def chosen_effects(wanted: Sequence[str] | None, series: Sequence[Series]) -> list[str]:
    """Check the effects to draw. By default, a policy's total is left to its parts."""
    known = list(dict.fromkeys(own.effect for own in series))
    if wanted is None:
        return without_sums(known) if series[0].has_policy else known
    effects = [wanted] if isinstance(wanted, str) else list(wanted)
    if not effects or not set(effects) <= set(known):
        raise InputError(f"effects= is {show(effects)}.", f"Choose among {show_some(known)}.")
    return effects


def _draw_points(axes: Any, line: Line, x: Array, style: int, level: str, band: float) -> None:
    """Draw separate points. `band` is the width of the uniform bands' bars, or 0 for none."""
    (colour, marker, _), x = canvas.style_of(style), x[line.supported]
    names = "estimate", "conf_low", "conf_high", "band_low", "band_high"
    estimate, low, high, *limits = (values[line.supported] for values in line.values(*names))
    axes.plot(x, estimate, marker, color=colour, markersize=3.5, label=line.label, zorder=4)
    axes.vlines(x, low, high, colour, linewidth=0.9, label=f"{level} interval", zorder=3)
    if band and len(line.x) > 1:
        axes.vlines(x, *limits, "0.85", linewidth=band, label=f"{level} uniform band", zorder=0)


def _draw_curve(axes: Any, line: Line, style: int, level: str) -> None:
    """Draw a line, which breaks where unsupported. A point with no neighbour gets a mark."""
    good, (colour, marker, dashes) = line.supported, canvas.style_of(style)
    alone = good & ~np.append(good[1:], False) & ~np.append(False, good[:-1])
    look = {"color": colour, "linewidth": 1.4, "markersize": 3.5, "markevery": [*map(bool, alone)]}
    pattern = dashes + marker if alone.any() else dashes
    axes.plot(line.x, *line.values("estimate"), pattern, **look, label=line.label)
    interval, behind = line.values("conf_low", "conf_high"), {"linewidth": 0, "zorder": 0}
    label = f"{level} interval" if line.shade is None else line.shade
    if line.name is None:
        band = line.values("band_low", "band_high")
        axes.fill_between(line.x, *band, color="0.9", label=f"{level} uniform band", **behind)
        axes.fill_between(line.x, *interval, color="#A9CBE3", label=label, **behind)
    elif label and len(line.x) > 1:
        axes.fill_between(line.x, *interval, color=colour, alpha=0.15, label=label, **behind)
    elif label and good[0]:
        axes.vlines(line.x, *interval, colour, alpha=0.15, linewidth=8, label=label, zorder=0)


def _mark_unsupported(axes: Any, lines: Sequence[Line]) -> None:
    """Hatch the places where no line is supported; or say so, if that is everywhere."""
    x = np.unique(np.concatenate([line.x for line in lines]))
    good = np.isin(x, np.concatenate([line.x[line.supported] for line in lines]))
    if not good.any():
        words = {"ha": "center", "fontsize": 9, "color": "0.3", "backgroundcolor": "white"}
        axes.text(0.5, 0.6, NOT_SUPPORTED, transform=axes.transAxes, **words)
        axes.set_yticks([])
        axes.update_datalim([[x.min(), 0], [x.max(), 0]])
        axes.autoscale_view()
        return
    reach = 0.3 * np.diff(x).min() if len(x) > 1 else 0
    for run in np.split(np.arange(len(x)), np.flatnonzero(np.diff(good)) + 1):
        if not good[run[0]]:
            look = {"facecolor": "none", "edgecolor": "0.8", "hatch": "////", "linewidth": 0}
            axes.axvspan(x[run[0]] - reach, x[run[-1]] + reach, **look, label=NOT_SUPPORTED)


def _draw(axes: Any, panel: Panel, level: str) -> None:
    """Draw a panel: a curve as a line unless it is alone and short, and other series as points."""
    names = list(dict.fromkeys(line.name for line in panel.lines))
    for line in panel.lines:
        style = names.index(line.name)
        is_long = count_true(line.supported) > SHORT_GRID
        if line.series.is_curve and (line.name is not None or is_long):
            _draw_curve(axes, line, style, level)
        else:
            x = line.x + 0.6 * (style - (len(names) - 1) / 2) / len(names)
            _draw_points(axes, line, x, style, level, 7 / len(names) if panel.bands else 0)
    panel.dress(axes)
    _mark_unsupported(axes, panel.lines)


def plot(
    panels: Sequence[Panel], level: float, title: str, notes: list[str], ax: Any, stacked: bool
) -> Figure:
    """Draw the panels, on the axes in `ax` if given. If `stacked`, they go one above the other."""
    columns = 1 if stacked else 2 if len(panels) == 4 else min(len(panels), 3)
    figure, axes = canvas.panels(ax, len(panels), columns)
    if ax is None and len(panels) == 1 and not stacked:
        figure.set_figwidth(1.6 * figure.get_figwidth())
    for own, panel in zip(axes, panels):
        _draw(own, panel, percent(level))
    canvas.finish(figure, ax is None, title, notes, axes)
    return figure
