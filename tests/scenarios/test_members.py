"""Every kind of result has the same members, which take the same arguments and agree."""

import inspect
from functools import cache

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from cipsdid_sl.designs import ENTRY_POINTS

from .analyses import ANALYSES, for_analyses_with
from .survey import YEARS, as_long, people

WIDE = people()
LINEAR = dict(covariates=[], folds=1)  # each estimate is then linear in the outcomes
LABELS = ["stack", "policy", "parameter", "exposure", "effect", "event_time"]


@cache
def with_earlier_period(name):
    analysis = next(analysis for analysis in ANALYSES if analysis.name == name)
    placebo = {"placebo": 2009} if "placebo" in analysis.keywords else {}
    return analysis(as_long(WIDE, YEARS), **LINEAR, **placebo)


def overall_direct_effect(table):
    rows = table[table["effect"] == "DATT"]
    rows = rows[rows["event_time"] == 0] if "event_time" in rows else rows
    return rows.iloc[-1]  # over all levels of exposure, and with the last stack


@pytest.mark.parametrize("entry", ENTRY_POINTS, ids=lambda entry: entry.function)
def test_the_common_members_take_the_same_arguments(entry):
    kind = getattr(cd, entry.result)
    for name in ("tidy", "support", "sensitivity", "influence"):
        assert inspect.signature(getattr(kind, name)) == inspect.signature(getattr(cd.Result, name))
    for name in ("sample", "notes", "warnings", "plain", "observed"):
        assert isinstance(getattr(kind, name), property)


@for_analyses_with()
def test_the_sample_and_the_notes_describe_the_table(analysis):
    result = with_earlier_period(analysis.name)
    counts = [result.sample[name] for name in ("units", "clusters", "treated", "dropped_units")]
    assert counts == [len(WIDE), WIDE["household"].nunique(), WIDE["treated"].sum(), 0]
    assert result.notes and all(note.endswith(".") for note in result.notes)


@for_analyses_with()
def test_support_has_the_rows_of_the_estimates(analysis):
    result = with_earlier_period(analysis.name)
    support, table = result.support(), result.tidy()
    shared = [name for name in (*LABELS, "supported") if name in table]
    pd.testing.assert_frame_equal(support[shared], table[shared])
    assert support["supported"].equals(support["reason"] == "")


@for_analyses_with()
def test_influence_values_give_the_standard_errors(analysis):
    result = with_earlier_period(analysis.name)
    errors = np.sqrt((result.influence() ** 2).sum()).tolist()
    assert errors == pytest.approx(result.tidy()["std_error"].dropna().tolist(), abs=1e-12)


@for_analyses_with()
def test_with_no_violation_sensitivity_gives_the_usual_interval(analysis):
    result = with_earlier_period(analysis.name)
    usual, found = map(overall_direct_effect, (result.tidy(), result.sensitivity(0)))
    limits = ["conf_low", "conf_high"]
    assert found[limits].tolist() == pytest.approx(usual[limits].tolist(), abs=0.005)


def assert_removes_the_trend(result, of_second_difference):
    """Under smoothness with m = 0, the effect is the estimate less its placebo's."""
    found = overall_direct_effect(result.sensitivity(0, "smooth"))
    expected = overall_direct_effect(of_second_difference.tidy())
    centre, width = found[["conf_low", "conf_high"]].mean(), found.conf_high - found.conf_low
    assert centre == pytest.approx(expected.estimate, abs=1e-6)
    assert width == pytest.approx(expected.conf_high - expected.conf_low, rel=1e-3)


SECOND_DIFFERENCE = WIDE.assign(y=WIDE["y_after"] - 2 * WIDE["y_before"] + WIDE["y_earlier"])


@for_analyses_with("placebo", "change")
def test_sensitivity_allows_for_the_covariance_with_the_placebo(analysis):
    expected = analysis(SECOND_DIFFERENCE, change="y", **LINEAR)
    assert_removes_the_trend(with_earlier_period(analysis.name), expected)


@pytest.mark.parametrize("source", ["rings", "links"])
def test_that_covariance_goes_through_the_kernel_and_is_saved(source, tmp_path):
    analysis = next(a for a in ANALYSES if a.name == f"exposure_effects-{source}")
    shock = 3 * np.sin(9 * WIDE["lat"])  # shared by neighbours, before treatment alone
    table = SECOND_DIFFERENCE.assign(y_earlier=WIDE["y_earlier"] + shock, y=lambda t: t.y + shock)
    options = dict(cluster=None, **LINEAR)
    result = analysis(table, placebo="y_earlier", **options)
    assert_removes_the_trend(result, analysis(table, change="y", **options))
    result.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(cd.load(tmp_path / "saved").sensitivity(1), result.sensitivity(1))
