"""The text in a Stata, SAS, SPSS or R file, whose code page the file may not record.

Readers hand it over as Latin-1, which keeps every byte.
"""

import codecs
from contextlib import suppress
from typing import Any, Iterable, Mapping

import numpy as np
import pandas as pd

from .decoding import guess_code_page, guess_note, try_decoding
from .labels import make_frame
from .context import ReadContext


class TextDecoder:
    def __init__(
        self, context: ReadContext, evidence: Iterable[str] = (), is_unicode: bool = False
    ):
        """`evidence` is the file's other text; `is_unicode`, that the format prescribes UTF-8."""
        self.context, self.is_unicode = context, is_unicode
        self.encoding = context.encoding
        self.evidence: list[bytes] = []
        self.add_evidence(evidence)

    def add_evidence(self, texts: Iterable[str]) -> None:
        raws = [text.encode("latin-1") for text in texts if not text.isascii()]
        self.evidence += [raw for raw in raws if try_decoding(raw, "utf-8") is None][:500]

    def declare(self, encoding: str) -> None:
        """Take the file's word for its code page, unless the user gave one or it is unknown."""
        with suppress(LookupError):
            self.encoding = self.encoding or codecs.lookup(encoding).name

    def texts(self, texts: Iterable[str], column: str | None = None) -> dict[str, str]:
        """Each text that is not ASCII -> what it says. Bad bytes stay distinct, as escapes."""
        raws = {text: text.encode("latin-1") for text in texts if not text.isascii()}
        as_utf8 = {text: try_decoding(raw, "utf-8") for text, raw in raws.items()}
        valid = {text: said for text, said in as_utf8.items() if said is not None}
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

    def names(self, names: list[str]) -> list[str]:
        said = self.texts(names)
        return [said.get(name, name) for name in names]

    def frame(
        self, names: list[str], columns: list[Any], labels: Mapping[int, Mapping[Any, str]]
    ) -> pd.DataFrame:
        """Recode the text columns and the labels, and put them together."""
        columns, recoded = list(columns), {}
        for index, name in enumerate(names):
            values = pd.Series(columns[index])
            of_code = labels.get(index, {}) if self.context.value_labels else {}
            is_text = values.dtype == object or isinstance(values.dtype, pd.StringDtype)
            rows, distinct = pd.factorize(values.to_numpy(dtype=object)) if is_text else ([], [])
            texts = [each for each in (*distinct, *of_code.values()) if isinstance(each, str)]
            said = self.texts(texts, name)
            if is_text:
                cells = np.array([*(said.get(each, each) for each in distinct), None], dtype=object)
                columns[index] = pd.Series(cells[rows], dtype=object)
            if of_code:
                recoded[index] = {said.get(c, c): said.get(t, t) for c, t in of_code.items()}
        return make_frame(names, columns, recoded)
