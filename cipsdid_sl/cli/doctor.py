"""`cipsdid doctor` and `setup-r`: what is installed, and whether the R stack really fits."""

import platform
from argparse import Namespace
from importlib import invalidate_caches, metadata

import numpy as np

from ..bridge import bridge
from ..errors import InputError
from ..learners.protocol import Task
from ..learners.r import RLearner, RSuperLearner
from ..version import __version__
from .running import tell

LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "matplotlib", "joblib")
OPTIONAL = {
    "pyreadstat": "SPSS and SAS files, unless R has haven",
    "distributed": "--scheduler",
    "pyarrow": "Parquet files",
}


def _line(name: str, state: str) -> None:
    print(f"{name:<15} {state}", flush=True)


def _trial_fits(learner: RLearner) -> list[str]:
    """Fit both kinds of model on a little synthetic data, and return what went wrong."""
    rng = np.random.default_rng(0)
    x, rows = rng.standard_normal((120, 3)), np.arange(120)
    y = x[:, 0] + rng.standard_normal(120)
    problems = []
    for binary in (False, True):
        task = Task(x, 1.0 * (y > 0) if binary else y, binary, rows, 1, rows % 2, [x])
        try:
            fit = learner.fit_predict(task)
        except Exception as error:
            return [str(error)]
        if fit.failed:
            problems += [f"{', '.join(fit.failed)} failed.", *fit.warnings]
    return list(dict.fromkeys(problems))


def _version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _report_r() -> list[str]:
    """Print the state of R, rpy2 and R's packages, and return the first problem, if any."""
    r_bridge, rpy2 = bridge(), _version("rpy2")
    problems = []
    try:
        version = ".".join(map(str, r_bridge.r_version()))
        packages = r_bridge.packages()
    except r_bridge.RUnavailable as error:
        _line("R", "not available")
        _line("rpy2", rpy2 or "absent")
        return [str(error)]
    _line("R", f"{version} ({r_bridge.find_program('Rscript')})")
    try:
        r_bridge.start()
        _line("rpy2", rpy2 or "starts R")
    except r_bridge.RUnavailable as error:
        _line("rpy2", f"{rpy2}, which does not start" if rpy2 else "absent")
        problems.append(str(error))
    for package in packages:
        _line(f"R {package.name}", " ".join(filter(None, [package.version, package.problem])))
    if unready := [f"{package.name} {package.problem}" for package in packages if package.problem]:
        problems.append(f"Of R's packages, {'; '.join(unready)}. Run `cipsdid setup-r`.")
    return problems[:1]


def doctor(arguments: Namespace) -> int:
    """Report the installation, and return 0 if the R stack works, or else 1."""
    _line("cipsdid-sl", __version__)
    _line("Python", f"{platform.python_version()} ({platform.system()}, {platform.machine()})")
    for name in (*LIBRARIES, *OPTIONAL):
        _line(name, _version(name) or f"absent (needed for {OPTIONAL.get(name, 'everything')})")
    try:
        problems = _report_r() or _trial_fits(RLearner.from_settings(RSuperLearner()))
    except InputError as error:
        problems = [str(error)]
    if problems:
        print("\nThe R stack is not ready.", *problems)
        return 1
    print("\nThe R stack is ready: all eight learners fitted a trial sample.")
    return 0


def setup_r(arguments: Namespace) -> int:
    r_bridge = bridge()
    try:
        r_bridge.r_version()
    except r_bridge.RUnavailable as error:
        raise InputError(str(error)) from None
    problems = []
    for step in (lambda: r_bridge.install_rpy2(tell), r_bridge.install_packages):
        try:
            step()
        except r_bridge.RUnavailable as error:  # neither step needs the other
            problems.append(str(error))
    if problems:
        raise InputError(" ".join(problems))
    invalidate_caches()  # rpy2 may be new
    return doctor(arguments)
