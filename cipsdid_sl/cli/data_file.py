"""The data file on the command line, and the options for reading it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from pathlib import Path
from typing import Any

READING_OPTIONS = ("encoding", "decimal", "sheet", "value_labels")
COLUMN_ROLES = (
    *("cluster", "unit", "se_cluster", "folds", "time", "treatment", "first_treated"),
    *("pre", "post", "change", "outcome", "placebo", "covariates", "categorical", "weights", "by"),
)


def add_file_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--encoding", metavar="NAME", help="default: detected")
    add("--decimal", metavar="MARK", help="'.' or ',' (default: detected)")
    add("--sheet", metavar="NAME", help="a sheet, or a table in an R workspace or a zip")
    add("--no-value-labels", dest="value_labels", action="store_false", help="keep plain codes")


def input_files(arguments: Namespace) -> list[Path]:
    """Return the user's files that the command reads, which nothing may be written over."""
    given = (value for name, value in vars(arguments).items() if name != "saved")
    return [
        path
        for value in given
        if isinstance(value, Path) and (path := value.expanduser()).is_file()
    ]


def read_file(arguments: Namespace, own_roles: Collection[str]) -> Any:
    """Read only the columns that the arguments name."""
    from ..options import as_list
    from ..reading.read import read_named

    wanted = [
        name
        for role in (*COLUMN_ROLES, *own_roles)
        for name in as_list(getattr(arguments, role, None))
    ]
    options = {name: getattr(arguments, name) for name in READING_OPTIONS}
    return read_named(
        arguments.file.expanduser(), [name for name in wanted if isinstance(name, str)], **options
    )
