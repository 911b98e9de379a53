"""The data file on the command line, and the options for reading it."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import cipsdid_sl as cd

from ..errors import InputError

# The outputs that could share their name with a data file.
TEXT_NAMES = re.compile(
    r"(estimates|observed|cells|overall|sensitivity|balance|folds|seeds|differences|risks|weights)"
    r"\.csv|summary\.txt"
)


def add_file_options(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="CSV, TSV, .xlsx, .dta, .rds or Parquet")
    add = parser.add_argument_group("reading the file").add_argument
    add("--encoding", metavar="NAME", help="default: detected")
    add("--decimal", metavar="MARK", help="'.' or ',' (default: detected)")
    add("--sheet", metavar="NAME", help="of an Excel workbook")
    add("--no-value-labels", dest="value_labels", action="store_false", help="keep Stata's codes")


def read_file(arguments: Namespace) -> Any:
    path = arguments.file.expanduser()
    if arguments.out and TEXT_NAMES.fullmatch(path.name.lower()) and path.exists():
        if arguments.out.is_dir() and path.resolve().parent.samefile(arguments.out):
            raise InputError(f"--out would overwrite the data file '{path}'. Name another folder.")
    names = ("encoding", "decimal", "sheet", "value_labels")
    return cd.read_table(path, **{name: getattr(arguments, name) for name in names})
