"""Parquet files, folders of Parquet parts, and Feather files."""

from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from .context import ReadContext
from .frames import from_other_library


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
