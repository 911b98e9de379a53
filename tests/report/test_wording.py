"""What a reader is told: the headline, the methods paragraph, the warnings and the figures."""

import pickle
import re

import numpy as np
import pytest

import cipsdid_sl as cd

from ..reading.files import write_stata
from ..samples import (
    ARMS,
    COLUMNS,
    FIXTURES,
    RINGS,
    by_exposure,
    flat,
    households,
    run,
    study,
    towns,
)

KINDS = {
    "two periods": (lambda: run(households()), ["Li and Matsushita", "Chernozhukov"], ["Callaway"]),
    "no peers": (lambda: run(households(sizes=(1,))), ["Sant'Anna and Zhao"], ["Matsushita"]),
    "events": (lambda: study(cd.synthetic.staggered(300).frame), ["Callaway", "Rambachan"], []),
    "arms": (lambda: by_exposure(towns()[0], **ARMS), ["Hudgens"], ["Matsushita", "Conley"]),
    "rings": (lambda: by_exposure(towns()[0], **RINGS), ["Conley"], ["Matsushita"]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_methods_cite_the_right_sources_and_name_no_setting(kind, tmp_path):
    make, cited, others = KINDS[kind]
    (found := make()).save(tmp_path / "saved")
    methods = found.methods()
    assert all(name in methods.paragraph for name in cited)
    assert not any(name in methods for name in others)
    assert methods.bibtex.count("@") == len(methods.references)
    assert all(each.split(",")[0] in methods.paragraph for each in methods.references)
    assert not re.search(r"--\w|\w=", methods.paragraph)
    assert methods == cd.load(tmp_path / "saved").methods() == pickle.loads(pickle.dumps(methods))


def test_the_methods_state_the_sample_and_each_automatic_choice():
    frame = households(600, shared=0.7).assign(village=lambda f: f["hh"] % 50, w=2.0)
    frame.loc[::9, "y1"] = np.nan
    paragraph = run(frame, se_cluster="village", weights="w", repeats=2).methods().paragraph
    for words in (
        *("1,200 units in 600 clusters", "adjusted for x and z", "clustered by village (50"),
        *("survey weight (w)", "modelled jointly", "missing at random", "2 random splits"),
    ):
        assert words in paragraph


GAPS = {
    ("y1", "auto"): [],
    ("y1", "impute"): ["could not be imputed"],
    ("x", "auto"): ["left out"],
    ("x", "impute"): ["imputed, with"],
    ("d", "impute"): ["could not be imputed"],
}


@pytest.mark.parametrize("column,rule", GAPS)
def test_the_methods_tell_only_of_the_gaps_that_there_were(column, rule, tmp_path):
    frame = towns()[0]
    frame = frame.assign(**{column: frame[column].mask(frame["id"] < 8)})
    by_exposure(frame, **ARMS, missing=rule, effects="TATT").save(tmp_path / "saved")
    paragraph = cd.load(tmp_path / "saved").methods().paragraph
    said = [w for w in ("left out", "imputed, with", "could not be imputed") if w in paragraph]
    assert said == GAPS[column, rule]
    assert ("lost 7 units" in paragraph) == (said in (["left out"], ["could not be imputed"]))


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.cipsdid")), ids=lambda path: path.stem)
def test_results_of_every_format_have_methods_and_a_table(path):
    loaded = cd.load(path)
    assert "We estimated" in loaded.methods() and len(cd.table([loaded]).tidy())


def test_variable_labels_reach_the_headline_the_table_and_the_methods(frame, tmp_path):
    labels = {"d": "Has a pension", "y1": "Farm work", "x": "Age in years"}
    result = run(write_stata(frame, tmp_path / "data.dta", variable_labels=labels))
    result.save(tmp_path / "saved")
    for each in result, cd.load(tmp_path / "saved"):
        assert re.search("effect of .Has a pension. on .Farm work.", flat(each))
        assert "Each cluster counts equally" in flat(each)
        for shown in each.to_latex(), each.methods():
            assert all(label in shown for label in labels.values())


def test_one_cause_gives_one_warning():
    result = run(households(60, sizes=(30,)), effects=["DATT", "SATT", "TATT", "SATU"])
    (warning,) = (each for each in result.warnings if "with no treated peer" in each)
    assert "SATU" in warning and "observed allocation" in warning and len(result.warnings) == 2


def test_nothing_unsupported_is_drawn():
    result = run(households(150, sizes=(6,)), delta=np.geomspace(0.02, 50, 21), observed=False)
    curve = result.tidy().query("effect == 'DATT'")
    assert 0 < curve["supported"].sum() < len(curve)
    axes = result.plot().axes[0]
    drawn = axes.lines[0].get_xydata()
    expected = curve.query("supported")[["parameter", "estimate"]]
    np.testing.assert_allclose(drawn[~np.isnan(drawn[:, 1])], expected)
    assert all(not np.any(line.get_ydata()) for line in axes.lines[1:])  # the line at 0


def test_a_comparison_has_a_column_for_each_stack(frame):
    stacks = {"linear": "glm", "small": cd.NativeSuperLearner(["glm", "mean"], inner_folds=2)}
    compared = cd.compare(frame, **COLUMNS, learners=stacks, delta=1, n_jobs=1, progress=False)
    assert list(cd.table([compared]).to_frame()) == ["(1) linear", "(2) small"]
    assert "shared their folds" in compared.methods() and "linear" in compared.to_latex()


@pytest.mark.parametrize("command", ["estimate", "compare", "event-study", "exposure", "table"])
def test_help_opens_with_an_example(cli, command):
    lines = cli(command, "--help").out.splitlines()
    assert "example:" in lines[:8] and lines[lines.index("example:") + 1].split()[1] == command
