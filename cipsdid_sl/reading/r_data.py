"""R's own files, and the SPSS files that R reads for us."""

import csv
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..bridge import bridge
from ..errors import InputError
from .grid import long_cells
from .code_pages import TextDecoder
from .context import ReadContext

KINDS = {"rds": ".rds", "rda": "an R workspace", "sav": "SPSS files", "zsav": "SPSS files"}


def _read(kind: str, path: Path, context: ReadContext) -> pd.DataFrame:
    r_bridge = bridge()
    decoder = TextDecoder(context, is_unicode=True)
    chosen: list[int] = []

    def choose(stored: list[str], code_page: str) -> list[int]:
        decoder.declare(f"cp{code_page}")
        chosen.extend(context.select(decoder.names(stored)))
        return chosen

    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder) / "table.csv"
        try:
            r_bridge.rds_to_csv(path, target, kind, context.sheet, choose)
        except r_bridge.RUnavailable as error:
            raise InputError(
                f"reading {KINDS[kind]} needs R. {error} Or save the data as CSV."
            ) from None
        except r_bridge.RError as error:
            raise InputError(str(error)) from None
        with long_cells(), open(target, encoding="latin-1", newline="") as stream:
            written = list(zip(*csv.reader(stream)))

    names: list[str] = []
    columns, labels = [], {}
    for index, (stored_as, pairs, *cells) in zip(chosen, written):
        name = context.names[index]
        if stored_as == "unreadable":
            context.unreadable[name] = pairs
            continue
        of_code = dict(pair.split("\x1e", 1) for pair in pairs.split("\x1f") if pair)
        if stored_as == "number":
            labels[len(names)] = {float(code): label for code, label in of_code.items()}
            columns.append(np.array([float(cell or "nan") for cell in cells]))
        elif stored_as == "text":
            labels[len(names)] = of_code
            columns.append(pd.Series([cell or None for cell in cells], dtype=object))
        else:
            levels = list(of_code.values())
            said = decoder.texts(levels, name)
            columns.append(_factor(cells, [said.get(e, e) for e in levels], stored_as == "ordered"))
        names.append(name)
    frame = decoder.frame(names, columns, labels)
    return frame if names or not written else frame.reindex(range(len(written[0]) - 2))


def _factor(cells: list[str], levels: list[str], ordered: bool) -> Any:
    recode, distinct = pd.factorize(np.array(levels, dtype=object))
    codes = np.append(recode, -1)[[int(cell or 0) - 1 for cell in cells]]
    return pd.Categorical.from_codes(codes, distinct, ordered=ordered)


read_r_object = partial(_read, "rds")
read_r_workspace = partial(_read, "rda")
read_spss = partial(_read, "sav")
read_spss_compressed = partial(_read, "zsav")
