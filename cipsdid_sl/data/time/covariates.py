"""Covariates that change over a panel's waves."""

import zlib
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...arrays import Array
from ..assembly import with_covariates
from ..columns.covariates import Covariate, read_covariate
from ..columns.values import Column, spread
from ..sample import AnalysisSample


def _comparable(column: Column) -> Array:
    """(rows,) its numbers, or else a checksum of each row's text. NaN where missing."""
    if column.is_numeric:
        return np.array(column.values.astype(float), dtype=float)
    codes, levels = column.levels()
    return spread(codes, [zlib.crc32(level.encode(errors="replace")) for level in levels])


def _latest_rows(column: Column, rows: Array, first: Array) -> Array | None:
    """(periods, units) the row of each unit's latest value so far. None if no value changes."""
    values = _comparable(column)
    by_wave = values[rows]
    is_known = (rows >= 0) & ~np.isnan(by_wave)
    if not (is_known & (by_wave != values[first])).any():
        return None
    waves = np.maximum.accumulate(np.where(is_known, np.arange(len(rows))[:, None], -1), axis=0)
    return np.where(waves >= 0, np.take_along_axis(rows, waves.clip(0), axis=0), first)


@dataclass(frozen=True, eq=False)
class WaveCovariates:
    first: list[Covariate]  # from each unit's first row, in the sample's order
    changing: dict[str, tuple[Column, Array]]  # with the `_latest_rows`

    @classmethod
    def from_columns(
        cls, sample: AnalysisSample, first: list[Covariate], columns: list[Column], rows: Array
    ) -> "WaveCovariates":
        """Only the `columns` may change, and not fixed effects, as the folds are dealt by them."""
        fixed = sample.fixed_columns
        dummies = [] if fixed is None else list(compress(sample.covariate_names, fixed))
        changing: dict[str, tuple[Column, Array]] = {}
        for column in columns:
            if not any(f"{name}=".startswith(f"{column.name}=") for name in dummies):
                latest = _latest_rows(column, rows, sample.rows)
                changing |= {} if latest is None else {column.name: (column, latest)}
        return cls(first, changing)

    def values_by_wave(self) -> dict[str, Array]:
        """(periods, units) numbers that stand for each changing covariate's values."""
        return {
            f"covariate {index}": _comparable(column)[rows]
            for index, (column, rows) in enumerate(self.changing.values())
        }

    def at(self, sample: AnalysisSample, wave: int) -> AnalysisSample:
        if not self.changing:
            return sample

        def of_wave(covariate: Covariate) -> Covariate:
            column, rows = self.changing[covariate.name]
            return read_covariate(column.take(rows[wave]), categorical=bool(covariate.levels))

        covariates = [of_wave(each) if each.name in self.changing else each for each in self.first]
        return with_covariates(sample, covariates)
