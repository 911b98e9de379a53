"""One function for each command."""

from argparse import Namespace
from typing import Any

import cipsdid_sl as cd

from ..analysis.series import shown_points
from ..designs import ENTRY_POINTS
from ..entry_point import EntryPoint
from ..errors import InputError, count, option
from ..estimator.policies import PARAMETER
from ..files import check_writable
from ..learners.r import RLearner
from ..options import options_of
from ..report import folder, formats, text
from ..report.parts import Table
from ..results.table import format_of, make_table
from ..settings import GRIDS, Estimand
from .doctor import doctor, setup_r
from .inputs import chosen_learners, chosen_stack, given_keywords, read_file
from .outputs import check_export, deliver, export, input_files
from .running import tell

__all__ = ["analyse", "demo", "doctor", "report", "setup_r", "table"]


def analyse(entry: EntryPoint, arguments: Namespace) -> int:
    function = getattr(cd, entry.function)
    keywords = given_keywords(arguments, cd.estimate if entry.several_stacks else function)
    keywords["learners"] = chosen_learners(entry, arguments)
    if arguments.out is not None:
        outputs = entry.result_class()._report_type.files
        folder.check_spared(arguments.out, outputs, input_files(arguments))
    check_export(arguments, keywords)
    result = function(read_file(arguments, entry), **keywords)
    deliver(result, arguments)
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
    deliver(result, arguments, keep=list(saved.parent.glob("*.cipsdid")))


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
    keywords = given_keywords(arguments, cd.estimate) | sample.columns
    keywords["learners"] = chosen_stack(name, arguments)
    check_export(arguments, keywords)
    result = cd.estimate(sample.frame, **keywords)
    table = text.table(_truth_table(result.tidy(), sample))
    deliver(result, arguments, (), table, **{"synthetic_sample.csv": sample.frame})
    export(result, arguments)


def _truth_table(estimates: Any, sample: Any) -> Table:
    """Set a synthetic sample's true effects beside a tidy table of their estimates."""
    grids = estimates.groupby("policy")["parameter"].unique()
    shown = {PARAMETER[policy]: grid[shown_points(policy, grid)] for policy, grid in grids.items()}
    both = estimates.merge(sample.truth(**shown)).sort_values(["policy", "effect", "parameter"])
    rows = []
    for row in both.itertuples():
        values = row.truth, row.estimate, row.std_error
        numbers = [formats.number(value, row.std_error) for value in values]
        covers = formats.cell(row.conf_low <= row.truth <= row.conf_high)
        rows.append(
            [row.effect, f"{PARAMETER[row.policy]} = {row.parameter:.3g}", *numbers, covers]
        )
    header = ["effect", "policy", "truth", "estimate", "SE", "interval covers it"]
    return Table("The true effects of this synthetic sample", header, rows)
