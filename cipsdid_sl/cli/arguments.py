"""The command line's options. Each carries the name of the keyword that it sets."""

import argparse
from pathlib import Path

from .. import __version__
from ..choices import CHOICES
from .data_file import add_file_options
from .running import Parser, add_running_options
from .stacks import add_stack_options

SETTINGS_HELP = {
    "preset": "the paper's settings; the next five options override it one by one",
    "layout": "how peers enter the models (default auto)",
    "peer_law": "whether members' treatments are taken as independent (default auto)",
    "rare_sizes": "what to do with rare cluster sizes (default pool)",
    "zero_weights": "what an ensemble with no weight predicts (default best)",
}


def _folds(text: str) -> int | str:
    return int(text) if text.lstrip("-").isdecimal() else text


def _truncation(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _add_data(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("columns").add_argument
    add("--cluster", required=True, metavar="COL", help="members of one cluster affect each other")
    add("--treatment", required=True, metavar="COL", help="0/1, true/false or yes/no")
    add("--unit", metavar="COL", help="identifies and orders a cluster's members")
    add("--pre", metavar="COL", help="wide input: the outcome before treatment")
    add("--post", metavar="COL", help="wide input: the outcome after")
    add("--change", metavar="COL", help="the outcome's change, in place of --pre and --post")
    add("--outcome", metavar="COL", help="long input: the outcome")
    add("--time", metavar="COL", help="long input: the period")
    add("--periods", nargs=2, metavar=("BEFORE", "AFTER"), help="long input: two out of more")
    add("--covariates", nargs="*", action="extend", metavar="COL", help="from before treatment")
    add("--categorical", nargs="+", metavar="COL")
    add("--missing-values", nargs="+", metavar="VALUE")
    add("--treated-value", metavar="VALUE", help="which value means treated, in another coding")
    add("--event-value", metavar="VALUE", help="which value of a binary outcome counts as 1")
    add("--placebo", metavar="COL", help="an earlier outcome (in long input, an earlier period)")
    add("--se-cluster", metavar="COL", help="a coarser level for folds and standard errors")
    add("--missing", choices=CHOICES["missing"], help="default drop-cluster")
    add("--title", metavar="TEXT", help="shown on every output")
    add_file_options(parser)


def _add_grid(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("policies (default: 41 deltas from 0.5 to 2)").add_argument
    add("--delta", nargs="+", type=float, metavar="D", help="CIPS odds multipliers")
    add("--alpha", nargs="+", type=float, metavar="A", help="type-B treatment probabilities")


def _add_method(parser: argparse.ArgumentParser, several: bool = False) -> None:
    _add_grid(parser)
    add = parser.add_argument_group("method").add_argument
    stacks = "r, native, glm, or R wrappers such as SL.glm,SL.ranger"
    if several:
        add("--learners", nargs="+", metavar="STACK", help=f"two or more of {stacks}")
    else:
        add("--learners", metavar="STACK", help=f"{stacks} (default r)")
    add_stack_options(add)
    for name, text in SETTINGS_HELP.items():
        add(f"--{name.replace('_', '-')}", choices=CHOICES[name], help=text)
    add("--truncation", type=_truncation, metavar="RULE", help="paper, default, or a floor")
    add("--folds", type=_folds, metavar="N|COL", help="outer folds (default 5)")
    add("--repeats", type=int, metavar="N", help="random splits to average (default 1)")
    add("--level", type=float, help="of intervals and bands (default 0.95)")
    add("--checkpoint", type=Path, metavar="DIR", help="keep finished fits here (default OUT/fits)")
    add_running_options(parser)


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

    estimate = command("estimate", "estimate the effect curves from a data file")
    _add_data(estimate)
    _add_method(estimate)
    compare = command("compare", "run several stacks of learners on the same folds")
    _add_data(compare)
    _add_method(compare, several=True)
    report = command("report", "print a saved result, and write its report")
    report.add_argument("saved", type=Path, help="a saved result, or the folder that holds it")
    report.add_argument("--out", type=Path, metavar="DIR", help="write the report and tables here")
    _add_grid(report)
    _add_method(command("demo", "analyse a synthetic sample whose true effects are known"))
    command("doctor", "check Python, R and the learners, and say what is missing")
    command("setup-r", "install the R packages of the eight learners")
    return parser
