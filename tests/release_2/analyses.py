"""The calls whose numbers are recorded.

An analysis yields the same tables once for each way to get them, such as fresh and then loaded.
"""

from functools import partial

import numpy as np
import pandas as pd

import cipsdid_sl as cd

from . import inputs, shell

DIAGNOSTICS = "support balance strata overlap configurations splits weights".split()


def fresh_and_loaded(result, folder):
    yield result
    result.save(path=folder / "saved.cipsdid")
    yield cd.load(path=folder / "saved.cipsdid")


def result_tables(result):
    tables = dict(tidy=result.tidy(), flatness=result.flatness(), shares=result.peer_shares())
    tables["contrast"] = result.contrast(2, 1)
    tables["risks"] = pd.DataFrame([result.diagnostics.risks])
    if result.observed is not None:
        tables["observed"] = result.observed
    return tables


def wide(folder, preset):
    frame, keywords = inputs.wide(preset)
    fresh = cd.estimate(frame=frame, **keywords, **inputs.QUIET, checkpoint=folder / "fits")
    for result in fresh_and_loaded(fresh, folder):
        assert isinstance(result, cd.Result) and result.title == "Synthetic"
        assert result.settings["peer_law"] == ("product" if preset else "fitted")
        assert all(isinstance(warning, str) for warning in result.warnings)
        question = dict(average="units", effects=["SATU"], reference=0.5, with_peers=True, by=None)
        yield {
            **result_tables(result),
            **{name: getattr(result.diagnostics, name) for name in DIAGNOSTICS},
            "independence": pd.DataFrame([result.diagnostics.independence]),
            "truncation": pd.DataFrame([result.diagnostics.truncation]),
            "placebo": result.placebo.tidy(),
            "another grid": result.evaluate([3], [0.1]).tidy(),
            "another question": result.evaluate(delta=[3], alpha=[0.9], **question).tidy(),
            "type-B contrast": result.contrast(first=0.6, second=0.2, policy="type_b"),
        }


def long(folder, preset):
    frame, keywords = inputs.long(preset)
    for result in fresh_and_loaded(cd.estimate(frame, **keywords, **inputs.QUIET), folder):
        yield {**result_tables(result), "equality": result.equality()}


def differenced(folder, preset):
    frame, keywords = inputs.differenced(preset)
    frame.to_csv(folder / "data.csv", index=False)
    fresh = cd.estimate(folder / "data.csv", **keywords, **inputs.QUIET)
    for result in fresh_and_loaded(fresh, folder):
        yield {**result_tables(result), "default grid": result.evaluate().tidy()}


def sensitivity(folder, preset):
    frame, keywords = inputs.wide(preset)
    for result in fresh_and_loaded(cd.estimate(frame, **keywords, **inputs.QUIET), folder):
        yield {
            "default": result.sensitivity(),
            "cips": result.sensitivity([1], delta=2),
            "type B": result.sensitivity(m=[0.5], alpha=0.3),
            "observed": result.sensitivity([2], observed=True),
        }


def comparison(folder, preset):
    frame, keywords = inputs.wide(preset)
    stacks = {"one": "glm", "two": cd.NativeSuperLearner(library=["glm", "mean"], inner_folds=2)}
    keywords.update(inputs.QUIET, learners=stacks, delta=[1], alpha=[0.5], repeats=1)
    both = cd.compare(frame=frame, **keywords, checkpoint=folder / "fits")
    assert isinstance(both, cd.Comparison) and both.reference == "one"
    assert both.title == "Synthetic" and all(isinstance(text, str) for text in both.warnings)
    tables = dict(tidy=both.tidy(), observed=both.observed, risks=both.risks())
    tables.update(weights=both.weights(), differences=both.differences())
    tables["observed differences"] = both.differences(observed=True)
    for second in fresh_and_loaded(both.results["two"], folder):
        yield {**tables, "second": second.tidy()}


def study_tables(study):
    tables = dict(tidy=study.tidy(), overall=study.overall(), pretest=study.pretest())
    return {**tables, "cells": study.cells()}


