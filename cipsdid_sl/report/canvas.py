"""What every figure shares. Shape and line style carry every distinction that colour does.

matplotlib is slow to load, so it is imported only when something is drawn.
"""

import io
import math
import sys
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..effects import EFFECTS, without_sums
from ..errors import InputError, join_words, show, show_some
from ..findings.curves import Numbers
from .formats import percent
from .report import Figure
from .text import printable

COLOURS = ("#0060A0", "#D55E00", "#000000", "#009E73", "#CC79A7")  # after Okabe and Ito
MARKERS = ("o", "s", "^", "D", "v")
DASHES = ("-", "--", "-.", ":", "-")
NOT_SUPPORTED = "Not supported by the data"
PANEL_INCHES = (3.6, 3.0)
SAVING: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},  # twice as quick as the default
}


def literal(text: str, width: int) -> str:
    """A user's text, wrapped, with no dollar sign left to start mathematics."""
    return textwrap.fill(printable(text), width).replace("$", r"\$")


def new_figure(size: tuple[float, float]) -> Figure:
    """Under pyplot if the caller uses it, so that `plt.show()` works; else without any backend."""
    if "matplotlib.pyplot" in sys.modules:
        return sys.modules["matplotlib.pyplot"].figure(figsize=size, layout="constrained")
    figure = bare_figure(size, "constrained")
    setattr(figure, "_repr_png_", partial(render, figure, "png", dpi=130))  # for a notebook
    return figure


def bare_figure(size: tuple[float, float], layout: Any = None) -> Figure:
    import matplotlib.figure

    return matplotlib.figure.Figure(figsize=size, layout=layout)


def chosen_effects(wanted: Sequence[str] | None, known: Sequence[str]) -> list[str]:
    """By default, all but the total where its parts are there."""
    if wanted is None:
        return without_sums(known)
    effects = [wanted] if isinstance(wanted, str) else list(wanted)
    if not effects or not set(effects) <= set(known):
        raise InputError(f"effects= is {show(effects)}. Choose among {show_some(known)}.")
    return effects


def panels(ax: Any, count: int, columns: int, spare: int = 0) -> tuple[Any, list[Any]]:
    """The figure and its axes: the caller's, or else new ones, with `spare` more."""
    if ax is None:
        count += spare
        rows = math.ceil(count / columns)
        figure = new_figure((PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.6))
        return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    axes = list(np.ravel(ax))
    if len(axes) != count:
        raise InputError(
            f"ax= has {len(axes)} axes, but there are {count} panels. Give that many, or leave "
            "out ax=."
        )
    return axes[0].figure, axes


def effect_title(effect: str) -> str:
    return f"{EFFECTS[effect].label} ({effect})"


def dress(axes: Any, title: str, across: str = "", up: str = "", zero: str = "axhline") -> None:
    """`zero` names the method that draws the line at 0, if there is one."""
    # A fixed height spares matplotlib from measuring every label to place the title.
    axes.set_title(title, fontsize=10, y=1)
    if zero:
        getattr(axes, zero)(0, color="0.25", linewidth=0.8, linestyle=(0, (4, 3)), zorder=1)
    axes.set_xlabel(across, fontsize=9)
    axes.set_ylabel(literal(up, 34), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def style_of(style: int) -> tuple[str, str, str]:
    """Colour, marker and dashes."""
    index = style % len(COLOURS)
    return COLOURS[index], MARKERS[index], DASHES[(index + style // len(COLOURS)) % len(DASHES)]


def legend_label(text: Any) -> str:
    """A label that starts with an underscore would be left out of the legend."""
    return " " + literal(str(text), 24)


def points(axes: Any, x: Array, numbers: Numbers, style: int, label: str, every: int = 1) -> None:
    """Here and below, an estimate that the data do not support is never drawn."""
    shown = numbers.supported & (np.arange(len(x)) % every == style % every)
    colour, marker, _ = style_of(style)
    look = {"color": colour, "markersize": 3.5, "label": label, "zorder": 4}
    axes.plot(x[shown], numbers.estimate[shown], marker, **look)


def intervals(axes: Any, x: Array, numbers: Numbers, style: int, level: float) -> None:
    good, label = numbers.supported, f"{percent(level)} interval"
    limits = x[good], numbers.conf_low[good], numbers.conf_high[good]
    axes.vlines(*limits, style_of(style)[0], linewidth=0.9, label=label, zorder=3)


def bands(axes: Any, x: Array, numbers: Numbers, level: float, width: float) -> None:
    good, label = numbers.supported, f"{percent(level)} uniform band"
    limits = x[good], numbers.band_low[good], numbers.band_high[good]
    axes.vlines(*limits, "0.85", linewidth=width, label=label, zorder=0)


def mark_unsupported(axes: Any, x: Array, curves: Sequence[Numbers]) -> None:
    """A strip behind the places where no curve is supported; or words, if that is everywhere."""
    good = np.any([each.supported for each in curves], axis=0)
    if not good.any():
        words = {"ha": "center", "fontsize": 9, "color": "0.3", "backgroundcolor": "white"}
        axes.text(0.5, 0.6, NOT_SUPPORTED, transform=axes.transAxes, **words)
        axes.set_yticks([])
        axes.update_datalim([[x.min(), 0], [x.max(), 0]])
        axes.autoscale_view()
        return
    reach = 0.3 * np.diff(x).min(initial=np.inf) if len(x) > 1 else 0
    for run in np.split(np.arange(len(x)), np.flatnonzero(np.diff(good)) + 1):
        if not good[run[0]]:
            look = {"facecolor": "none", "edgecolor": "0.8", "hatch": "////", "linewidth": 0}
            axes.axvspan(x[run[0]] - reach, x[run[-1]] + reach, **look, label=NOT_SUPPORTED)


def left_out(names: Iterable[str]) -> list[str]:
    """A figure's note on the effects that have no panel."""
    names = list(dict.fromkeys(names))
    return [f"The data support no estimate of {join_words(names)}."] if names else []


def finish(figure: Any, own: bool, title: str, notes: list[str], axes: list[Any]) -> None:
    """On the caller's axes, the legend and notes stay inside those axes."""
    entries: dict[str, Any] = {}
    for each in axes:
        entries.update(zip(*reversed(each.get_legend_handles_labels())))
    handles, labels = list(entries.values()), list(entries)
    if not own:
        axes[0].legend(handles, labels, fontsize=7, frameon=False)
        text = literal(" ".join([title, *notes]).strip(), 60)
        axes[-1].text(0.02, 0.02, text, transform=axes[-1].transAxes, fontsize=7, va="bottom")
        return
    width, height = figure.get_size_inches()
    if title:
        figure.suptitle(literal(title, int(width * 12)), fontsize=10)
    text = "\n".join(literal(note, int(width * 14)) for note in notes)
    columns = max(min(len(entries), int(width / 1.4)), 1)
    notes_height = 0.15 * len(text.splitlines())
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
    figure.text(0.01, 0.008, text, fontsize=8.5, va="bottom")


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """PNG, PDF or SVG, with real fonts and no date."""
    import matplotlib

    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "cipsdid"}):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # see docs/outputs.md
            figure.savefig(buffer, format=kind, dpi=dpi, **SAVING[kind])
    return buffer.getvalue()


def render_and_close(figure: Figure, *kinds: str) -> list[bytes]:
    """For figures of our own, which must not linger among the caller's."""
    if engine := figure.get_layout_engine():  # lay it out once, or each image would be drawn twice
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            engine.execute(figure)
        figure.set_layout_engine(None)
    images = [render(figure, kind) for kind in kinds]
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close(figure)
    return images
