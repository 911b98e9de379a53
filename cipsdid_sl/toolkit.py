"""What a study built on this package needs beyond the entry points. These names are public."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from .arrays import Array
from .cli.running import Parser, add_running_options, guarded
from .data.columns import values as columns
from .designs.two_period.result import Result
from .errors import Remedy
from .files import check_writable
from .options import whole_number
from .parallel.batches import run_batches
from .report import folder, formats, text
from .report.folder import write_folder
from .report.latex import float_table as latex_table

__all__ = [
    "Parser",
    "Remedy",
    "add_running_options",
    "binary",
    "check_writable",
    "format_table",
    "guarded",
    "identifiers",
    "latex_table",
    "numbers",
    "result_files",
    "run_batches",
    "whole_number",
    "with_keywords",
    "write_folder",
]


def numbers(frame: pd.DataFrame, column: str) -> Array:
    """Read a column as numbers, with the checks that `estimate` makes of an outcome.

    Parameters
    ----------
    frame : pandas.DataFrame
    column : str

    Returns
    -------
    numpy.ndarray
        Floats, with NaN where a value is missing.
    """
    return columns.as_numbers(columns.find_column(frame, column, "column"))


def binary(frame: pd.DataFrame, column: str, one: Any = None) -> Array:
    """Read a yes/no column as 0 and 1, in the way that `estimate` reads a treatment.

    Parameters
    ----------
    frame : pandas.DataFrame
    column : str
    one : optional
        The value that counts as 1, where the coding does not say.

    Returns
    -------
    numpy.ndarray
        With NaN where a value is missing.
    """
    return columns.as_binary(columns.find_column(frame, column, "column"), one, "one", "yes")


def identifiers(frame: pd.DataFrame, column: str) -> list[str | None]:
    """Read a column of identifiers, such as households', as text that keeps every digit.

    Parameters
    ----------
    frame : pandas.DataFrame
    column : str

    Returns
    -------
    list of str
        With None where a value is missing.
    """
    codes, labels = columns.as_identifiers(columns.find_column(frame, column, "column"))
    return [str(labels[code]) if code >= 0 else None for code in codes]


def format_table(caption: str, frame: pd.DataFrame) -> str:
    """Lay a table out as plain text, in the style of a result's printed summary.

    Parameters
    ----------
    caption : str
    frame : pandas.DataFrame

    Returns
    -------
    str
    """
    return text.table(formats.as_table(caption, frame))


def result_files(result: Any) -> dict[str, Any]:
    """Make the report, tables and figures that the command line's `--out` writes for a result.

    Parameters
    ----------
    result
        A result of any kind.

    Returns
    -------
    dict
        Each file's content by its name, as `write_folder` takes them.
    """
    return folder.files(result._report())


def with_keywords(result: Result, keywords: Iterable[str]) -> Result:
    """Limit the advice in a result's warnings to the options that your own command offers.

    Parameters
    ----------
    result : Result
    keywords : list of str
        The only keywords that a remedy may name.

    Returns
    -------
    Result
        With the same estimates.
    """
    return type(result)(result._findings.with_keywords(tuple(keywords)))
