"""SAS data sets and transport files. Their value labels lie in a catalogue, which is not read."""

from pathlib import Path
from typing import Any

import pandas as pd
from pandas.io.sas.sas7bdat import SAS7BDATReader

from ..errors import InputError
from .code_pages import TextDecoder
from .context import ReadContext

ROWS_AT_ONCE = 20_000
ZERO = 16.0**-65  # what pandas makes of a zero in a transport file
CARD = 80  # bytes; a transport file is padded with blanks to a whole number of these


class _Reader(SAS7BDATReader):
    """R's haven understates the length of the block of names, and pandas would lose the last."""

    def _process_columntext_subheader(self, offset: int, length: int) -> None:
        super()._process_columntext_subheader(offset, length)
        start = self._int_length
        self.column_names_raw[-1] = self._read_bytes(offset + start, length - start)


def _collect(reader: Any, stored: list[str], decoder: TextDecoder) -> pd.DataFrame:
    names = decoder.names(stored)
    chosen = decoder.context.select(names)
    pieces = [piece.iloc[:, chosen].copy() for piece in reader]
    if not pieces:
        raise InputError("it has no rows. Check that this is the right file.")
    frame = pd.concat(pieces, ignore_index=True)
    columns = [frame.iloc[:, place] for place in range(len(chosen))]
    columns = [each.mask(each == ZERO, 0.0) if each.dtype == float else each for each in columns]
    return decoder.frame([names[index] for index in chosen], columns, {})


def read_sas(path: Path, context: ReadContext) -> pd.DataFrame:
    with _Reader(path, encoding="latin-1", chunksize=ROWS_AT_ONCE) as reader:
        decoder = TextDecoder(context, is_unicode=context.encoding is None)
        for attribute in ("inferred_encoding", "file_encoding"):  # as pandas 2 and 1 call it
            decoder.declare(str(getattr(reader, attribute, None)))
        return _collect(reader, list(reader.column_names), decoder)


def read_sas_transport(path: Path, context: ReadContext) -> pd.DataFrame:
    raw = path.read_bytes()
    if raw.count(b"HEADER RECORD*******MEMBER  HEADER RECORD") > 1:
        raise InputError("it is a SAS transport file of several data sets. Export the one needed.")
    if len(raw) % CARD:
        raise InputError("it is a SAS transport file that has been cut short. Copy it again.")
    with pd.read_sas(path, format="xport", encoding="latin-1", chunksize=ROWS_AT_ONCE) as reader:
        # pandas takes any blanks in the last card for padding, and so can lose the last row.
        filled = len(raw[:-CARD]) + len(raw[-CARD:].rstrip(b" ")) - reader.record_start
        reader.nobs = max(-(-filled // reader.record_length), 0)
        return _collect(reader, list(reader.columns), TextDecoder(context))
