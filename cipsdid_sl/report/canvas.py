"""What every figure shares. Shape and line style carry every distinction that colour does.

matplotlib is slow to load, so it is imported only when something is drawn.
"""

import io
import math
import sys
import textwrap
import warnings
from functools import partial
from typing import Any, Sequence

import numpy as np

from ..arrays import Array
from ..effects import EFFECTS, without_sums
from ..errors import InputError, show, show_some
from ..findings.curves import Numbers
from .formats import percent
from .report import Figure
from .text import printable

COLOURS = ("#0060A0", "#D55E00", "#000000", "#009E73", "#CC79A7")  # after Okabe and Ito
MARKERS = ("o", "s", "^", "D", "v")
DASHES = ("-", "--", "-.", ":", "-")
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
    """Filled where the data support the estimate, and a grey cross where they do not."""
    good, y = numbers.supported, numbers.estimate
    shown = good & (np.arange(len(x)) % every == style % every)
    colour, marker, _ = style_of(style)
    axes.plot(x[shown], y[shown], marker, color=colour, markersize=3, label=label, zorder=4)
    if not good.all():
        axes.plot(x[~good], y[~good], "x", color="0.3", markersize=4, label="Not supported")


def intervals(axes: Any, x: Array, numbers: Numbers, style: int, level: float) -> None:
    colours = np.where(numbers.supported, style_of(style)[0], "0.55").tolist()
    label = f"{percent(level)} interval"
    axes.vlines(
        x, numbers.conf_low, numbers.conf_high, colours, linewidth=0.8, label=label, zorder=3
    )


def scale_to_supported(axes: Any, curves: Sequence[Numbers]) -> None:
    """Unsupported estimates can be so wild that they would flatten the others."""
    limits = np.hstack(
        [[each.band_low[each.supported], each.band_high[each.supported]] for each in curves]
    )
    if limits.size and np.ptp(limits) and not all(each.supported.all() for each in curves):
        low, high = min(limits.min(), 0), max(limits.max(), 0)
        axes.set_ylim(low - (high - low) / 4, high + (high - low) / 4)


def finish(figure: Any, own: bool, title: str, notes: list[str], axes: list[Any]) -> None:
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
