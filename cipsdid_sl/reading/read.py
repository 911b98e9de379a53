"""Reading a data file, whichever way it was saved."""

import gzip
import io
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, option, show
from ..files import PathLike
from .attributes import READING_NOTES
from .cells import to_frame
from .decoding import decode
from .grid import split_text, to_columns
from .labelled import read_rds, read_stata
from .workbook import read_sheet

UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or one with a password",
    b"$FL2": "an SPSS file",
    b"RDX": "an R workspace (.RData)",
}


def read_table(
    path: PathLike,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    value_labels: bool = True,
) -> pd.DataFrame:
    """Read CSV, TSV, Excel (.xlsx), Stata (.dta), R (.rds) or Parquet.

    The encoding, the separator and the decimal mark are detected; where the file leaves one in
    doubt, an InputError says which argument settles it. Identifiers that would lose a digit as
    numbers stay text. `value_labels=False` keeps the codes of labelled Stata columns.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"{option('decimal')} is {show(decimal)}. Use '.' or ','.")
    path = Path(path).expanduser()
    try:
        frame, notes = _read(path, encoding, decimal, sheet, value_labels)
    except InputError as error:
        raise InputError(f"Cannot read '{path}': {error}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    except MemoryError:
        raise
    except Exception as error:  # each format's library has errors of its own for damage
        raise InputError(
            f"Cannot read '{path}': it is damaged, or is not what its name says ({error}). "
            "Save it again."
        ) from error
    frame.attrs[READING_NOTES] = notes
    return frame


def read_named(path: PathLike, names: list[Any], **options: Any) -> pd.DataFrame:
    return read_table(path, **options)


def _read(
    path: Path, encoding: str | None, decimal: str | None, sheet: str | None, value_labels: bool
) -> tuple[pd.DataFrame, list[str]]:
    raw, suffix = path.read_bytes(), path.suffix.lower()
    if suffix == ".rds":
        return read_rds(path, value_labels)
    if suffix == ".dta" or raw.startswith(b"<stata_dta>"):
        return read_stata(path, value_labels)
    if suffix == ".parquet" or raw.startswith(b"PAR1"):
        return _read_parquet(path), []
    if raw.startswith(b"\x1f\x8b"):
        raw = gzip.decompress(raw)
    for mark, kind in UNREADABLE.items():
        if raw.startswith(mark):
            raise InputError(f"it is {kind}. Save it as .xlsx, CSV, .dta or .rds.")

    if raw.startswith(b"PK\x03\x04"):
        if "xl/workbook.xml" not in zipfile.ZipFile(io.BytesIO(raw)).namelist():
            raise InputError("it is a zip archive or an .ods file. Unpack it, or save it as .xlsx.")
        rows, notes = read_sheet(raw, sheet)
        lines, delimiter = iter(rows), ";"  # numbers typed as text may be in any convention
    else:
        text, notes = decode(raw, encoding)
        lines, delimiter = split_text(text)
    names, columns, passed_over = to_columns(lines)
    return to_frame(names, columns, decimal, delimiter), notes + passed_over


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow. Run `pip install pyarrow`.") from None
    # Integers with gaps stay integers, so that long identifiers keep their digits.
    frame = pyarrow.parquet.read_table(path).to_pandas(integer_object_nulls=True)
    return frame.reset_index(drop=not any(frame.index.names))
