"""The command line's options. Each carries the name of the keyword that it sets."""

import argparse
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..effects import EFFECTS
from ..options import Option, options_of
from ..settings import (
    ALL_PERIODS,
    COLUMNS,
    GRIDS,
    NOT_BY_EXPOSURE,
    OTHERS,
    TWO_PERIODS_ONLY,
    Estimand,
    Events,
    Exposures,
    Settings,
)
from ..version import __version__
from .data_file import add_file_options
from .running import Parser, add_out, add_workers
from .stacks import add_stack_options

DEFAULTS = {
    item.name: item.default for kind in (Settings, Estimand, Events) for item in fields(kind)
}
COMMON = "cluster unit treatment first_treated pre post outcome time covariates".split()
_TWO_PERIODS = (
    "survey.dta --cluster household --unit member \\\n      --treatment pension --pre work_2011 "
    "--post work_2013 \\\n      --covariates age female"
)
EXAMPLES = {
    "estimate": f"{_TWO_PERIODS} --out results",
    "compare": f"{_TWO_PERIODS} --learners r native glm",
    "event-study": "panel.csv --cluster household --unit member \\\n      --time year --outcome "
    "income --first-treated start --out results",
    "exposure": "towns.csv --treatment grant --pre sales_0 --post sales_1 \\\n      --coordinates "
    "lat lon --rings-km 10 20 --out results",
    "table": 'results/work results/hours --names "Farm work" Hours \\\n      --adjust holm --out '
    "table.tex table.docx",
    "report": "results --delta 0.25 1 4 --out wider",
    "demo": "--learners glm --out results",
}
IDENTIFIERS = ("cluster", "unit", "se_cluster")


def _add(
    parser: argparse.ArgumentParser,
    heading: str,
    declared: Mapping[str, Option],
    without: Collection[str] = (),
    required: Collection[str] = (),
    defaults: Mapping[str, Any] = DEFAULTS,
) -> Any:
    """An option that is not given is None, which leaves the library's own default."""
    group = parser.add_argument_group(heading)
    for name, each in declared.items():
        if name in without:
            continue
        default = defaults.get(name)
        shown = " ".join(default) if isinstance(default, tuple) else default
        form: dict[str, Any] = {"help": each.help + f" (default {shown})" * bool(default)}
        if each.words == 0:
            form.update(action="store_true", default=None)
        else:
            form.update(type=each.parse, nargs=each.words, metavar=each.metavar)
            form.update(choices=each.choices or None, required=name in required)
            form.update(action="extend" if each.words == "*" else "store")
            form.update(const="yes" if each.words == "?" else None)
        group.add_argument(f"--{name.replace('_', '-')}", **form)
    return group


def _add_estimand(
    parser: argparse.ArgumentParser, grid: str, without: Collection[str] = ()
) -> None:
    _add(parser, f"policies (default: {grid})", GRIDS)
    _add(parser, "effects", options_of(Estimand), without)


def _add_learners(add: Any, several: bool) -> None:
    stacks = "r, native, glm, or R wrappers such as SL.glm,SL.ranger"
    if several:
        add("--learners", nargs="+", metavar="STACK", help=f"two or more of {stacks}")
    else:
        add("--learners", metavar="STACK", help=f"{stacks} (default r)")


