"""The calls that have no recorded numbers. Each function takes an empty folder."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

import cipsdid_sl as cd

from . import inputs, shell


def axes():
    return Figure().subplots()


def assert_writes(write, path, start):
    text = write(path=path)
    assert text == path.read_text(encoding="utf-8") and start in text.lower()


def outputs_of_a_result(folder):
    frame, keywords = inputs.wide(None)
    result = cd.estimate(frame, **{**keywords, "repeats": 1}, **inputs.QUIET)
    ax = axes()
    assert result.evaluate(2).plot(ax=ax, effects=["SATT"]).axes == [ax]
    direct = result.evaluate(effects=["DATT"])
    for where in (dict(delta=2), dict(alpha=0.3)):
        ax = axes()
        assert direct.plot_sensitivity(ax=ax, **where).axes == [ax]
    assert result.plot_sensitivity(observed=True).axes
    assert_writes(result.to_latex, folder / "table.tex", r"\begin{tabular}")
    small = cd.estimate(frame, **inputs.MEMBERS, change="y1", delta=1, **inputs.QUIET)
    assert_writes(small.to_html, folder / "report.html", "<html")
    for name in "sample notes observed_support fits folds".split():
        assert len(getattr(result.diagnostics, name))


def outputs_of_a_comparison(folder):
    library = ["mean", LinearRegression(), ("constant", DummyRegressor())]
    stacks = ["glm", cd.NativeSuperLearner(library, 2)]
    frame, keywords = inputs.differenced("paper")
    both = cd.compare(frame, **keywords, **{**inputs.QUIET, "learners": stacks}, effects=["DATT"])
    assert both.plot().axes and "<html" in both.to_html().lower()


def outputs_of_an_event_study(folder):
    frame, keywords = inputs.staggered(None)
    frame = frame.assign(enrolled=frame["enrolled"].map({0: 2, 1: 5}))
    keywords.update(treated_value=5, effects=["DATT"], horizons=[-2, 0])
    study = cd.event_study(frame, **keywords, **inputs.QUIET)
    for where in (dict(delta=2), dict(alpha=0.5)):
        first, second = axes(), axes()
        assert study.plot(ax=first, effects=["DATT"], **where).axes == [first]
        assert study.plot_sensitivity(ax=second, event_time=0, **where).axes == [second]
    assert_writes(study.to_latex, folder / "table.tex", r"\begin{tabular}")
    assert_writes(study.to_html, folder / "report.html", "<html")
    assert shell.on_file("event-study", folder, frame, **keywords) == 0


def every_keyword_of_compare(folder):
    for sample in (inputs.long, inputs.differenced):
        frame, keywords = sample("paper")
        both = cd.compare(frame, **keywords, **{**inputs.QUIET, "learners": ["glm", "glm"]})
        assert (both.differences()["difference"] == 0).all()


def commands(folder):
    stored = dict(checkpoint=folder / "fits")
    for sample in (inputs.wide, inputs.long, inputs.differenced):
        frame, keywords = sample("paper")
        assert shell.on_file("estimate", folder, frame, **keywords, **stored) == 0
        stacks = dict(learners=["glm", "glm"], inner_folds=2)
        assert shell.on_file("compare", folder, frame, **keywords, **stored, **stacks) == 0
    assert any((folder / "fits").iterdir())
    frame, keywords = inputs.cohorts("paper")
    assert shell.on_file("event-study", folder, frame, **keywords, **stored) == 0
    assert shell.cipsdid("demo", "--learners", "glm", "--delta", 1) == 0
    for command in ("estimate", "compare", "event-study", "report", "demo", "doctor", "setup-r"):
        assert shell.cipsdid(command, "--help") == 0


def a_saved_result_on_the_command_line(folder):
    frame, keywords = inputs.long("paper")
    cd.estimate(frame, **keywords, **inputs.QUIET).save(folder / "saved.cipsdid")
    question = dict(delta=[2], alpha=[0.3], average="units", effects=["DATT"], reference=0.5)
    words = shell.flags(**question, with_peers=True, by="sex", out=folder / "out")
    assert shell.cipsdid("report", folder / "saved.cipsdid", *words) == 0
    assert len(pd.read_csv(folder / "out/estimates.csv")) == 4


def a_workbook(folder):
    frame, keywords = inputs.differenced("paper")
    frame = frame[["a", "b", "d", "dy", "x", "fold"]].round(3)
    frame.to_excel(folder / "data.xlsx", sheet_name="members", index=False)
    words = shell.flags(**keywords, sheet="members", learners="glm")
    assert shell.cipsdid("estimate", folder / "data.xlsx", *words) == 0
    table = cd.read_table(path=folder / "data.xlsx", columns=["x"], sheet="members")
    assert table["x"].tolist() == frame["x"].tolist()
    (folder / "data.csv").write_text("année;x\n2011;1,5\n2013;2,5\n", encoding="cp1252")
    table = cd.read_table(folder / "data.csv", encoding="cp1252", decimal=",", value_labels=False)
    assert table.to_dict("list") == {"année": [2011, 2013], "x": [1.5, 2.5]}


class Failing(DummyRegressor):
    def fit(self, x, y, sample_weight=None):
        raise ArithmeticError("it always fails")


def errors(folder):
    frame, keywords = inputs.differenced(None)
    keywords.update(inputs.QUIET)
    assert issubclass(cd.InputError, ValueError) and issubclass(cd.FitError, RuntimeError)
    with pytest.raises(cd.InputError):
        cd.estimate(frame.drop(columns="d"), **keywords)
    with pytest.raises(cd.FitError):
        cd.estimate(frame, **{**keywords, "learners": Failing()})
    with pytest.warns(cd.CipsdidWarning):
        cd.estimate(frame.assign(dy=frame["dy"].mask(frame["hh"] == 1)), **keywords)
    assert shell.cipsdid("report", folder / "absent.cipsdid") == 2

    for error, code in [(cd.FitError, 1), (cd.InputError, 2), (KeyboardInterrupt, 130)]:

        def work():
            raise error("stopped")

        assert cd.toolkit.guarded(work) == code
    assert cd.toolkit.guarded(lambda: None) == 0


@dataclass
class Batch:
    number: int
    learners = "glm"

    @property
    def key(self):
        return str(self.number)

    def __call__(self):
        return np.full((1, 2, 3), float(self.number))


def toolkit(folder):
    kit = cd.toolkit
    parser = kit.Parser(prog="study")
    kit.add_running_options(parser, out_required=True)
    given = parser.parse_args(["--out", str(folder), "--seed", "3", "--n-jobs", "1"])
    assert (given.out, given.n_jobs, given.scheduler) == (folder, 1, None)
    assert kit.whole_number("seed", given.seed, 0, 5) == 3

    frame = pd.DataFrame({"id": [7, 8], "answer": ["a", "b"], "x": ["1.5", "2"]})
    assert kit.numbers(frame, "x").tolist() == [1.5, 2]
    assert kit.binary(frame, "answer", one="b").tolist() == [0, 1]
    assert kit.identifiers(frame, "id") == ["7", "8"]
    assert "answer" in kit.format_table("Synthetic", frame)
    assert r"7 & a \\" in kit.latex_table("Synthetic", "ll", [r"id & b \\"], [r"7 & a \\"], "None.")
    batches = kit.run_batches([Batch(1), Batch(2)], folder / "batches", n_jobs=1)
    assert [each.mean() for each in batches] == [1, 2]

    sample, keywords = inputs.differenced("paper")
    files = kit.result_files(cd.estimate(sample, **keywords, **inputs.QUIET, effects=["DATT"]))
    kit.check_writable(folder / "out")
    kit.write_folder(folder / "out", {**files, "own.csv": frame}, data="synthetic")
    assert pd.read_csv(folder / "out/own.csv")["data"].tolist() == ["synthetic"] * 2
    assert (folder / "out/report.html").is_file()


def on_dask(folder):
    import distributed

    local = dict(processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None)
    local.update(n_workers=1, threads_per_worker=1, local_directory=str(folder))
    cluster = distributed.LocalCluster(**local)
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        frame, keywords = inputs.differenced("paper")
        here = cd.estimate(frame, **keywords, **inputs.QUIET).tidy()
        assert cd.estimate(frame, **keywords, learners="glm", scheduler=client).tidy().equals(here)
        both = cd.compare(frame, **keywords, learners=["glm", "glm"], scheduler=client)
        assert both.results[both.reference].tidy().equals(here)
        keywords.update(scheduler=cluster.scheduler_address)
        assert shell.on_file("estimate", folder, frame, **keywords) == 0
        assert shell.on_file("compare", folder, frame, **keywords, learners=["glm", "glm"]) == 0

        frame, keywords = inputs.staggered("paper")
        keywords.update(horizons=[0, 0], learners="glm")
        here = cd.event_study(frame, **keywords).tidy()
        assert cd.event_study(frame, **keywords, scheduler=client).tidy().equals(here)
        keywords.update(scheduler=cluster.scheduler_address)
        assert shell.on_file("event-study", folder, frame, **keywords) == 0


USES = (
    outputs_of_a_result,
    outputs_of_a_comparison,
    outputs_of_an_event_study,
    every_keyword_of_compare,
    commands,
    a_saved_result_on_the_command_line,
    a_workbook,
    errors,
    toolkit,
)
