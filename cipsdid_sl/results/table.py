"""Several results as the columns of one table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.series import WITHOUT_BAND
from ..errors import InputError, option, show, show_some
from ..estimator.multiple_testing import METHODS
from ..files import PathLike, write_files
from ..report import html, latex, paper_table, table_formats, text
from ..report.paper_table import PaperTable, Row
from ..report.parts import Table
from ..report.report import Report
from ..settings import Estimand
from .base import Reported, written

FORMATS = {".tex": "latex", ".docx": "docx", ".xlsx": "excel", ".md": "markdown", ".html": "html"}


@dataclass(frozen=True, eq=False, repr=False)
class ResultsTable:
    """A table for a paper, with several results side by side. It is made by `table`."""

    _table: PaperTable
    _rows: Sequence[Row]
    _names: Sequence[str]

    def to_latex(self, path: PathLike | None = None) -> str:
        """Return the table as LaTeX, which needs only the booktabs package.

        Parameters
        ----------
        path : str or Path, optional
            A file to write it to.

        Returns
        -------
        str
        """
        return written(latex.paper_table(self._table), path)

    def to_markdown(self, path: PathLike | None = None) -> str:
        """Return the table as Markdown.

        Parameters
        ----------
        path : str or Path, optional
            A file to write it to.

        Returns
        -------
        str
        """
        return written(table_formats.to_markdown(self._table), path)

    def to_html(self, path: PathLike | None = None) -> str:
        """Return the table as a web page.

        Parameters
        ----------
        path : str or Path, optional
            A file to write it to.

        Returns
        -------
        str
        """
        return written(html.paper_table(self._table, whole_page=True), path)

    def to_docx(self, path: PathLike | None = None) -> bytes:
        """Return the table as a Word document.

        Parameters
        ----------
        path : str or Path, optional
            A file to write it to.

        Returns
        -------
        bytes
        """
        return written(table_formats.to_docx(self._table), path)

    def to_excel(self, path: PathLike | None = None) -> bytes:
        """Return the table as an Excel workbook.

        Parameters
        ----------
        path : str or Path, optional
            A file to write it to.

        Returns
        -------
        bytes
        """
        return written(table_formats.to_excel(self._table), path)

    def save(self, path: PathLike, *others: PathLike) -> None:
        """Write the table to one or more files, each in the format that its ending names.

        Parameters
        ----------
        path, *others : str or Path
            Names that end in .tex, .docx, .xlsx, .md or .html. All are written, or none.
        """
        write_files({Path(p): getattr(self, f"to_{format_of(p)}")() for p in (path, *others)})

    def to_frame(self) -> pd.DataFrame:
        """Return the table's cells as text, just as they are printed.

        Returns
        -------
        pandas.DataFrame
        """
        return table_formats.to_frame(self._table)

    def tidy(self) -> pd.DataFrame:
        """Return the table's numbers, unrounded, with a row for each estimate.

        Returns
        -------
        pandas.DataFrame
            `p_adjusted` is NaN for an estimate that the data do not support.
        """
        return pd.DataFrame(
            {"column": name, "panel": row.panel, "effect": row.effect}
            | {column: entry.number(column) for column in WITHOUT_BAND}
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
            f"'{os.fspath(path)}' names no format of table.",
            f"Give a name that ends in one of {show_some(FORMATS)}.",
        )
    return FORMATS[ending]


def _reports(results: Sequence[tuple[Any, Any]]) -> dict[str, Report]:
    """Return the reports by their columns' names. A comparison has a column for each stack."""
    found: dict[str, Report] = {}
    if not results or not all(isinstance(result, Reported) for _, result in results):
        raise InputError(
            "A table is made of results.",
            "Give a dict or a list of what the analyses returned, or of the files that they were "
            "saved in.",
        )
    for given, result in results:
        for stack, report in result._report().columns().items():
            name = ", ".join(str(part) for part in (given, stack) if part not in (None, ""))
            name = name or report.record.outcome
            while name in found:  # the columns are numbered, so their names may repeat
                name += " "
            found[name] = report
    return found


def make_table(results: Sequence[tuple[Any, Any]], options: Mapping[str, Any]) -> ResultsTable:
    """Make the table of (name or None, result) pairs. `options` has the keywords of `table`."""
    reports, adjust, effects = _reports(results), options["adjust"], options["effects"]
    effects = None if effects is None else Estimand().changed({"effects": effects}).effects
    if adjust is not None and not (isinstance(adjust, str) and adjust.lower() in METHODS):
        raise InputError(f"{option('adjust')} is {show(adjust)}.", f"Use {show_some(METHODS)}.")
    adjust = adjust and adjust.lower()
    rows = paper_table.rows_across([*reports.values()], effects, adjust)
    if not rows:
        entries = (entry for report in reports.values() for entry in report.entries())
        known = dict.fromkeys(entry.effect for entry in entries if entry.summary is not None)
        remedy = f"Choose among {show_some(known)}."
        raise InputError(f"These results have none of {option('effects')}.", remedy)
    title = str(options["title"] or "")
    table = paper_table.side_by_side(reports, rows, adjust, bool(options["stars"]), title)
    names = [name.rstrip() for name in reports]
    return ResultsTable(paper_table.labelled(table, options["label"]), rows, names)
