"""The CHARLS command on the generator's synthetic files."""

import ast
import contextlib
import io
import re
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

import cipsdid_sl as cd
from applications.charls import readings, wording
from applications.charls.__main__ import main
from applications.charls.arguments import parse
from applications.charls.generator import write_raw_files
from applications.charls.names import NAMES
from applications.charls.rules import Rules
from applications.charls.sample import select
from applications.charls.survey import read_survey
from cipsdid_sl.errors import Remedy
from cipsdid_sl.nuisance.checkpoint import Checkpoint

from ..samples import ROOT, flat

VALUES = ["pension", "farm_2011", "farm_2013", "female", "age", "primary", "low_income"]
COMMAND = ["--synthetic", "--learners", "glm", "--repeats", "2", "--n-jobs", "1", "--out"]


def is_the_hidden_sample(frame):
    hidden = cd.synthetic.pension().frame
    return sorted(frame[VALUES].values.tolist()) == sorted(hidden[VALUES].values.tolist())


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("charls")
    fits, store = [], Checkpoint.store

    def record(checkpoint, job, learner, fitted):
        fits.append(fitted[0].tobytes())
        store(checkpoint, job, learner, fitted)

    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as text:
        patch.setattr(Checkpoint, "store", record)
        assert main([*COMMAND, str(out)]) == 0
    return SimpleNamespace(out=out, printed=text.getvalue(), fits=fits)


@pytest.mark.parametrize(
    "hidden",
    [
        Rules("most-villages", age_wave=2013, unknown_early=True, completed_years=True),
        Rules("first-cover", corrected_births=True, old_age_allowance=True),
    ],
    ids=lambda rules: rules.rollout,
)
def test_the_reading_that_made_the_files_comes_first(
    cli, tmp_path, no_fitting, hidden, monkeypatch
):
    fixed = {"unified_hukou", "drop_living_apart", "drop_early_recipients", "other_pensions"}
    monkeypatch.setattr(readings, "PERSONAL", [n for n in readings.PERSONAL if n not in fixed])
    write_raw_files(tmp_path, hidden)
    waves = ["--wave-2011", str(tmp_path / "2011"), "--wave-2013", str(tmp_path / "2013")]
    done = cli(*waves, "--sample-only", "--out", tmp_path / "out", program=main)
    table = pd.read_csv(tmp_path / "out/readings.csv")
    paper, first = table.iloc[0], table.iloc[1]
    assert first.tolist()[1:8] == paper.tolist()[1:8] == [110, 3217, 2335, 882, 88, 0.695, 0.571]
    flags = first["flags"].lstrip("'")  # the apostrophe keeps a spreadsheet from running them
    assert parse([*waves, "--sample-only", *flags.split()])[1] == hidden
    assert flags in done.out and "(none)" in done.out and "DATT" not in done.out
    assert table["distance"][1:].is_monotonic_increasing and len(table) == 1 + 16 * 16
    close = table[table["distance"] <= 1]
    assert f"of it lie {len(close)}." in flat(done.out)
    assert table["about_as_close"].sum() == len(close)
    agreed = done.out.split("They agree on")[1].split("\n\n")[0]
    for flag in ("--completed-years", "--old-age-allowance"):
        assert (flag in agreed) == (close["flags"].str.contains(flag).nunique() == 1)
    for path in (tmp_path / "out").iterdir():
        assert "not a replication" in path.read_text(encoding="utf-8"), path.name


def test_the_synthetic_run_ends_at_the_papers_counts(run):
    assert "3,217 members in 2,335 households, with 882 couples, of whom 88" in flat(run.printed)
    assert is_the_hidden_sample(pd.read_csv(run.out / "analysis_sample.csv"))
    published = pd.read_csv(run.out / "published.csv")[:9]
    assert published["published"].tolist() == published["ours_synthetic"].tolist()


