"""What every figure shares. Shape and line style carry every distinction that colour does.

matplotlib is slow to load, so it is imported only when something is drawn.
"""

import io
import math
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from .formats import printable
from .parts import Figure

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
    """Wrap a user's text, with no dollar sign left to start mathematics."""
    return textwrap.fill(printable(text), width).replace("$", r"\$")


def new_figure(size: tuple[float, float]) -> Figure:
    """Make a figure, under pyplot if the caller uses that, so that `plt.show()` works."""
    if "matplotlib.pyplot" in sys.modules:
        return sys.modules["matplotlib.pyplot"].figure(figsize=size, layout="constrained")
    figure = bare_figure(size, "constrained")
    setattr(figure, "_repr_png_", partial(render, figure, "png", dpi=130))  # for a notebook
    return figure


def bare_figure(size: tuple[float, float], layout: Any = None) -> Figure:
    import matplotlib.figure

    with _own_style():
        return matplotlib.figure.Figure(figsize=size, layout=layout)


@contextmanager
def _own_style() -> Iterator[None]:
    """Use real fonts, and keep a user's default layout from taking the legend's room."""
    import matplotlib

    style: Any = {"pdf.fonttype": 42, "svg.hashsalt": "cipsdid"}
    style |= {"figure.constrained_layout.use": False, "figure.autolayout": False}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # see docs/outputs.md
        yield


def panels(ax: Any, count: int, columns: int) -> tuple[Any, list[Any]]:
    """Return the figure and its axes: the caller's, or else new ones."""
    if ax is None:
        rows = math.ceil(count / columns)
        figure = new_figure((PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows + 0.6))
        return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    axes = list(np.ravel(ax))
    if len(axes) != count:
        statement = f"ax= has {len(axes)} axes, but there are {count} panels."
        raise InputError(statement, "Give that many, or leave out ax=.")
    return axes[0].figure, axes


def dress(axes: Any, title: str, across: str = "", up: str = "", zero: str = "axhline") -> None:
    """Title and label the axes. `zero` names the method that draws a line at 0, if any."""
    # A fixed height spares matplotlib from measuring every label to place the title.
    axes.set_title(title, fontsize=10, y=1)
    if zero:
        getattr(axes, zero)(0, color="0.25", linewidth=0.8, linestyle=(0, (4, 3)), zorder=1)
    axes.set_xlabel(across, fontsize=9)
    axes.set_ylabel(literal(up, 34), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def style_of(style: int) -> tuple[str, str, str]:
    """Return a colour, a marker and dashes."""
    index = style % len(COLOURS)
    return COLOURS[index], MARKERS[index], DASHES[(index + style // len(COLOURS)) % len(DASHES)]


def legend_label(text: Any) -> str:
    """Wrap a label, after a space, as one that starts with an underscore would be left out."""
    return " " + literal(str(text), 24)


def finish(figure: Any, own: bool, title: str, notes: list[str], axes: list[Any]) -> None:
    """Add the title, legend and notes. On the caller's axes, they stay inside those axes."""
    entries: dict[str, Any] = {}
    for panel in axes:
        entries.update(zip(*reversed(panel.get_legend_handles_labels())))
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
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, notes_height / height)}
    figure.legend(handles, labels, ncol=columns, fontsize=8, frameon=False, **place)
    figure.text(0.01, 0.008, text, fontsize=8.5, va="bottom")


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """Return the figure as PNG, PDF or SVG, with no date in it."""
    buffer = io.BytesIO()
    with _own_style():
        figure.savefig(buffer, format=kind, dpi=dpi, **SAVING[kind])
    return buffer.getvalue()


def render_and_close(figure: Figure, *kinds: str) -> list[bytes]:
    """Render a figure of our own, which must not linger among the caller's."""
    if engine := figure.get_layout_engine():  # lay it out once, or each image would be drawn twice
        with _own_style():
            engine.execute(figure)
            figure.set_layout_engine(None)
    images = [render(figure, kind) for kind in kinds]
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close(figure)
    return images
