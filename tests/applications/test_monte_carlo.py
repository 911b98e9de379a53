"""The studies' truths and bookkeeping. docs/validation.md has the full runs."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from applications.monte_carlo import (
    coverage,
    random_panels,
    random_studies,
    robustness,
    truths,
    worlds,
)
from applications.monte_carlo.__main__ import main
from applications.monte_carlo.designs import Design
from applications.monte_carlo.engine import Batch, summarise


def test_the_truths_of_the_papers_design():
    truth = cd.synthetic.paper_design(10).truth([0.5, 1, 2], [0.25, 0.5, 0.75])
    expected = [0.052637, 0.073694, 0.093363, 0.033, 0.066, 0.099]
    np.testing.assert_allclose(truth.query("effect == 'SATT'")["truth"], expected, atol=5e-7)


def test_quadrature_agrees_with_a_large_sample():
    design = Design(200_000, (1, 2, 3), take_up=(-0.5, 0.5, 0.8), cluster_luck=0.5)
    sample = design(0)
    frame = sample.frame.assign(q=design.propensity(sample.frame["x"], sample.frame["z"]))
    frame["shifted"] = 2 * frame["q"] / (1 + frame["q"])
    shifted = frame.groupby("cluster")["shifted"]
    frame["received"] = design.spillover * (shifted.transform("sum") - frame["shifted"])
    by_size = frame.assign(n=shifted.transform("size")).query("treated == 1").groupby("n")
    expected = by_size["received"].mean() @ design.shares
    assert sample.truth([2])["truth"][1] == pytest.approx(expected, abs=1e-3)


def test_the_table_is_written_and_resumes(cli, tmp_path):
    arguments = ["table", "--replications", 30, "--n-jobs", 1, "--out", tmp_path]
    first = cli(*arguments, program=main)
    assert "24 of 24 truths equal" in first.out
    table = pd.read_csv(tmp_path / "table.csv")
    assert (table["bias"].abs() < 4 * table["sd_published"] / np.sqrt(30)).all()
    np.testing.assert_allclose(table["se"], table["se_published"], atol=0.01)
    assert (tmp_path / "table.tex").read_text().count("Panel") == 4

    next((tmp_path / "batches").iterdir()).unlink()
    second = cli(*arguments, program=main)
    assert second.out == first.out and "(3 reused)" in second.err


def test_the_coverage_study_runs(cli, tmp_path):
    assert (
        cli("coverage", "--replications", 2, "--n-jobs", 1, "--out", tmp_path, program=main).code
        == 0
    )
    default = pd.read_csv(tmp_path / "coverage.csv").query("settings == 'default'")
    assert len(default) == 2 * len(coverage.DESIGNS)
    assert (default["bias"].abs() < 3 * default["se"]).all()


def test_which_wrong_models_bias_which_effects():
    cells = [cell for cell in robustness.cells("glm") if cell.labels["clusters"] == 4000]
    cells = [cell for cell in cells if cell.labels["wrong_model"] != "both"]
    table = robustness.finish(
        pd.concat([summarise(cell, Batch(cell, 0, range(60), 6)()) for cell in cells])
    )
    biased = table[table["bias"].abs() > 4 * table["bias_se"]]
    assert biased[["wrong_model", "policy", "effect"]].values.tolist() == [
        ["propensity", "cips", "SATT"]
    ]


def test_a_populations_truth_agrees_with_quadrature(monkeypatch):
    monkeypatch.setattr(truths, "UNITS", 200_000)
    found = truths.Population(worlds.Roles())
    x, weights = np.polynomial.hermite_e.hermegauss(30)
    odds = 2 * np.exp(0.3 * x[:, None] + [-1.5, 0.4])
    exposure = np.average(odds / (1 + odds), 0, weights).mean()
    assert found.mean("DATT", 2, "clusters") == pytest.approx(0.5)
    assert found.mean("SATT", 2, "clusters") == pytest.approx(0.2 * exposure, abs=1e-3)


@pytest.mark.parametrize(
    "study,design",
    [("stress", "classrooms, 2 less 1"), ("effects", "attrition"), ("events", "not yet treated")]
    + [("exposure", "two stages")],
)
def test_each_study_lines_its_estimates_up_with_their_truths(
    cli, tmp_path, monkeypatch, study, design
):
    monkeypatch.setattr(truths, "UNITS", 100_000)
    monkeypatch.setattr("applications.monte_carlo.exposure.TRUTH_UNITS", 50_000)
    words = [study, "--only", design, "--replications", 3, "--n-jobs", 1, "--out", tmp_path]
    assert cli(*words, program=main).code == 0
    table = pd.read_csv(tmp_path / f"{study}.csv").dropna(subset=["se"])
    assert len(table) > 1 and (table["bias"].abs() < 3 * table["se"]).all()


@pytest.mark.parametrize("study", ["panels", "villages", "states"])
def test_random_panels_line_their_estimates_up_with_their_truths(cli, tmp_path, monkeypatch, study):
    monkeypatch.setattr(random_panels, "TRUTH_UNITS", 10_000)
    assert cli(study, "--replications", 2, "--n-jobs", 1, "--out", tmp_path, program=main).code == 0
    whole = pd.read_csv(tmp_path / f"{study}.csv").iloc[0]
    assert whole["panels"] == 2 and whole["intervals"] > 0.7


def test_random_studies_line_their_estimates_up_with_their_truths(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(random_studies, "TRUTH_UNITS", 50_000)
    words = ["random", "--replications", 6, "--n-jobs", 1, "--out", tmp_path]
    assert cli(*words, program=main).code == 0
    whole = pd.read_csv(tmp_path / "random.csv").set_index("kind").loc["all"]
    assert whole["replications"] == 6 and whole["estimates"] >= 12
    assert whole["beyond_4_se"] == 0 and whole["covers"] > 0.7 and whole["flagged"] < 0.5