def test_every_output_says_that_it_is_synthetic(run):
    for path in run.out.glob("*.*"):
        if path.suffix in (".csv", ".txt", ".html", ".tex", ".svg"):
            assert "not a replication" in path.read_text(encoding="utf-8"), path.name


def test_outputs_count_the_unknown_and_name_only_this_commands_flags(run, cli):
    flags = set(re.findall(r"--[\w-]+", cli("--help", program=main).out))
    for path in run.out.glob("*.*"):
        if path.suffix in (".csv", ".txt", ".html", ".tex", ".svg"):
            text = flat(path.read_text(encoding="utf-8"))
            assert "39 counties" in text or "48 villages" in text, path.name
            assert "= (--" not in text and set(re.findall(r" (--[a-z][\w-]+)", text)) <= flags


def test_a_refusal_keeps_only_the_remedies_that_this_command_offers():
    refusal = cd.InputError(
        "se_cluster= (--se-cluster) is odd.",
        Remedy("Lower folds= (--folds). That is quick.", "folds"),
        Remedy("Give seed= (--seed) and repeats= (--repeats).", "seed", "repeats"),
        Remedy("Or change n_jobs= (--n-jobs).", "n_jobs"),
        "Or wait.",
    )
    assert str(wording.with_our_flags(refusal)) == "se_cluster is odd. Or change --n-jobs. Or wait."


def test_only_the_robustness_checks_are_short_stacked(cli, run, tmp_path, monkeypatch):
    asked = []

    def with_a_small_ensemble(entry):
        def call(frame, **options):
            asked.append(options.get("stacking"))
            stack = cd.NativeSuperLearner(["glm", "mean"], inner_folds=2)
            return entry(frame, **{**options, "learners": stack, "folds": 2, "checkpoint": None})

        return call

    for name in ("estimate", "exposure_effects"):
        monkeypatch.setattr(cd, name, with_a_small_ensemble(getattr(cd, name)))
    words = ["--analysis-file", run.out / "analysis_sample.csv", *COMMAND[3:], tmp_path]
    done = cli(*words, "--stacking", "short", program=main)
    assert asked[0] is None and set(asked[1:]) == {"short"} and "not run" not in done.out
    assert "Short-stacking" in set(pd.read_csv(tmp_path / "robustness.csv")["analysis"])


def test_the_generators_county_table_gives_the_same_sample(run):
    raw = run.out / "synthetic_raw"
    survey = read_survey({2011: raw / "2011", 2013: raw / "2013"}, NAMES, raw / "county_table.csv")
    assert is_the_hidden_sample(select(survey, Rules()).frame)


def test_the_page_has_every_row_of_the_tables(run):
    page = (run.out / "replication.html").read_text(encoding="utf-8").replace("&#39;", "'")
    for row in pd.read_csv(run.out / "sample_flow.csv").itertuples():
        assert f"<td>{row.rule}</td><td>{row.people_removed:,}</td>" in page
    for row in pd.read_csv(run.out / "published.csv", dtype=str).itertuples():
        assert f"<td>{row.quantity}</td><td>{row.published}</td><td>{row.ours_synthetic}<" in page
    for row in pd.read_csv(run.out / "robustness.csv").itertuples():
        estimate = round(row.estimate, 3) + 0.0
        assert f"<td>{row.analysis}</td><td>{row.effect}</td><td>{estimate:.3f}<" in page
    assert "(SATT at delta = 1) is not supported" in page
    assert "data:image/svg+xml" in page and "<script" not in page and "http:" not in page


