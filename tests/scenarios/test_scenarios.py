"""The same situations for every entry point, each against an answer that is found another way."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from .analyses import ANALYSES, WIDE, assert_same_numbers, for_analyses_with
from .survey import DIRECT_EFFECTS, YEARS, as_long

LONG = as_long(WIDE)
IN_LAST_REGION = WIDE["region"] == 2


@cache
def usual_result(name):
    return next(analysis for analysis in ANALYSES if analysis.name == name)(LONG)


def direct_effects(result):
    """The DATT rows, but for those of a single level of exposure."""
    table = result.tidy().query("effect == 'DATT'")
    return table[table["exposure"] == "all"] if "exposure" in table else table


def test_every_entry_point_and_source_of_exposure_is_found():
    sources = [f"exposure_effects{source}" for source in ("", "-column", "-rings", "-links")]
    names = {analysis.name for analysis in ANALYSES}
    assert names >= {"estimate", "compare", "event_study", *sources}


@for_analyses_with("time")
def test_long_input_in_any_order_gives_the_true_effect(analysis):
    found = analysis(LONG.sample(frac=1, random_state=0))
    assert_same_numbers(found, usual_result(analysis.name))
    truth = WIDE.loc[WIDE["treated"] == 1, "urban"].astype(bool).map(DIRECT_EFFECTS).mean()
    assert direct_effects(found)["estimate"].to_numpy() == pytest.approx(truth, abs=0.06)


@for_analyses_with("time", "pre", "change")
def test_wide_and_differenced_input_equal_long_input(analysis):
    assert_same_numbers(analysis(WIDE), usual_result(analysis.name))
    differenced = WIDE.assign(growth=WIDE["y_after"] - WIDE["y_before"])
    assert_same_numbers(analysis(differenced, change="growth"), usual_result(analysis.name))


@for_analyses_with("time", "cluster", "missing")
def test_the_clusters_that_a_mover_leaves_and_joins_expose_others_and_are_not_analysed(analysis):
    movers = WIDE[(WIDE["treated"] == 1) & (WIDE["person"] % 2 == 1)].index[:24:2]
    hosts = WIDE.index[-24::2]
    home, moved = ["household", "lat", "lon"], WIDE.copy()
    for name in home:
        moved.loc[movers, name] = WIDE.loc[hosts, name].to_numpy()
    table = pd.concat([LONG[LONG["year"] == 2011], as_long(moved).query("year == 2013")])
    options = dict(missing="drop-cluster", folds=1)
    found = analysis(table, **options)

    # A cluster that lacks a covariate is left out too, and its members still expose others.
    touched = moved["household"].isin(WIDE.loc[[*movers, *hosts], "household"])
    by_hand = as_long(moved.assign(x=moved["x"].mask(touched)))
    assert_same_numbers(found, analysis(by_hand, **options))
    assert any("12 units moved" in warning for warning in found.warnings)


@for_analyses_with("missing", "missing_values")
@pytest.mark.parametrize("column", ["x", "y_after"])
def test_dropping_clusters_with_missing_values_equals_filtering_the_table(analysis, column):
    lacking = IN_LAST_REGION & (WIDE["person"] % 2 == 0)  # one member of each household there
    coded = WIDE.assign(**{column: WIDE[column].mask(lacking, -999)})
    options = dict(missing="drop-cluster", folds=1)
    found = analysis.of_people(coded, missing_values=[-999], **options)
    assert_same_numbers(found, analysis.of_people(WIDE[~IN_LAST_REGION], **options))


@for_analyses_with("time", "pre")
def test_an_absent_row_equals_a_missing_outcome(analysis):
    left = WIDE["person"] % 9 == 0
    flagged = LONG.assign(treated=np.tile(WIDE["treated"], 2))  # so that theirs is known
    found = analysis(flagged[(LONG["year"] == 2011) | (LONG["person"] % 9 != 0)])
    assert_same_numbers(found, analysis(WIDE.assign(y_after=WIDE["y_after"].mask(left))))


@for_analyses_with("weights")
def test_a_weight_of_two_equals_a_second_copy(analysis):
    copy = WIDE[IN_LAST_REGION]
    copy = copy.assign(**{name: copy[name] + 1000 for name in ("person", "household")})
    doubled = pd.concat([WIDE, copy.assign(lon=copy["lon"] + 10)], ignore_index=True)
    options = dict(covariates=["x"], folds=1)
    found = analysis.of_people(WIDE.assign(w=1 + IN_LAST_REGION), weights="w", **options)
    assert_same_numbers(found, analysis.of_people(doubled, **options), ["estimate"], 1e-6)


@for_analyses_with("by")
def test_true_and_false_equal_one_and_zero(analysis):
    numbers = WIDE.assign(**{name: 1 * (WIDE[name] > 0.5) for name in YEARS})
    names = ["treated", "female", "urban", "arm", *YEARS]
    found = analysis.of_people(numbers.astype(dict.fromkeys(names, bool)), by="urban")
    assert_same_numbers(found, analysis.of_people(numbers, by="urban"))


@for_analyses_with("by")
def test_each_subgroup_gets_its_own_true_effect(analysis):
    table = direct_effects(analysis(LONG, by="urban"))
    truth = table["urban" if "urban" in table else "group"].astype(bool).map(DIRECT_EFFECTS)
    assert truth.nunique() == 2
    assert table["estimate"].tolist() == pytest.approx(truth.tolist(), abs=0.1)


@for_analyses_with("placebo", "time", "pre")
def test_a_placebo_equals_the_analysis_of_the_earlier_periods(analysis):
    expected = analysis(WIDE, pre="y_earlier", post="y_before")
    for found in (
        analysis(WIDE, placebo="y_earlier"),
        analysis(as_long(WIDE, YEARS), placebo=2009),
    ):
        assert_same_numbers(found, usual_result(analysis.name))
        if not isinstance(found, cd.Comparison):  # which has a placebo for each stack
            assert_same_numbers(found.placebo, expected)


@for_analyses_with()
def test_a_saved_result_is_loaded_as_it_was(analysis, tmp_path):
    found = usual_result(analysis.name)
    for result in found.results.values() if isinstance(found, cd.Comparison) else [found]:
        result.save(tmp_path / "saved.cipsdid")
        loaded = cd.load(tmp_path / "saved.cipsdid")
        pd.testing.assert_frame_equal(loaded.tidy(), result.tidy())
        assert str(loaded) == str(result) and loaded.warnings == result.warnings
