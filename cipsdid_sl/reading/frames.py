"""Polars and Arrow tables, known by their methods so that neither library is needed."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..errors import InputError
from .attributes import FILE_COLUMNS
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
