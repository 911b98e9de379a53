"""All that an event study found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from ..effects import DIRECT, EFFECTS, SPILLOVER, without_sums
from ..errors import InputError, option, show, show_some
from ..estimator.inference import Inference
from ..estimator.policies import PARAMETER, from_middle
from ..estimator.sensitivity import Sensitivity
from ..nuisance.run import Provenance
from .curves import Numbers, Test
from .tables import stack_rows
from .violations import Case
from .warnings import Message


@dataclass(frozen=True, eq=False)
class EventPath:
    """One effect, at one policy value, over event time."""

    policy: str
    parameter: float
    effect: str
    times: Array  # (event times,) without -1, where every effect is 0
    joint: Inference  # over the event times, and last the overall effect
    shares: Array  # (event times,) of the overall effect's treated units
    peers_treated: float
    subgroup = None

    @property
    def points(self) -> Inference:
        return self.joint

    @property
    def middle(self) -> int:
        return len(self.times)

    def place(self, points: Sequence[int] | Array) -> str:
        times = [self.times[at] for at in points if at < len(self.times)]
        when = f"event time {show_some(times, 12)}" if times else "the overall effect"
        when = "any event time" if len(times) == len(self.times) else when
        return f"{when} ({PARAMETER[self.policy]} = {self.parameter:.3g})"

    @property
    def labels(self) -> dict[str, Any]:
        return {"policy": self.policy, "parameter": self.parameter, "effect": self.effect}

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers.of(self.joint.take(range(len(self.times))))

    @cached_property
    def overall(self) -> Numbers:
        return Numbers.of(self.joint.take([len(self.times)]))

    @property
    def is_zero(self) -> bool:
        """By definition, as a spillover is where nobody has peers."""
        return bool((self.joint.std_error == 0).all())

    @cached_property
    def pretest(self) -> Test:
        before = self.joint.take(np.flatnonzero(self.times < 0))
        if not len(before.estimate):
            return Test(float("nan"), float("nan"), False)
        return Test(*before.test_all_zero(), bool(before.supported.all()))

    @property
    def gaps(self) -> Array:
        """(gaps, points) the steps between neighbouring event times before treatment."""
        points = np.eye(len(self.times) + 1)
        level = {-1: 0 * points[0], **dict(zip(to_list(self.times), points))}
        steps = [level[e + 1] - level[e] for e in level if e < -1 and e + 1 in level]
        return np.reshape(steps, (len(steps), len(points)))

    def violations(self, event_time: int | None) -> Sensitivity:
        """For one event time, or for the overall effect. A gap adds up over e + 1 periods."""
        points = np.eye(len(self.times) + 1)
        if event_time is None:
            return Sensitivity(self.joint, points[-1], self.gaps * (self.shares @ (self.times + 1)))
        at = to_list(self.times).index(event_time)
        return Sensitivity(self.joint, points[at], self.gaps * (event_time + 1))


@dataclass(frozen=True, eq=False)
class EventFindings:
    paths: tuple[EventPath, ...]  # in order of policy family, policy value and effect
    cells: pd.DataFrame
    weights: pd.DataFrame  # each learner's mean weight and risk, by nuisance
    sample: dict[str, Any]
    columns: dict[str, str]
    settings: dict[str, Any]
    provenance: Provenance
    notes: tuple[str, ...]
    warnings: tuple[Message, ...]
    learner_warnings: tuple[str, ...]
    title: str
    # Takes `overall`. It holds the fits, which are unit-level values, and so it is not saved.
    influence: Callable[[bool], pd.DataFrame] | None = None

    @property
    def policy_values(self) -> list[tuple[str, float]]:
        return list(dict.fromkeys((path.policy, path.parameter) for path in self.paths))

    def tidy(self) -> pd.DataFrame:
        return stack_rows(
            [{**p.labels, "event_time": p.times, **p.numbers.columns()} for p in self.paths]
        )

    def overall(self) -> pd.DataFrame:
        return stack_rows([{**path.labels, **path.overall.columns()} for path in self.paths])

    def pretest(self) -> pd.DataFrame:
        return pd.DataFrame([{**path.labels, **vars(path.pretest)} for path in self.paths])

    def at(self, delta: float | None = None, alpha: float | None = None) -> list[EventPath]:
        """The paths at one policy value, by default the headline's."""
        if delta is not None and alpha is not None:
            raise InputError(f"Give one of {option('delta')} and {option('alpha')}, and not both.")
        if delta is None and alpha is None:
            return headline_paths(self.paths, self.settings["reference"])
        policy, value = ("cips", delta) if alpha is None else ("type_b", alpha)
        values = np.unique([path.parameter for path in self.paths if path.policy == policy])
        if not isinstance(value, (int, float, np.number)) or not np.isclose(values, value).any():
            raise InputError(
                f"{option(PARAMETER[policy])} is {show(value)}, but the study has "
                f"{show_some(values) or 'no such policy'}. Run it again with that value."
            )
        nearest = values[np.abs(values - value).argmin()]
        return [p for p in self.paths if (p.policy, p.parameter) == (policy, nearest)]

    def violations(self, paths: Iterable[EventPath], overall: bool) -> list[Case]:
        if not len(self.paths[0].gaps):
            raise InputError(
                "Sensitivity is measured against the trends before treatment, and this study has "
                "no estimate at event time -2. It needs an earlier period, within "
                f"{option('horizons')}."
            )
        if overall:
            return [({"effect": path.effect}, path.violations(None)) for path in paths]
        return [
            ({"effect": path.effect, "event_time": time}, path.violations(time))
            for path in paths
            for time in to_list(path.times[path.times >= 0])
        ]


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


def path_of(paths: Iterable[EventPath], effect: str) -> EventPath:
    found = {path.effect: path for path in paths}
    if effect not in found:
        raise InputError(f"The effect is {show(effect)}, but the study has {show_some(found)}.")
    return found[effect]
