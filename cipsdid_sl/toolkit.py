"""What a study built on this package needs beyond the entry points. These names are public."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from .arrays import Array
from .cli.running import Parser, add_running_options, guarded
from .data.columns import values as columns
from .files import check_writable
from .options import whole_number
from .parallel.batches import run_batches
from .report import formats, text
from .report.folder import write_folder
from .report.latex import float_table as latex_table
from .results.reported import files_of
from .results.result import Result

__all__ = [
    "Parser",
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
    """A column as `estimate` reads an outcome: floats, with NaN where missing."""
    return columns.as_numbers(columns.find_column(frame, column, "column"))


def binary(frame: pd.DataFrame, column: str, one: Any = None) -> Array:
    """A column as `estimate` reads a treatment. `one` is the value that counts as 1."""
    return columns.as_binary(columns.find_column(frame, column, "column"), one, "one", "yes")


def identifiers(frame: pd.DataFrame, column: str) -> list[str | None]:
    """A column as `estimate` reads a cluster: text with every digit, and None where missing."""
    codes, labels = columns.as_identifiers(columns.find_column(frame, column, "column"))
    return [str(labels[code]) if code >= 0 else None for code in codes]


def format_table(caption: str, frame: pd.DataFrame) -> str:
    """A table as the summaries print it."""
    return text.table(formats.as_table(caption, frame))


def result_files(result: Any) -> dict[str, Any]:
    """What `--out` writes for a `Result`, by file name, for `write_folder`."""
    return files_of(result)


def with_keywords(result: Result, keywords: Iterable[str]) -> Result:
    """The same result for a command that has only these keywords. No warning advises another."""
    return Result(replace(result._findings, keywords=tuple(keywords)))
