"""A report as the files that `--out` writes."""

import hashlib
import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..files import locked, write_files
from ..reading.spelling import NUMBER
from . import html, latex, text
from .canvas import render_and_close
from .methods import Methods
from .paper_table import own_table
from .parts import Content, Files
from .report import Report

FIGURE_KINDS = ("png", "pdf", "svg")
WRITTEN = ".written.json"  # the names and hashes of the files that the last run put in a folder


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or NUMBER.fullmatch(value):
        return value
    return "'" + value if re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def to_csv(frame: pd.DataFrame) -> str:
    words = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name].dtype)]
    safe = frame.assign(**{name: frame[name].map(_as_text) for name in words})
    return str(safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n"))


@dataclass
class _Renderings:
    """What every report is also written as. One drawing serves the files and the page."""

    report: Report

    @cached_property
    def images(self) -> dict[str, bytes]:
        return dict(zip(FIGURE_KINDS, render_and_close(self.report.figure(), *FIGURE_KINDS)))

    @cached_property
    def methods(self) -> Methods:
        return self.report.methods()


RENDERINGS: Mapping[str, Callable[[_Renderings], Content]] = {
    "summary.txt": lambda own: f"{text.summary(own.report)}\n",
    "report.html": lambda own: html.page(own.report, own.images["svg"]),
    "figure.png": lambda own: own.images["png"],
    "figure.pdf": lambda own: own.images["pdf"],
    "figure.svg": lambda own: own.images["svg"],
    "table.tex": lambda own: latex.paper_table(own_table(own.report)),
    "methods.txt": lambda own: (
        "\n\n".join([own.methods.paragraph, "References", *own.methods.references]) + "\n"
    ),
    "references.bib": lambda own: own.methods.bibtex,
}


def files(report: Report) -> Files:
    renderings = _Renderings(report)
    made = {name: make(report) for name, make in report.files.items()}
    own = {name: content for name, content in made.items() if content is not None}
    return own | {name: make(renderings) for name, make in RENDERINGS.items()}


def check_spared(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Refuse to write these files, or a report's renderings, over one of the `inputs`."""
    existing = [path for name in (*names, *RENDERINGS, WRITTEN) if (path := folder / name).exists()]
    for given in inputs:
        if given.exists() and any(map(given.samefile, existing)):
            statement = f"--out would overwrite the data file '{given}'."
            raise InputError(statement, "Name another folder.")


def _as_bytes(item: Any, **labels: str) -> bytes:
    item = to_csv(item.assign(**labels)) if isinstance(item, pd.DataFrame) else item
    return item.encode("utf-8") if isinstance(item, str) else item


def write_folder(folder: Path, contents: Mapping[str, Any], **labels: str) -> None:
    """Write several files to a folder, so that either all of them are replaced or none is.

    Parameters
    ----------
    folder : Path
    contents : dict
        Text, bytes or a DataFrame for each file's name. A DataFrame is written as CSV.
    **labels : str
        Further columns, each with one value, for every DataFrame.
    """
    with locked(folder):
        write_files({folder / name: _as_bytes(item, **labels) for name, item in contents.items()})


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def replace_outputs(folder: Path, outputs: Files, others: Files, keep: Collection[Path]) -> None:
    """Write both kinds of file, and remove the `outputs` of an earlier run that this one lacks.

    A file that has been changed since, or is one to `keep`, is the user's and stays.
    """
    contents = {name: _as_bytes(item) for name, item in outputs.items()}
    listing = json.dumps({name: _digest(content) for name, content in contents.items()}, indent=1)
    contents |= {name: _as_bytes(item) for name, item in others.items()}
    contents[WRITTEN] = listing.encode()
    with locked(folder):
        earlier: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            earlier = dict(json.loads((folder / WRITTEN).read_bytes()))
        write_files({folder / name: content for name, content in contents.items()})
        kept = [path.resolve() for path in keep]
        for path in folder.iterdir():
            if path.name in earlier and path.name not in outputs and path.resolve() not in kept:
                with suppress(OSError):
                    if _digest(path.read_bytes()) == earlier[path.name]:
                        path.unlink()
