"""The effect curves as figures. Shape and line style carry every distinction that colour does."""

import io
import math
import sys
import textwrap
import warnings
from typing import TYPE_CHECKING, Any, Sequence

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from ..findings.advice import unsupported
from ..errors import InputError, show
from ..estimator.curves import Curves
from ..estimator.scores import EFFECTS
from . import content
from .text import printable

if TYPE_CHECKING:
    from ..results.comparison import Comparison
    from ..results.result import Result

COLOURS = ("#0060A0", "#D55E00", "#000000", "#009E73", "#CC79A7")  # after Okabe and Ito
MARKERS = ("o", "s", "^", "D", "v")
DASHES = ("-", "--", "-.", ":", "-")
AXIS_LABELS = {"cips": "Odds multiplier δ (log scale)", "type_b": "Treatment probability α"}
PANEL_INCHES = (3.6, 3.0)


def literal(text: str, width: int) -> str:
    """A user's text, wrapped, with no dollar sign left to start mathematics."""
    return textwrap.fill(printable(text), width).replace("$", r"\$")


def _new_figure(size: tuple[float, float]) -> Figure:
    """Under pyplot if the caller uses it, so that `plt.show()` works; else without any backend."""
    if "matplotlib.pyplot" in sys.modules:
        return sys.modules["matplotlib.pyplot"].figure(figsize=size, layout="constrained")
    return _Displayable(figsize=size, layout="constrained")


class _Displayable(Figure):
    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=130)


def _panels(
    ax: Any, families: Sequence[Curves], effects: Sequence[str], stacked: bool
) -> tuple[Any, list[tuple[Any, int, int]]]:
    """The figure, and each panel's axes with its policy family and effect."""
    effects = [effects] if isinstance(effects, str) else list(effects)
    if not effects or not set(effects) <= set(EFFECTS):
        raise InputError(f"effects= is {show(effects)}. Choose among 'DATT', 'SATT' and 'TATT'.")
    wanted = [(f, EFFECTS.index(effect)) for f in range(len(families)) for effect in effects]
    if ax is None:
        rows, columns = (len(wanted), 1) if stacked else (len(families), len(effects))
        size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.6)
        ax = _new_figure(size).subplots(rows, columns)
    axes = list(np.ravel(ax))
    if len(axes) != len(wanted):
        raise InputError(
            f"ax= has {len(axes)} axes, but there are {len(wanted)} panels: one for each effect "
            "and policy family. Give that many, or choose fewer with effects=."
        )
    return axes[0].figure, [(each, *which) for each, which in zip(axes, wanted)]


