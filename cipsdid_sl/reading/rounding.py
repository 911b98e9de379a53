"""Telling from their spelling that identifiers have lost digits."""

import re
from collections.abc import Sequence

SCIENTIFIC = re.compile(r"\+?[1-9](?:[.,](?P<decimals>[0-9]*))?[eE]\+?(?P<power>[0-9]{1,2})")
BY_SPREADSHEET = re.compile(r"[1-9](?:[.,][0-9]{1,5})?E\+(?:1[1-9]|2[0-9])")
BY_R = re.compile(r"[1-9](?:\.[0-9]*[1-9])?e\+(?P<power>[0-9]{2})")
SPREADSHEET_DIGITS = 15


def stops_short(text: str) -> bool:
    """Whether this is scientific notation that omits the last digits, such as 1.01e+07."""
    found = SCIENTIFIC.fullmatch(text)
    return found is not None and int(found["power"]) > len(found["decimals"] or "")


def _as_r_writes(text: str) -> bool:
    """Whether R would write the number so, as it writes 1e+05 for being shorter than 100000."""
    found = BY_R.fullmatch(text)
    return found is not None and len(text) <= int(found["power"])


def rounded_example(texts: Sequence[str]) -> str | None:
    """One of these distinct identifiers that has been rounded, if any has."""
    short = [text for text in texts if stops_short(text)]
    if short:
        some_in_full = any(map(str.isdecimal, texts))
        return next((text for text in short if not (some_in_full and _as_r_writes(text))), None)
    long = [text for text in texts if len(text) > SPREADSHEET_DIGITS and text.isdecimal()]
    zeroed = all(not text[SPREADSHEET_DIGITS:].strip("0") for text in long)
    uses_every_digit = any(text[SPREADSHEET_DIGITS - 1] != "0" for text in long)
    return long[0] if len(long) >= 10 and zeroed and uses_every_digit else None
