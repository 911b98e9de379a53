"""What every kind of result can do once it has a `Report`."""

from abc import ABC, abstractmethod
from typing import Any

from ..files import PathLike, write_file
from ..report import folder, html, latex, text
from ..report.report import Files, Report


def _written(content: str, path: PathLike | None) -> str:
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
        return _written(html.page(self._report()), path)

    def __repr__(self) -> str:
        return text.summary(self._report())

    def _repr_html_(self) -> str:
        return html.notebook_cell(self._report())


class ForPaper(Reported):
    """A result whose report has a table for a paper."""

    def to_latex(self, path: PathLike | None = None) -> str:
        """A booktabs table as text, which is also written to `path` if that is given."""
        return _written(latex.paper_table(self._report()), path)


def files_of(result: Reported) -> Files:
    return folder.files(result._report())