def _dress(axes: Any, curves: Curves, effect: int, outcome: str) -> None:
    name = EFFECTS[effect]
    axes.set_title(f"{content.EFFECT_NAMES[name]} ({name})", fontsize=10)
    axes.axhline(0, color="0.25", linewidth=0.8, linestyle=(0, (4, 3)), zorder=1)
    axes.set_xlabel(AXIS_LABELS[curves.policy], fontsize=9)
    axes.set_ylabel(literal(f"Effect on {outcome}", 34), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    if curves.policy == "cips":
        axes.set_xscale("log")
        ticks = curves.values[content.shown_points(curves)]
        axes.xaxis.set_major_locator(ticker.FixedLocator(list(ticks)))
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
        axes.xaxis.set_minor_locator(ticker.NullLocator())


def _points(axes: Any, curves: Curves, effect: int, style: int, label: str, every: int = 1) -> None:
    """Filled where the data support the estimate, and a grey cross where they do not."""
    good = curves.supported[effect]
    x, y = curves.values, curves.estimate[effect]
    shown = good & (np.arange(len(x)) % every == style % every)
    colour, marker = COLOURS[style % len(COLOURS)], MARKERS[style % len(MARKERS)]
    axes.plot(x[shown], y[shown], marker, color=colour, markersize=3, label=label, zorder=4)
    if not good.all():
        axes.plot(x[~good], y[~good], "x", color="0.3", markersize=4, label="Not supported")


def _finish(figure: Any, own: bool, title: str, notes: list[str], axes: list[Any]) -> None:
    """On the caller's axes, the legend and notes stay inside those axes."""
    entries: dict[str, Any] = {}
    for each in axes:
        entries.update(zip(*reversed(each.get_legend_handles_labels())))
    handles, labels = list(entries.values()), list(entries)
    if not own:
        axes[0].legend(handles, labels, fontsize=7, frameon=False)
        text = literal(" ".join([title, *notes]).strip(), 60)
        axes[-1].text(0.02, 0.02, text, transform=axes[-1].transAxes, fontsize=6, va="bottom")
        return
    width, height = figure.get_size_inches()
    if title:
        figure.suptitle(literal(title, int(width * 12)), fontsize=10)
    text = "\n".join(literal(note, int(width * 17)) for note in notes)
    columns = min(len(entries), max(int(width / 1.7), 1))
    notes_height = 0.125 * len(text.splitlines())
    legend_height = 0.12 + 0.18 * math.ceil(len(entries) / columns)
    height += notes_height
    figure.set_size_inches(width, height)
    bottom = (notes_height + legend_height) / height
    figure.get_layout_engine().set(rect=(0, bottom, 1, 1 - bottom))
    figure.legend(
        handles,
        labels,
        loc="lower center",
        bbox_to_anchor=(0.5, notes_height / height),
        ncol=columns,
        fontsize=8,
        frameon=False,
    )
    figure.text(0.01, 0.008, text, fontsize=7, va="bottom")


def plot_result(result: "Result", ax: Any, effects: Sequence[str], stacked: bool = False) -> Figure:
    figure, panels = _panels(ax, result._curves, effects, stacked)
    level = content.percent(result._run.settings.level)
    for axes, family, effect in panels:
        curves = result._curves[family]
        x = curves.values
        _points(axes, curves, effect, 0, "Estimate")
        colours = np.where(curves.supported[effect], COLOURS[0], "0.55").tolist()
        low, high = curves.conf_low[effect], curves.conf_high[effect]
        axes.vlines(x, low, high, colours, linewidth=0.8, label=f"{level} interval", zorder=3)
        if len(x) > 1:
            low, high = curves.band_low[effect], curves.band_high[effect]
            axes.fill_between(x, low, high, color="0.88", label=f"{level} uniform band", zorder=0)
        _dress(axes, curves, effect, content.outcome_name(result))
    drawn = list(dict.fromkeys(EFFECTS[effect] for _, _, effect in panels))
    notes = unsupported(result._curves, drawn)
    _finish(figure, ax is None, result.title, notes, [axes for axes, _, _ in panels])
    return figure


def plot_comparison(
    comparison: "Comparison", ax: Any, effects: Sequence[str], stacked: bool = False
) -> Figure:
    reference = comparison.results[comparison.reference]
    figure, panels = _panels(ax, reference._curves, effects, stacked)
    level = content.percent(reference._run.settings.level)
    for axes, family, effect in panels:
        for style, (name, result) in enumerate(comparison.results.items()):
            curves = result._curves[family]
            colour, dashes = COLOURS[style % len(COLOURS)], DASHES[style % len(DASHES)]
            axes.plot(curves.values, curves.estimate[effect], dashes, color=colour, linewidth=1)
            # A label that starts with an underscore would be left out of the legend.
            label = " " + literal(name, 24)
            _points(axes, curves, effect, style, label, max(len(curves.values) // 8, 1))
        base = reference._curves[family]
        label = literal(f"{level} interval of {comparison.reference}", 24)
        limits = base.values, base.conf_low[effect], base.conf_high[effect]
        shade = axes.fill_between if len(base.values) > 1 else axes.vlines
        shade(
            *limits, color="0.88", linewidth=0 if len(base.values) > 1 else 8, label=label, zorder=0
        )
        _dress(axes, base, effect, content.outcome_name(reference))
    drawn = list(dict.fromkeys(EFFECTS[effect] for _, _, effect in panels))
    notes = [
        f"With {name}: {text}"
        for name, result in comparison.results.items()
        for text in unsupported(result._curves, drawn)
    ]
    _finish(figure, ax is None, comparison.title, notes, [axes for axes, _, _ in panels])
    return figure


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """PNG, PDF or SVG, with real fonts and no date."""
    buffer = io.BytesIO()
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "cipsdid"}):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # see docs/outputs.md
            figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def render_and_close(figure: Figure, *kinds: str) -> list[bytes]:
    """For figures of our own, which must not linger among the caller's."""
    images = [render(figure, kind) for kind in kinds]
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close(figure)
    return images