def staggered(folder, preset):
    frame, keywords = inputs.staggered(preset)
    fresh = cd.event_study(frame=frame, **keywords, **inputs.QUIET, checkpoint=folder / "fits")
    for study in fresh_and_loaded(fresh, folder):
        assert isinstance(study, cd.EventStudy) and study.title == keywords["title"]
        assert study.sample["clusters"] == 500 and study.settings["preset"] == preset
        assert study.notes and all(isinstance(text, str) for text in study.warnings)
        yield {
            **study_tables(study),
            "covariance": study.covariance().rename(columns=str),
            "covariance, cips": study.covariance("SATT", delta=2).rename(columns=str),
            "covariance, type B": study.covariance(effect="TATT", alpha=0.5).rename(columns=str),
            "sensitivity": study.sensitivity([1], delta=2),
            "overall sensitivity": study.sensitivity(m=[0.5], overall=True, alpha=0.5),
        }


def cohorts(folder, preset, peers=True):
    frame, keywords = inputs.cohorts(preset, peers)
    for study in fresh_and_loaded(cd.event_study(frame, **keywords, **inputs.QUIET), folder):
        yield study_tables(study)


def command_line(folder, preset):
    frame, keywords = inputs.long(preset)
    reading = shell.flags(encoding="utf-8", decimal=".", no_value_labels=True)
    assert shell.on_file("estimate", folder, frame, *reading, **keywords, out=folder / "out") == 0
    yield {"tidy": cd.load(folder / "out/result.cipsdid").tidy()}
    yield {"tidy": pd.read_csv(folder / "out/estimates.csv")}


def truths(folder, preset):
    pension, paper = cd.synthetic.pension(seed=1), cd.synthetic.paper_design(clusters=300, seed=1)
    couples = cd.synthetic.Population(
        np.array([0.25, 0.75]), np.array([[0.2, 0.4], [0.5, 0.7]]), np.array([0.1, 0.3])
    )
    own = cd.synthetic.Sample(
        frame=paper.frame, columns=paper.columns, direct=0.4, populations=[couples]
    )
    assert own.frame is paper.frame and own.columns == paper.columns
    tables = {}
    for name, sample in {"pension": pension, "paper's design": paper}.items():
        result = cd.estimate(sample.frame, **sample.columns, **inputs.QUIET, preset=preset, delta=1)
        tables[name], tables[f"truth of {name}"] = result.tidy(), sample.truth([2], [0.5])
        assert sample.truth(delta=[2], alpha=[0.5]).equals(tables[f"truth of {name}"])
    yield {**tables, "own truth": own.truth(delta=[2], alpha=[0.5])}


def staggered_truth(folder, preset):
    sample = cd.synthetic.staggered(10)
    yield {"default": sample.truth(), "never": sample.truth(delta=2, comparison="never")}


def in_r(folder, preset):
    (folder / "own.R").write_text("SL.own <- function(...) SL.mean(...)", encoding="utf-8")
    frame, keywords = inputs.differenced(preset)
    how = dict(source=folder / "own.R", inner_folds=2, method="method.NNLS")
    stack = cd.RSuperLearner(library=["SL.glm", ("SL.own", "All")], **how)
    fresh = cd.estimate(frame, **keywords, **{**inputs.QUIET, "learners": stack})
    for number, result in enumerate(fresh_and_loaded(fresh, folder)):
        result.to_r(folder=folder / f"script {number}")
        assert (folder / f"script {number}/analysis.R").is_file()
        yield {"tidy": result.tidy(), "weights": result.diagnostics.weights["weight"].to_frame()}
    keywords.update(how, learners="SL.glm,SL.own", to_r=folder / "script")
    assert shell.on_file("estimate", folder, frame, **keywords) == 0
    assert (folder / "script/analysis.R").is_file()
    assert shell.cipsdid("doctor") == 0


TWO_PERIODS = (wide, long, differenced, comparison)
# Under the paper's preset. These numbers never change.
LASTING = {
    **{each.__name__: (each, "paper") for each in (*TWO_PERIODS, command_line, truths, in_r)},
    "cohorts without peers": (partial(cohorts, peers=False), "paper"),
}
# The defaults, and methods that are not the paper's under its preset. A correction may change
# these numbers: then delete their lines from the recording, and the calls still run.
PROVISIONAL = {
    **{f"{each.__name__}, defaults": (each, None) for each in TWO_PERIODS},
    "sensitivity, paper": (sensitivity, "paper"),
    "sensitivity, defaults": (sensitivity, None),
    "staggered, paper": (staggered, "paper"),
    "staggered, defaults": (staggered, None),
    "cohorts, defaults": (cohorts, None),
    "staggered truth": (staggered_truth, None),
}
