"""Polars and Arrow tables, and Arrow's files: Parquet, folders of Parquet parts, and Feather.

A table is known by its methods, so that neither library is needed.
"""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from .attributes import FILE_COLUMNS
from .context import ReadContext
from .names import select


def _names(table: Any) -> list[str]:
    if hasattr(table, "collect_schema"):
        return list(table.collect_schema().names())
    return list(table.column_names if hasattr(table, "column_names") else table.columns)


def from_other_library(table: Any, wanted: Sequence[Any] | None) -> pd.DataFrame:
    """The wanted columns as a DataFrame. Of a lazy table, only they are computed."""
    kind, names = type(table).__name__, None
    is_table = hasattr(table, "to_pandas") or hasattr(table, "collect")
    has_names = any(hasattr(table, name) for name in ("collect_schema", "column_names", "columns"))
    if is_table and has_names and hasattr(table, "select"):
        names = _names(table)
        table = table.select([names[index] for index in select(names, wanted)])
    if hasattr(table, "collect") and not hasattr(table, "to_pandas"):
        table = table.collect()
    frame = _to_pandas(table) if hasattr(table, "to_pandas") else None
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "The data must be a pandas DataFrame, a polars or Arrow table, or a file's path, "
            f"not {kind}."
        )
    frame = frame.reset_index(drop=not any(frame.index.names))
    if names is not None and wanted is not None:
        frame.attrs[FILE_COLUMNS] = names
    return frame


def _to_pandas(table: Any) -> Any:
    try:
        # Integers with missing values stay integers, so long identifiers keep their digits.
        return table.to_pandas(integer_object_nulls=True)
    except TypeError:
        return table.to_pandas()
    except ImportError:  # polars converts through pyarrow, which it does not install
        columns = table.to_dict(as_series=False)
        return pd.DataFrame({name: pd.Series(columns[name], dtype=object) for name in columns})


def _pyarrow(module: str, kind: str) -> Any:
    try:
        return import_module(f"pyarrow.{module}")
    except ImportError:
        raise InputError(f"{kind} needs pyarrow.", "Run `pip install pyarrow`.") from None


def _wanted(names: list[str], context: ReadContext) -> list[str] | None:
    chosen = [names[index] for index in context.select(names)]
    return None if context.wanted is None else chosen


def read_parquet(path: Path, context: ReadContext) -> pd.DataFrame:
    if path.is_dir():
        datasets = _pyarrow("dataset", "A folder of Parquet parts")
        parts = datasets.dataset(str(path), format="parquet", partitioning="hive")
        table = parts.to_table(columns=_wanted(parts.schema.names, context))
    else:
        parquet = _pyarrow("parquet", "Parquet")
        table = parquet.read_table(path, columns=_wanted(parquet.read_schema(path).names, context))
    return from_other_library(table, None)


def read_feather(path: Path, context: ReadContext) -> pd.DataFrame:
    table = _pyarrow("feather", "Feather").read_table(str(path), memory_map=False)
    context.select(table.column_names)
    return from_other_library(table, context.wanted)
