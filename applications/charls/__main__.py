"""python -m applications.charls --wave-2011 DIR --wave-2013 DIR --out DIR"""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any, Sequence

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl.cli.running import Parser, add_running_options, guarded, tell
from cipsdid_sl.files import check_writable
from cipsdid_sl.report import content, folder, text
from cipsdid_sl.settings import whole_number

from . import analysis, counties, generator
from .names import with_overrides
from .published import beside_published, couples
from .sample import AnalysisSample, Rules, from_analysis_file, select
from .source import SYNTHETIC_MARK
from .waves import read_people

SYNTHETIC = "Synthetic data shaped like CHARLS: not a replication, and not the paper's results"
REAL = "The New Rural Pension Scheme and farm work, CHARLS 2011 to 2013"


def _load(arguments: Namespace, folders: dict[int, Path]) -> tuple[AnalysisSample, list[str]]:
    names = with_overrides(arguments.name)
    if arguments.analysis_file:
        return from_analysis_file(arguments.analysis_file, names), []
    people = read_people(folders, names)
    rules = Rules(arguments.age_wave, arguments.unified_hukou, arguments.drop_early_recipients)
    if arguments.county_table:
        table = counties.from_table(arguments.county_table, names, people["county"])
        return select(people, table, rules), []
    return select(people, counties.from_communities(folders[2011], names), rules), [
        counties.PROXY_NOTE
    ]


def _show(caption: str, table: pd.DataFrame) -> str:
    return text.table(content.as_table(caption, table))


def run(arguments: Namespace) -> None:
    out = arguments.out
    check_writable(out)
    whole_number("repeats", arguments.repeats, 2)
    if arguments.analysis_file and arguments.analysis_file.resolve().parent == out.resolve():
        raise cd.InputError("--out could overwrite the analysis file. Name another folder.")
    folders, truth = {2011: arguments.wave_2011, 2013: arguments.wave_2013}, None
    if arguments.synthetic:
        truth = generator.write_raw_files(out / "synthetic_raw")
        folders = {wave: out / "synthetic_raw" / str(wave) for wave in folders}
    sample, proxies = _load(arguments, folders)
    title = SYNTHETIC if sample.synthetic else REAL + " (county proxies)" * bool(proxies)

    printed: list[str] = []

    def say(*parts: str) -> None:
        printed.extend(parts)
        print(text.sections(*parts), end="\n\n", flush=True)

    pairs, differing = couples(sample.frame)
    ending = (
        f"The sample has {len(sample.frame):,} members in {sample.frame['household'].nunique():,} "
        f"households, with {pairs:,} couples, of whom {differing:,} differ in treatment."
    )
    say(
        title,
        _show("Sample flow", sample.flow),
        text.bullets("Notes", [ending, *proxies, *sample.notes]),
    )

    options: dict[str, Any] = {
        name: getattr(arguments, name) for name in ("learners", "seed", "n_jobs", "scheduler")
    }
    options.update(title=title, checkpoint=out / "fits")
    result = analysis.analyse(sample.frame, **options)
    published = beside_published(sample, result)
    if sample.synthetic:
        published = published.rename(columns={"ours": "ours_synthetic"})
    say(str(result), _show(f"Beside the published values. {title}", published))
    if truth is not None:
        say(text.table(content.truth_table(result, truth)))
    labels = {SYNTHETIC_MARK: title} if sample.synthetic else {}

    def write(files: folder.Contents) -> None:
        folder.write_folder(out, {**files, "summary.txt": text.sections(*printed) + "\n"}, **labels)

    flow = sample.flow.assign(county_data="proxies" if proxies else "as given")
    tables = {
        "sample_flow.csv": flow,
        "published.csv": published,
        "analysis_sample.csv": sample.frame,
    }
    write({**folder.result_files(result), **tables})  # safe before the longer checks begin
    if arguments.robustness:
        results = {analysis.PAPER: result}
        for name, changes in analysis.variations(arguments.repeats).items():
            tell(name)
            results[name] = analysis.analyse(sample.frame, **{**options, **changes})
        held_up = analysis.at_factual_odds(results)
        doubts = [
            f"{r.analysis}, {r.effect}: {r.reason}." for r in held_up.itertuples() if r.reason
        ]
        say(
            _show(
                f"How the finding holds up, at delta = 1. {title}", held_up.round(3).iloc[:, :-1]
            ),
            text.bullets("Not supported", doubts),
        )
        write({"robustness.csv": held_up})
    tell(f"Results are in {out}; start with summary.txt and report.html.")


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="python -m applications.charls", description="The paper's pension analysis."
    )
    add = parser.add_argument_group("data").add_argument
    add("--wave-2011", type=Path, metavar="DIR", help="the folder of the 2011 files")
    add("--wave-2013", type=Path, metavar="DIR", help="the folder of the 2013 files")
    add("--county-table", type=Path, metavar="FILE", help="county, rollout_year, low_income")
    add("--analysis-file", type=Path, metavar="FILE", help="a ready-made sample, for the waves")
    add("--synthetic", action="store_true", help="make synthetic raw files, and analyse those")
    add("--name", action="append", default=[], metavar="KEY=NAME", help="rename a file or variable")
    add = parser.add_argument_group("sample rules").add_argument
    add("--age-wave", type=int, choices=(2011, 2013), default=2011, help="when age 60 is judged")
    add("--unified-hukou", action="store_true", help="count unified hukou as rural")
    add("--drop-early-recipients", action="store_true", help="drop households with a 2011 pension")
    add = parser.add_argument_group("analysis").add_argument
    add("--learners", default="r", help="default: the paper's eight R learners")
    add("--repeats", type=int, default=3, metavar="N", help="splits in that check (default 3)")
    add("--no-robustness", dest="robustness", action="store_false", help="the paper's run only")
    add_running_options(parser, out_required=True)
    arguments = parser.parse_args(argv)
    waves = [arguments.wave_2011, arguments.wave_2013]
    if (
        any(waves) != all(waves)
        or all(waves) + arguments.synthetic + bool(arguments.analysis_file) != 1
    ):
        parser.error("give both --wave-2011 and --wave-2013, or --analysis-file, or --synthetic")
    if arguments.analysis_file and (
        arguments.county_table
        or Rules(arguments.age_wave, arguments.unified_hukou, arguments.drop_early_recipients)
        != Rules()
    ):
        parser.error(
            "the county table and the sample rules apply to raw files, not --analysis-file"
        )
    return guarded(lambda: run(arguments))


if __name__ == "__main__":
    sys.exit(main())
