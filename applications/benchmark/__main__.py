"""python -m applications.benchmark [--only PART ...] [--out DIR]"""

import os
import platform
import sys
import tempfile
from argparse import Namespace
from importlib import import_module
from pathlib import Path
from typing import Sequence

import pandas as pd

from cipsdid_sl.cli.running import Parser, guarded
from cipsdid_sl.files import check_writable
from cipsdid_sl.report.folder import write_folder

PARTS = ("speed", "agreement", "scale", "workers")


def run(arguments: Namespace) -> int:
    """Exit 1 if a target is missed."""
    if arguments.out:
        check_writable(arguments.out)
    print(f"{platform.system()}, {os.cpu_count()} cores. All data but NLSY79 are synthetic.")
    rows = []
    for part in arguments.only:
        print(f"\n{part}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            for figure in import_module(f".{part}", __package__).figures(Path(scratch)):
                target = "" if figure.at_most is None else f"at most {figure.at_most:g}: "
                print(
                    f"  {figure.name:<56}{figure.value:>10.4g}  {target}{figure.verdict}",
                    flush=True,
                )
                rows.append({"part": part, **vars(figure), "verdict": figure.verdict})
    if arguments.out:
        write_folder(arguments.out, {"benchmark.csv": pd.DataFrame(rows)})
    return int(any(row["verdict"] == "MISSED" for row in rows))


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="python -m applications.benchmark", description="Run it on an idle machine."
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write benchmark.csv here")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments))


if __name__ == "__main__":
    sys.exit(main())
