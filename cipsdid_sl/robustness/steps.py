"""What a sensitivity analysis reads: an effect, and the steps between neighbouring estimates."""

from dataclasses import dataclass

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Steps:
    """Estimates of the effect, then the steps up to the base period, then those after it."""

    estimate: Array
    covariance: Array
    loadings: Array  # (later steps,) the effect is this combination of them, with none negative
    lengths: Array  # (later steps,) in periods: 1, unless some event times have no estimate

    @property
    def before(self) -> slice:
        return slice(1, len(self.estimate) - len(self.loadings))

    @property
    def after(self) -> slice:
        return slice(self.before.stop, None)
