"""A series: one effect's estimates along an axis, such as a policy's values or event time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..effects import DIRECT, EFFECTS, SPILLOVER, without_sums
from ..errors import show_some
from ..estimator.families import NO_POLICY, OBSERVED
from ..estimator.inference import Inference
from ..estimator.policies import PARAMETER, from_middle, middle
from ..estimator.reasons import Reason
from ..estimator.support import Support

NUMBERS = ("estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high", "p_value")
WITHOUT_BAND = tuple(name for name in NUMBERS if not name.startswith("band"))
SHORT_GRID = 7


@dataclass(frozen=True)
class Axis:
    """What the points of a series are, and the words for them."""

    column: str  # in tables
    noun: str = ""  # goes before some points' labels
    anywhere: str = ""  # stands for all of them
    overall: str = ""  # names a last point that pools the others, if there is one
    overall_is_row: bool = False  # whether the table of estimates has that point
    leads: bool = False  # whether its column comes before the effect's


POLICY_VALUES = Axis("parameter", leads=True)


@dataclass(frozen=True, eq=False)
class Numbers:
    """What is reported of some estimates. Arrays are (points,) unless stated."""

    by_split: Array  # (repeats, points)
    estimate: Array
    std_error: Array
    conf_low: Array
    conf_high: Array
    band_low: Array
    band_high: Array
    p_value: Array
    degrees: Array  # of freedom; infinite for the normal distribution
    support: Support

    @classmethod
    def from_inference(cls, joint: Inference, has_overall: bool = False) -> "Numbers":
        """Work out the intervals and the band, which covers every point but an overall one."""
        low, high = joint.interval()
        if has_overall:
            band = joint.take(range(len(low) - 1)).band()
            band = np.append(band[0], low[-1]), np.append(band[1], high[-1])
        else:
            band = joint.band()
        reported = joint.estimate, joint.std_error, low, high, *band, joint.p_value
        return cls(joint.by_split, *reported, joint.degrees, joint.support)

    @property
    def supported(self) -> Array:
        return self.support.supported

    def columns(self, band: bool = True) -> dict[str, Array]:
        names = NUMBERS if band else WITHOUT_BAND
        numbers = {name: getattr(self, name) + 0.0 for name in names}  # + 0.0 turns -0.0 into 0.0
        return {**numbers, "supported": self.supported}


@dataclass(frozen=True)
class Test:
    statistic: float
    p_value: float
    supported: bool


def effect_labels(effect: str, subgroup: Any) -> dict[str, Any]:
    """Return the columns that name a row. There is no `group` for the whole sample."""
    return {"effect": effect, **({} if subgroup is None else {"group": subgroup})}


def effect_name(effect: str, subgroup: Any) -> str:
    return effect if subgroup is None else f"{effect} in group {subgroup}"


@dataclass(frozen=True, eq=False)
class Series:
    """One effect on one subgroup. Along a policy's values it is called a curve."""

    axis: Axis
    policy: str  # the name of its `Family`
    effect: str
    subgroup: Any  # None for everyone
    labels: Array  # of the points, without an overall one
    estimates: Inference | Numbers  # a curve does without its covariance, which can be very large
    parameter: float = np.nan  # the policy's value, where that is not the axis
    reference: float | None = None  # a policy value whose effect has been subtracted
    overall_label: Any = None
    base: int | None = None  # along time, the last point at which there can be no effect
    shares: Array | None = None  # along time, each point's share of the overall effect's targets
    flatness: Test | None = None  # of a curve
    facts: Mapping[str, Array] = field(default_factory=dict)  # for each point, such as counts

    @cached_property
    def numbers(self) -> Numbers:
        if isinstance(self.estimates, Numbers):
            return self.estimates
        return Numbers.from_inference(self.estimates, bool(self.axis.overall))

    @property
    def joint(self) -> Inference:
        assert isinstance(self.estimates, Inference)
        return self.estimates

    @property
    def supported(self) -> Array:
        return self.estimates.supported

    @property
    def name(self) -> str:
        return effect_name(self.effect, self.subgroup)

    @property
    def has_policy(self) -> bool:
        return self.policy in PARAMETER

    @property
    def is_observed(self) -> bool:
        return self.policy == OBSERVED

    @property
    def is_curve(self) -> bool:
        return self.axis == POLICY_VALUES and self.has_policy

    @property
    def is_sum(self) -> bool:
        """Whether it only adds up, or subtracts, other effects."""
        effect = EFFECTS[self.effect]
        return bool(effect.parts if self.has_policy else effect.observed_parts)

    @property
    def is_fitted(self) -> bool:
        """Whether any cell that it needs could be fitted."""
        code = getattr(self.estimates.support.reason[-1], "code", "")
        return code not in ("no_cell", "thin_cell")

    @property
    def row_labels(self) -> dict[str, Any]:
        """The columns that name it in a table."""
        policy = {"policy": self.policy, "parameter": self.parameter}
        named = effect_labels(self.effect, self.subgroup)
        return named if self.policy == NO_POLICY else policy | named

    @property
    def middle(self) -> int:
        """The point that stands for all: the overall one, or else the middle of the grid."""
        if self.axis.overall:
            return len(self.labels)
        return middle(self.policy, self.labels) if self.is_curve else 0

    @property
    def headline(self) -> int:
        """The point to quote: the middle, or the furthest from a reference that is supported."""
        if not self.is_curve or self.reference is None:
            return self.middle
        others = np.flatnonzero(self.labels != self.reference)
        supported = others[self.supported[others]]
        if not len(points := supported if len(supported) else others):
            return self.middle
        return int(points[-1] if self.labels[points[-1]] > self.reference else points[0])

    def quoted(self, points: Sequence[int] | Array) -> int:
        return self.middle if self.middle in points else int(points[0])

    def policy_place(self, at: int) -> str:
        """Name the policy value of a point, to follow "at". It is empty in a study with none."""
        if not self.has_policy:
            return "the observed allocation" if self.is_observed else ""
        value = self.labels[at] if self.is_curve else self.parameter
        return f"{PARAMETER[self.policy]} = {value:.3g}"

    def place(self, points: Sequence[int] | Array, brief: bool = False) -> str:
        """Say where these points are, to follow "at"."""
        policy, count = self.policy_place(self.quoted(points)), len(self.labels)
        if self.axis == POLICY_VALUES:
            if len(points) == 1:
                return policy
            some = "any" if len(points) == count else f"{len(points)} values of"
            grid = f"{some} {PARAMETER[self.policy]} on the grid"
            return grid if brief else f"{grid}; at {policy}"
        labels = [self.labels[at] for at in points if at < count]
        named = [f"{self.axis.noun} {show_some(labels, 12)}"] if labels else []
        named += [self.axis.overall] if count in points else []
        where = self.axis.anywhere if len(labels) == count else " or ".join(named)
        policy = "observed allocation" if self.is_observed else policy
        return f"{where} ({policy})" if policy else where

    def like(self, others: Iterable["Series"]) -> "Series | None":
        """Find the series with the same policy, effect and subgroup."""
        return next((own for own in others if repr(own.row_labels) == repr(self.row_labels)), None)


