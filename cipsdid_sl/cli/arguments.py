"""The command line's options. Each carries the name of the keyword that it sets."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any, Collection, Mapping, Sequence

from ..effects import EFFECTS
from ..version import __version__
from ..options import Option, options_of
from ..settings import ALL_PERIODS, COLUMNS, GRIDS, NOT_BY_EXPOSURE, OTHERS, TWO_PERIODS_ONLY
from ..settings import Estimand, Events, Exposures, Settings
from .data_file import add_file_options
from .running import Parser, add_running_options
from .stacks import add_stack_options

DEFAULTS = {
    item.name: item.default for kind in (Settings, Estimand, Events) for item in fields(kind)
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


def _add_method(
    parser: argparse.ArgumentParser, several: bool = False, without: Collection[str] = ()
) -> None:
    add = parser.add_argument_group("learners").add_argument
    stacks = "r, native, glm, or R wrappers such as SL.glm,SL.ranger"
    if several:
        add("--learners", nargs="+", metavar="STACK", help=f"two or more of {stacks}")
    else:
        add("--learners", metavar="STACK", help=f"{stacks} (default r)")
    add_stack_options(add)
    declared = {**options_of(Settings), "checkpoint": OTHERS["checkpoint"]}
    _add(parser, "method", declared, ("seed", *without))  # the seed is among the running options
    add_running_options(parser)


def _add_data(
    parser: argparse.ArgumentParser, without: Collection[str], required: Collection[str]
) -> None:
    _add(parser, "columns", {**COLUMNS, "title": OTHERS["title"]}, without, required)
    add_file_options(parser)


def make_parser() -> Parser:
    parser = Parser(
        prog="cipsdid",
        description="Direct and spillover effects in difference-in-differences.",
        epilog="Start with `cipsdid demo`. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"cipsdid-sl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> Parser:
        return commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")

    usual_grid = "41 deltas from 0.5 to 2"
    estimate = command("estimate", "estimate the effect curves from a data file")
    compare = command("compare", "run several stacks of learners on the same folds")
    for each in (estimate, compare):
        _add_data(each, ["first_treated"], required=("cluster", "treatment"))
        _add_estimand(each, usual_grid)
        _add_method(each, several=each is compare)
    events = command("event-study", "estimate effects by event time, from many periods")
    _add_data(events, [*TWO_PERIODS_ONLY, "periods"], ("cluster", "unit", "time", "outcome"))
    _add(events, "cells", {"periods": ALL_PERIODS, **options_of(Events)})
    _add_estimand(events, "delta = 1", TWO_PERIODS_ONLY)
    _add_method(events, without=TWO_PERIODS_ONLY)
    exposure = command("exposure", "estimate effects by exposure: arms, distance or a network")
    _add_data(exposure, NOT_BY_EXPOSURE, required=("treatment",))
    _add(exposure, "exposure (default: whether a cluster-mate is treated)", options_of(Exposures))
    by_units = {"average": "units", "effects": tuple(EFFECTS)}
    _add(exposure, "effects", options_of(Estimand), NOT_BY_EXPOSURE, defaults=by_units)
    _add_method(exposure, without=NOT_BY_EXPOSURE)
    report = command("report", "print a saved result, and write its report")
    report.add_argument("saved", type=Path, help="a saved result, or the folder that holds it")
    report.add_argument("--out", type=Path, metavar="DIR", help="write the report and tables here")
    _add_estimand(report, "those saved")
    demo = command("demo", "analyse a synthetic sample whose true effects are known")
    _add(demo, f"policies (default: {usual_grid})", GRIDS)
    _add_method(demo)
    for each in (estimate, report, demo):
        text = "write a plain R script and its unit-level data here (for --preset paper)"
        each.add_argument("--to-r", type=Path, metavar="DIR", help=text)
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
