"""From a text file's bytes to UTF-8."""

import codecs
import re

from ..errors import InputError, Remedy, option

BYTE_ORDER_MARKS = (  # UTF-32's marks start with UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    ("\ufeff".encode("gb18030"), "gb18030"),
)
GUESSES = {"gb18030": "GB18030", "cp1252": "Windows-1252"}
CONTROLS = bytes([*range(0x00, 0x09), *range(0x0E, 0x1A)])
BAD_CHARACTER = re.compile(f"[{CONTROLS.decode()}\udc80-\udcff]")  # the range stands for bad bytes
# UTF-8; a note if the encoding was guessed; and why cells that match BAD_CHARACTER cannot be used.
Decoded = tuple[bytes, str | None, InputError | None]


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) > min(len(raw), 4000) / 8 and min(even, odd) < max(even, odd) / 2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def try_decoding(raw: bytes, encoding: str, errors: str = "strict") -> str | None:
    try:
        return raw.decode(encoding, errors)
    except UnicodeError:
        return None


def _is_chinese(text: str) -> bool:
    """Whether the text is Chinese, and not accented Latin misread as rare characters in words."""
    text = text[:1_000_000]
    foreign = re.findall(r"[^\x00-\x7f]", text)
    common = sum(len(character.encode("gb2312", "ignore")) == 2 for character in foreign)
    inside_words = len(re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z])", text))
    return common - inside_words > 0.7 * len(foreign)


def _is_damaged_utf8(raw: bytes) -> bool:
    """Whether most bytes beyond ASCII are valid UTF-8, as few are in other encodings."""
    text = raw.decode("utf-8", "replace")
    foreign = len(text) - len(text.encode("ascii", "ignore"))
    return text.count("\ufffd") < foreign / 5


def guess_code_page(raw: bytes, errors: str = "strict") -> str | None:
    """GB18030 or Windows-1252, whichever fits bytes that are not UTF-8; None if neither does."""
    chinese, western = (try_decoding(raw, encoding, errors) for encoding in GUESSES)
    if chinese is not None and (western is None or _is_chinese(chinese)):
        return "gb18030"
    return None if western is None else "cp1252"


def guess_note(encoding: str) -> str:
    name = GUESSES[encoding]
    return f"The file was read as {name}. If text looks wrong, give {option('encoding')}."


def decode(raw: bytes, encoding: str | None) -> Decoded:
    """The text as UTF-8. Bad bytes are kept, as they matter only in a column that is read."""
    text, note, error = _to_utf8(raw, encoding or _unicode_encoding(raw))
    text = text.rstrip(b"\x1a\x00")
    if any(control in text for control in CONTROLS):
        start = text[:10_000]
        if sum(map(start.count, CONTROLS)) > len(start) / 50:
            remedy = "Save it as CSV, Excel (.xlsx), Stata (.dta), .rds or Parquet."
            raise InputError("it is not a text table.", remedy)
        remedy = "Remove them, or save it again."
        error = error or InputError("it has control characters among its text.", remedy)
    return text, note, error


def _to_utf8(raw: bytes, known: str | None) -> Decoded:
    if known is None and raw.isascii():
        return raw, None, None
    note = error = None
    try:
        text = raw.decode(known or "utf-8")
        if known is None and "\ufeff" not in text:
            return raw, None, None
    except UnicodeError as failure:
        known = known or ("UTF-8" if _is_damaged_utf8(raw) else None)
        guess = None if known else guess_code_page(raw)
        if guess:
            text, note = raw.decode(guess), guess_note(guess)
        else:
            error = InputError(
                f"it is not valid {known or 'UTF-8, Windows-1252 or GB18030'} text (at byte "
                f"{getattr(failure, 'start', 0):,}).",
                Remedy(f"Save it as UTF-8, or give {option('encoding')}.", "encoding"),
            )
            kept = try_decoding(raw, known or "utf-8", "surrogateescape")
            if kept is None:
                raise error from None
            text = kept
    return text.replace("\ufeff", "").encode("utf-8", "surrogateescape"), note, error