class Estimate(NamedTuple):
    """One point of a series."""

    series: Series
    at: int

    @property
    def supported(self) -> bool:
        return bool(self.series.supported[self.at])

    @property
    def reason(self) -> Reason | None:
        return self.series.estimates.support.reason[self.at]


def shown_points(policy: str, values: Array) -> list[int]:
    """Pick all of a short grid. Of a long one: the ends, the middle, and the points halfway."""
    last = len(values) - 1
    if last < SHORT_GRID:
        return list(range(last + 1))
    centre = middle(policy, values)
    pivot = centre if 0 < centre < last else last // 2
    return sorted({0, pivot // 2, pivot, (pivot + last) // 2, last})


def grouped(series: Iterable[Series], *names: str) -> list[list[Series]]:
    """Group the series that agree in these attributes, in order of first appearance."""
    groups: dict[str, list[Series]] = {}
    for own in series:
        groups.setdefault(repr([getattr(own, name) for name in names]), []).append(own)
    return list(groups.values())


def by_centrality(series: Sequence[Series]) -> list[Series]:
    """Sort each family from the middle of its grid outwards. A reference, always 0, is last."""
    families = list(dict.fromkeys(own.policy for own in series))

    def rank(own: Series) -> tuple[int, bool, float]:
        distance = np.nan_to_num(from_middle(own.policy, np.array(own.parameter)))
        return families.index(own.policy), own.parameter == own.reference, float(distance)

    return sorted(series, key=rank)


def leading(series: Sequence[Series]) -> list[Series]:
    """Return the first family's series, at the one policy value that sentences quote."""
    return grouped(by_centrality(series), "policy", "parameter")[0]


def informative(series: Sequence[Series], has_peers: bool) -> list[Series]:
    """Leave out the spillovers and the total where, as without peers, the spillovers are 0."""
    spillovers = [own for own in series if EFFECTS[own.effect].contrast == SPILLOVER]
    are_zero = spillovers and not any(own.estimates.std_error.any() for own in spillovers)
    if (has_peers and not are_zero) or any(own.policy == NO_POLICY for own in series):
        return list(series)
    return [own for own in series if EFFECTS[own.effect].contrast == DIRECT] or list(series)


def for_sentences(series: Sequence[Series], has_peers: bool) -> list[Series]:
    """Keep the informative ones, without a policy's total effect where its parts are there."""
    kept = informative(series, has_peers)
    effects = without_sums([own.effect for own in kept])
    return [own for own in kept if own.effect in effects or not own.has_policy]
