"""python -m applications.monte_carlo {table,coverage,robustness} --out DIR"""

import sys
import time
from argparse import Namespace
from importlib import import_module
from typing import Sequence

import pandas as pd

from cipsdid_sl import toolkit

from .engine import simulate, summarise

STUDIES = {"table": "paper_table", "coverage": "coverage", "robustness": "robustness"}


def run(arguments: Namespace) -> None:
    started = time.perf_counter()
    study = import_module(f".{STUDIES[arguments.study]}", __package__)
    wanted = study.REPLICATIONS if arguments.replications is None else arguments.replications
    replications = toolkit.whole_number("replications", wanted, 1)
    toolkit.whole_number("seed", arguments.seed, 0)
    toolkit.check_writable(arguments.out)
    cells = study.cells(arguments.learners)
    results = simulate(cells, replications, arguments)
    table = study.finish(pd.concat(map(summarise, cells, results), ignore_index=True))

    files = {f"{arguments.study}.csv": table}
    if hasattr(study, "to_latex"):
        files[f"{arguments.study}.tex"] = study.to_latex(table)
    toolkit.write_folder(arguments.out, files, learners=arguments.learners, data="synthetic")
    caption = f"{study.TITLE}. Learners: {arguments.learners}; {replications:,} replications."
    shown = table.drop(columns="replications").round(4)
    shown = shown.rename(columns=lambda name: "paper" if name.endswith("_published") else name)
    print(toolkit.format_table(caption, shown), *study.verdict(table), sep="\n\n")
    seconds = time.perf_counter() - started
    print(f"Took {seconds:.0f} s. Results are in {arguments.out}.", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    parser = toolkit.Parser(
        prog="python -m applications.monte_carlo", description="Simulation studies."
    )
    parser.add_argument("study", choices=STUDIES, nargs="?", default="table", help="default table")
    parser.add_argument("--replications", type=int, metavar="N", help="default: the study's own")
    parser.add_argument("--learners", default="glm", help="glm, native, r or R wrapper names")
    toolkit.add_running_options(parser, out_required=True)
    arguments = parser.parse_args(argv)
    return toolkit.guarded(lambda: run(arguments))


if __name__ == "__main__":
    sys.exit(main())
