"""Direct and spillover effects in difference-in-differences, with R's SuperLearner."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CipsdidWarning, FitError, InputError
from .version import __version__  # noqa: F401

if TYPE_CHECKING:
    from . import synthetic
    from .api import load, sensitivity, table
    from .designs.event_study.api import event_study
    from .designs.event_study.result import EventStudy
    from .designs.exposure.api import exposure_effects
    from .designs.exposure.result import ExposureEffects
    from .designs.two_period.api import compare, estimate
    from .designs.two_period.result import Result
    from .designs.two_period.stacks.result import Comparison
    from .learners.native import NativeSuperLearner
    from .learners.r import RSuperLearner
    from .reading.read import read_table
    from .results.table import ResultsTable

__all__ = [
    "CipsdidWarning",
    "Comparison",
    "EventStudy",
    "ExposureEffects",
    "FitError",
    "InputError",
    "NativeSuperLearner",
    "RSuperLearner",
    "Result",
    "ResultsTable",
    "compare",
    "estimate",
    "event_study",
    "exposure_effects",
    "load",
    "read_table",
    "sensitivity",
    "synthetic",
    "table",
    "toolkit",
]

# Names load on first use, so that the command line starts at once.
_MODULES = {
    "Comparison": "designs.two_period.stacks.result",
    "EventStudy": "designs.event_study.result",
    "ExposureEffects": "designs.exposure.result",
    "NativeSuperLearner": "learners.native",
    "RSuperLearner": "learners.r",
    "Result": "designs.two_period.result",
    "ResultsTable": "results.table",
    "compare": "designs.two_period.api",
    "estimate": "designs.two_period.api",
    "event_study": "designs.event_study.api",
    "exposure_effects": "designs.exposure.api",
    "load": "api",
    "read_table": "reading.read",
    "sensitivity": "api",
    "table": "api",
}


def __getattr__(name: str) -> Any:
    if name in ("synthetic", "toolkit"):
        return import_module(f".{name}", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
