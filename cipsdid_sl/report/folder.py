"""The files that `--out` writes."""

import re
from functools import partial
from pathlib import Path
from typing import Any, Callable, Mapping

import pandas as pd

from ..files import write_files
from ..findings import tables
from ..findings.analysis import Findings
from ..findings.comparison import Compared
from ..findings.events import EventFindings
from ..findings.violations import MAGNITUDES, sensitivity_table
from ..reading.spelling import NUMBER
from ..storage.files import to_bytes
from . import latex, summaries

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


def _shared_files(summary: str, figure: Any, page: Callable[[bytes], str]) -> Contents:
    """The figure is drawn once, and the report gets the same picture."""
    from .canvas import render_and_close

    images = dict(zip(FIGURE_KINDS, render_and_close(figure, *FIGURE_KINDS)))
    figures = {f"figure.{kind}": image for kind, image in images.items()}
    return {"summary.txt": f"{summary}\n", "report.html": page(images["svg"]), **figures}


def result_files(findings: Findings) -> Contents:
    from . import figures, html  # these load matplotlib

    diagnostics = findings.diagnostics
    page = partial(html.result_page, findings)
    contents: Contents = {
        "estimates.csv": tables.tidy(findings.curves),
        **_shared_files(summaries.result_summary(findings), figures.plot_result(findings), page),
        "table.tex": latex.result_table(findings),
        "folds.csv": diagnostics.folds,
        "seeds.csv": diagnostics.fits[["nuisance", "repeat", "fold", "seed"]],
        "result.cipsdid": to_bytes(findings),
    }
    if findings.observed:
        contents["observed.csv"] = tables.tidy(findings.observed)
    if findings.placebo:
        contents["sensitivity.csv"] = sensitivity_table(findings.headline_violations[1], MAGNITUDES)
    return contents


def comparison_files(compared: Compared) -> Contents:
    from . import figures, html

    summary, page = summaries.comparison_summary(compared), partial(html.comparison_page, compared)
    stacks, observed = enumerate(compared.stacks.values(), 1), compared.observed()
    return {
        "estimates.csv": compared.tidy(),
        **({} if observed is None else {"observed.csv": observed}),
        **_shared_files(summary, figures.plot_comparison(compared), page),
        "differences.csv": compared.differences,
        "risks.csv": compared.risks(),
        "weights.csv": compared.weights(),
        **{f"result-{number}.cipsdid": to_bytes(findings) for number, findings in stacks},
    }


def event_files(findings: EventFindings) -> Contents:
    from . import event_figures, html

    summary, page = summaries.event_summary(findings), partial(html.event_page, findings)
    contents: Contents = {
        "estimates.csv": findings.tidy(),
        "overall.csv": findings.overall(),
        "cells.csv": findings.cells,
        **_shared_files(summary, event_figures.plot_paths(findings), page),
        "table.tex": latex.event_table(findings),
        "result.cipsdid": to_bytes(findings),
    }
    if len(findings.paths[0].gaps):
        cases = findings.violations(findings.at(), overall=False)
        contents["sensitivity.csv"] = sensitivity_table(cases, MAGNITUDES)
    return contents


def write_folder(folder: Path, contents: Mapping[str, Any], **labels: str) -> None:
    """Tables are written as CSV, each with a further column for each of the `labels`."""
    write_files(
        {
            folder / name: to_csv(item.assign(**labels)) if isinstance(item, pd.DataFrame) else item
            for name, item in contents.items()
        }
    )
