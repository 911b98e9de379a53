"""A report as self-contained HTML: a page, or a notebook's cell. Jinja escapes every value."""

import base64
from functools import lru_cache, partial
from typing import Any

from ..effects import EFFECTS
from .canvas import render_and_close
from .formats import MINOR
from .paper_table import PaperTable
from .parts import Draw
from .report import Report


def _address(svg: bytes) -> str:
    """Return a picture's data address. As an image, it can carry no markup into the page."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _picture(draw: Draw) -> str:
    return _address(*render_and_close(draw(), "svg"))


@lru_cache(maxsize=1)
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cipsdid_sl.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["picture"] = _picture
    environment.globals.update(effects=EFFECTS, minor=MINOR)
    return environment


def page(report: Report, svg: bytes | None = None) -> str:
    """Write a report as a page. `svg` is its figure, if that is drawn already."""
    wide = _picture(report.figure) if svg is None else _address(svg)
    narrow = _picture(partial(report.figure, stacked=True))
    return _environment().get_template("page.html").render(report=report, wide=wide, narrow=narrow)


def notebook_cell(report: Report) -> str:
    template = _environment().get_template("cell.html")
    return template.render(report=report, wide=_picture(report.figure), narrow=None)


def paper_table(table: PaperTable, whole_page: bool) -> str:
    head = '<!DOCTYPE html>\n<meta charset="utf-8">\n' if whole_page else ""
    return head + _environment().get_template("table.html").render(table=table)
