"""How large a violation of parallel trends an estimate survives: relative magnitudes.

After treatment, the gap in trends in each period is at most m times the largest gap between
neighbouring periods before it (Rambachan and Roth, 2023).
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .inference import Inference


@dataclass(frozen=True, eq=False)
class Sensitivity:
    joint: Inference  # of the estimates before and after treatment
    target: Array  # (points,) the combination of them that is the effect
    gaps: Array  # (gaps, points) each gap before treatment, times the periods over which it adds up

    def _shifted(self, m: float) -> Inference:
        return self.joint.differences(self.target + m * np.vstack([self.gaps, -self.gaps]))

    @property
    def supported(self) -> bool:
        return bool(self._shifted(1.0).supported.all())

    def interval(self, m: float) -> tuple[float, float]:
        """The union of the ordinary intervals over every gap and both signs."""
        low, high = self._shifted(m).interval()
        return float(low.min()), float(high.max())

    def breakdown(self) -> float:
        """The least m at which the interval holds 0; infinite if there is none."""
        both = self.joint.differences(np.vstack([self.target, self.gaps]))
        if not np.isfinite(both.estimate).all():
            return float("nan")
        effect, gaps = both.estimate[0], both.estimate[1:]
        squared = self._shifted(1.0).critical_values[: len(gaps)] ** 2
        # (effect + x gap)^2 = critical^2 variance, for x = m or -m.
        constant = effect**2 - squared * both.covariance[0, 0]
        if (constant <= 0).any():
            return 0.0
        linear = effect * gaps - squared * both.covariance[0, 1:]
        quadratic = gaps**2 - squared * np.diag(both.covariance)[1:]
        nearness = np.abs(linear) + np.sqrt(np.maximum(linear**2 - quadratic * constant, 0))
        largest = float((nearness / constant).max())
        return 1 / largest if largest > 0 else float("inf")