def _add_method(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    add_stack_options(parser.add_argument_group("learners").add_argument)
    declared = {**options_of(Settings), "checkpoint": OTHERS["checkpoint"]}
    _add(parser, "method", declared, ("seed", *without))  # the seed is among the running options
    add_workers(parser.add_argument_group("running").add_argument)


def _add_data(
    parser: argparse.ArgumentParser,
    without: Collection[str],
    required: Collection[str],
    several: bool = False,
    **common: Option,
) -> None:
    """The common options come first, with those in `common` among them."""
    columns = {**COLUMNS, "title": OTHERS["title"]}
    usual = {name: columns.pop(name) for name in COMMON} | common
    add = _add(parser, "common options", usual, without, required).add_argument
    add("file", nargs="?", type=Path, help="CSV, Excel, Stata, R, SPSS, SAS or Parquet")
    _add_learners(add, several)
    add_out(add)
    _add(parser, "more about the columns", columns, without, required)
    add_file_options(parser)


def _add_table(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("saved", nargs="+", type=Path, help="saved results, or the folders that hold them")
    add("--names", nargs="+", metavar="NAME", help="of the columns (default: their outcomes)")
    formats = "write these; each ends in .tex, .docx, .xlsx, .md or .html"
    add("--out", nargs="+", action="extend", default=[], type=Path, metavar="FILE", help=formats)
    add("--adjust", choices=("holm", "bh"), help="add p-values, adjusted across the columns")
    add("--effects", nargs="+", metavar="NAME", help=f"among {', '.join(EFFECTS)}")
    add("--stars", action="store_true", help="mark p-values under 0.1, 0.05 and 0.01")
    add("--title", metavar="TEXT", help="the caption")
    add("--label", metavar="TEXT", help="by which LaTeX refers to the table")


def make_parser() -> Parser:
    parser = Parser(
        prog="cipsdid",
        description="Direct and spillover effects in difference-in-differences.\n\n"
        f"example:\n  cipsdid demo\n  cipsdid estimate {EXAMPLES['estimate']}",
        epilog="Each command has its own --help.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"cipsdid-sl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, takes: str = "") -> Parser:
        example = f"\n\nexample:\n  cipsdid {name} {EXAMPLES[name]}" if name in EXAMPLES else ""
        return commands.add_parser(
            name,
            help=text,
            usage=" ".join(filter(None, ["cipsdid", name, takes, "[options]"])),
            description=f"{text[0].upper()}{text[1:]}.{example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    usual_grid = "41 deltas from 0.5 to 2"
    estimate = command("estimate", "estimate direct and spillover effects from two periods", "FILE")
    compare = command("compare", "run several stacks of learners on the same folds", "FILE")
    for each in (estimate, compare):
        _add_data(each, ["first_treated"], ("cluster", "treatment"), several=each is compare)
        _add_estimand(each, usual_grid)
        _add_method(each)
    events = command("event-study", "estimate effects by event time, from many periods", "FILE")
    _add_data(events, [*TWO_PERIODS_ONLY, "periods"], ("cluster", "unit", "time", "outcome"))
    _add(events, "cohorts and periods", {"periods": ALL_PERIODS, **options_of(Events)})
    _add_estimand(events, "delta = 1", TWO_PERIODS_ONLY)
    _add_method(events, TWO_PERIODS_ONLY)
    exposure = command(
        "exposure", "estimate spillovers by arm, by distance or in a network", "FILE"
    )
    sources: dict[str, Any] = options_of(Exposures)
    _add_data(exposure, NOT_BY_EXPOSURE, ("treatment",), **sources)
    by_units = {"average": "units", "effects": tuple(EFFECTS)}
    _add(exposure, "effects", options_of(Estimand), NOT_BY_EXPOSURE, defaults=by_units)
    _add_method(exposure, NOT_BY_EXPOSURE)
    _add_table(command("table", "put saved results side by side, for a paper", "SAVED..."))
    report = command("report", "print a saved result, and write its report", "SAVED")
    report.add_argument("saved", type=Path, help="a saved result, or the folder that holds it")
    report.add_argument("--out", type=Path, metavar="DIR", help="write the report and tables here")
    _add_estimand(report, "those saved")
    demo = command("demo", "analyse a synthetic sample whose true effects are known")
    common = demo.add_argument_group("common options").add_argument
    _add_learners(common, several=False)
    add_out(common)
    _add(demo, f"policies (default: {usual_grid})", GRIDS)
    _add_method(demo)
    for each in (estimate, report, demo):
        text = "write a plain R script and its unit-level data here (for --preset paper)"
        each.add_argument_group("R").add_argument("--to-r", type=Path, metavar="DIR", help=text)
    command("doctor", "check Python, R and the learners, and say what is missing")
    command("setup-r", "install what the eight R learners need")
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = make_parser()
    arguments = parser.parse_args(argv)
    if getattr(arguments, "file", True) is None:
        # An identifier takes several names, and so also takes a file that follows it.
        names = [*IDENTIFIERS, *["periods"] * (arguments.command == "event-study")]
        lists = [each for name in names if len(each := getattr(arguments, name) or []) > 1]
        if not lists:
            parser.exit(2, f"error: name a data file. See `cipsdid {arguments.command} --help`.\n")
        holder = max(lists, key=lambda names: Path(names[-1]).expanduser().exists())
        arguments.file = Path(holder.pop())
    if len(getattr(arguments, "horizons", None) or ()) == 1:
        (arguments.horizons,) = arguments.horizons  # a number, as in Python, and no list
    return arguments
