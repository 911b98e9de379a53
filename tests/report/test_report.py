"""Figures, HTML, LaTeX and CSV: the right numbers, and users' text as text."""

import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cipsdid_sl as cd
from cipsdid_sl.report.formats import number
from cipsdid_sl.report.canvas import render
from cipsdid_sl.report.folder import to_csv

from ..samples import households, row, run

AWKWARD = r"<script>x</script> 50% & $\bad{ #1_a^b ~ {{ 7*7 }} $"


@pytest.fixture(scope="module")
def awkward():
    frame = households().rename(columns={"y1": AWKWARD})
    frame.loc[0, AWKWARD] = np.nan
    return run(frame, post=AWKWARD, title=AWKWARD, alpha=0.5)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_in_order(result):
    page = Page(result.to_html())
    assert page.links and all(link.startswith("data:") for link in page.links)
    direct = row(result, "DATT")
    parts = [f"is {direct.estimate:.3f} (95% interval {direct.conf_low:.3f}", "What to worry about"]
    parts += ["Estimates", "Overlap", "Ensemble weights by fold", "data hash", "seed", "numpy"]
    places = [page.text.rindex(part) for part in parts]
    assert places == sorted(places)


def test_text_stays_text_in_html(awkward):
    for html in (awkward.to_html(), awkward._repr_html_()):
        page = Page(html)
        assert "script" not in page.tags and page.text.count(AWKWARD) >= 2


def test_text_stays_text_in_figures(awkward):
    assert b"<script" not in render(awkward.plot(), "svg")
    assert render(awkward.plot(), "pdf").startswith(b"%PDF")


def test_text_stays_text_in_a_spreadsheet():
    table = pd.DataFrame({"=a": ["=1+1", "@b", "-c", "-1.5", "fine"], "n": -1})
    expected = ["'=a,n", "'=1+1,-1", "'@b,-1", "'-c,-1", "-1.5,-1", "fine,-1"]
    assert to_csv(table).split() == expected


def test_the_latex_table(awkward):
    table = awkward.to_latex()
    assert r"50\% \& \$\textbackslash{}bad\{ \#1\_a" in table and r"\toprule" in table
    direct = row(awkward, "DATT")
    assert f"$1$ & ${direct.estimate:.3f}$ & ${direct.std_error:.3f}$" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_table_compiles(awkward, tmp_path):
    awkward.to_latex(tmp_path / "table.tex")
    paper = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


def test_the_figure_draws_the_estimates(result):
    axes = result.plot().axes
    assert [each.get_xscale() for each in axes] == ["log", "log", "linear", "linear"]
    expected = result.tidy().query("policy == 'cips' and effect == 'SATT'")
    np.testing.assert_allclose(axes[1].lines[0].get_xydata(), expected[["parameter", "estimate"]])
    bars = np.array(axes[1].collections[0].get_segments())[..., 1]
    np.testing.assert_allclose(bars, expected[["conf_low", "conf_high"]])


def test_the_callers_axes(result):
    figure = Figure()
    axes = figure.subplots()
    assert result.evaluate([1, 2]).plot(axes, effects=["TATT"]) is figure
    assert "TATT" in axes.get_title() and figure.axes == [axes]
    with pytest.raises(cd.InputError, match="1 axes, but there are 4 panels"):
        result.plot(axes)


@pytest.mark.parametrize(
    "value,error,text",
    [
        (-0.0614, 0.021, "-0.061"),
        (-871.3, 396, "-871"),
        (1.234e-4, 2e-5, "0.000123"),
        (-1e-9, 0.1, "0.000"),
    ],
)
def test_digits_follow_the_standard_error(value, error, text):
    assert number(value, error) == text
