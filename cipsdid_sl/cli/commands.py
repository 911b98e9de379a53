"""One function for each command."""

import inspect
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cipsdid_sl as cd

from ..errors import InputError, count, option
from ..estimator.policies import PARAMETER
from ..files import check_writable
from ..findings.curves import shown_points
from ..learners.r import RLearner
from ..options import options_of
from ..report import result_tables, text
from ..report.folder import replace_outputs
from ..results.reported import Reported, files_of
from ..results.table import format_of, make_table
from ..settings import GRIDS, Estimand
from .data_file import read_file
from .doctor import doctor, setup_r  # noqa: F401
from .export import check_export, export
from .running import tell
from .stacks import chosen_stack

__all__ = "compare demo doctor estimate event_study exposure report setup_r table".split()


def _keywords(arguments: Namespace, entry: Callable[..., Any] = cd.estimate) -> dict[str, Any]:
    """The options that were given, as keywords of an entry point."""
    known = inspect.signature(entry).parameters
    given = {k: v for k, v in vars(arguments).items() if k in known and v is not None}
    if arguments.out is not None:
        check_writable(arguments.out)
        given.setdefault("checkpoint", arguments.out / "fits")
    return given


def _deliver(
    subject: Reported, out: Path | None, keep: Sequence[Path] = (), extra: str = "", **others: Any
) -> None:
    """`others` are further files, and `keep` those of an earlier run that must stay."""
    try:
        if out is not None:
            replace_outputs(out, files_of(subject), others, keep)
    finally:  # the numbers are shown even if they cannot be written
        print(text.sections(str(subject), extra))
    if subject.warnings and not sys.stdout.isatty():  # the summary may be going to a file
        tell(f"warning: the summary has {count(len(subject.warnings), 'thing')} to worry about.")
    if out is not None:
        tell(f"Results are in {out}; start with report.html.")


def estimate(arguments: Namespace) -> None:
    keywords = {
        **_keywords(arguments),
        "learners": chosen_stack(arguments.learners or "r", arguments),
    }
    check_export(arguments, keywords)
    result = cd.estimate(read_file(arguments), **keywords)
    _deliver(result, arguments.out)
    export(result, arguments)


def compare(arguments: Namespace) -> None:
    names = arguments.learners or ["r", "native", "glm"]
    if len(names) == 1 and "SL." not in names[0]:
        names = names[0].split(",")
    keywords = {
        **_keywords(arguments),
        "learners": [chosen_stack(name, arguments) for name in names],
    }
    _deliver(cd.compare(read_file(arguments), **keywords), arguments.out)


def event_study(arguments: Namespace) -> None:
    learners = chosen_stack(arguments.learners or "r", arguments)
    keywords = {**_keywords(arguments, cd.event_study), "learners": learners}
    _deliver(cd.event_study(read_file(arguments), **keywords), arguments.out)


def exposure(arguments: Namespace) -> None:
    learners = chosen_stack(arguments.learners or "r", arguments)
    keywords = {**_keywords(arguments, cd.exposure_effects), "learners": learners}
    _deliver(cd.exposure_effects(read_file(arguments), **keywords), arguments.out)


def report(arguments: Namespace) -> None:
    saved = arguments.saved
    if arguments.out is not None:
        check_writable(arguments.out)
    check_export(arguments)
    result = cd.load(saved)
    names = [*GRIDS, *options_of(Estimand)]
    asked = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if asked and not isinstance(result, cd.Result):
        command = "event-study" if isinstance(result, cd.EventStudy) else "exposure"
        raise InputError(
            f"{option(next(iter(asked)))} needs the fitted models, which this kind of result does "
            f"not save. Run `cipsdid {command}` again with it; the same --out reuses every fit."
        )
    result = result.evaluate(**asked) if asked else result
    export(result, arguments)
    _deliver(result, arguments.out, keep=list(saved.parent.glob("*.cipsdid")))


def table(arguments: Namespace) -> None:
    names = arguments.names or ()
    if names and len(names) != len(arguments.saved):
        raise InputError(
            f"--names has {count(len(names), 'name')} for {count(len(arguments.saved), 'result')}. "
            "Give one for each."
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
    keywords = {**_keywords(arguments), **sample.columns, "learners": chosen_stack(name, arguments)}
    check_export(arguments, keywords)
    result = cd.estimate(sample.frame, **keywords)

    estimates = result.tidy()
    grids = {name: part.unique() for name, part in estimates.groupby("policy")["parameter"]}
    shown = {PARAMETER[name]: grid[shown_points(name, grid)] for name, grid in grids.items()}
    table = text.table(result_tables.truth_table(estimates, sample.truth(**shown)))
    _deliver(result, arguments.out, (), table, **{"synthetic_sample.csv": sample.frame})
    export(result, arguments)
