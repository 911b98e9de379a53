"""R's SuperLearner, for arrays. R starts on first use, not on import."""

from .errors import RError, RUnavailable
from .installation import install_packages, install_rpy2, packages
from .programs import find_program, r_version
from .rds import rds_to_csv
from .session import start
from .superlearner import (
    Ensemble,
    Library,
    assemble,
    describe,
    divide,
    fit,
    fit_member,
    fit_part,
    ignoring_weights,
    load_packages,
    weigh,
)

__all__ = [
    "Ensemble",
    "Library",
    "RError",
    "RUnavailable",
    "assemble",
    "describe",
    "divide",
    "find_program",
    "fit",
    "fit_member",
    "fit_part",
    "ignoring_weights",
    "install_packages",
    "install_rpy2",
    "load_packages",
    "packages",
    "r_version",
    "rds_to_csv",
    "start",
    "weigh",
]
