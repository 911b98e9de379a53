"""Several results as the columns of one table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, option, show, show_some
from ..files import PathLike, write_files
from ..findings.adjustment import METHODS
from ..report import html, latex, paper_table, table_formats, text
from ..report.paper_table import PaperTable, Row
from ..report.report import Table
from ..report.study import Study
from ..settings import Estimand
from .reported import Reported, studies_of, written

NUMBERS = ("estimate", "std_error", "conf_low", "conf_high", "p_value")
FORMATS = {".tex": "latex", ".docx": "docx", ".xlsx": "excel", ".md": "markdown", ".html": "html"}


@dataclass(frozen=True, eq=False, repr=False)
class ResultsTable:
    """Made by `table`. Each method that takes a `path` writes its file there too."""

    _table: PaperTable
    _rows: Sequence[Row]
    _names: Sequence[str]

    def to_latex(self, path: PathLike | None = None) -> str:
        """It needs the booktabs package and no other."""
        return written(latex.paper_table(self._table), path)

    def to_markdown(self, path: PathLike | None = None) -> str:
        return written(table_formats.to_markdown(self._table), path)

    def to_html(self, path: PathLike | None = None) -> str:
        return written(html.paper_table(self._table, whole_page=True), path)

    def to_docx(self, path: PathLike | None = None) -> bytes:
        return written(table_formats.to_docx(self._table), path)

    def to_excel(self, path: PathLike | None = None) -> bytes:
        return written(table_formats.to_excel(self._table), path)

    def save(self, path: PathLike, *others: PathLike) -> None:
        """Each file in the format that its ending names. All are written, or none."""
        write_files({Path(p): getattr(self, f"to_{format_of(p)}")() for p in (path, *others)})

    def to_frame(self) -> pd.DataFrame:
        """The cells as they are shown, which are text."""
        return table_formats.to_frame(self._table)

    def tidy(self) -> pd.DataFrame:
        """The numbers, with a row for each estimate. `p_adjusted` is NaN for an unsupported one."""
        return pd.DataFrame(
            {"column": name, "panel": row.panel, "effect": row.effect}
            | {column: getattr(entry.numbers, column)[entry.at] for column in NUMBERS}
            | {"p_adjusted": p_value, "supported": entry.supported}
            for row in self._rows
            for name, entry, p_value in zip(self._names, row.entries, row.p_values)
            if entry
        )

    def __repr__(self) -> str:
        frame = self.to_frame()
        rows = [list(row) for row in frame.itertuples()]
        shown = Table(self._table.caption, ["", *frame.columns], rows, self._table.notes)
        return text.table(shown)

    def _repr_html_(self) -> str:
        return html.paper_table(self._table, whole_page=False)


def format_of(path: PathLike) -> str:
    if (ending := Path(path).suffix.lower()) not in FORMATS:
        raise InputError(
            f"'{os.fspath(path)}' names no format of table. Give a name that ends in one of "
            f"{show_some(FORMATS)}."
        )
    return FORMATS[ending]


def _studies(results: Sequence[tuple[Any, Any]]) -> dict[str, Study]:
    """By their columns' names. A comparison has a column for each stack."""
    found: dict[str, Study] = {}
    if not results or not all(isinstance(result, Reported) for _, result in results):
        raise InputError(
            "A table is made of results. Give a dict or a list of what estimate, event_study, "
            "exposure_effects or compare returned, or of the files that they were saved in."
        )
    for given, result in results:
        for stack, study in studies_of(result).items():
            name = ", ".join(str(each) for each in (given, stack) if each not in (None, ""))
            name = name or study.outcome
            while name in found:  # the columns are numbered, so their names may repeat
                name += " "
            found[name] = study
    return found


def make_table(results: Sequence[tuple[Any, Any]], options: Mapping[str, Any]) -> ResultsTable:
    """Each result comes with its name, or with None. `options` has the keywords of `table`."""
    studies, adjust, effects = _studies(results), options["adjust"], options["effects"]
    effects = None if effects is None else Estimand().changed({"effects": effects}).effects
    if adjust is not None and not (isinstance(adjust, str) and adjust.lower() in METHODS):
        raise InputError(f"{option('adjust')} is {show(adjust)}. Use {show_some(METHODS)}.")
    adjust = adjust and adjust.lower()
    rows = paper_table.rows_across([*studies.values()], effects, adjust)
    if not rows:
        entries = (entry for study in studies.values() for entry in study.entries)
        known = dict.fromkeys(entry.effect for entry in entries if entry.summary is not None)
        raise InputError(
            f"These results have none of {option('effects')}. Choose among {show_some(known)}."
        )
    title = str(options["title"] or "")
    table = paper_table.of_several(studies, rows, adjust, bool(options["stars"]), title)
    return ResultsTable(
        paper_table.labelled(table, options["label"]), rows, [n.rstrip() for n in studies]
    )
