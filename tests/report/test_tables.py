"""Several results in one table: the right numbers in every format, and users' text as text."""

import io
import re
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pytest

import cipsdid_sl as cd
from cipsdid_sl.estimator.multiple_testing import adjusted

from ..reading.files import run_r
from ..samples import ARMS, by_exposure, households, row, run, study, towns
from .test_report import AWKWARD, Page

FORMULA, SIGNS = "=1+1", "age ≥ 60, δ, é, 中文"


@pytest.fixture(scope="module")
def outcomes():
    frame = households().assign(noise=lambda f: f["y0"] + np.sin(f.index), less=lambda f: -f["y1"])
    return [run(frame, post=name, delta=1) for name in ("y1", "noise", "less")]


@pytest.fixture(scope="module")
def awkward(outcomes):
    columns = dict(zip([AWKWARD, FORMULA, SIGNS], outcomes))
    return cd.table(columns, title=AWKWARD, adjust="holm", stars=True, label=AWKWARD)


def test_errors_stand_below_estimates_and_the_sample_at_the_foot(outcomes):
    cells = cd.table(outcomes).to_frame()
    assert list(cells) == ["(1) y1", "(2) noise", "(3) less"]
    at = list(cells.index).index("Direct effect (DATT)")
    for column, result in zip(cells, outcomes):
        direct = row(result, "DATT")
        expected = [f"{direct.estimate:.3f}", f"({direct.std_error:.3f})"]
        assert cells[column].iloc[at : at + 2].tolist() == expected
    assert cells.loc[["Units", "Clusters"], "(1) y1"].tolist() == ["600", "300"]


@pytest.mark.r
@pytest.mark.parametrize("method,in_r", [("holm", "holm"), ("bh", "BH")])
def test_adjusted_p_values_equal_rs(method, in_r, tmp_path):
    p = np.array([0.04, 0.001, np.nan, 0.04, 0.6, 0.03, 0.9])
    values = ", ".join(map(str, p)).replace("nan", "NA")
    run_r(f'write(p.adjust(c({values}), "{in_r}"), "p.txt", 1)', tmp_path)
    np.testing.assert_allclose(adjusted(p, method), np.genfromtxt(tmp_path / "p.txt"), rtol=1e-6)


def test_the_adjustment_runs_across_the_outcomes(outcomes):
    for _, own in cd.table(outcomes, adjust="holm").tidy().groupby("effect"):
        assert len(own) == 3 and own["p_adjusted"].min() == min(3 * own["p_value"].min(), 1)


def test_an_unsupported_estimate_is_a_dash_and_no_test(outcomes):
    villages = run(households(60, sizes=(30,)), delta=1)
    made = cd.table([outcomes[0], villages], adjust="holm", effects="SATT")
    assert made.to_frame().loc["Spillover effect (SATT)"].iloc[1] == "—"
    first = made.tidy().iloc[0]
    assert first.p_adjusted == first.p_value and "A dash marks" in made.to_markdown()


def test_a_note_names_its_column_unless_it_holds_for_all(outcomes):
    arms = by_exposure(towns()[0], **ARMS, effects="TATT")
    assert "In (2): Exposure is" in cd.table([outcomes[0], arms]).to_markdown()
    assert "In (" not in cd.table([arms, arms]).to_markdown()


def test_word(awkward):
    document = docx.Document(io.BytesIO(awkward.to_docx()))
    header, *rows = ([cell.text for cell in each.cells] for each in document.tables[0].rows)
    assert document.paragraphs[0].text == AWKWARD and header[1:] == list(awkward.to_frame())
    assert rows[1][1:] == [each.replace("-", "−") for each in awkward.to_frame().iloc[1]]


def test_excel_has_numbers_and_no_formula(outcomes):
    made = cd.table(outcomes, title=FORMULA)
    sheet = openpyxl.load_workbook(io.BytesIO(made.to_excel())).active
    assert (sheet["A1"].value, sheet["A1"].data_type) == (FORMULA, "s")
    assert sheet["B4"].value == pytest.approx(row(outcomes[0], "DATT").estimate, abs=5e-4)


def test_html_and_markdown(awkward):
    page = Page(awkward.to_html())
    assert "script" not in page.tags and page.text.count(AWKWARD) >= 2 and SIGNS in page.text
    marked = awkward.to_markdown()
    assert not re.search(r"(?<!\\)[<$]", marked) and AWKWARD in re.sub(r"\\(.)", r"\1", marked)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_fits_the_page_with_every_kind_of_result(awkward, outcomes, tmp_path):
    others = study(cd.synthetic.staggered(300).frame), by_exposure(towns()[0], **ARMS)
    wide = cd.table([*outcomes * 3, *others], stars=True)
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    tables = "".join(each.to_latex() for each in (awkward, wide, *others))
    (tmp_path / "paper.tex").write_text(start + tables + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout


def test_a_results_own_table_says_what_was_estimated(outcomes):
    table = outcomes[0].to_latex(label="tab:main")
    for words in "outcome is y1", "x and z", "clustered by hh", r"$\delta$ = 1", "{tab:main}":
        assert words in table
    assert not re.search(r"--\w|\w=", table)  # no flag and no keyword


def test_the_command(cli, outcomes, tmp_path):
    saved = [tmp_path / name for name in "ab"]
    for result, path in zip(outcomes, saved):
        result.save(path)
    out = [tmp_path / f"table.{ending}" for ending in ("tex", "docx", "xlsx", "md", "html")]
    done = cli("table", *saved, "--names", "A", "B", "--adjust", "bh", "--out", *out)
    expected = cd.table(dict(zip("AB", outcomes)), adjust="bh")
    assert done.out == f"{expected}\n" and all(path.stat().st_size for path in out)
    assert out[0].read_text(encoding="utf-8") == expected.to_latex()
