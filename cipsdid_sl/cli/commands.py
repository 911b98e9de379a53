"""One function for each command."""

import inspect
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any, Callable

import cipsdid_sl as cd

from ..errors import InputError
from ..files import check_writable
from ..learners.r import RLearner
from ..report import content, folder, text
from .data_file import read_file
from .doctor import doctor, setup_r
from .running import tell
from .stacks import chosen_stack

__all__ = ["compare", "demo", "doctor", "estimate", "report", "setup_r"]


def _keywords(arguments: Namespace) -> dict[str, Any]:
    """The options that were given, as keywords of `estimate`."""
    known = inspect.signature(cd.estimate).parameters
    given = {k: v for k, v in vars(arguments).items() if k in known and v is not None}
    if arguments.out is not None:
        check_writable(arguments.out)
        given.setdefault("checkpoint", arguments.out / "fits")
    return given


def _deliver(
    subject: Any, out: Path | None, files: Callable[[Any], folder.Contents], extra: str = ""
) -> None:
    try:
        if out is not None:
            folder.write_folder(out, files(subject))
    finally:  # the numbers are shown even if they cannot be written
        print(text.sections(str(subject), extra))
    if not sys.stdout.isatty():  # on a terminal, the summary has just shown them
        for warning in subject.warnings:
            tell(f"warning: {text.printable(warning)}")
    if out is not None:
        tell(f"Results are in {out}; start with report.html.")


def estimate(arguments: Namespace) -> None:
    keywords = {**_keywords(arguments), "learners": chosen_stack(arguments.learners or "r", arguments)}
    _deliver(cd.estimate(read_file(arguments), **keywords), arguments.out, folder.result_files)


def compare(arguments: Namespace) -> None:
    names = arguments.learners or ["r", "native", "glm"]
    if len(names) == 1 and "SL." not in names[0]:
        names = names[0].split(",")
    keywords = {**_keywords(arguments), "learners": [chosen_stack(name, arguments) for name in names]}
    _deliver(cd.compare(read_file(arguments), **keywords), arguments.out, folder.comparison_files)


def report(arguments: Namespace) -> None:
    saved = arguments.saved
    if arguments.out is not None:
        check_writable(arguments.out)
    result = cd.load(saved / "result.cipsdid" if saved.is_dir() else saved)
    if arguments.delta or arguments.alpha:
        result = result.evaluate(arguments.delta, arguments.alpha)
    _deliver(result, arguments.out, folder.result_files)


def demo(arguments: Namespace) -> None:
    name = arguments.learners or "r"
    if arguments.learners is None and arguments.scheduler is None:
        try:
            RLearner.of(cd.RSuperLearner()).check()
        except InputError as error:
            tell("The R stack cannot run here, so the demo runs without R, on the native stack.")
            tell(f"The cause: {error}")
            name = "native"
    sample = cd.synthetic.pension()
    keywords = {**_keywords(arguments), **sample.columns, "learners": chosen_stack(name, arguments)}
    result = cd.estimate(sample.frame, **keywords)

    def files(result: Any) -> folder.Contents:
        return {**folder.result_files(result), "synthetic_sample.csv": sample.frame}

    _deliver(result, arguments.out, files, text.table(content.truth_table(result, sample)))
