"""The command line's options. Each carries the name of the keyword that it sets."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..designs import ENTRY_POINTS, ESTIMATE
from ..effects import EFFECTS
from ..entry_point import EntryPoint
from ..options import Option, options_of
from ..settings import COLUMNS, GRIDS, OTHERS, Estimand, Settings
from ..version import __version__
from .running import Parser, add_out, add_workers

DEFAULTS = vars(Settings()) | vars(Estimand())
ANALYSES = {entry.command: entry for entry in ENTRY_POINTS}
COMMON = "cluster unit treatment first_treated pre post outcome time covariates".split()
EXAMPLES = {
    **{command: entry.example for command, entry in ANALYSES.items()},
    "table": 'results/work results/hours --names "Farm work" Hours \\\n      --adjust holm --out '
    "table.tex table.docx",
    "report": "results --delta 0.25 1 4 --out wider",
    "demo": "--learners glm --out results",
}
IDENTIFIERS = ("cluster", "unit", "se_cluster")


def _add(parser: Parser, heading: str, declared: Mapping[str, Option], entry: EntryPoint) -> Any:
    """Add a group of options. One that is not given is None, which leaves the library's default."""
    group = parser.add_argument_group(heading)
    for name, option in declared.items():
        if name in entry.lacks:
            continue
        default = entry.defaults.get(name, DEFAULTS.get(name))
        shown = " ".join(default) if isinstance(default, tuple) else default
        text = f"{option.help} (default {shown})" if default else option.help
        form: dict[str, Any] = {"action": "store_true", "default": None}
        if option.words != 0:
            form = {"type": option.parse, "nargs": option.words, "metavar": option.metavar}
            form.update(choices=option.choices or None, required=name in entry.required)
            form.update(action="extend" if option.words == "*" else "store")
            form.update(const="yes" if option.words == "?" else None)
        group.add_argument(f"--{name.replace('_', '-')}", help=text, **form)
    return group


def _add_learners(add: Any, several: bool) -> None:
    stacks = "r, native, glm, or R wrappers such as SL.glm,SL.ranger"
    if several:
        add("--learners", nargs="+", metavar="STACK", help=f"two or more of {stacks}")
    else:
        add("--learners", metavar="STACK", help=f"{stacks} (default r)")


def _add_reading(parser: Parser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--encoding", metavar="NAME", help="default: detected")
    add("--decimal", metavar="MARK", help="'.' or ',' (default: detected)")
    add("--sheet", metavar="NAME", help="a sheet, or a table in an R workspace or a zip")
    add("--no-value-labels", dest="value_labels", action="store_false", help="keep plain codes")


def _add_method(parser: Parser, entry: EntryPoint) -> None:
    """Add the options that say how to fit, and last any that write the analysis out for R."""
    add = parser.add_argument_group("learners").add_argument
    add("--source", type=Path, metavar="FILE", help="an R file of your own wrappers or screeners")
    add("--inner-folds", type=int, metavar="N", help="for the ensemble's weights (default 5)")
    text = "how R weights its members (default method.NNLS); two names for treatment and outcome"
    add("--method", nargs="+", metavar="NAME", help=text)
    declared = {**options_of(Settings), "checkpoint": OTHERS["checkpoint"]}
    del declared["seed"]  # it is among the running options
    _add(parser, "method", declared, entry)
    add_workers(parser.add_argument_group("running").add_argument)
    if entry.exports_to_r:
        _add_export(parser)


def _add_analysis(parser: Parser, entry: EntryPoint) -> None:
    """Add an analysis's options, with the common ones first."""
    columns = {**COLUMNS, "title": OTHERS["title"]}
    usual = {name: columns[name] for name in COMMON}
    if not entry.heading:
        usual.update(entry.options)
    add = _add(parser, "common options", usual, entry).add_argument
    add("file", nargs="?", type=Path, help="CSV, Excel, Stata, R, SPSS, SAS or Parquet")
    _add_learners(add, entry.several_stacks)
    add_out(add)
    more = {name: columns[name] for name in columns if name not in (*COMMON, *entry.options)}
    _add(parser, "more about the columns", more, entry)
    _add_reading(parser)
    if entry.heading:
        _add(parser, entry.heading, entry.options, entry)
    if entry.grid:
        _add(parser, f"policies (default: {entry.grid})", GRIDS, entry)
    _add(parser, "effects", options_of(Estimand), entry)
    _add_method(parser, entry)


def _add_export(parser: Parser) -> None:
    text = "write a plain R script and its unit-level data here (for --preset paper)"
    parser.add_argument_group("R").add_argument("--to-r", type=Path, metavar="DIR", help=text)


def _add_table(parser: Parser) -> None:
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

    for name, entry in ANALYSES.items():
        _add_analysis(command(name, entry.help, "FILE"), entry)
    _add_table(command("table", "put saved results side by side, for a paper", "SAVED..."))
    report = command("report", "print a saved result, and write its report", "SAVED")
    report.add_argument("saved", type=Path, help="a saved result, or the folder that holds it")
    report.add_argument("--out", type=Path, metavar="DIR", help="write the report and tables here")
    _add(report, "policies (default: those saved)", GRIDS, ESTIMATE)
    _add(report, "effects", options_of(Estimand), ESTIMATE)
    _add_export(report)
    demo = command("demo", "analyse a synthetic sample whose true effects are known")
    common = demo.add_argument_group("common options").add_argument
    _add_learners(common, several=False)
    add_out(common)
    _add(demo, f"policies (default: {ESTIMATE.grid})", GRIDS, ESTIMATE)
    _add_method(demo, ESTIMATE)
    command("doctor", "check Python, R and the learners, and say what is missing")
    command("setup-r", "install what the eight R learners need")
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = make_parser()
    arguments = parser.parse_args(argv)
    if getattr(arguments, "file", True) is None:
        # An option that takes several words also takes a file that follows it.
        own = ANALYSES[arguments.command].options
        names = [*IDENTIFIERS, *(k for k, v in own.items() if v.words == "+" and v.parse is str)]
        lists = [words for name in names if len(words := getattr(arguments, name) or []) > 1]
        if not lists:
            parser.exit(2, f"error: name a data file. See `cipsdid {arguments.command} --help`.\n")
        holder = max(lists, key=lambda names: Path(names[-1]).expanduser().exists())
        arguments.file = Path(holder.pop())
    if len(getattr(arguments, "horizons", None) or ()) == 1:
        (arguments.horizons,) = arguments.horizons  # a number, as in Python, and no list
    return arguments
