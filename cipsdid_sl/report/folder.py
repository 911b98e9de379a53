"""The files that `--out` writes."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Mapping

import pandas as pd

from ..reading.spelling import NUMBER
from ..files import write_files
from ..storage.saved import to_bytes

if TYPE_CHECKING:
    from ..results.comparison import Comparison
    from ..results.result import Result

Contents = dict[str, bytes | str | pd.DataFrame]
FIGURE_KINDS = ("png", "pdf", "svg")


def _as_text(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(value, str) or NUMBER.fullmatch(value):
        return value
    return "'" + value if re.match(r"\s*[=+\-@]|[\t\r]", value) else value


def to_csv(frame: pd.DataFrame) -> str:
    text = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name].dtype)]
    safe = frame.assign(**{name: frame[name].map(_as_text) for name in text})
    return str(safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n"))


def _shared_files(subject: "Result | Comparison") -> Contents:
    from .figures import render_and_close  # loads matplotlib

    images = render_and_close(subject.plot(), *FIGURE_KINDS)
    return {
        "estimates.csv": subject.tidy(),
        "summary.txt": f"{subject}\n",
        "report.html": subject.to_html(),
        **{f"figure.{kind}": image for kind, image in zip(FIGURE_KINDS, images)},
    }


def result_files(result: "Result") -> Contents:
    return {
        **_shared_files(result),
        "table.tex": result.to_latex(),
        "folds.csv": result.diagnostics.folds,
        "seeds.csv": result.diagnostics.fits[["nuisance", "repeat", "fold", "seed"]],
        "result.cipsdid": to_bytes(result),
    }


def comparison_files(comparison: "Comparison") -> Contents:
    results = enumerate(comparison.results.values(), 1)
    return {
        **_shared_files(comparison),
        "differences.csv": comparison.differences(),
        "risks.csv": comparison.risks(),
        "weights.csv": comparison.weights(),
        **{f"result-{number}.cipsdid": to_bytes(result) for number, result in results},
    }


def write_folder(folder: Path, contents: Mapping[str, Any], **labels: str) -> None:
    """Tables are written as CSV, each with a further column for each of the `labels`."""
    write_files(
        {
            folder / name: to_csv(item.assign(**labels)) if isinstance(item, pd.DataFrame) else item
            for name, item in contents.items()
        }
    )
