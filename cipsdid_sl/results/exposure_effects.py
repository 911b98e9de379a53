"""The handle on an analysis by exposure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..files import PathLike, write_file
from ..findings.exposures import ExposureFindings
from ..report.exposure_figures import plot_levels, plot_map
from ..report.exposure_report import exposure_report
from ..report.report import Figure, Report
from ..storage.files import to_bytes
from .reported import Reported


@dataclass(frozen=True, eq=False, repr=False)
class ExposureEffects(Reported):
    """Effects by level of exposure. Made by `exposure_effects` or `load`, and never changed."""

    _findings: ExposureFindings

    def _report(self) -> Report:
        return exposure_report(self._findings)

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self._findings.settings)

    @property
    def sample(self) -> dict[str, int]:
        """Counts of units, clusters, comparisons and fits."""
        return dict(self._findings.sample)

    @property
    def notes(self) -> tuple[str, ...]:
        """Which rules were applied."""
        return self._findings.notes

    @property
    def levels(self) -> pd.DataFrame:
        """The treated and untreated units at each level of exposure, and which is the base."""
        return self._findings.levels.copy()

    @property
    def placebo(self) -> "ExposureEffects | None":
        return ExposureEffects(self._findings.placebo) if self._findings.placebo else None

    def tidy(self) -> pd.DataFrame:
        """One row for each effect and level, and one whose `exposure` is "all" for their pool.

        A level that lacks one of an effect's two groups has no row. Nor has a spillover at the
        base level, where it is 0.
        """
        return self._findings.tidy()

    def contrast(self, first: Any, second: Any) -> pd.DataFrame:
        """Each effect at one level less that at another. A ring may be named by its outer edge."""
        return self._findings.contrast(first, second)

    def support(self) -> pd.DataFrame:
        """For each row of `tidy`, the effective clusters or areas behind it, and any fault."""
        return self._findings.support()

    def equality(self) -> pd.DataFrame:
        """Under `by`, a test that each effect over all levels is the same in every group."""
        return self._findings.equality()

    def exposures(self) -> pd.Series:
        """Each analysed unit's level, by the position of its row in the table."""
        return self._findings.units.exposures()

    def influence(self) -> pd.DataFrame:
        """A row for each sampling unit, and a column for each estimate.

        With clusters, the columns' cross-products are the covariance. With errors by distance or
        over a network, each pair of rows counts by its weight in the kernel.
        """
        return self._findings.units.influence()

    def plot(self, ax: Any = None, effects: Sequence[str] | None = None) -> Figure:
        """One panel for each effect, on the axes in `ax` if given."""
        return plot_levels(self._findings, ax, effects)

    def plot_map(self, ax: Any = None) -> Figure:
        """With coordinates, a map of who is treated, exposed and compared."""
        return plot_map(self._findings, ax)

    def save(self, path: PathLike) -> None:
        """Write a file that `load` opens. Of unit-level values, it holds only the map's marks."""
        write_file(path, to_bytes(self._findings))
