"""The default estimator and the effects beyond the paper's, one unit at a time.

It shares no code with the package, and follows docs/method.md and docs/effects.md. A sample has the
columns of `tests.samples.households`, and survey weights in `w`.
"""

from .inference import numbers, summary
from .influence import effect
from .models import cross_fit

__all__ = ["cross_fit", "effect", "numbers", "summary"]
