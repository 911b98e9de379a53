"""Covariates that change over a panel's waves."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from ...arrays import Array
from ..assembly import with_covariates
from ..columns.covariates import Covariate, read_covariate
from ..columns.values import Column, as_comparable
from ..panel import Panel
from ..sample import AnalysisSample


def _changes(panel: Panel, column: Column) -> bool:
    """Whether any unit has a value other than that of its first row, which may be missing."""
    values = as_comparable(column)
    by_wave = values[panel.rows]
    is_known = (panel.rows >= 0) & ~np.isnan(by_wave)
    return bool((is_known & (by_wave != values[panel.first_rows])).any())


@dataclass(frozen=True, eq=False)
class WaveCovariates:
    first: list[Covariate]  # from each unit's first row, in the sample's order
    changing: dict[str, tuple[Column, Array]]  # with the `Panel.latest_rows`

    @classmethod
    def from_panel(cls, panel: Panel, sample: AnalysisSample, first: list[Covariate]) -> Self:
        """The covariates of a panel in the sample's order. `by` and fixed effects never change."""
        table, roles, fixed = panel.table, panel.roles, sample.fixed_columns
        constant = [] if fixed is None else list(compress(sample.covariate_names, fixed))
        by_name = None if roles.by is None else table.column(roles.by, "by").name
        changing: dict[str, tuple[Column, Array]] = {}
        for name in roles.covariates if sample.conventions.base_period_covariates else ():
            column = table.column(name, "covariates")
            is_fixed = any(f"{dummy}=".startswith(f"{column.name}=") for dummy in constant)
            if column.name != by_name and not is_fixed and _changes(panel, column):
                changing[column.name] = column, panel.latest_rows(column)
        return cls(first, changing)

    def values_by_wave(self) -> dict[str, Array]:
        """(periods, units) numbers that stand for each changing covariate's values."""
        return {
            f"covariate {index}": as_comparable(column)[rows]
            for index, (column, rows) in enumerate(self.changing.values())
        }

    def at(self, sample: AnalysisSample, wave: int) -> AnalysisSample:
        if not self.changing:
            return sample
        covariates = []
        for covariate in self.first:
            if covariate.name in self.changing:
                column, rows = self.changing[covariate.name]
                covariate = read_covariate(column.take(rows[wave]), bool(covariate.levels))
            covariates.append(covariate)
        return with_covariates(sample, covariates)
