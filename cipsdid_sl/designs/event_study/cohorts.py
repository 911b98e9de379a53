"""The units that start in one wave, and how everyone else stands to them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, count_true
from ...data.complete_cases import missingness_weights, sort_units
from ...data.missing import lost_units
from ...data.sample import AnalysisSample
from ...data.time.start_values import NEVER
from .options import Events
from .sample import Waves


@dataclass(frozen=True, eq=False)
class Selection:
    """Some of the whole sample's units, with starting in the cohort's wave as their treatment."""

    sample: AnalysisSample
    units: Array  # the indices of its units, and of its clusters, in the whole sample
    clusters: Array
    lost: int  # units that missing values took out


@dataclass(frozen=True, eq=False)
class Cohort:
    """The units that start in one wave. Arrays are (units,), over the whole sample."""

    waves: Waves
    events: Events
    wave: int

    @classmethod
    def with_base_period(cls, waves: Waves, events: Events) -> list["Cohort"]:
        """Make the cohorts that have a base period, and are seen as long as `balanced` asks."""
        latest = len(waves.periods) - 1 - (events.balanced or 0)
        return [cls(waves, events, g) for g in waves.cohorts if events.anticipation < g <= latest]

    @property
    def base(self) -> range:
        """The waves whose mean outcome every change is measured from."""
        stop, count = self.wave - self.events.anticipation, self.events.base
        return range(0 if isinstance(count, str) else max(stop - count, 0), stop)

    @property
    def periods(self) -> list[int]:
        """The waves that get a cell. A base of one wave has none, as its change is 0.

        The last of a longer base comes with any earlier wave, as trends are measured up to it.
        """
        horizons, last = self.events.horizons, self.events.balanced
        if horizons and min(horizons) < self.base[-1] - self.wave:
            horizons = (*horizons, self.base[-1] - self.wave)
        return [
            wave
            for wave in range(len(self.waves.periods))
            if list(self.base) != [wave]
            and (horizons is None or wave - self.wave in horizons)
            and (last is None or wave - self.wave <= last)
        ]

    def horizon(self, period: int) -> int:
        """Return the wave by which a start keeps a unit from being a comparison in the period."""
        return max(self.wave, period + self.events.anticipation)

    @cached_property
    def _base_outcome(self) -> Array:
        return self.waves.outcomes[self.base.start : self.base.stop].mean(axis=0)

    def change(self, period: int) -> Array:
        return self.waves.outcomes[period] - self._base_outcome

    @cached_property
    def sample(self) -> AnalysisSample:
        return self.waves.covariates.at(self.waves.sample, self.base[-1])

    @cached_property
    def cluster(self) -> Array:
        return self.sample.per_unit(np.arange(self.sample.n_clusters))

    @property
    def rule(self) -> str:
        return self.sample.origin.rule

    @cached_property
    def starts(self) -> Array:
        waves = self.waves
        return (waves.last_untreated == self.wave - 1) & (waves.first_treated == self.wave)

    @cached_property
    def first_treated(self) -> Array:
        """Each unit's first treated wave, even after the panel if it is anticipated within it."""
        waves = self.waves
        is_near = waves.later_start < len(waves.periods) + self.events.anticipation
        return np.where(is_near, waves.later_start, waves.first_treated)

    def not_yet_treated(self, horizon: int) -> Array:
        """Mark the units that are not seen to start too soon to be comparisons."""
        if self.events.comparison == "never":
            return self.first_treated == NEVER
        return self.first_treated > horizon

    def is_known(self, horizon: int) -> Array:
        """Mark the units known to be untreated up to the horizon, or to the panel's end."""
        return self.waves.last_untreated >= min(horizon, len(self.waves.periods) - 1)

    def lost(self, unknown: Array, change: Array | None = None) -> Array:
        """Mark whom the rule for missing values leaves out, given whose treatment is `unknown`."""
        nobody = np.zeros_like(unknown)
        if self.rule == "auto":
            return sort_units(self.cluster, unknown, nobody)[0] if unknown.any() else unknown
        unseen = nobody if change is None else np.isnan(change)
        return lost_units(self.rule, self.cluster, unknown, unseen)

    def at_start(self, change: Array | None = None) -> tuple[Array, Array]:
        """Mark the units in clusters with no earlier start, and those lost to missing values.

        A missing row just before a start hides it. So an untreated unit that lacks the same row
        goes too, or those who remain would be treated too seldom.
        """
        is_recorded = self.waves.recorded[self.wave - 1] & self.waves.recorded[self.wave]
        eligible = ~self.sample.in_clusters_of(self.waves.first_treated < self.wave)
        return eligible, self.lost(~is_recorded, change)

    @cached_property
    def _selections(self) -> dict[bytes, Selection]:
        return {}

    def select(self, eligible: Array, lost: Array) -> Selection:
        """Select the eligible units that are not lost. Cells with the same units share fits."""
        key = np.packbits([eligible, lost]).tobytes()
        if key not in self._selections:
            is_weighted = self.rule == "auto" and lost.any()
            whole = _with_missingness_weights(self.sample, lost) if is_weighted else self.sample
            count = count_true(eligible & lost)
            self._selections[key] = Selection(*whole.select(eligible & ~lost, self.starts), count)
        return self._selections[key]


def _with_missingness_weights(sample: AnalysisSample, lost: Array) -> AnalysisSample:
    """Weight the units that are not lost, so that they represent them all.

    That is done over the whole sample, as nobody knows whether a leaver would be in the cell.
    """
    cluster, fixed = sample.per_unit(np.arange(sample.n_clusters)), sample.fixed_columns
    columns = sample.covariates if fixed is None else sample.covariates[:, ~fixed]
    weights = missingness_weights(cluster, ~lost, sample.unit_weights, list(columns.T))
    if sample.missingness_weights is not None:
        weights = weights * sample.missingness_weights
    return replace(
        sample,
        missingness_weights=weights,
        listed_sizes=sample.original_sizes,
        listed_positions=sample.original_positions,
    )
