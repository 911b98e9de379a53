"""`cipsdid doctor`: what is installed, and whether the R stack really fits."""

import platform
from argparse import Namespace
from importlib import metadata

import numpy as np

import r_bridge

from .. import __version__
from ..errors import InputError
from ..learners.protocol import Task
from ..learners.r import RLearner, RSuperLearner

LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "matplotlib", "joblib")
OPTIONAL = {"rpy2": "the R learners", "distributed": "--scheduler", "pyarrow": "Parquet files"}


def _line(name: str, state: str) -> None:
    print(f"{name:<16}{state}", flush=True)


def _trial_fits(learner: RLearner) -> list[str]:
    """Fit both kinds of model on a little synthetic data. Returns what went wrong."""
    rng = np.random.default_rng(0)
    x, rows = rng.standard_normal((120, 3)), np.arange(120)
    y = x[:, 0] + rng.standard_normal(120)
    faults = []
    for binary in (False, True):
        try:
            fit = learner.fit_predict(
                Task(x, 1.0 * (y > 0) if binary else y, binary, rows, 1, rows % 2, [x])
            )
        except Exception as error:
            return [str(error)]
        if fit.failed:
            faults += [f"{', '.join(fit.failed)} failed.", *fit.warnings]
    return list(dict.fromkeys(faults))


def doctor(arguments: Namespace) -> int:
    """Exit 0 if the R stack works, and 1 if it does not."""
    _line("cipsdid-sl", __version__)
    _line("Python", f"{platform.python_version()} ({platform.system()}, {platform.machine()})")
    for name in (*LIBRARIES, *OPTIONAL):
        try:
            _line(name, metadata.version(name))
        except metadata.PackageNotFoundError:
            _line(name, f"not installed (needed for {OPTIONAL.get(name, 'everything')})")
    learner = RLearner.of(RSuperLearner())
    try:
        for name, version in learner.check().versions.items():
            _line(name, version)
        faults = _trial_fits(learner)
    except InputError as error:
        faults = [str(error)]
    if faults:
        print("\nThe R stack is not ready.", *faults)
        return 1
    print("\nThe R stack is ready: all eight learners fitted a trial sample.")
    return 0


def setup_r(arguments: Namespace) -> int:
    try:
        r_bridge.install_packages()
    except r_bridge.RUnavailable as error:
        raise InputError(str(error)) from None
    return doctor(arguments)