def test_the_robustness_rows_are_what_their_names_say(run):
    table = pd.read_csv(run.out / "robustness.csv").set_index(["analysis", "effect"])["estimate"]
    assert table.index.get_level_values("analysis").nunique() == 18 and "not run" not in run.printed
    frame = pd.read_csv(run.out / "analysis_sample.csv", dtype={"household": str})
    options = {**cd.synthetic.pension().columns, "preset": "paper", "learners": "glm", "delta": [1]}
    weighted = cd.estimate(frame, **options, weights="longitudinal_weight").tidy()["estimate"]
    assert table["Longitudinal weights"].tolist() == pytest.approx(weighted[:2].tolist())
    plain = cd.estimate(frame, **options, observed=True)
    observed = plain.observed.set_index("effect")["estimate"].to_dict()
    assert table["Observed allocation"].to_dict() == pytest.approx(observed)
    by_sex = plain.evaluate(by="female").tidy().query("effect == 'DATT'")
    women = by_sex[by_sex["group"].astype(str).str.startswith("1")]["estimate"].item()
    assert table["Women", "DATT"] == pytest.approx(women) != table["Men", "DATT"]
    corrected = {**options, "pre": "farm_2011_corrected"}
    expected = cd.estimate(frame, **corrected).tidy()["estimate"][:2].tolist()
    assert table["Outcome as corrected"].tolist() == pytest.approx(expected)
    by_year = table[table.index.get_level_values("analysis").str.startswith("Pension began")]
    assert by_year.nunique() == 3 and by_year.tolist() == pytest.approx([-0.08] * 3, abs=0.06)
    # Those who live alone count as zero, so the two differ by the couples' share of households.
    everyone = table["The paper's settings", "SATT"]
    assert table["Couples only", "SATT"] * 882 / 2335 == pytest.approx(everyone)


def test_no_model_is_fitted_twice(run):
    assert len(set(run.fits)) == len(run.fits) > 0


def test_a_runs_own_sample_gives_the_same_estimates_with_no_new_fit(
    cli, run, tmp_path, monkeypatch
):
    shutil.copytree(run.out / "fits", tmp_path / "fits")
    monkeypatch.setattr(Checkpoint, "store", lambda *_: pytest.fail("a model was fitted again"))
    options = ["--learners", "glm", "--no-robustness", "--out", tmp_path]
    assert cli("--analysis-file", run.out / "analysis_sample.csv", *options, program=main).code == 0
    first, second = (pd.read_csv(each / "estimates.csv") for each in (run.out, tmp_path))
    pd.testing.assert_frame_equal(first, second)
    assert "These checks have not been run" in (tmp_path / "replication.html").read_text("utf-8")


@pytest.mark.parametrize(
    "words,message",
    [
        ("--synthetic", "give --out DIR"),
        ("--analysis-file a.csv --sample-only", "need raw files"),
        ("--analysis-file a.csv --out x --other-pensions", "need raw files"),
        (
            "--synthetic --sample-only --county-table a.csv --rollout earliest-40",
            "one or the other",
        ),
        ("--synthetic --sample-only --enrolled-share 0.2", "needs --rollout enrolled-share"),
        ("--synthetic --sample-only --rollout enrolled-share --enrolled-share 25", "is 25"),
        ("--synthetic --sample-only --rollout earliest-40 --earliest-year 2008", "has no part"),
        ("--synthetic --sample-only --earliest-year 2011", "is 2011"),
        ("--synthetic --sample-only --rollout earliest-40 --unknown-early", "has no part"),
        ("--synthetic --out x --stacking short --no-robustness", "robustness checks alone"),
        ("--synthetic --sample-only --repeats 1", "2 or more"),
    ],
)
def test_flags_that_make_no_sense(cli, words, message):
    done = cli(*words.split(), program=main)
    assert done.code == 2 and message in done.err


def test_only_the_public_interface_is_used():
    for path in (ROOT / "applications/charls").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(each.name.startswith("cipsdid_sl.") for each in node.names), path
            elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("cipsdid_sl"):
                names = [each.name for each in node.names]
                assert (node.module, names) == ("cipsdid_sl", ["toolkit"]), path
            elif isinstance(node, ast.Attribute) and node.attr not in ("_asdict", "__version__"):
                assert not node.attr.startswith("_") or ast.unparse(node.value) == "self", path
