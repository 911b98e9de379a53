"""Reading a data file, whichever way it was saved."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, show
from ..files import PathLike
from ..options import as_list
from .attributes import FILE_COLUMNS
from .context import ReadContext
from .formats import detect_format
from .frames import read_feather, read_parquet
from .names import matches, no_such_column
from .packing import unpack
from .r_data import read_r_data
from .sas import read_sas, read_sas_transport
from .spss import read_spss, read_spss_portable
from .stata import read_stata
from .text import read_text
from .workbook import read_workbook

READERS: dict[str, Callable[[Path, ReadContext], pd.DataFrame]] = {
    "text": read_text,
    "xlsx": read_workbook,
    "dta": read_stata,
    "rds": partial(read_r_data, "rds"),
    "rda": partial(read_r_data, "rda"),
    "sav": read_spss,
    "por": read_spss_portable,
    "sas7bdat": read_sas,
    "xpt": read_sas_transport,
    "parquet": read_parquet,
    "feather": read_feather,
}


def read_table(
    path: PathLike,
    columns: Sequence[str] | str | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    value_labels: bool = True,
) -> pd.DataFrame:
    """Read a data file: CSV, TSV, Excel, Stata, R, SPSS, SAS, Parquet or Feather, zipped or not.

    The encoding, the separator and the decimal mark are detected. Identifiers that would lose a
    digit as numbers stay text.

    Parameters
    ----------
    path : str or path
        The file, or a folder of Parquet parts.
    columns : str or list of str, optional
        Read only these. They come in the file's order.
    encoding : str, optional
        The code page of the file's text, such as "cp1251".
    decimal : {".", ","}, optional
        The decimal mark of a text file.
    sheet : str, optional
        A workbook's sheet, a data frame in an R workspace, or a file in a zip archive.
    value_labels : bool, default True
        False gives the plain codes of labelled columns.

    Returns
    -------
    pandas.DataFrame
        A column whose values all have labels is a category, and values that the file declares
        missing are missing. `attrs["reading_notes"]` lists what was guessed or passed over.

    Raises
    ------
    InputError
        If the file cannot be read, or leaves a doubt that one of the arguments must settle.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import cipsdid_sl as cd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder) / "wages.csv"
    ...     _ = path.write_text("household;wage\\n007;1,5\\n012;20,25\\n")
    ...     table = cd.read_table(path)
    >>> table.to_dict("list")
    {'household': ['007', '012'], 'wage': [1.5, 20.25]}
    """
    wanted = None if columns is None else as_list(columns)
    if wanted == []:
        raise InputError("columns= is empty.", "Name some columns, or leave it out to read all.")
    context = ReadContext(wanted, encoding, decimal, sheet, value_labels)
    frame = _read(path, context)
    frame.attrs.pop(FILE_COLUMNS, None)
    for name in wanted or ():
        if not matches(list(frame.columns), name):
            found = matches(context.names, name)
            if not found:
                raise no_such_column(context.names, name, "columns=")
            why, remedy = context.unreadable[context.names[found[0]]]
            raise InputError(f"Column {show(name)} {why}", remedy)
    return frame


def read_named(path: PathLike, names: Sequence[Any], **options: Any) -> pd.DataFrame:
    """Read those of `names` that the file has, leaving the caller to explain any that it lacks."""
    return _read(path, ReadContext(names, **options))


def _read(given: PathLike, context: ReadContext) -> pd.DataFrame:
    path = Path(given).expanduser()
    cannot = f"Cannot read '{path}'"
    try:
        with tempfile.TemporaryDirectory() as scratch:
            plain = unpack(path, Path(scratch), context)
            return context.annotate(READERS[detect_format(plain)](plain, context))
    except InputError as error:
        raise InputError(f"{cannot}: {error.statement}", *error.remedies, code=error.code) from None
    except MemoryError:
        raise
    except Exception as error:  # each format's library has errors of its own for damage
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{cannot}: {error.strerror}.", "Check the path.") from None
        statement = f"{cannot}: it is damaged, or is not what its name says ({error})."
        raise InputError(statement, "Save it again.") from error
