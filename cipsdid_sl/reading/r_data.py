"""The files that R reads for us: its own, and SPSS and SAS files where pyreadstat is absent."""

import csv
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from ..bridge import bridge
from ..errors import InputError
from .code_pages import TextDecoder
from .context import ReadContext
from .grid import long_cells
from .labels import Variable

NEEDS = {"rds": ".rds needs R.", "rda": "an R workspace needs R."}
STAND_IN = "it needs pyreadstat (`pip install pyreadstat`), or else R with its package haven."


def read_r_data(kind: str, path: Path, context: ReadContext) -> pd.DataFrame:
    decoder = TextDecoder(context, is_unicode=True)
    variables = read_variables_in_r(kind, path, decoder)
    readable = [variable for variable in variables if variable.name not in context.unreadable]
    frame = decoder.frame(readable)
    return frame if readable or not variables else frame.reindex(variables[0].values.index)


def read_variables_in_r(kind: str, path: Path, decoder: TextDecoder) -> list[Variable]:
    r_bridge, context = bridge(), decoder.context
    chosen: dict[int, str] = {}

    def choose(stored: list[str]) -> list[int]:
        chosen.update(decoder.select(stored))
        return list(chosen)

    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "table.csv"
        try:
            r_bridge.rds_to_csv(path, target, kind, context.sheet, choose)
        except r_bridge.RUnavailable as error:
            needs = NEEDS.get(kind, STAND_IN)
            raise InputError(f"reading {needs} {error}", "Or save the data as CSV.") from None
        except r_bridge.RError as error:
            raise InputError(str(error)) from None
        with long_cells(), open(target, encoding="latin-1", newline="") as stream:
            written = list(zip(*csv.reader(stream)))
    return [_variable(name, column, decoder) for name, column in zip(chosen.values(), written)]


def _variable(name: str, written: tuple[str, ...], decoder: TextDecoder) -> Variable:
    """The variable in one column of the layout that read_rds.R describes."""
    kind, about, pairs, *cells = written
    display_format, _, description = about.partition("\x1e")
    if kind == "unreadable":
        decoder.context.unreadable[name], pairs = pairs.split("\x1e"), ""
    labels = dict(pair.split("\x1e", 1) for pair in pairs.split("\x1f") if pair)
    if kind == "number":
        numbers = pd.Series([float(cell or "nan") for cell in cells], dtype=float)
        by_number = {float(code): label for code, label in labels.items()}
        return Variable(name, numbers, by_number, description, display_format)
    if kind in ("factor", "ordered"):
        decoded = decoder.texts(labels.values(), name)
        levels = np.array([decoded.get(level, level) for level in labels.values()], dtype=object)
        places, distinct = pd.factorize(levels)
        codes = np.append(places, -1)[[int(cell or 0) - 1 for cell in cells]]
        factor = pd.Categorical.from_codes(codes, distinct, ordered=kind == "ordered")
        return Variable(name, pd.Series(factor), description=description)
    texts = pd.Series([cell or None for cell in cells], dtype=object)
    return Variable(name, texts, labels, description)
