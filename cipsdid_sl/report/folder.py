"""The files that `--out` writes."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping

import pandas as pd

from ..files import write_files
from ..storage import to_bytes

if TYPE_CHECKING:
    from ..comparison import Comparison
    from ..result import Result

Contents = dict[str, bytes | str]
FIGURE_KINDS = ("png", "pdf", "svg")
# The outputs that a data file could be mistaken for.
TEXT_NAMES = (
    "estimates.csv folds.csv seeds.csv differences.csv risks.csv weights.csv summary.txt".split()
)


def _as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return (
        "'" + value if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value) else value
    )


def to_csv(frame: pd.DataFrame) -> str:
    text = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name].dtype)]
    safe = frame.assign(**{name: frame[name].map(_as_text) for name in text})
    return str(safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n"))


def figure_files(subject: "Result | Comparison") -> Contents:
    from .figures import render_and_close  # loads matplotlib

    images = render_and_close(subject.plot(), *FIGURE_KINDS)
    return {f"figure.{kind}": image for kind, image in zip(FIGURE_KINDS, images)}


def result_files(result: "Result") -> Contents:
    return {
        "estimates.csv": to_csv(result.tidy()),
        "summary.txt": f"{result}\n",
        "report.html": result.to_html(),
        "table.tex": result.to_latex(),
        **figure_files(result),
        "folds.csv": to_csv(result.diagnostics.folds),
        "seeds.csv": to_csv(result.diagnostics.fits[["nuisance", "repeat", "fold", "seed"]]),
        "result.cipsdid": to_bytes(result),
    }


def comparison_files(comparison: "Comparison") -> Contents:
    return {
        "estimates.csv": to_csv(comparison.tidy()),
        "differences.csv": to_csv(comparison.differences()),
        "risks.csv": to_csv(comparison.risks()),
        "weights.csv": to_csv(comparison.weights()),
        "summary.txt": f"{comparison}\n",
        "report.html": comparison.to_html(),
        **figure_files(comparison),
        **{
            f"result-{number}.cipsdid": to_bytes(result)
            for number, result in enumerate(comparison.results.values(), 1)
        },
    }


def write_folder(folder: Path, contents: Mapping[str, bytes | str]) -> None:
    write_files({folder / name: content for name, content in contents.items()})
