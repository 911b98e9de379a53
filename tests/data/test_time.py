"""What is said of periods, starts and the weights of waves, and who then counts."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from ..samples import LONG, as_long, assert_same, flat, households, row, run, study

BY_START = dict(treatment=None, first_treated="first_year", horizons=(-2, 1), folds=2)
BY_START |= dict(effects=["DATT"])
FLAGGED = as_long(households(150), group_flag=True)
PANEL = cd.synthetic.staggered(150).frame
MONTHS = dict(zip(range(2010, 2022, 2), pd.period_range("2019-09", periods=6, freq="M")))


def two(table, **options):
    return run(table, **LONG, delta=1, folds=2, observed=False, **options)


def monthly(day):
    starts = {year: f"{month}-{day}" for year, month in MONTHS.items()}
    months = PANEL["year"].map(MONTHS).astype(str)
    return PANEL.assign(year=months, first_year=PANEL["first_year"].map(starts))


@pytest.fixture(scope="module")
def expected():
    return study(PANEL, **BY_START)


def test_labels_order_the_periods_and_the_summary_names_them(save):
    coded = FLAGGED.assign(year=np.where(FLAGGED["year"] == 2011, 2, 1))
    path = save(coded, {"year": {1: "Posttest", 2: "Pretest"}})
    for found in (two(path), two(path, periods=["Pretest", "Posttest"])):
        assert_same(found, two(FLAGGED))
        assert "from year Pretest to Posttest" in flat(found)
    assert "ordered by their labels, not their codes" in flat(two(path))


def test_periods_are_obeyed_against_their_names():
    backwards = two(FLAGGED, periods=[2013, 2011], covariates=["z"])
    forwards = two(FLAGGED, covariates=["z"])
    assert row(backwards, "DATT")["estimate"] == pytest.approx(-row(forwards, "DATT")["estimate"])
    assert "from year 2013 to 2011" in flat(backwards)
    assert "though their names run otherwise" in backwards.warnings[0]


def test_an_event_study_can_leave_periods_out(expected):
    kept = [2012, 2014, 2016]
    found = study(PANEL, **BY_START, periods=kept)
    assert_same(found, study(PANEL[PANEL["year"].isin(kept)], **BY_START))
    assert "3 periods (2012, 2014, 2016)" in flat(found)
    assert "'2010', '2018', '2020' are left out" in flat(found)


def test_the_command_takes_periods_before_its_file(cli, tmp_path):
    PANEL.to_csv(tmp_path / "a.csv", index=False)
    roles = "--cluster household --unit member --time year --outcome income --treatment enrolled"
    words = f"event-study {roles} --learners glm --periods 2012 2014 2016".split()
    assert "3 periods (2012, 2014, 2016)" in flat(cli(*words, tmp_path / "a.csv").out)


@pytest.mark.parametrize("day", ["03", "28 17:45:00"])
def test_a_start_within_a_month_counts_from_that_month(expected, day):
    found = study(monthly(day), **BY_START)
    assert_same(found, expected)
    assert "lie within a period, and count from that period" in flat(found)


def test_starts_that_are_moved_are_counted(expected):
    found = study(PANEL.replace({"first_year": {2016: 2015}}), **BY_START)
    assert_same(found, expected)
    units = (PANEL["first_year"] == 2016).sum() // 6
    assert f"starts of {units} units in 'first_year' lie between two periods" in flat(found)


@pytest.mark.parametrize("zero", ["1960-01-01", "1970-01-01", "1899-12-30", "1582-10-14"])
def test_day_zero_means_never(expected, zero):
    assert_same(study(monthly("01").fillna(zero), **BY_START), expected)


@pytest.mark.parametrize("names", [["first_year"], ["first_year", "year"]])
@pytest.mark.parametrize("zero", ["1960-01-01", "1899-12-30"])
def test_dates_that_have_lost_their_format(expected, names, zero):
    table = monthly("15")
    days = {name: (pd.to_datetime(table[name]) - pd.Timestamp(zero)).dt.days for name in names}
    assert_same(study(table.assign(**days).fillna({"first_year": 0}), **BY_START), expected)


@pytest.mark.parametrize("unknown,options", [(np.nan, {}), (9998, dict(missing_values=[9998]))])
def test_an_unknown_start_is_not_never(unknown, options):
    hidden = (PANEL["household"] <= 30) & (PANEL["member"] == 1)
    table = PANEL.assign(first_year=PANEL["first_year"].mask(hidden, unknown))
    found = study(table, **BY_START, **options, missing="drop-cluster")
    assert_same(found, study(PANEL.query("household > 30"), **BY_START, missing="drop-cluster"))
    assert "missing in 'first_year' (30)" in " ".join(found.warnings)


def test_cells_name_periods_in_one_type():
    quarters = {year: 2019 + index / 4 for index, year in enumerate(MONTHS)}
    cells = study(PANEL.assign(year=PANEL["year"].map(quarters)), folds=2).cells()
    assert cells["period"].dtype == cells["cohort"].dtype == float


def test_weights_that_differ_between_periods():
    later = 1.0 + (FLAGGED["z"] > 0)
    table = FLAGGED.assign(w=later.where(FLAGGED["year"] == 2013, 1), later=later)
    first = two(table, weights="w")
    assert_same(first, two(table))
    assert "Those of the first, 2011, were used" in first.warnings[0]
    chosen = two(table, weights="w", weights_period=2013)
    assert_same(chosen, two(table, weights="later"))
    assert "The weights are those of the period 2013" in flat(chosen)


def test_an_event_study_with_a_later_waves_weights():
    later = 1.0 + PANEL["household"] % 3
    table = PANEL.assign(w=later.where(PANEL["year"] == 2020, 1), later=later)
    found = study(table, **BY_START, weights="w", weights_period=2020)
    assert_same(found, study(table, **BY_START, weights="later"))


def test_a_nearly_empty_last_wave_is_named():
    table = pd.concat([PANEL, PANEL.query("year == 2020 and household == 1").assign(year=2021)])
    assert "nearly empty period" in study(table, **BY_START).warnings[0]


def test_repeated_cross_sections_are_called_so(no_fitting):
    with pytest.raises(cd.InputError, match="Nobody is seen twice.*repeated cross-sections"):
        study(PANEL.assign(household=PANEL["household"] + 1000 * PANEL["year"]))
