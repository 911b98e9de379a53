"""The data file on the command line, and the options for reading it."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from ..errors import InputError

# The outputs that could share their name with a data file.
TEXT_NAMES = re.compile(
    r"(estimates|observed|cells|overall|sensitivity|balance|folds|seeds|differences|risks|weights"
    r"|contrasts|equality|placebo|plain)\.csv|(summary|methods)\.txt"
)
READING_OPTIONS = ("encoding", "decimal", "sheet", "value_labels")
COLUMN_ROLES = (
    *("cluster", "unit", "se_cluster", "folds", "time", "treatment", "first_treated"),
    *("pre", "post", "change", "outcome", "placebo", "covariates", "categorical", "weights", "by"),
    *("exposure", "coordinates"),
)


def add_file_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--encoding", metavar="NAME", help="default: detected")
    add("--decimal", metavar="MARK", help="'.' or ',' (default: detected)")
    add("--sheet", metavar="NAME", help="a sheet, or a table in an R workspace or a zip")
    add("--no-value-labels", dest="value_labels", action="store_false", help="keep plain codes")


def read_file(arguments: Namespace) -> Any:
    """Only the columns that the arguments name."""
    path, edges = arguments.file.expanduser(), getattr(arguments, "edges", None)
    for each in [path, *([edges.expanduser()] if edges else [])] if arguments.out else ():
        clashes = TEXT_NAMES.fullmatch(each.name.lower()) and each.exists()
        if clashes and arguments.out.is_dir() and each.resolve().parent.samefile(arguments.out):
            raise InputError(f"--out would overwrite the data file '{each}'. Name another folder.")
    from ..options import as_list
    from ..reading.read import read_named

    wanted = [name for role in COLUMN_ROLES for name in as_list(getattr(arguments, role, None))]
    options = {name: getattr(arguments, name) for name in READING_OPTIONS}
    return read_named(path, [name for name in wanted if isinstance(name, str)], **options)
