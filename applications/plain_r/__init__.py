"""The paper's analysis as one R script, and the command that runs it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

SCRIPT = Path(__file__).with_name("analysis.R")


def as_options(keywords: Mapping[str, Any]) -> list[str]:
    """Keywords of `estimate` as command-line options."""
    words = []
    for name, value in keywords.items():
        values = value if isinstance(value, (list, tuple)) else [value]
        words += [f"--{name.replace('_', '-')}", *map(str, values)]
    return words


def command(data: Path, run: Path, out: Path, **keywords: Any) -> list[str]:
    """Repeat the run in the folder `run` on the file `data`, and write the estimates to `out`."""
    return ["Rscript", str(SCRIPT), *as_options({"data": data, "run": run, "out": out, **keywords})]
