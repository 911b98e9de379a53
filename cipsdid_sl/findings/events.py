"""All that an event study found. It holds no unit-level values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Iterable

import numpy as np
import pandas as pd

from ..arrays import Array, to_list
from ..errors import InputError, option, show, show_some
from ..estimator.inference import Inference
from ..estimator.policies import PARAMETER, middle
from ..estimator.sensitivity import Sensitivity
from ..nuisance.run import Provenance
from .curves import Numbers, Test
from .tables import stack_rows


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
    warnings: tuple[str, ...]
    learner_warnings: tuple[str, ...]
    title: str

    def tidy(self) -> pd.DataFrame:
        return stack_rows(
            [{**p.labels, "event_time": p.times, **p.numbers.columns()} for p in self.paths]
        )

    def overall(self) -> pd.DataFrame:
        return stack_rows([{**path.labels, **path.overall.columns()} for path in self.paths])

    def pretest(self) -> pd.DataFrame:
        return pd.DataFrame([{**path.labels, **vars(path.pretest)} for path in self.paths])

    def at(self, delta: float | None = None, alpha: float | None = None) -> list[EventPath]:
        """The paths at one policy value: by default, the middle of the first family's grid."""
        if delta is not None and alpha is not None:
            raise InputError(f"Give one of {option('delta')} and {option('alpha')}, and not both.")
        policy = self.paths[0].policy if delta is None else "cips"
        policy, value = ("type_b", alpha) if alpha is not None else (policy, delta)
        values = np.unique([path.parameter for path in self.paths if path.policy == policy])
        if value is None:
            others = values[values != self.settings["reference"]]
            values = others if len(others) else values
            value = values[middle(policy, values)]
        if not isinstance(value, (int, float, np.number)) or not np.isclose(values, value).any():
            raise InputError(
                f"{option(PARAMETER[policy])} is {show(value)}, but the study has "
                f"{show_some(values) or 'no such policy'}. Run it again with that value."
            )
        nearest = values[np.abs(values - value).argmin()]
        return [p for p in self.paths if (p.policy, p.parameter) == (policy, nearest)]

    def violations(
        self, paths: Iterable[EventPath], overall: bool
    ) -> list[tuple[dict[str, Any], Sensitivity]]:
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


def path_of(paths: Iterable[EventPath], effect: str) -> EventPath:
    found = {path.effect: path for path in paths}
    if effect not in found:
        raise InputError(f"The effect is {show(effect)}, but the study has {show_some(found)}.")
    return found[effect]
