"""Finding and installing what is missing: rpy2, and the packages of the eight learners."""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from .binding import Problem, as_typed, has_pip, pip_steps
from .errors import RUnavailable
from .programs import SCRIPTS, find_program, home_setting, rscript

INSTALLER = str(SCRIPTS / "install.R")
PROBE = "from r_bridge.session import start_problem; print('\\nproblem:', start_problem() or '')"


@dataclass(frozen=True)
class Package:
    name: str
    version: str  # empty if it is absent
    problem: str  # empty if it is ready; else the rest of a sentence, such as "is not installed"


def packages() -> list[Package]:
    """The state of the eight learners' packages, which R can tell without rpy2."""
    lines = [line.split("\t") for line in rscript(INSTALLER, "--list").splitlines()]
    return [Package(*fields[1:]) for fields in lines if fields[0] == "package"]


def install_packages() -> None:
    """Install what is missing from CRAN. R reports its progress, and any cause of failure."""
    if subprocess.run([find_program("Rscript"), INSTALLER]).returncode:
        raise RUnavailable("R's packages are not all installed; R's message above says why.")


def _rpy2_problem() -> Problem | None:
    """rpy2's problem, if any. A new process is asked, as this one could not unload an rpy2."""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-c", PROBE]
    done = subprocess.run(command, env=environment, capture_output=True, errors="replace")
    _, answered, problem = done.stdout.rpartition("\nproblem:")
    if not answered:  # it crashed, as one compiled for another R does
        return "misfit"
    return cast(Problem, problem.split("\n")[0].strip()) or None


def _why_pip_cannot() -> str | None:
    headers = Path(sysconfig.get_path("include"), "Python.h")
    if sys.platform == "linux" and not headers.exists():
        return (
            f"it is compiled on Linux, and {headers} is missing. Install Python's and R's headers "
            "(on Debian or Ubuntu, python3-dev and r-base-dev)"
        )
    if not has_pip():
        return "this Python has no pip"
    is_the_systems = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    if is_the_systems and sys.prefix == sys.base_prefix:
        return "this Python belongs to the system. Use the system's rpy2, or a virtual environment"
    return None


def install_rpy2(tell: Callable[[str], None] = print) -> None:
    """Put the rpy2 that fits R in place of none, or of a broken one. Says each step first."""
    environment = {**os.environ, **home_setting()}
    problem = _rpy2_problem()
    if problem is None or problem == "cannot start R":  # another rpy2 would do no better
        return
    steps = pip_steps(problem)
    state = "rpy2 does not fit this R" if problem == "misfit" else f"rpy2 is {problem}"
    if obstacle := _why_pip_cannot():
        commands = " and then ".join(f"`{as_typed(step)}`" for step in steps)
        raise RUnavailable(
            f"{state}, and cannot be installed from here: {obstacle}. Run {commands}."
        )
    tell(f"{state}, so the version that fits is being installed.")
    environment["PIP_NO_CACHE_DIR"] = "1"  # a cached wheel may have been compiled for another R
    for step in steps:
        tell(f"Running: {as_typed(step)}")
        if subprocess.run([sys.executable, "-m", "pip", *step, "-q"], env=environment).returncode:
            raise RUnavailable(
                f"`{as_typed(step)}` failed; pip's message above says why. On Linux, rpy2 needs a "
                "C compiler and R's headers (on Debian or Ubuntu, r-base-dev)."
            )
