"""The command's flags, and the combinations of them that make no sense."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from cipsdid_sl import toolkit

from .rules import BY_YEARS, ENROLLED_SHARE, LAST_EARLY_YEAR, ROLLOUTS, Rules


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _add_data(add: Any) -> None:
    add("--wave-2011", type=_path, metavar="DIR", help="the folder of the 2011 files")
    add("--wave-2013", type=_path, metavar="DIR", help="the folder of the 2013 files")
    add("--county-table", type=_path, metavar="FILE", help="county, rollout_year, low_income")
    add("--analysis-file", type=_path, metavar="FILE", help="a ready-made sample, for the waves")
    add("--synthetic", action="store_true", help="make synthetic raw files, and analyse those")
    add("--name", action="append", default=[], metavar="KEY=NAME", help="rename a file or variable")


def _add_rules(add: Any) -> None:
    add("--sample-only", action="store_true", help="compare every reading of these; fit nothing")
    add("--rollout", choices=ROLLOUTS, help="what marks an early county (default any-village)")
    add(
        "--earliest-year",
        type=int,
        metavar="YEAR",
        help="that counts as the scheme's (default 2009)",
    )
    add("--unknown-early", action="store_true", help="take an unknown roll-out as early")
    add("--enrolled-share", type=float, metavar="S", help="for that rule (default 0.1)")
    add("--age-wave", type=int, choices=(2011, 2013), help="when age 60 is judged (default 2011)")
    add("--corrected-births", action="store_true", help="use birth dates as corrected in 2013")
    add("--completed-years", action="store_true", help="count age in whole years at interview")
    add("--unified-hukou", action="store_true", help="count unified hukou as rural")
    add("--drop-living-apart", action="store_true", help="drop those apart from their spouse")
    add("--drop-early-recipients", action="store_true", help="drop households with a 2011 pension")
    add("--other-pensions", action="store_true", help="count rural and residents' pensions too")
    add("--old-age-allowance", action="store_true", help="count that allowance as a pension too")


def _add_analysis(add: Any) -> None:
    add("--learners", default="r", help="default: the paper's eight R learners")
    add("--repeats", type=int, default=3, metavar="N", help="splits in that check (default 3)")
    quicker = "in the robustness checks; short is quicker (default full)"
    add("--stacking", choices=("full", "short"), help=quicker)
    add("--no-robustness", dest="robustness", action="store_false", help="the paper's run only")


def _problem(arguments: Namespace, rules: Rules) -> str | None:
    waves = [arguments.wave_2011, arguments.wave_2013]
    sources = all(waves) + arguments.synthetic + bool(arguments.analysis_file)
    if any(waves) != all(waves) or sources != 1:
        return "give both --wave-2011 and --wave-2013, or --analysis-file, or --synthetic"
    if arguments.out is None and not arguments.sample_only:
        return "give --out DIR for the results, or --sample-only"
    if arguments.analysis_file and (
        arguments.county_table or arguments.sample_only or rules.flags()
    ):
        return "--county-table, --sample-only and the sample rules need raw files, not a sample"
    if arguments.county_table and (arguments.rollout or arguments.unknown_early):
        flag = "--rollout" if arguments.rollout else "--unknown-early"
        return f"{flag} chooses a proxy for --county-table: give one or the other"
    if arguments.stacking and not arguments.robustness:
        return "--stacking is for the robustness checks alone: leave it or --no-robustness out"
    if arguments.enrolled_share is not None and rules.rollout != ENROLLED_SHARE:
        return f"--enrolled-share needs --rollout {ENROLLED_SHARE}"
    if (
        arguments.earliest_year is not None or rules.unknown_early
    ) and rules.rollout not in BY_YEARS:
        flag = "--unknown-early" if rules.unknown_early else "--earliest-year"
        return f"{flag} has no part in --rollout {rules.rollout}: leave it out"
    if not 0 < rules.enrolled_share <= 1:
        return f"--enrolled-share is {rules.enrolled_share:g}: give a share above 0, up to 1"
    if not 1900 <= rules.earliest_year <= LAST_EARLY_YEAR:
        return f"--earliest-year is {rules.earliest_year}: give a year from 1900 to 2010"
    if arguments.repeats < 2:
        return f"--repeats is {arguments.repeats}: give 2 or more"
    return None


def parse(argv: Sequence[str] | None) -> tuple[Namespace, Rules]:
    parser = toolkit.Parser(
        prog="python -m applications.charls", description="The paper's pension analysis."
    )
    _add_data(parser.add_argument_group("data").add_argument)
    _add_rules(parser.add_argument_group("sample rules").add_argument)
    _add_analysis(parser.add_argument_group("analysis").add_argument)
    toolkit.add_running_options(parser)
    arguments = parser.parse_args(argv)
    given = {field.name: getattr(arguments, field.name) for field in fields(Rules)}
    rules = Rules(**{name: value for name, value in given.items() if value is not None})
    problem = _problem(arguments, rules)
    if problem:
        parser.error(problem)
    return arguments, rules
