"""What every kind of result can do once it has a `Report`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeVar

import pandas as pd

from ..files import PathLike, write_file
from ..report import folder, html, latex, text
from ..report.methods import Methods
from ..report.paper_table import labelled, own_table
from ..report.report import Files, Report
from ..report.study import Study

Content = TypeVar("Content", str, bytes)


def written(content: Content, path: PathLike | None) -> Content:
    if path is not None:
        write_file(path, content)
    return content


class Reported(ABC):
    _findings: Any

    @abstractmethod
    def _report(self) -> Report:
        """Made anew from the findings, which keep all that is slow to work out."""

    @property
    def title(self) -> str:
        return self._findings.title

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to worry about, in plain words."""
        return tuple(map(str, self._findings.warnings))

    def to_html(self, path: PathLike | None = None) -> str:
        """The self-contained report as text, which is also written to `path` if that is given."""
        return written(html.page(self._report()), path)

    def to_latex(self, path: PathLike | None = None, label: str | None = None) -> str:
        """A booktabs table as text, which is also written to `path` if that is given."""
        return written(latex.paper_table(labelled(own_table(self._report()), label)), path)

    def methods(self) -> Methods:
        """A paragraph for a paper, with its references in words and as BibTeX."""
        return self._report().methods()

    @property
    def plain(self) -> pd.DataFrame | None:
        """The groups' means, and their unadjusted differences in differences with usual errors.

        It is None only for an event study that was saved by version 0.2.
        """
        return None if self._findings.plain is None else self._findings.plain.copy()

    def __repr__(self) -> str:
        return text.summary(self._report())

    def _repr_html_(self) -> str:
        return html.notebook_cell(self._report())


def studies_of(result: Reported) -> Mapping[str, Study]:
    return result._report().studies()


def files_of(result: Reported) -> Files:
    return folder.files(result._report())
