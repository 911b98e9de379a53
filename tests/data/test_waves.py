"""Panels of many periods: how starts are given, and what is refused or reported."""

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd
from cipsdid_sl.conventions import ALL_CORRECTIONS
from cipsdid_sl.data.roles import Roles
from cipsdid_sl.designs.event_study.sample import build_waves

from ..samples import assert_same, flat, study

BY_COHORT = dict(treatment=None, first_treated="first_year")
QUICK = dict(horizons=(-2, 1), effects=["DATT"], folds=2)


@pytest.fixture
def sample():
    return cd.synthetic.staggered(250).frame


@pytest.mark.parametrize(
    "recode",
    [
        lambda f: f,
        lambda f: f.sample(frac=1, random_state=0),
        lambda f: f.assign(first_year=f["first_year"].where(f["first_year"] > 0)),
        lambda f: f.assign(first_year=np.where(f["first_year"] > 0, f["first_year"], np.inf)),
        lambda f: f.assign(first_year=f["first_year"].where(f["first_year"] > 0, 2030)),
        lambda f: f.assign(first_year=f["first_year"] - (f["first_year"] > 0)),  # between waves
        lambda f: f.assign(
            year=pd.to_datetime(f["year"].astype(str), format="%Y"),
            first_year=pd.to_datetime(f["first_year"].astype(str), format="%Y", errors="coerce"),
        ),
    ],
)
def test_a_cohort_column_equals_a_treatment_that_switches_on(sample, recode):
    expected = study(sample, **QUICK)
    assert_same(study(recode(sample), **BY_COHORT, **QUICK), expected)
    assert expected.tidy()["event_time"].tolist() == [
        -2,
        0,
        1,
    ]  # waves, though they are two years apart


@pytest.mark.parametrize(
    "spoil,options,message",
    [
        (
            lambda f: f.assign(enrolled=f["enrolled"] * (f["year"] < 2020)),
            {},
            "is treated in 201. but not in 2020, in column 'enrolled'.*stays on",
        ),
        (
            lambda f: f.assign(first_year=f["first_year"] * f["enrolled"]),
            BY_COHORT,
            "two periods of first treatment in column 'first_year': .*201",
        ),
        (lambda f: f.assign(first_year="soon"), BY_COHORT, "'soon', which has no known place"),
        (lambda f: f.assign(enrolled=f["first_year"] > 0), {}, "no unit starts treatment"),
        (lambda f: pd.concat([f, f[:1]]), {}, "duplicated.*in year 2010"),
        (lambda f: f.assign(year=(f["year"] - 1910).map(chr)), {}, "order cannot be told"),
        (lambda f: f.assign(income=f["year"]), {}, "nothing to estimate"),
        (lambda f: f.assign(year=f["year"] - 2012), BY_COHORT, "could mean never or the period 0"),
        (lambda f: f[1:], dict(missing="error"), "panel has gaps.*'income'"),
        (
            lambda f: f.query("first_year > 0"),
            dict(comparison="never"),
            "set comparison=.*'not-yet'",
        ),
        (lambda f: f, dict(first_treated="first_year"), "one of two ways"),
        (lambda f: f, dict(horizons=(-3, -2)), "horizons=.*Include 0"),
        (lambda f: f, dict(horizons=[0.5]), "horizons="),
    ],
)
def test_what_is_refused_before_fitting(sample, no_fitting, spoil, options, message):
    with pytest.raises(cd.InputError, match=message):
        study(spoil(sample), **options)


def test_units_treated_from_the_start_take_their_clusters_out(sample):
    early = (sample["household"] <= 20) & (sample["member"] == 1)
    options = dict(QUICK, folds="fold")
    sample["fold"] = sample["household"] % 2
    found = study(sample.assign(enrolled=sample["enrolled"] | early), **options)
    pd.testing.assert_frame_equal(
        found.tidy(), study(sample.query("household > 20"), **options).tidy()
    )
    assert "20 units treated from the first period" in found.warnings[0]


def test_a_gap_touches_only_its_own_cells(sample):
    gap = (sample["year"] == 2010) & (sample["household"] <= 10) & (sample["member"] == 1)
    options = dict(**BY_COHORT, effects=["DATT"], missing="drop-cluster")
    whole, gappy = (study(each, **options) for each in (sample, sample[~gap]))
    fewer = gappy.cells()["clusters"] < whole.cells()["clusters"]
    assert set(whole.cells()["period"][fewer]) == {2010}
    assert "a cluster with a gap is left out" in gappy.warnings[0]
    weighted = study(sample[~gap], **BY_COHORT, effects=["DATT"])
    assert weighted.cells()["units"].equals(whole.cells()["units"])


def test_a_start_that_a_gap_hides_is_not_guessed(sample):
    hidden = (sample["first_year"] == 2016) & (sample["year"] == 2014) & (sample["household"] < 60)
    whole, gappy = (study(f, **QUICK, missing="drop-unit") for f in (sample, sample[~hidden]))
    cohorts = [
        s.cells().query("event_time == 1").set_index("cohort")["treated"] for s in (whole, gappy)
    ]
    assert cohorts[1][2014] == cohorts[0][2014] and cohorts[1][2016] < cohorts[0][2016]
    assert f"'enrolled' is unknown for {hidden.sum()} unit-periods" in gappy.warnings[0]


def test_a_thin_cohort_is_left_out_and_listed(sample):
    few = (sample["household"] <= 3) & (sample["member"] == 1)
    found = study(
        sample.assign(first_year=sample["first_year"].mask(few, 2012)), **BY_COHORT, **QUICK
    )
    thin = found.cells().query("not fitted")
    assert set(thin["cohort"]) == {2012} and thin["estimate"].isna().all()
    assert "too thin to fit and are left out, in the cohorts 2012" in flat(found)


def test_the_share_of_the_treated_that_cells_cover(sample):
    units = sample.query("year == 2010 and first_year > 0")
    first = units["first_year"] == units.groupby("household")["first_year"].transform("min")
    assert f"cover {first.sum()} of the {len(units)} treated units" in flat(study(sample, **QUICK))


@pytest.mark.parametrize(
    "options",
    [dict(), dict(periods=[2014, 2016]), dict(periods=[2012, 2014], treatment="first_year")],
)
def test_estimate_points_a_staggered_panel_to_event_study(no_fitting, options):
    sample = cd.synthetic.staggered(100)
    with pytest.raises(cd.InputError, match="use event_study"):
        cd.estimate(sample.frame, **{**sample.columns, **options}, learners="glm")


@pytest.mark.parametrize("values", [(0.5, 1.5, 2.5), ("farm", "shop", "mill")])
def test_the_data_hash_holds_later_values_of_covariates(sample, values):
    def data_hash(frame):
        roles = Roles.from_keywords({**cd.synthetic.staggered(1).columns, "covariates": ["job"]})
        return build_waves(frame, roles, "auto", ALL_CORRECTIONS, True).digest

    usual = np.where(sample["household"] % 2, values[0], values[1])
    changes = (sample["year"] > sample["year"].min()) & (sample["household"] % 5 == 0)
    frames = [sample.assign(job=np.where(changes, later, usual)) for later in values]
    assert len({data_hash(frame) for frame in [sample.assign(job=usual), *frames]}) == 4
    assert data_hash(frames[2].sample(frac=1, random_state=0)) == data_hash(frames[2])
