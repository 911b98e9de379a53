"""One effect over event time, and which of a study's paths are quoted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..effects import DIRECT, EFFECTS, SPILLOVER, without_sums
from ..errors import InputError, show, show_some
from ..estimator.inference import Inference
from ..estimator.policies import PARAMETER, from_middle
from ..robustness.intervals import RELATIVE, Sensitivity, steps_before
from .curves import OBSERVED, Numbers, Test, effect_labels


@dataclass(frozen=True, eq=False)
class EventPath:
    """One effect on one subgroup, at one policy value or at the observed allocation."""

    policy: str
    parameter: float  # NaN at the observed allocation
    effect: str
    subgroup: Any  # None for everyone
    times: Array  # (event times,) without a base period, where every effect is 0
    joint: Inference  # over the event times, and last the overall effect
    shares: Array  # (event times,) of the overall effect's treated units
    peer_shares: Array  # as `joint`: the share of a treated unit's peers that the policy treats
    anticipation: int

    @property
    def points(self) -> Inference:
        return self.joint

    @property
    def middle(self) -> int:
        return len(self.times)

    @property
    def base(self) -> int:
        """The last event time at which there can be no effect."""
        return -1 - self.anticipation

    def place(self, points: Sequence[int] | Array) -> str:
        times = [self.times[at] for at in points if at < len(self.times)]
        when = f"event time {show_some(times, 12)}" if times else "the overall effect"
        when = "any event time" if len(times) == len(self.times) else when
        if self.policy == OBSERVED:
            return f"{when} (observed allocation)"
        return f"{when} ({PARAMETER[self.policy]} = {self.parameter:.3g})"

    @property
    def effect_labels(self) -> dict[str, Any]:
        return effect_labels(self.effect, self.subgroup)

    @property
    def labels(self) -> dict[str, Any]:
        return {"policy": self.policy, "parameter": self.parameter, **self.effect_labels}

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers.from_inference(self.joint.take(range(len(self.times))))

    @cached_property
    def overall(self) -> Numbers:
        return Numbers.from_inference(self.joint.take([len(self.times)]))

    @property
    def is_estimated(self) -> bool:
        """Whether any cell after treatment was fitted, and has a target."""
        return bool(self.shares.any())

    @property
    def is_zero(self) -> bool:
        """By definition, as a spillover is where nobody has peers."""
        return bool((self.joint.std_error == 0).all())

    @cached_property
    def pretest(self) -> Test:
        before = self.joint.take(np.flatnonzero(self.times <= self.base))
        if not np.isfinite(before.estimate).any():
            return Test(float("nan"), float("nan"), False)
        return Test(*before.test_all_zero(), bool(before.supported.all()))

    def has_trend(self, restriction: str = RELATIVE) -> bool:
        """Whether it has the estimates before treatment that a sensitivity analysis needs."""
        return self.is_estimated and bool(steps_before(self.times, self.base, restriction))

    def violations(self, event_time: int | None, restriction: str) -> Sensitivity:
        """For one event time, or for the overall effect."""
        shares = self.shares if event_time is None else 1.0 * (self.times == event_time)
        case = Sensitivity.over_time(self.joint, self.times, self.base, shares, restriction)
        if event_time is None:  # it has a point of its own, which is judged as a whole
            return replace(case, target=np.append(-1.0 * (self.times == self.base), 1))
        return case


def by_centrality(paths: Sequence[EventPath], reference: float | None) -> list[EventPath]:
    """In each family, from the middle of the grid outwards. A reference, always 0, is last."""
    families = list(dict.fromkeys(path.policy for path in paths))

    def rank(path: EventPath) -> tuple[int, bool, float]:
        distance = from_middle(path.policy, np.array(path.parameter))
        return families.index(path.policy), path.parameter == reference, float(distance)

    return sorted(paths, key=rank)


def headline_paths(paths: Sequence[EventPath], reference: float | None) -> list[EventPath]:
    """Those at the one policy value that sentences quote."""
    first = by_centrality(paths, reference)[0]
    return [p for p in paths if (p.policy, p.parameter) == (first.policy, first.parameter)]


def informative(paths: Sequence[EventPath]) -> list[EventPath]:
    """Without peers, a spillover is 0 and the total repeats the direct effect."""
    if any(path.is_zero and EFFECTS[path.effect].contrast == SPILLOVER for path in paths):
        return [path for path in paths if EFFECTS[path.effect].contrast == DIRECT] or list(paths)
    return list(paths)


def for_sentences(paths: Sequence[EventPath]) -> list[EventPath]:
    effects = without_sums([path.effect for path in informative(paths)])
    return [path for path in paths if path.effect in effects]


def path_of(paths: Iterable[EventPath], effect: str, subgroup: Any = None) -> EventPath:
    paths = list(paths)
    effects, groups = (
        dict.fromkeys(getattr(p, name) for p in paths) for name in ("effect", "subgroup")
    )
    if effect not in effects:
        raise InputError(f"The effect is {show(effect)}, but the study has {show_some(effects)}.")
    if subgroup not in list(groups):
        remedy = "Leave it out." if None in groups else f"Give one of {show_some(groups, 20)}."
        raise InputError(f"group= is {show(subgroup)}, which is no group of this study. {remedy}")
    return next(path for path in paths if (path.effect, path.subgroup) == (effect, subgroup))
