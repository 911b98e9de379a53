"""The map of who is treated, exposed and compared."""

from typing import Any

import numpy as np
import pandas as pd

from ...analysis.findings import Findings
from ...errors import InputError, Remedy, option
from ...report import canvas
from ...report.parts import Figure
from .sample import ExposedSample

MAP_SQUARES = 300  # along a map's longer side
TREATED, EXPOSED, COMPARED = range(3)
ON_THE_MAP = (  # in the order of their codes
    ("Treated", canvas.COLOURS[1], "^"),
    ("Exposed and untreated", canvas.COLOURS[0], "o"),
    ("Compared with: unexposed and untreated", "0.72", "s"),
)


def has_places(exposed: ExposedSample) -> bool:
    return exposed.degrees is not None and not np.isnan(exposed.degrees).any(axis=1).all()


def map_marks(exposed: ExposedSample) -> pd.DataFrame:
    """Make one mark for each kind of unit in each square of a grid, however many there are."""
    assert exposed.degrees is not None
    kind = np.where(exposed.levels.codes == exposed.levels.base, COMPARED, EXPOSED)
    marks = np.column_stack([exposed.degrees, np.where(exposed.sample.treated, TREATED, kind)])
    marks = marks[~np.isnan(marks).any(axis=1)]
    # A region may straddle the date line.
    longitudes = (marks[:, 1] + 180) % 360 - 180, marks[:, 1] % 360
    marks[:, 1] = min(longitudes, key=lambda east: round(np.ptp(east)))
    side = np.ptp(marks[:, :2], axis=0).max() / MAP_SQUARES or 1.0
    marks[:, :2] = np.round(marks[:, :2] / side) * side
    table = pd.DataFrame(marks, columns=["latitude", "longitude", "kind"]).drop_duplicates()
    return table.sort_values(list(table), ignore_index=True)


def plot_map(findings: Findings, ax: Any = None) -> Figure:
    if (places := findings.table("places")) is None:
        remedy = Remedy(f"Run exposure_effects with {option('coordinates')}.", "coordinates")
        raise InputError("A map needs the units' places.", remedy)
    marks = places.to_numpy()
    figure, (axes,) = canvas.panels(ax, 1, 1)
    if ax is None:
        figure.set_size_inches(7.2, 5.2)
    size = float(np.clip(2e4 / len(marks), 1, 16))
    for kind, (label, colour, marker) in reversed(list(enumerate(ON_THE_MAP))):
        latitude, longitude, _ = marks[marks[:, 2] == kind].T
        style = dict(color=colour, marker=marker, linewidths=0, rasterized=len(marks) > 5000)
        axes.scatter(longitude, latitude, size, **style)
        axes.scatter([], [], 20, label=label, **style)
    axes.set_aspect(1 / max(np.cos(np.radians(marks[:, 0].mean())), 0.1), "datalim")
    canvas.dress(axes, "Who is treated, exposed and compared", "Longitude", "Latitude", zero="")
    canvas.finish(figure, ax is None, findings.title, [], [axes])
    return figure
