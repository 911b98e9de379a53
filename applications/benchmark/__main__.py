"""python -m applications.benchmark [--only PART ...] [--baseline DIR] [--out DIR]"""

import os
import platform
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

import cipsdid_sl as cd
from cipsdid_sl import toolkit

from . import agreement, events, reading, scale, speed, workers
from .bench import RELEASE, Bench
from .measure import Figure

PARTS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    "speed": speed.figures,
    "agreement": agreement.figures,
    "scale": scale.units,
    "villages": scale.villages,
    "monte-carlo": scale.monte_carlo,
    "events": events.figures,
    "exposure": scale.exposure,
    "workers": workers.figures,
    "reading": reading.figures,
}
STOPPED = "the rest of this part"


def _figures(part: str, bench: Bench) -> Iterator[Figure]:
    """A part that cannot finish says why, and leaves the others to run."""
    try:
        for figure in PARTS[part](bench):
            yield replace(figure, at_most=None) if bench.trial else figure
    except (cd.InputError, cd.FitError) as error:
        yield Figure.absent(STOPPED, str(error))


def _check(arguments: Namespace) -> None:
    for name, reason in (("replications", ""), ("seed", ": the native stack was tuned on 0")):
        if (value := getattr(arguments, name)) < 1:
            raise cd.InputError(f"--{name} is {value}. Give 1 or more{reason}.")
    if arguments.baseline and not (arguments.baseline / "cipsdid_sl" / "__init__.py").is_file():
        raise cd.InputError(
            f"--baseline is {arguments.baseline}, which holds no cipsdid_sl. Give a checkout of "
            f"commit {RELEASE}, or leave the option out to have one made."
        )
    if arguments.out:
        toolkit.check_writable(arguments.out)


def run(arguments: Namespace) -> int:
    """Exit 1 if a target is missed or a part cannot finish."""
    _check(arguments)
    print(f"{platform.system()}, {os.cpu_count()} cores. All data but NLSY79 are synthetic.")
    if arguments.trial:
        print("A trial, on little data and with two R wrappers. No figure is judged.")
    baseline = arguments.baseline and arguments.baseline.resolve()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(
            Path(scratch), baseline, arguments.replications, arguments.seed, arguments.trial
        )
        for part in dict.fromkeys(arguments.only):
            print(f"\n{part}", flush=True)
            started = time.perf_counter()
            for figure in _figures(part, bench):
                value = "" if figure.skipped else f"{figure.value:.4g}"
                target = "" if figure.at_most is None else f"at most {figure.at_most:g}: "
                print(f"  {figure.name:<58}{value:>10}  {target}{figure.verdict}", flush=True)
                measured = dict(name=figure.name, value=figure.value, at_most=figure.at_most)
                rows.append({"part": part, **measured, "verdict": figure.verdict})
            print(f"  (this part took {time.perf_counter() - started:.0f} s)")
    if arguments.out:
        toolkit.write_folder(arguments.out, {"benchmark.csv": pd.DataFrame(rows)})
    return int(any(row["verdict"] == "MISSED" or row["name"] == STOPPED for row in rows))


def main(argv: Sequence[str] | None = None) -> int:
    parser = toolkit.Parser(
        prog="python -m applications.benchmark", description="Run it on an idle machine."
    )
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    add(
        "--baseline",
        type=Path,
        metavar="DIR",
        help=f"a checkout of the release, {RELEASE} (default: made from git's history)",
    )
    add(
        "--replications",
        type=int,
        default=500,
        metavar="N",
        help="of the Monte Carlo table (default 500; the paper has 2000)",
    )
    add("--seed", type=int, default=1, help="draws the fresh samples of `agreement` (default 1)")
    add("--trial", action="store_true", help="only see that it runs, on little data")
    add("--out", type=Path, metavar="DIR", help="write benchmark.csv here")
    arguments = parser.parse_args(argv)
    return toolkit.guarded(lambda: run(arguments))


if __name__ == "__main__":
    sys.exit(main())
