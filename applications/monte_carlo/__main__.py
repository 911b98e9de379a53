"""python -m applications.monte_carlo {table,coverage,robustness} --out DIR"""

import sys
import time
from argparse import Namespace
from importlib import import_module
from typing import Sequence

import pandas as pd

from cipsdid_sl.cli.running import Parser, add_running_options, guarded, tell
from cipsdid_sl.files import check_writable
from cipsdid_sl.nuisance.workers import Workers
from cipsdid_sl.report import content, folder, text
from cipsdid_sl.settings import whole_number

from .engine import simulate, summarise

STUDIES = {"table": "paper_table", "coverage": "coverage", "robustness": "robustness"}


def run(arguments: Namespace) -> None:
    started = time.perf_counter()
    study = import_module(f".{STUDIES[arguments.study]}", __package__)
    wanted = study.REPLICATIONS if arguments.replications is None else arguments.replications
    replications = whole_number("replications", wanted, 1)
    seed = whole_number("seed", arguments.seed, 0)
    check_writable(arguments.out)
    cells = study.cells(arguments.learners)
    with Workers(arguments.n_jobs, arguments.scheduler) as workers:
        results = simulate(cells, replications, seed, workers, arguments.out / "batches")
    table = study.finish(pd.concat(map(summarise, cells, results), ignore_index=True))

    files = {f"{arguments.study}.csv": table}
    if hasattr(study, "to_latex"):
        files[f"{arguments.study}.tex"] = study.to_latex(table)
    folder.write_folder(arguments.out, files, learners=arguments.learners, data="synthetic")
    caption = f"{study.TITLE}. Learners: {arguments.learners}; {replications:,} replications."
    shown = table.drop(columns="replications").round(4)
    shown = shown.rename(columns=lambda name: "paper" if name.endswith("_published") else name)
    print(text.sections(text.table(content.as_table(caption, shown)), *study.verdict(table)))
    tell(f"Took {time.perf_counter() - started:.0f} s. Results are in {arguments.out}.")


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="python -m applications.monte_carlo", description="Simulation studies.")
    parser.add_argument("study", choices=STUDIES, nargs="?", default="table", help="default table")
    parser.add_argument("--replications", type=int, metavar="N", help="default: the study's own")
    parser.add_argument("--learners", default="glm", help="glm, native, r or R wrapper names")
    add_running_options(parser, out_required=True)
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments))


if __name__ == "__main__":
    sys.exit(main())
