"""The numbers that are reported, as they are kept and saved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array
from ..estimator.inference import Inference
from ..estimator.policies import PARAMETER, POLICIES, Policy, middle
from ..estimator.support import Support

OBSERVED = "observed"  # in place of a policy's name
NUMBERS = ("estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high", "p_value")
SHORT_GRID = 7


def effect_labels(effect: str, subgroup: Any) -> dict[str, Any]:
    """The columns that name a row. There is no `group` for the whole sample."""
    return {"effect": effect, **({} if subgroup is None else {"group": subgroup})}


@dataclass(frozen=True, eq=False)
class Numbers:
    """One effect over some points. Arrays are (points,) unless stated."""

    by_split: Array  # (repeats, points)
    estimate: Array
    std_error: Array
    conf_low: Array
    conf_high: Array
    band_low: Array
    band_high: Array
    p_value: Array
    support: Support

    @classmethod
    def from_inference(cls, found: Inference) -> "Numbers":
        limits = (*found.interval(), *found.band())
        return cls(
            found.by_split, found.estimate, found.std_error, *limits, found.p_value, found.support
        )

    @property
    def supported(self) -> Array:
        return self.support.supported

    def degrees(self, at: int, level: float) -> float:
        """Of freedom, as the interval's width shows them. Infinite for a normal one."""
        if not self.std_error[at] > 0:
            return np.inf
        multiple = (self.conf_high[at] - self.estimate[at]) / self.std_error[at]
        share = (1 + level) / 2
        is_wider = multiple > 1.001 * special.ndtri(share)
        return float(special.stdtridf(share, multiple)) if is_wider else np.inf

    def columns(self) -> dict[str, Array]:
        numbers = {name: getattr(self, name) + 0.0 for name in NUMBERS}  # + 0.0 turns -0.0 into 0.0
        return {**numbers, "supported": self.supported}


@dataclass(frozen=True)
class Test:
    statistic: float
    p_value: float
    supported: bool


@dataclass(frozen=True, eq=False)
class Curve:
    """One effect on one subgroup, over one family's grid; or at the observed allocation."""

    policy: str
    effect: str
    subgroup: Any  # None for everyone
    values: Array  # (grid,) NaN at the observed allocation
    numbers: Numbers
    flatness: Test

    @property
    def middle(self) -> int:
        return 0 if self.policy == OBSERVED else middle(self.policy, self.values)

    @property
    def points(self) -> Numbers:
        return self.numbers

    def place(self, points: Sequence[int] | Array) -> str:
        if self.policy == OBSERVED:
            return "the observed allocation"
        name, quoted = PARAMETER[self.policy], self.middle if self.middle in points else points[0]
        place = f"{name} = {self.values[quoted]:.3g}"
        some = "any" if len(points) == len(self.values) else f"{len(points)} values of"
        return place if len(points) == 1 else f"{some} {name} on the grid; at {place}"

    def headline(self, reference: float | None) -> int:
        """The point to quote: the middle, or the furthest from a reference that is supported."""
        others = np.flatnonzero(self.values != reference)
        if reference is None or self.policy == OBSERVED or not len(others):
            return self.middle
        supported = others[self.numbers.supported[others]]
        points = supported if len(supported) else others
        return int(points[-1] if self.values[points[-1]] > reference else points[0])


@dataclass(frozen=True)
class Equality:
    """A test that an effect is the same in every subgroup."""

    policy: str
    parameter: float
    effect: str
    test: Test


def shown_points(policy: str, values: Array) -> list[int]:
    """All of a short grid. Of a long one: the ends, the middle, and the points halfway to it."""
    last = len(values) - 1
    if last < SHORT_GRID:
        return list(range(last + 1))
    centre = middle(policy, values)
    pivot = centre if 0 < centre < last else last // 2
    return sorted({0, pivot // 2, pivot, (pivot + last) // 2, last})


@dataclass(frozen=True, eq=False)
class Estimates:
    """Curves in order of policy family, subgroup and effect."""

    curves: tuple[Curve, ...] = ()
    equalities: tuple[Equality, ...] = ()

    def __iter__(self) -> Iterator[Curve]:
        return iter(self.curves)

    def __len__(self) -> int:
        return len(self.curves)

    def __add__(self, other: "Estimates") -> "Estimates":
        return Estimates(self.curves + other.curves, self.equalities + other.equalities)

    def where(self, **wanted: Any) -> list[Curve]:
        return [c for c in self if all(getattr(c, name) == each for name, each in wanted.items())]

    def like(self, curve: Curve) -> Curve | None:
        """The curve here with the same policy, effect and subgroup."""
        found = self.where(policy=curve.policy, effect=curve.effect, subgroup=curve.subgroup)
        return found[0] if found else None

    @property
    def grids(self) -> dict[str, Array]:
        return {curve.policy: curve.values for curve in self}

    @property
    def policies(self) -> list[Policy]:
        return [POLICIES[name](values) for name, values in self.grids.items()]
