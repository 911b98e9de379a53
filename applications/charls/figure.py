"""The paper's figure, drawn from our estimates, with its published values marked."""

import io
import textwrap
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

import cipsdid_sl as cd

from .published import ESTIMATES

PANELS = {"DATT": "Direct effect (DATT)", "SATT": "Spillover effect (SATT)"}
TICKS = {0.5: "0.5", 2**-0.5: "0.71", 1: "1", 2**0.5: "1.41", 2: "2"}


def _panel(axes: Any, curve: pd.DataFrame, effect: str) -> None:
    axes.axhline(0, color="0.2", linestyle="--", linewidth=0.8)
    styles = {
        "Ours, with its 95% interval": (curve["supported"], "o", "#c00000"),
        "Ours, not supported": (~curve["supported"], "x", "0.4"),
    }
    for label, (which, marker, colour) in styles.items():
        points = curve[which]
        if len(points):
            delta = points["parameter"]
            axes.vlines(delta, points["conf_low"], points["conf_high"], "0.55", linewidth=0.8)
            axes.plot(delta, points["estimate"], marker, color=colour, markersize=3.5, label=label)
    deltas, values = zip(*ESTIMATES[effect].items())
    axes.plot(deltas, values, "D", color="black", fillstyle="none", label="Published")
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(list(TICKS), list(TICKS.values()))
    axes.set_xlabel("Odds multiplier δ")
    axes.set_title(PANELS[effect], fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)


def paper_figure(result: "cd.Result") -> Figure:
    figure = Figure(figsize=(8, 3.7), layout="constrained")
    table, panels = result.tidy(), figure.subplots(1, 2)
    legend: dict[str, Any] = {}
    for axes, effect in zip(panels, PANELS):
        _panel(axes, table[table["effect"] == effect], effect)
        handles, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, handles))
    panels[0].set_ylabel("Effect on the chance of farm work")
    figure.suptitle(textwrap.fill(result.title, 90), fontsize=10)
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))  # type: ignore[union-attr, call-arg]
    figure.legend(list(legend.values()), list(legend), loc="lower center", ncol=3, frameon=False)
    return figure


def as_svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "charls"}):  # the same bytes on every run
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()
