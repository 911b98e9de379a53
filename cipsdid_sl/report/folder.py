"""A report as the files that `--out` writes."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ..files import locked, write_files
from ..reading.spelling import NUMBER
from . import html, latex, text
from .canvas import render_and_close
from .paper_table import own_table
from .report import Files, Report

FIGURE_KINDS = ("png", "pdf", "svg")
WRITTEN = ".written.json"  # the names and hashes of the files that the last run put in a folder


def _as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str) or NUMBER.fullmatch(value):
        return value
    return "'" + value if re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def to_csv(frame: pd.DataFrame) -> str:
    words = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name].dtype)]
    safe = frame.assign(**{name: frame[name].map(_as_text) for name in words})
    return str(safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n"))


def files(report: Report) -> Files:
    """The figure is drawn once, and the page gets the same picture."""
    images = dict(zip(FIGURE_KINDS, render_and_close(report.figure(), *FIGURE_KINDS)))
    methods = report.methods()
    return {
        **report.files(),
        "summary.txt": f"{text.summary(report)}\n",
        "report.html": html.page(report, images["svg"]),
        **{f"figure.{kind}": image for kind, image in images.items()},
        "table.tex": latex.paper_table(own_table(report)),
        "methods.txt": "\n\n".join([methods.paragraph, "References", *methods.references]) + "\n",
        "references.bib": methods.bibtex,
    }


def _as_bytes(item: Any, **labels: str) -> bytes:
    item = to_csv(item.assign(**labels)) if isinstance(item, pd.DataFrame) else item
    return item.encode("utf-8") if isinstance(item, str) else item


def write_folder(folder: Path, contents: Mapping[str, Any], **labels: str) -> None:
    """Tables are written as CSV, each with a further column for each of the `labels`."""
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
