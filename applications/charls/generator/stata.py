"""Stata files as CHARLS writes them, each marked as synthetic."""

import io
import struct

import pandas as pd

from ..source import SYNTHETIC_MARK

LABEL = "SYNTHETIC data shaped like CHARLS. No real respondent."
# pandas cannot write Stata's .d, .r and .e, so these stand in until the bytes are patched.
DONT_KNOW, REFUSED, ERROR = EXTENDED = (-7.004e300, -7.018e300, -7.005e300)
GBK_LABEL = "????"


def to_stata(frame: pd.DataFrame, labelled: dict[str, dict[int, str]] | None = None) -> bytes:
    buffer = io.BytesIO()
    frame.assign(**{SYNTHETIC_MARK: 1}).to_stata(
        buffer,
        write_index=False,
        version=117,
        byteorder="<",
        data_label=LABEL,
        time_stamp=pd.Timestamp("2020-01-01"),
        value_labels=labelled,
    )
    raw = buffer.getvalue()
    for stand_in, letter in zip(EXTENDED, "dre"):
        missing = 0x7FE0000000000000 + ((ord(letter) - ord("a") + 1) << 40)
        raw = raw.replace(struct.pack("<d", stand_in), struct.pack("<Q", missing))
    head, tag, labels = raw.partition(b"<value_labels>")
    return head + tag + labels.replace(GBK_LABEL.encode(), "是否".encode("gbk"))
