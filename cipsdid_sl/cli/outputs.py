"""What a command prints and writes, with the checks that refuse it before anything is fitted."""

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..designs.two_period.r_export import check_covered, check_folder
from ..designs.two_period.result import Result
from ..errors import InputError, count
from ..learners.stack import choose_learners, describe_learners
from ..report import folder, text
from ..results.base import Reported
from ..settings import Estimand, Settings
from .running import tell


def input_files(arguments: Namespace) -> list[Path]:
    """Return the user's files that the command reads, which nothing may be written over."""
    given = (value for name, value in vars(arguments).items() if name != "saved")
    paths = (value.expanduser() for value in given if isinstance(value, Path))
    return [path for path in paths if path.is_file()]


def deliver(
    result: Reported,
    arguments: Namespace,
    keep: Sequence[Path] = (),
    extra: str = "",
    **others: Any,
) -> None:
    """Print a result, and write it to --out with any `others`, sparing the files to `keep`."""
    out, inputs = arguments.out, input_files(arguments)
    try:
        if out is not None:
            outputs = folder.files(result._report())
            folder.check_spared(out, [*outputs, *others], inputs)
            folder.replace_outputs(out, outputs, others, [*keep, *inputs])
    finally:  # the numbers are shown even if they cannot be written
        print(text.sections(str(result), extra))
    if result.warnings and not sys.stdout.isatty():  # the summary may be going to a file
        tell(f"warning: the summary has {count(len(result.warnings), 'thing')} to worry about.")
    if out is not None:
        tell(f"Results are in {out}; start with report.html.")


def check_export(arguments: Namespace, keywords: Mapping[str, Any] | None = None) -> None:
    """Refuse a --to-r that would fail. `keywords` are those of an analysis yet to be fitted."""
    if getattr(arguments, "to_r", None) is None:
        return
    path = check_folder(arguments.to_r)
    if arguments.out is not None and path.resolve() == arguments.out.resolve():
        raise InputError(
            f"--to-r and --out name the same folder, '{path}', and both write folds.csv.",
            f"Give --to-r another, such as '{path / 'r'}'.",
        )
    if keywords is not None:
        chosen = asdict(Settings.from_keywords(keywords)) | asdict(Estimand().changed(keywords))
        library = describe_learners(*choose_learners(keywords["learners"]))
        check_covered({**keywords, **chosen}, library)


def export(result: Any, arguments: Namespace) -> None:
    if getattr(arguments, "to_r", None) is None:
        return
    if not isinstance(result, Result):
        raise InputError("The R script repeats `estimate` alone.", "Leave out --to-r.")
    result.to_r(arguments.to_r)
    tell(f"To repeat this in R, run analysis.R in {arguments.to_r}. It holds unit-level data.")
