"""R's SuperLearner, for arrays. R starts on first use, not on import."""

from .installation import install_packages
from .rds import rds_to_csv
from .session import RError, RUnavailable
from .superlearner import Ensemble, Library, describe, fit

__all__ = [
    "Ensemble",
    "Library",
    "RError",
    "RUnavailable",
    "describe",
    "fit",
    "install_packages",
    "rds_to_csv",
]
