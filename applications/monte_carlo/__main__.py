"""python -m applications.monte_carlo STUDY --out DIR"""

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from types import ModuleType

import pandas as pd

from cipsdid_sl import InputError, toolkit

from .engine import fitting, simulate

STUDIES = {"table": "paper_table", "coverage": "coverage", "robustness": "robustness"}
STUDIES |= {"random": "random_studies", **dict.fromkeys(("panels", "villages", "states"), "panels")}
STUDIES |= {name: name for name in ("stress", "ensembles", "effects", "events", "exposure")}


def _of_cells(study: ModuleType, replications: int, arguments: Namespace) -> pd.DataFrame:
    cells = [
        replace(cell, options={**cell.options, **fitting(arguments)})
        for cell in study.cells(arguments.learners)
    ]
    if arguments.only:
        names = list(
            dict.fromkeys(cell.labels["design"] for cell in cells if "design" in cell.labels)
        )
        if unknown := [name for name in arguments.only if name not in names]:
            raise InputError(f"--only names {unknown[0]!r}. This study's designs are {names}.")
        cells = [cell for cell in cells if cell.labels["design"] in arguments.only]
    return study.finish(pd.concat(simulate(cells, replications, arguments), ignore_index=True))


def run(arguments: Namespace) -> None:
    started = time.perf_counter()
    study = import_module(f".{STUDIES[arguments.study]}", __package__)
    wanted = study.REPLICATIONS if arguments.replications is None else arguments.replications
    replications = toolkit.whole_number("replications", wanted, 1)
    toolkit.whole_number("seed", arguments.seed, 0)
    toolkit.check_writable(arguments.out)
    if hasattr(study, "simulate"):  # it draws its own designs
        if arguments.only:
            raise InputError("This study draws its designs at random. Leave out --only.")
        table = study.simulate(replications, arguments)
    else:
        table = _of_cells(study, replications, arguments)

    files = {f"{arguments.study}.csv": table}
    if hasattr(study, "to_latex"):
        files[f"{arguments.study}.tex"] = study.to_latex(table)
    chosen = {"learners": arguments.learners, **{k: str(v) for k, v in fitting(arguments).items()}}
    toolkit.write_folder(arguments.out, files, **chosen, data="synthetic")
    about = ". ".join(f"{name.capitalize()}: {value}" for name, value in chosen.items())
    caption = f"{study.TITLE}. {about}; {replications:,} replications."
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
    parser.add_argument(
        "--stacking", choices=("full", "short"), help="of an ensemble (default full)"
    )
    parser.add_argument("--folds", type=int, metavar="N", help="default 5")
    parser.add_argument("--only", nargs="+", metavar="DESIGN", help="some of the study's designs")
    toolkit.add_running_options(parser, out_required=True)
    arguments = parser.parse_args(argv)
    return toolkit.guarded(lambda: run(arguments))


if __name__ == "__main__":
    sys.exit(main())
