"""A program written against the first release. It uses every name in that release's reference.

Run from a checkout of it, `python -m tests.release_program FILE` wrote fixtures/release-1.csv.
"""

import sys

import pandas as pd

import cipsdid_sl as cd

from .samples import households

COLUMNS = dict(cluster="hh", unit="member", treatment="d", pre="y0", post="y1")
CASES = {
    "paper": (dict(), dict(preset="paper", alpha=[0.3, 0.6])),
    "paper, overridden": (
        dict(sizes=(1, 2, 3) * 30 + (4,)),
        dict(preset="paper", rare_sizes="pool", peer_law="fitted", se_cluster="county"),
    ),
    "defaults": (dict(shared=0.6), dict(placebo="early", repeats=2, level=0.9, seed=4)),
    "defaults, large clusters": (dict(clusters=90, sizes=range(5, 20)), dict(alpha=0.5)),
}


def sample(**how):
    frame = households(**how)
    return frame.assign(early=frame["x"] ** 2, county=frame["hh"] % 40)


def numbers(case, learners="glm", **defaults):
    """`defaults` are the settings that give the first release's defaults."""
    data, options = CASES[case]
    options = options if "preset" in options else {**defaults, **options}
    common = dict(covariates=["x", "z"], delta=[0.5, 1, 2], learners=learners, n_jobs=1)
    result = cd.estimate(sample(**data), **COLUMNS, **common, **options)
    tables = [result.tidy(), result.evaluate(delta=[3]).tidy(), result.flatness()]
    tables += [result.contrast(2, 1)] + ([result.placebo.tidy()] if result.placebo else [])
    names = "estimate std_error conf_low conf_high band_low band_high p_value statistic".split()
    return pd.concat(tables, ignore_index=True)[names]


def use_every_name(folder, command):
    """Returns what it wrote. `command` runs `cipsdid` with some words, and gives the exit code."""
    frame = sample()
    frame.assign(d=frame["d"] + 1).to_csv(folder / "data.csv", index=False)
    table = cd.read_table(
        folder / "data.csv", encoding=None, decimal=".", sheet=None, value_labels=True
    )
    result = cd.estimate(
        table,
        **COLUMNS,
        change=None,
        outcome=None,
        time=None,
        periods=None,
        covariates="x",
        treated_value=2,
        event_value=None,
        placebo="early",
        missing="drop-cluster",
        delta=[1, 2],
        alpha=0.5,
        learners=cd.NativeSuperLearner(["glm", "mean"], inner_folds=2),
        preset=None,
        layout="ordered",
        peer_law="auto",
        truncation="default",
        rare_sizes="pool",
        zero_weights="best",
        se_cluster="county",
        folds=2,
        repeats=1,
        seed=1,
        level=0.9,
        n_jobs=1,
        scheduler=None,
        checkpoint=folder / "fits",
        progress=False,
        title="Synthetic",
    )
    result.save(folder / "result.cipsdid")
    loaded = cd.load(folder / "result.cipsdid")
    assert isinstance(loaded, cd.Result) and isinstance(loaded.placebo, cd.Result)
    assert loaded.title == "Synthetic" and loaded.settings["layout"] == "ordered"
    assert loaded.tidy().shape == (9, 11) and loaded.warnings == result.warnings
    assert len(loaded.evaluate(None, [0.1]).tidy()) == len(loaded.contrast(0.6, 0.2, "type_b")) == 3
    assert len(loaded.flatness()) == 6 and len(loaded.plot(None, ("DATT", "SATT")).axes) == 4
    for (
        name
    ) in "sample notes support independence truncation strata overlap configurations".split():
        assert len(getattr(loaded.diagnostics, name))
    for name in "weights risks fits splits folds".split():
        assert len(getattr(loaded.diagnostics, name))
    loaded.to_latex(path=folder / "table.tex")
    loaded.to_html(path=folder / "report.html")

    paper = cd.synthetic.paper_design(clusters=300, seed=0)
    both = cd.compare(paper.frame, learners={"a": "glm", "b": "glm"}, **paper.columns, delta=1)
    assert isinstance(both, cd.Comparison) and list(both.results) == [both.reference, "b"]
    assert both.title and both.warnings is not None and both.plot().axes and both.to_html()
    assert [len(each()) for each in (both.tidy, both.differences, both.risks, both.weights)] == [
        6,
        3,
        2,
        4,
    ]
    assert len(cd.synthetic.pension(seed=0).truth(delta=[1], alpha=[0.5])) == 6
    assert cd.RSuperLearner(["SL.glm"], None, 3).inner_folds == 3
    assert issubclass(cd.InputError, ValueError) and issubclass(cd.FitError, RuntimeError)
    assert issubclass(cd.CipsdidWarning, Warning)

    flags = "--treatment d --treated-value 2 --pre y0 --post y1 --encoding utf-8 --decimal ."
    words = [
        *flags.split(),
        "--no-value-labels",
        "--delta",
        1,
        "--cluster",
        "hh",
        folder / "data.csv",
    ]
    assert command("estimate", *words, "--learners", "glm", "--inner-folds", 2) == 0
    assert command("compare", *words, "--learners", "glm", "glm") == 0
    assert command("report", folder, "--delta", 2, "--alpha", 0.5, "--out", folder / "out") == 0
    assert command("demo", "--learners", "glm", "--delta", 1) == 0
    assert command("estimate", *words, "--source", folder / "absent.R", "--sheet", "a") == 2
    assert command("doctor", "--help") == command("setup-r", "--help") == 0
    return {path.name for path in folder.iterdir()}


if __name__ == "__main__":
    every = pd.concat({case: numbers(case) for case in CASES}, names=["case", "row"])
    every.to_csv(sys.argv[1], float_format="%.14g")
