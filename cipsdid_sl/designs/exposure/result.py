"""The result of an analysis by exposure."""

from typing import Any

import numpy as np
import pandas as pd

from ...report.parts import Figure
from ...results.base import BaseResult
from . import differences
from .design import BY_EXPOSURE
from .map import plot_map
from .report import ExposureReport


class ExposureEffects(BaseResult):
    """The direct and spillover effects at each level of exposure to other units' treatment.

    It is made by `exposure_effects` or `load`. Print it for a summary. A level that lacks one of an
    effect's two groups has no estimate. Nor has a spillover at the base level, where it is 0.
    """

    _design, _report_type = BY_EXPOSURE, ExposureReport

    @property
    def levels(self) -> pd.DataFrame:
        """A table that counts the treated and untreated units at each level of exposure."""
        return self._findings.rows("levels", False)

    def contrast(self, first: Any, second: Any) -> pd.DataFrame:
        """Estimate how much each effect differs between two levels of exposure.

        Parameters
        ----------
        first, second
            The effect at `second` is subtracted from that at `first`. A ring may be named by its
            outer edge.

        Returns
        -------
        pandas.DataFrame
        """
        return differences.between(self._findings, first, second)

    def exposures(self) -> pd.Series:
        """Give the level of exposure that was found for each unit in the analysis.

        Returns
        -------
        pandas.Series
            Indexed by the position of the unit's row in your table, from 0.
        """
        exposed = self._findings.fitted.data.exposed
        labels = np.array(exposed.levels.labels, dtype=object)[exposed.levels.codes]
        rows = pd.Index(exposed.sample.rows, name="row")
        return pd.Series(labels, rows, name="exposure").sort_index()

    def plot_map(self, ax: Any = None) -> Figure:
        """Draw a map of the treated units, their exposed neighbours and the comparison units.

        Parameters
        ----------
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plot_map(self._findings, ax)
