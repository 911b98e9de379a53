"""From a text file's bytes to its text."""

import codecs
import re

from ..errors import InputError, option

MARKS = (  # UTF-32's marks start with UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def _marked(raw: bytes) -> str | None:
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) > min(len(raw), 4000) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _try(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None


def _is_chinese(text: str) -> bool:
    """Accented Latin letters often decode as GB18030 too, but as rare characters inside words."""
    text = text[:1_000_000]
    foreign = re.findall(r"[^\x00-\x7f]", text)
    common = sum(len(each.encode("gb2312", "ignore")) == 2 for each in foreign)
    inside_words = len(re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z])", text))
    return common - inside_words > 0.7 * len(foreign)


def _is_damaged_utf8(raw: bytes) -> bool:
    """In other encodings, few of the bytes beyond ASCII happen to form valid UTF-8."""
    foreign = re.findall(r"[^\x00-\x7f]", raw.decode("utf-8", "replace"))
    return foreign.count("\ufffd") < len(foreign) / 5


def decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    notes = []
    known = encoding or _marked(raw)
    try:
        text = raw.decode(known or "utf-8")
    except LookupError:
        raise InputError(
            f"{option('encoding')} is {encoding!r}, which is unknown. Try 'utf-8', 'cp1252' or "
            "'gb18030'."
        ) from None
    except UnicodeError as error:
        known = known or ("UTF-8" if _is_damaged_utf8(raw) else None)
        chinese, western = (None, None) if known else (_try(raw, "gb18030"), _try(raw, "cp1252"))
        if chinese is not None and (western is None or _is_chinese(chinese)):
            text, guess = chinese, "GB18030"
        elif western is not None:
            text, guess = western, "Windows-1252"
        else:
            raise InputError(
                f"it is not valid {known or 'UTF-8, Windows-1252 or GB18030'} text (at byte "
                f"{getattr(error, 'start', 0):,}). Save it as UTF-8, or give {option('encoding')}."
            ) from None
        notes.append(
            f"The file was read as {guess}. If text looks wrong, give {option('encoding')}."
        )
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if CONTROL.search(text):
        raise InputError(
            "it is not a text table. Save it as CSV, Excel (.xlsx), Stata (.dta), .rds or Parquet."
        )
    return text, notes
