"""All that an analysis by exposure found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..data.sample import Origin
from ..effects import EFFECTS, SPILLOVER
from ..errors import InputError, option, show, show_some
from ..estimator.inference import Inference
from ..estimator.reasons import as_words
from ..nuisance.run import Provenance
from ..reading.spelling import as_text, fold
from .curves import OBSERVED, Numbers, effect_labels
from .tables import stack_rows
from .warnings import Message

OF_A_CONTRAST = ("estimate", "std_error", "conf_low", "conf_high", "p_value", "supported")
AGAIN = "Run exposure_effects again; the same checkpoint= reuses every fit."


@dataclass(frozen=True, eq=False)
class LevelEffects:
    """One effect on one subgroup: at each level that has both its groups, and last over all."""

    effect: str
    subgroup: Any  # None for everyone
    levels: tuple[Any, ...]
    joint: Inference
    targets: Array  # (levels,) counts of units
    comparisons: Array

    @property
    def policy(self) -> str:
        return OBSERVED

    @property
    def middle(self) -> int:
        return len(self.levels) - 1

    def place(self, points: Sequence[int] | Array) -> str:
        if len(points) == len(self.levels):
            return "any level"
        named = [self.levels[at] for at in points if at < self.middle]
        overall = ["all levels together"] * (self.middle in points)
        return " or ".join([f"exposure {show_some(named, 10)}"] * bool(named) + overall)

    @cached_property
    def numbers(self) -> Numbers:
        """A band covers the levels at once. The effect over all has just its interval."""
        found, band = Numbers.from_inference(self.joint), self.joint.take(range(self.middle)).band()
        low, high = (
            np.append(*each) for each in zip(band, (found.conf_low[-1], found.conf_high[-1]))
        )
        return replace(found, band_low=low, band_high=high)

    @property
    def points(self) -> Numbers:
        return self.numbers

    @property
    def labels(self) -> dict[str, Any]:
        return effect_labels(self.effect, self.subgroup)

    @property
    def row_labels(self) -> dict[str, Any]:
        return {"exposure": np.array(self.levels, dtype=object), **self.labels}


@dataclass(frozen=True)
class FromUnits:
    """The tables that need each unit's values. They are slow to make, and seldom all wanted."""

    plain: Callable[[], pd.DataFrame]
    exposures: Callable[[], pd.Series]
    influence: Callable[[], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class ExposureFindings:
    estimates: tuple[LevelEffects, ...]  # in order of subgroup and effect
    levels: pd.DataFrame  # exposure, base, treated and untreated
    equalities: pd.DataFrame | None
    places: Array | None  # (marks, 3) rounded latitude and longitude, and who is there
    weights: pd.DataFrame  # each learner's mean weight and risk, by nuisance
    sample: dict[str, int]
    columns: dict[str, str]
    settings: dict[str, Any]
    provenance: Provenance
    meaning: str  # completes "Exposure is ..."
    notes: tuple[str, ...]
    warnings: tuple[Message, ...]
    learner_warnings: tuple[str, ...]
    title: str
    placebo: "ExposureFindings | None" = None
    from_units: FromUnits | None = None  # not after loading
    saved_plain: pd.DataFrame | None = None  # only after loading

    @cached_property
    def plain(self) -> pd.DataFrame:
        return self.units.plain() if self.saved_plain is None else self.saved_plain

    @property
    def compares_levels(self) -> bool:
        return Origin(self.columns).compares_levels

    @property
    def base(self) -> Any:
        return self.levels["exposure"].tolist()[int(self.levels["base"].to_numpy().argmax())]

    def _table(self, parts: Sequence[dict[str, Any]]) -> pd.DataFrame:
        return stack_rows(parts).assign(compares="levels" if self.compares_levels else "changes")

    def tidy(self) -> pd.DataFrame:
        return self._table(
            [
                {**e.row_labels, **e.numbers.columns()}
                | {"targets": e.targets, "comparisons": e.comparisons}
                for e in self.estimates
            ]
        )

    def support(self) -> pd.DataFrame:
        return stack_rows(
            [
                {
                    **each.row_labels,
                    "effective_clusters": each.joint.support.effective_clusters,
                    "degrees_of_freedom": each.joint.degrees,
                    "weight_sum": each.joint.support.weight_sum,
                    "supported": each.joint.supported,
                    "reason": as_words(each.joint.support.reason),
                }
                for each in self.estimates
            ]
        )

    def _level(self, given: Any) -> Any:
        """A ring may also be named by its outer edge."""
        labels = self.levels["exposure"].tolist()
        names = {fold(as_text(label)): label for label in labels}
        names |= {as_text(km): label for km, label in zip(self.settings["rings_km"] or (), labels)}
        if (name := fold(as_text(given))) not in names:
            raise InputError(
                f"There is no level of exposure {show(given)}. Give two of {show_some(labels, 10)}."
            )
        return names[name]

    def _contrast_rows(self, pair: Sequence[Any]) -> list[dict[str, Any]]:
        """For the effects that have both levels. A spillover at the base level is 0."""
        parts = []
        for each in self.estimates:
            signs = [[(label == pair[0]) - (label == pair[1]) for label in each.levels]]
            known = {*each.levels, *[self.base] * (EFFECTS[each.effect].contrast == SPILLOVER)}
            if set(pair) <= known and pair[0] != pair[1]:
                found = Numbers.from_inference(each.joint.differences(np.array(signs, dtype=float)))
                numbers = {name: found.columns()[name] for name in OF_A_CONTRAST}
                reason = as_words(found.support.reason)
                names = dict(zip(("first", "second"), pair))
                parts.append({**names, **each.labels, **numbers, "reason": reason})
        return parts

    def contrast(self, first: Any, second: Any) -> pd.DataFrame:
        pair = self._level(first), self._level(second)
        if not (parts := self._contrast_rows(pair)):
            raise InputError(
                f"No effect has an estimate at two different levels {show_some(pair)}. Give two "
                "that one effect has in `tidy()`."
            )
        return self._table(parts)

    @cached_property
    def contrasts(self) -> pd.DataFrame | None:
        """Of every two levels that some effect has, with the base level second."""
        labels = sorted(self.levels["exposure"].tolist(), key=lambda label: label != self.base)
        parts = [row for pair in combinations(labels, 2) for row in self._contrast_rows(pair[::-1])]
        return self._table(parts) if parts else None

    def equality(self) -> pd.DataFrame:
        if self.equalities is None:
            raise InputError(f"This result has no groups. Name a column with {option('by')}.")
        return self.equalities.copy()

    @property
    def units(self) -> FromUnits:
        if self.from_units is None:
            raise InputError(f"A saved result by exposure holds no unit-level values. {AGAIN}")
        return self.from_units

    def map_marks(self) -> Array:
        if self.places is None:
            raise InputError(
                f"A map needs the units' places. Run exposure_effects with {option('coordinates')}."
            )
        return self.places
