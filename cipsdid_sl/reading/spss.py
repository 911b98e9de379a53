"""SPSS files: .sav, compressed .zsav, and portable .por."""

import re
import struct
import tempfile
from pathlib import Path

import pandas as pd

from ..errors import InputError
from .code_pages import TextDecoder
from .context import ReadContext
from .dates import as_dates
from .labels import Variable
from .readstat import read_variables
from .spelling import as_text

HEADER = 176  # bytes
ENCODINGS = {  # any other number is that of a Windows code page
    **{28590 + part: f"iso8859-{part}" for part in range(1, 16)},
    **{20866: "koi8-r", 51932: "euc-jp", 51949: "euc-kr", 54936: "gb18030"},
}
DATE_FORMAT = re.compile(r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR")


def read_spss(path: Path, context: ReadContext) -> pd.DataFrame:
    """Read a .sav file, or a .zsav file, whose dates come as ISO text."""
    decoder, raw = TextDecoder(context), path.read_bytes()
    order = "<" if raw[64] else ">"  # the header has a small number there
    record = struct.pack(f"{order}4i", 7, 3, 4, 8)  # eight integers follow, the code page last
    start = raw.find(record)
    with tempfile.TemporaryDirectory() as scratch:
        if start >= 0:
            (number,) = struct.unpack_from(f"{order}i", raw, start + 44)
            decoder.declare(ENCODINGS.get(number, f"cp{number}"))
        else:  # ReadStat keeps to the encoding that it is given only if the file has that record
            path = Path(scratch) / "copy.sav"
            path.write_bytes(raw[:HEADER] + record + bytes(32) + raw[HEADER:])
        variables = read_variables("sav", path, decoder)
    return decoder.frame(_with_dates(variables, as_iso_text=raw.startswith(b"$FL3")))


def _with_dates(variables: list[Variable], as_iso_text: bool = False) -> list[Variable]:
    """The variables with dates converted, but for labelled ones, whose labels are for seconds."""
    for variable in variables:
        if DATE_FORMAT.match(variable.display_format) and not variable.labels:
            variable.values = as_dates(variable.values, "seconds", epoch="1582-10-14")
            if as_iso_text:
                texts = [None if pd.isna(day) else as_text(day) for day in variable.values]
                variable.values = pd.Series(texts, dtype=object)
    return variables


def read_spss_portable(path: Path, context: ReadContext) -> pd.DataFrame:
    decoder = TextDecoder(context, is_unicode=True)
    decoder.declare("latin-1")  # ReadStat has decoded the text, by the file's own table
    frame = decoder.frame(_with_dates(read_variables("por", path, decoder)))
    for name, values in frame.items():
        if any("\ufffd" in str(value) for value in values.unique()):  # so two values may be merged
            raise InputError(
                f"column {name!r} has letters that a portable file cannot hold.", "Save it as .sav."
            )
    return frame
