"""Why rpy2 cannot start R, and the commands that install the rpy2 that fits."""

import shlex
import subprocess
import sys
from importlib import metadata
from importlib.util import find_spec
from typing import Literal

from .programs import as_version, r_version

Problem = Literal["absent", "half replaced", "misfit", "cannot start R"]
DISTRIBUTIONS = ("rpy2", "rpy2-rinterface", "rpy2-robjects")
FOR_OLDER_R = "rpy2==3.5.17"  # later releases install on an R older than 4.5, but may not start


def _installed(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def _is_mixed() -> bool:
    """Whether rpy2 is older than 3.6, and overwritten by the distributions of a later one."""
    own, interface = _installed("rpy2"), _installed("rpy2-rinterface")
    return own is not None and as_version(own) < (3, 6) and interface is not None


def classify(error: BaseException) -> Problem:
    """What an error in importing rpy2, or in starting R with it, says of the installation."""
    if isinstance(error, ModuleNotFoundError) and error.name == "rpy2":
        return "half replaced" if any(map(_installed, DISTRIBUTIONS)) else "absent"
    if _is_mixed():
        return "half replaced"
    text = str(error)
    if any(sign in text.lower() for sign in ("undefined symbol", "symbol 'r", "symbol not found")):
        return "misfit"
    if isinstance(error, (ModuleNotFoundError, AttributeError)) or "cannot import name" in text:
        return "half replaced"
    return "cannot start R"


def has_pip() -> bool:
    return find_spec("pip") is not None


def pip_steps(problem: Problem) -> list[list[str]]:
    """The arguments of each pip command. Any old rpy2 goes first, or the two would be mixed."""
    fitting = [FOR_OLDER_R] if r_version() < (4, 5) else ["--upgrade", "rpy2"]
    removal = [] if problem == "absent" else [["uninstall", "-y", *DISTRIBUTIONS]]
    return [*removal, ["install", *fitting]]


def as_typed(step: list[str]) -> str:
    """A step as the user would type it. An environment with no pip is taken to be uv's."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    if has_pip():
        return join([sys.executable, "-m", "pip", *step])
    return join(["uv", "pip", *(word for word in step if word != "-y"), "--python", sys.executable])


def explain_import_failure(error: BaseException) -> str:
    text, problem = " ".join(str(error).split()), classify(error)
    if problem == "cannot start R":
        return (
            f"rpy2 could not start R ({text}). Check that R_HOME names R's folder, that R was "
            "built as a shared library, and that Python and R are built for the same processor."
        )
    if problem == "absent":
        return (
            "rpy2 is not installed. Run `cipsdid setup-r`, which installs the version that fits "
            'your R; with R 4.5 or later, `pip install "cipsdid-sl[r]"` does too.'
        )
    cause = "This rpy2 does not fit this R"
    if problem == "half replaced":
        cause = "rpy2 is half replaced: its files are incomplete, or a mix of two versions"
    return (
        f"{cause} ({text}). Run `cipsdid setup-r`. By hand, first `pip uninstall -y "
        f"{' '.join(DISTRIBUTIONS)}`, and then `pip install {FOR_OLDER_R}` with an R older than "
        "4.5, or `pip install rpy2` with a newer one."
    )
