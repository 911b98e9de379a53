"""SAS data sets and transport files. Their value labels lie in a catalogue, which is not read."""

import re
from pathlib import Path

import pandas as pd

from ..errors import InputError
from .code_pages import TextDecoder
from .context import ReadContext
from .dates import as_dates
from .formats import first_bytes
from .labels import Variable
from .readstat import read_variables

ENCODINGS = {  # by byte 70 of a data set
    **{28 + part: f"iso8859-{part}" for part in range(1, 12)},
    **{60 + page: f"cp{1250 + page}" for page in range(9)},
    **{20: "utf-8", 40: "iso8859-15", 42: "cp850", 43: "cp852", 49: "cp866", 51: "cp874"},
    **{118: "cp950", 123: "big5", 125: "gb18030", 126: "gbk", 205: "gb18030", 134: "euc-jp"},
    **{136: "cp932", 138: "cp932", 140: "euc-kr", 141: "cp949", 142: "cp949"},
}
IN_SECONDS = re.compile(
    r"DATETIME|(DATE|MDY)AMPM|DT(DATE|MONYY|WKDATX|YEAR)|TOD|[BE]8601(D[NTXZ]|LX)"
)
IN_DAYS = re.compile(
    r"DATE|DAY|YEAR|MONTH|QTRR?|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON"
    r"|(DOW|MON)NAME|JULDAY|JULIAN|(WEEK|WORD)DAT[EX]|WEEKDAY|WEEKV|NENGO|MINGUO|[BE]8601DA"
)
CARD = 80  # bytes; a transport file is padded with blanks to a whole number of these
DESCRIPTION = 140  # bytes for each variable of a transport file


def read_sas(path: Path, context: ReadContext) -> pd.DataFrame:
    decoder = TextDecoder(context)
    decoder.declare(ENCODINGS.get(first_bytes(path)[70]))
    return decoder.frame(_with_dates(read_variables("sas7bdat", path, decoder)))


def _with_dates(variables: list[Variable]) -> list[Variable]:
    for variable in variables:
        name = variable.display_format.rstrip("0123456789.")
        unit = "seconds" if IN_SECONDS.fullmatch(name) else IN_DAYS.fullmatch(name) and "days"
        if unit and variable.values.dtype == float:
            variable.values = as_dates(variable.values, unit)
    return variables


def read_sas_transport(path: Path, context: ReadContext) -> pd.DataFrame:
    """Read a transport file, in which blank text is "" and not a missing value."""
    _check_transport(path.read_bytes())
    decoder = TextDecoder(context)
    variables = read_variables("xpt", path, decoder)
    for variable in variables:
        if variable.values.dtype == object:
            variable.values = pd.Series([text or "" for text in variable.values], dtype=object)
    return decoder.frame(_with_dates(variables))


def _check_transport(raw: bytes) -> None:
    """Refuse a file that is cut short or has several data sets, as ReadStat would misread it."""
    if len(re.findall(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD", raw)) > 1:
        raise InputError(
            "it is a SAS transport file of several data sets.", "Export the one needed."
        )
    names, rows = (re.search(rb"HEADER RECORD\*{7}" + part, raw) for part in (b"NAM", b"OBS"))
    if names and rows and len(raw) % CARD == 0:
        count = int(raw[names.start() + 53 : names.start() + 58])
        places = [names.start() + CARD + DESCRIPTION * index + 4 for index in range(count)]
        row_length = sum(int.from_bytes(raw[place : place + 2], "big") for place in places)
        left_over = (len(raw) - rows.start() - CARD) % row_length
        if left_over < CARD and raw.endswith(b" " * left_over):
            return
    raise InputError("it is a SAS transport file that has been cut short.", "Copy it again.")
