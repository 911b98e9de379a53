"""Importing `r_bridge`, a name that another package, or a user's own file, may have taken."""

from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .errors import InputError

REINSTALL = "`pip install --force-reinstall --no-deps` on cipsdid-sl"


@lru_cache(maxsize=1)
def bridge() -> Any:
    """Import and return our `r_bridge`, without running a user's file of that name."""
    spec = find_spec("r_bridge")
    if spec is None or spec.origin is None:
        raise InputError("The r_bridge folder of cipsdid-sl is missing.", f"Run {REINSTALL}.")
    if Path(spec.origin).with_name("R").joinpath("superlearner.R").is_file():
        module = import_module("r_bridge")
        if hasattr(module, "Library"):  # else another package has overwritten some of our files
            return module
    raise InputError(
        f"R cannot be reached: {spec.origin} has taken the name r_bridge, which cipsdid-sl uses.",
        "If that file is yours, rename it.",
        "If it belongs to the package r-bridge, run `pip uninstall r-bridge`, and then "
        f"{REINSTALL}.",
    )
