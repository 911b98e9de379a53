"""One function for each command."""

import inspect
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cipsdid_sl as cd

from ..designs import ENTRY_POINTS
from ..entry_point import EntryPoint
from ..errors import InputError, count, option
from ..files import check_writable
from ..learners.r import RLearner
from ..options import options_of
from ..report import folder, text
from ..results.base import Reported
from ..results.table import format_of, make_table
from ..settings import GRIDS, Estimand
from .data_file import input_files, read_file
from .doctor import doctor, setup_r  # noqa: F401
from .export import check_export, export
from .running import tell
from .stacks import chosen_stack
from .truth import truth_table

__all__ = ["analyse", "demo", "doctor", "report", "setup_r", "table"]


def _keywords(arguments: Namespace, function: Callable[..., Any]) -> dict[str, Any]:
    """Return the options that were given, as keywords of an entry point."""
    known = inspect.signature(function).parameters
    given = {k: v for k, v in vars(arguments).items() if k in known and v is not None}
    if arguments.out is not None:
        check_writable(arguments.out)
        given.setdefault("checkpoint", arguments.out / "fits")
    return given


def _deliver(
    subject: Reported,
    arguments: Namespace,
    keep: Sequence[Path] = (),
    extra: str = "",
    **others: Any,
) -> None:
    """`others` are further files, and `keep` those of an earlier run that must stay."""
    out, inputs = arguments.out, input_files(arguments)
    try:
        if out is not None:
            outputs = folder.files(subject._report())
            folder.check_spared(out, [*outputs, *others], inputs)
            folder.replace_outputs(out, outputs, others, [*keep, *inputs])
    finally:  # the numbers are shown even if they cannot be written
        print(text.sections(str(subject), extra))
    if subject.warnings and not sys.stdout.isatty():  # the summary may be going to a file
        tell(f"warning: the summary has {count(len(subject.warnings), 'thing')} to worry about.")
    if out is not None:
        tell(f"Results are in {out}; start with report.html.")


def _learners(entry: EntryPoint, arguments: Namespace) -> Any:
    if not entry.several_stacks:
        return chosen_stack(arguments.learners or "r", arguments)
    names = arguments.learners or ["r", "native", "glm"]
    if len(names) == 1 and "SL." not in names[0]:
        names = names[0].split(",")
    return [chosen_stack(name, arguments) for name in names]


def analyse(entry: EntryPoint, arguments: Namespace) -> int:
    function = getattr(cd, entry.function)
    keywords = _keywords(arguments, cd.estimate if entry.several_stacks else function)
    keywords["learners"] = _learners(entry, arguments)
    if arguments.out is not None:
        folder.check_spared(
            arguments.out, entry.result_class()._report_type.files, input_files(arguments)
        )
    check_export(arguments, keywords)
    result = function(read_file(arguments, entry.columns), **keywords)
    _deliver(result, arguments)
    export(result, arguments)
    return 0


def report(arguments: Namespace) -> None:
    saved = arguments.saved
    if arguments.out is not None:
        check_writable(arguments.out)
    check_export(arguments)
    result = cd.load(saved)
    names = [*GRIDS, *options_of(Estimand)]
    asked = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if asked and not isinstance(result, cd.Result):
        command = next(own.command for own in ENTRY_POINTS if own.result_class() is type(result))
        raise InputError(
            f"{option(next(iter(asked)))} needs the fitted models, which this kind of result does "
            "not save.",
            f"Run `cipsdid {command}` again with it; the same --out reuses every fit.",
        )
    result = result.evaluate(**asked) if asked else result
    export(result, arguments)
    _deliver(result, arguments, keep=list(saved.parent.glob("*.cipsdid")))


def table(arguments: Namespace) -> None:
    names = arguments.names or ()
    if names and len(names) != len(arguments.saved):
        raise InputError(
            f"--names has {count(len(names), 'name')} for {count(len(arguments.saved), 'result')}.",
            "Give one for each.",
        )
    for path in arguments.out:
        format_of(path)
    results = list(zip(names or [None] * len(arguments.saved), map(cd.load, arguments.saved)))
    made = make_table(results, vars(arguments))
    if arguments.out:
        made.save(*arguments.out)
    print(made)


def demo(arguments: Namespace) -> None:
    name = arguments.learners or "r"
    if arguments.learners is None and arguments.scheduler is None:
        try:
            RLearner.from_settings(cd.RSuperLearner()).check()
        except InputError as error:
            tell("The R stack cannot run here, so the demo runs without R, on the native stack.")
            tell(f"The cause: {error}")
            name = "native"
    sample = cd.synthetic.pension()
    keywords = {
        **_keywords(arguments, cd.estimate),
        **sample.columns,
        "learners": chosen_stack(name, arguments),
    }
    check_export(arguments, keywords)
    result = cd.estimate(sample.frame, **keywords)

    table = text.table(truth_table(result.tidy(), sample))
    _deliver(result, arguments, (), table, **{"synthetic_sample.csv": sample.frame})
    export(result, arguments)
