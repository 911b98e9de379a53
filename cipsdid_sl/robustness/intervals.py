"""How large a violation of parallel trends an estimate survives (Rambachan and Roth, 2023).

Under "relative", the difference in trends in each period after treatment is at most m times the
largest before it. Under "smooth", it changes by at most m from one period to the next.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ..arrays import Array, to_list
from ..estimator.inference import Inference
from . import relative_magnitudes
from .steps import Steps

RELATIVE, SMOOTH = "relative", "smooth"
UNION = "union"  # relative magnitudes by the union of ordinary intervals, which is wider
MOST_DOUBLINGS = 40


def steps_before(times: Array, base: int, restriction: str) -> list[int]:
    """The event times from which a step before treatment leads to the next, in order."""
    known = {*to_list(times), base}
    found = [time for time in sorted(known) if time < base and time + 1 in known]
    unbroken = [time for index, time in enumerate(found) if time == base - len(found) + index]
    return unbroken if restriction == SMOOTH else found


@dataclass(frozen=True, eq=False)
class Sensitivity:
    joint: Inference  # of the estimates before and after treatment
    # These three are combinations of its points:
    target: Array  # (points,) the effect
    before: Array  # (steps, points)
    after: Array
    loadings: Array  # these two are as in `Steps`
    lengths: Array
    restriction: str

    @classmethod
    def over_time(
        cls, joint: Inference, times: Array, base: int, shares: Array, restriction: str
    ) -> "Sensitivity":
        """Return the analysis of a mean with these `shares` of `joint`'s points, at `times`.

        If the base period has an estimate, the others are taken relative to it.
        """
        points = np.eye(len(joint.degrees))[: len(times)]
        level = dict(zip(to_list(times), points - (times == base) @ points))
        level[base] = np.zeros(len(joint.degrees))
        before = [level[e + 1] - level[e] for e in steps_before(times, base, restriction)]
        is_later = (times > base) & (np.isfinite(joint.estimate[: len(times)]) | (shares > 0))
        later = [base, *to_list(times[is_later])]
        after = np.diff([level[e] for e in later], axis=0)
        loadings = np.cumsum(shares[is_later][::-1])[::-1]
        target = shares[is_later] @ [level[e] for e in later[1:]]
        return cls(joint, target, np.array(before), after, loadings, np.diff(later), restriction)

    @property
    def estimate(self) -> float:
        return float(self._steps.estimate[0])

    @cached_property
    def _combined(self) -> Inference:
        return self.joint.differences(np.vstack([self.target, self.before, self.after]))

    @cached_property
    def _steps(self) -> Steps:
        """The steps, each with its error widened as far as its t interval exceeds a normal one."""
        found = self._combined
        widening = found.critical_values / ndtri((1 + found.level) / 2)
        covariance = found.covariance * np.outer(widening, widening)
        return Steps(found.estimate, covariance, self.loadings, self.lengths)

    @property
    def supported(self) -> bool:
        return bool(self._combined.supported[: 1 + len(self.before)].all())

    @property
    def scale(self) -> float:
        """A violation that is worth looking at. Under smoothness, it is in the outcome's units."""
        if self.restriction != SMOOTH:
            return 1.0
        return float(self._combined.std_error[1 + len(self.before)] / 2)

    def interval(self, m: float) -> tuple[float, float]:
        steps, level = self._steps, self.joint.level
        if not (np.isfinite(steps.estimate).all() and np.isfinite(steps.covariance).all()):
            return float("nan"), float("nan")
        if self.restriction == UNION or not steps.covariance.any():
            biases = m * (self.loadings @ self.lengths) * np.vstack([self.before, -self.before])
            low, high = self.joint.differences(self.target + biases).interval()
            return float(low.min()), float(high.max())
        if self.restriction == RELATIVE:
            return relative_magnitudes.interval(steps, m, level)
        from . import smoothness  # SciPy's optimisers are slow to load

        return smoothness.interval(steps, m, level)

    def breakdown(self) -> float:
        """The least m at which the interval holds 0; infinite if there is none."""

        def margin(m: float) -> float:
            low, high = self.interval(m)
            return max(low, -high)

        low, at_low, high = 0.0, margin(0.0), self.scale / 4
        if not at_low > 0:
            return 0.0 if at_low <= 0 else float("nan")
        precision = 1e-14 if self.restriction == UNION else 1e-6
        for _ in range(MOST_DOUBLINGS):
            if margin(high) <= 0:
                from scipy.optimize import brentq

                return float(brentq(margin, low, high, xtol=1e-300, rtol=precision))
            low, high = high, 2 * high
        return float("inf")
