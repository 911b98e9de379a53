"""Figures, HTML, LaTeX and CSV: the right numbers, and users' text as text."""

import shutil
import subprocess
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cipsdid_sl as cd
from cipsdid_sl.report.canvas import render, render_and_close
from cipsdid_sl.report.folder import to_csv
from cipsdid_sl.report.formats import number

from ..samples import households, row, run, study

AWKWARD = r"<script>x</script> 50% & $\bad{ #1_a^b ~ {{ 7*7 }} $"


@pytest.fixture(scope="module")
def awkward():
    frame = households().rename(columns={"y1": AWKWARD})
    frame.loc[0, AWKWARD] = np.nan
    return run(frame, post=AWKWARD, title=AWKWARD, alpha=0.5)


@pytest.fixture(scope="module")
def grouped():
    frame = households().assign(z=lambda f: np.where(f["z"] > 0, AWKWARD, "_other"))
    return run(frame, by="z", observed=True)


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
    parts += ["Estimates", "Overlap", "data hash", "seed", "numpy"]
    places = [page.text.rindex(part) for part in parts]
    assert places == sorted(places) and "Ensemble weights" not in page.text


def test_text_stays_text_in_html(awkward):
    for html in (awkward.to_html(), awkward._repr_html_()):
        page = Page(html)
        assert "script" not in page.tags and page.text.count(AWKWARD) >= 2


def test_text_stays_text_in_figures(awkward):
    assert b"<script" not in render(awkward.plot(), "svg")
    assert render(awkward.plot(), "pdf").startswith(b"%PDF")


def test_the_names_of_groups_stay_text(grouped):
    assert "script" not in Page(grouped.to_html()).tags and r"\&" in grouped.to_latex()
    assert " z = _other" in [text.get_text() for text in grouped.plot().legends[0].get_texts()]


def test_text_stays_text_in_a_spreadsheet():
    table = pd.DataFrame({"=a": ["=1+1", "@b", "-c", "-1.5", "fine"], "n": -1})
    expected = ["'=a,n", "'=1+1,-1", "'@b,-1", "'-c,-1", "-1.5,-1", "fine,-1"]
    assert to_csv(table).split() == expected


def test_the_latex_table(awkward):
    table = awkward.to_latex()
    assert r"50\% \& \$\textbackslash{}bad\{ \#1\_a" in table and r"\toprule" in table
    direct = row(awkward, "DATT")
    assert f" & ${direct.estimate:.3f}$ & ${direct.std_error:.3f}$" in table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", ["awkward", "grouped", "events"])
def test_the_latex_table_compiles(request, name, tmp_path):
    request.getfixturevalue(name).to_latex(tmp_path / "table.tex")
    paper = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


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


def test_the_report_pictures_its_diagnostics(frame):
    stack = cd.NativeSuperLearner(["glm", "mean"], inner_folds=2)
    html = run(frame.assign(early=frame["x"] ** 2), placebo="early", learners=stack).to_html()
    for name in (
        "Covariate balance",
        "Overlap of",
        "Ensemble weights",
        "The placebo",
        "Intervals as",
    ):
        assert f'alt="{name}' in html


@pytest.fixture(scope="module")
def events():
    frame = cd.synthetic.staggered(400).frame.rename(columns={"income": AWKWARD})
    return study(frame, outcome=AWKWARD, title=AWKWARD, delta=[1, 2])


def test_the_event_study_figure(events):
    axes = events.plot(delta=2).axes
    expected = events.tidy().query("parameter == 2 and effect == 'SATT'")
    np.testing.assert_allclose(axes[1].lines[0].get_xydata(), expected[["event_time", "estimate"]])
    for bars, limits in zip(
        axes[1].collections, (["conf_low", "conf_high"], ["band_low", "band_high"])
    ):
        np.testing.assert_allclose(np.array(bars.get_segments())[..., 1], expected[limits])
    with pytest.raises(cd.InputError, match="delta=.*is 3, but the study has 1, 2"):
        events.plot(delta=3)


def test_the_sensitivity_figure_marks_the_breakdown_value(events):
    marked = events.plot_sensitivity(event_time=0).axes[0].lines[1].get_xdata()[0]
    assert marked == events.sensitivity()["breakdown"][0]


def test_an_event_studys_report_and_table(events):
    page, first = Page(events.to_html()), events.tidy().query("event_time == 0").iloc[0]
    assert "script" not in page.tags and page.text.count(AWKWARD) >= 2
    assert all(link.startswith("data:") for link in page.links) and "Cells" in page.text
    assert (
        rf"time 0\strut}} & ${first.estimate:.3f}$ & ${first.std_error:.3f}$" in events.to_latex()
    )


def test_a_users_default_layout_does_not_move_the_labels_under_the_legend(result):
    expected = render_and_close(result.plot(), "png")
    with matplotlib.rc_context({"figure.constrained_layout.use": True}):
        assert render_and_close(result.plot(), "png") == expected
