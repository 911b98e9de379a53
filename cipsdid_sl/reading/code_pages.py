"""The text in a Stata, SAS, SPSS or R file, whose code page the file may not record.

Readers hand it over as Latin-1, which keeps every byte. Text beyond Latin-1 is decoded already.
"""

import codecs
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from .context import ReadContext
from .decoding import guess_code_page, guess_note, try_decoding
from .labels import Variable, make_frame

MAY_HOLD_UTF8 = ("utf-8", "cp1252", "iso8859-1")  # Western text is never valid UTF-8 by chance


class TextDecoder:
    def __init__(self, context: ReadContext, is_unicode: bool = False):
        """Make a decoder that, with `is_unicode`, takes whatever is valid UTF-8 for that."""
        self.context, self.is_unicode = context, is_unicode
        self.encoding = context.encoding
        self.evidence: list[bytes] = []

    def add_evidence(self, texts: Iterable[str]) -> None:
        """Keep some of the file's other text, which helps to guess the code page."""
        raws = [text.encode("latin-1") for text in texts if not text.isascii()]
        self.evidence += [raw for raw in raws if try_decoding(raw, "utf-8") is None][:500]

    def declare(self, encoding: str | None) -> None:
        """Take the file's word for its code page, unless the user gave one or it is unknown."""
        if encoding and not self.encoding:
            with suppress(LookupError):
                self.encoding = codecs.lookup(encoding).name
                self.is_unicode = self.encoding in MAY_HOLD_UTF8

    def texts(self, texts: Iterable[str], column: str | None = None) -> dict[str, str]:
        """A map from each non-ASCII text to its decoding, with bad bytes kept as escapes."""
        foreign = [text for text in texts if not text.isascii()]
        raws = {text: text.encode("latin-1") for text in foreign if max(text) <= "\xff"}
        as_utf8 = {text: try_decoding(raw, "utf-8") for text, raw in raws.items()}
        valid = {text: decoded for text, decoded in as_utf8.items() if decoded is not None}
        if not self.is_unicode and (self.encoding or len(valid) < 0.8 * len(raws)):
            valid = {}
        rest = {text: raw for text, raw in raws.items() if text not in valid}
        encoding = self.encoding
        if rest and not encoding:
            sample = b" ".join([*rest.values(), *self.evidence])
            encoding = guess_code_page(sample, "replace") or "cp1252"
            if column is not None:
                self.context.note(guess_note(encoding), column)
        for text, raw in rest.items():
            valid[text] = raw.decode(encoding or "utf-8", "backslashreplace")
        return valid

    def select(self, stored: list[str]) -> dict[int, str]:
        """The index and decoded name of each column to read, from the names as stored."""
        decoded = self.texts(stored)
        names = [decoded.get(name, name) for name in stored]
        return {index: names[index] for index in self.context.select(names)}

    def frame(self, variables: list[Variable]) -> pd.DataFrame:
        return make_frame([self._decoded(variable) for variable in variables])

    def _decoded(self, variable: Variable) -> Variable:
        values, labels = variable.values, variable.labels if self.context.value_labels else {}
        is_text = values.dtype == object or isinstance(values.dtype, pd.StringDtype)
        rows, distinct = pd.factorize(values.to_numpy(dtype=object)) if is_text else ([], [])
        texts = [value for value in (*distinct, *labels.values()) if isinstance(value, str)]
        decoded = self.texts(texts, variable.name)
        if is_text:
            cells = [*(decoded.get(value, value) for value in distinct), None]
            values = pd.Series(np.array(cells, dtype=object)[rows], dtype=object)
        labels = {decoded.get(code, code): decoded.get(text, text) for code, text in labels.items()}
        description = self.texts([variable.description]).get(variable.description)
        return Variable(variable.name, values, labels, description or variable.description)
