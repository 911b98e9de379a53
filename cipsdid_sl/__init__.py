"""Direct and spillover effects in difference-in-differences, with R's SuperLearner."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import CipsdidWarning, FitError, InputError
from .version import __version__  # noqa: F401

if TYPE_CHECKING:
    from . import synthetic
    from .api import compare, estimate, event_study, exposure_effects, load, sensitivity, table
    from .learners.native import NativeSuperLearner
    from .learners.r import RSuperLearner
    from .reading.read import read_table
    from .results.comparison import Comparison
    from .results.event_study import EventStudy
    from .results.exposure_effects import ExposureEffects
    from .results.result import Result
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
    "Comparison": "results.comparison",
    "EventStudy": "results.event_study",
    "ExposureEffects": "results.exposure_effects",
    "NativeSuperLearner": "learners.native",
    "RSuperLearner": "learners.r",
    "Result": "results.result",
    "ResultsTable": "results.table",
    "compare": "api",
    "estimate": "api",
    "event_study": "api",
    "exposure_effects": "api",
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
