"""The handle on several stacks of learners, fitted on the same folds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ..findings.comparison import Compared
from ..report.comparison_report import comparison_report
from ..report.figures import plot_comparison
from ..report.report import Figure, Report
from .reported import Reported
from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """Made by `compare`. `results` holds each stack's `Result`; the first is the reference."""

    results: Mapping[str, Result]

    @cached_property
    def _findings(self) -> Compared:
        return Compared({name: result._findings for name, result in self.results.items()})

    @property
    def reference(self) -> str:
        return self._findings.reference

    def _report(self) -> Report:
        return comparison_report(self._findings)

    def tidy(self) -> pd.DataFrame:
        """Every stack's estimates."""
        return self._findings.tidy()

    @property
    def observed(self) -> pd.DataFrame | None:
        """Every stack's effects at the observed allocation; None if not fitted."""
        return self._findings.observed()

    def differences(self, observed: bool = False) -> pd.DataFrame | None:
        """Each stack less the reference: over the grid, or at the `observed` allocation.

        `std_error` is that of the difference, from the paired cluster scores. `share_of_se` is
        the difference over the reference estimate's own standard error.
        """
        table = self._findings.observed_differences if observed else self._findings.differences
        return None if table is None else table.copy()

    def influence(self, observed: bool = False) -> pd.DataFrame:
        """Every stack's `Result.influence`, side by side under its name."""
        return self._findings.influence(observed)

    def risks(self) -> pd.DataFrame:
        """Each nuisance's held-out mean squared error, and the seconds that fitting took."""
        return self._findings.risks()

    def weights(self) -> pd.DataFrame:
        """Each learner's mean weight and cross-validated risk over the fits."""
        return self._findings.weights()

    def plot(self, ax: Any = None, effects: Sequence[str] | None = None) -> Figure:
        """The curves overlaid, on the axes in `ax` if given."""
        return plot_comparison(self._findings, ax, effects)
