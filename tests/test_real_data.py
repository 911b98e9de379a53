"""Public data sets, against an independent implementation, and R's DRDID and did.

They are read from the folder named by CIPSDID_TEST_DATA. docs/validation.md gives their sources.
"""

import os
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cipsdid_sl as cd

from .samples import ROOT, flat, row

FOLDER = os.environ.get("CIPSDID_TEST_DATA")
pytestmark = pytest.mark.skipif(not FOLDER, reason="CIPSDID_TEST_DATA is not set")
WIDE = dict(treatment="d", pre="y_pre", post="y_post")


def analyse(name, covariates, **options):
    frame = cd.read_table(Path(FOLDER) / name)
    return cd.estimate(frame, covariates=covariates.split(), **{"learners": "glm", **options})


# All eight of R's learners take minutes here, and these four take seconds.
QUICK_IN_R = pytest.param("SL.glm,SL.earth,SL.gam,SL.mean", marks=pytest.mark.r)


@pytest.mark.parametrize("learners", ["glm", "native", QUICK_IN_R])
def test_siblings(learners):
    covariates = "age_1982 female black hispanic exp_1982"
    options = dict(cluster="hh", unit="id", learners=learners, stacking="short", **WIDE)
    result = analyse("nlsy79_siblings_1982_1987.csv", covariates, **options)
    direct, spillover = row(result, "DATT"), row(result, "SATT")
    assert direct.estimate == pytest.approx(-0.026, abs=0.01)
    assert direct.std_error == pytest.approx(0.021, abs=0.002)
    assert spillover.estimate == pytest.approx(0, abs=0.004)
    assert spillover.std_error == pytest.approx(0.004, abs=0.002)


def test_store_openings_and_their_placebo():
    covariates = "log_emp1964 log_emp1977 retail_share_1978"
    options = dict(cluster="cz", unit="fips", placebo="y_1978", **WIDE)
    result = analyse("walmart_cz_1985_1992.csv", covariates, **options)
    assert row(result, "DATT").estimate == pytest.approx(0.027, abs=0.007)
    assert row(result, "DATT").std_error == pytest.approx(0.013, abs=0.002)
    assert row(result.placebo, "DATT").estimate == pytest.approx(0.038, abs=0.006)
    assert "placebo is a warning sign" in " ".join(result.warnings)


@pytest.mark.parametrize("average", ["clusters", "units"])
def test_job_training_without_peers(average):
    covariates = "age educ black married nodegree hisp re74"
    options = dict(cluster="id", treatment="experimental", pre="re75", post="re78")
    result = analyse("nsw_lalonde_cps.csv", covariates, **options, average=average)
    assert row(result, "DATT").estimate == pytest.approx(-871.3, abs=50)
    assert row(result, "DATT").std_error == pytest.approx(396, abs=20)
    assert row(result, "SATT").estimate == row(result, "SATT").std_error == 0


@cache
def progresa(cluster, learners, more=""):
    options = dict(treatment="takes_part", pre="enrolled_before", post="enrolled_after")
    if learners == "native":  # the members that can find a jump at one age, and no slow one
        learners = cd.NativeSuperLearner(["glm", "splines", "boosting", "mean"], inner_folds=2)
    options |= dict(cluster=cluster, unit="child", learners=learners, delta=1, average="units")
    frame = cd.read_table(Path(FOLDER) / "progresa_1997_1998.csv")
    frame["aged_16"] = 1 * (frame["age"] == 16)
    result = cd.estimate(frame, covariates=f"age male indigenous {more}".split(), **options)
    return result, result.observed.set_index("effect")


@pytest.mark.parametrize("learners", ["glm", "native"])
def test_a_programme_that_reaches_whole_villages(learners):
    result, table = progresa("village", learners)
    assert result.diagnostics.sample["units"] == 12_601 and table["supported"].all()
    # The plain difference in differences among those who were not eligible.
    assert table.loc["SATU", "estimate"] == pytest.approx(0.019, abs=0.02)


@pytest.mark.parametrize("learners", ["glm", "native"])
def test_its_total_effect(learners):
    table = progresa("village", learners)[1]
    assert table.loc["TATT", "estimate"] == pytest.approx(0.078, abs=0.015)


def test_an_ensemble_finds_the_losses_that_a_glm_must_be_told_of():
    found, told = progresa("village", "native")[1], progresa("village", "glm", "aged_16")[1]
    assert ((found["estimate"] - told["estimate"]).abs() < told["std_error"] / 2).all()


def test_a_programme_that_reaches_whole_households():
    assert progresa("household", "glm")[1].query("supported").index.tolist() == ["TATT"]


def study(name, covariates, **options):
    options = dict(time="year", covariates=covariates.split(), learners="glm", **options)
    return cd.event_study(Path(FOLDER) / name, **options, effects=["DATT"])


# R's did 2.5.1, in ten-thousandths: event times -4 to 3, then overall; and their standard errors.
MINIMUM_WAGE = {
    ("not-yet", ""): "33 270 243 -189 -536 -1363 -1008 -398 245 176 145 120 169 354 344 121",
    ("not-yet", "lpop"): "63 281 229 -201 -547 -1382 -1069 -414 245 177 146 116 164 342 329 114",
    ("never", ""): "33 250 245 -199 -510 -1373 -1008 -400 245 181 142 118 169 364 344 120",
    ("never", "lpop"): "63 269 232 -211 -530 -1404 -1069 -418 245 181 145 115 163 354 329 115",
}


@pytest.mark.parametrize("folds", [1, 5])
@pytest.mark.parametrize("comparison,covariates", MINIMUM_WAGE)
def test_minimum_wages(comparison, covariates, folds):
    options = dict(cluster="county", unit="county", outcome="lemp", first_treated="first_treated")
    found = study(
        "minimum_wage_counties.csv", covariates, comparison=comparison, folds=folds, **options
    )
    estimate, error = (
        np.append(found.tidy()[n], found.overall()[n]) for n in ("estimate", "std_error")
    )
    theirs = (
        np.array(MINIMUM_WAGE[comparison, covariates].split(), dtype=float).reshape(2, -1) / 1e4
    )
    tolerance = 0.0001 if folds == 1 else theirs[1] / 3 if covariates else 0.001
    assert (np.abs(estimate - theirs[0]) < tolerance).all()
    np.testing.assert_allclose(error, theirs[1], rtol=0.1)


# The same with `lpop` and an anticipation: by event time; balanced to 1; by cohort; and by period.
OTHER_POOLINGS = {
    ("not-yet", 0): (
        "63 281 229 -201 -547 -1382 -1069 245 177 146 116 164 342 329",
        "120 46 -13 -547 300 183 136 164",
        "-870 -163 -288 241 162 162",
        "-212 -816 -403 -396 216 283 193 129",
    ),
    ("not-yet", 1): (
        "-222 52 -229 -451 -475 188 130 146 172 258",
        "75 -46 -52 -475 218 183 240 258",
        "-264 -572 233 198",
        "-52 -550 240 174",
    ),
    ("never", 0): (
        "63 269 232 -211 -530 -1404 -1069 245 181 145 115 163 354 329",
        "67 62 -42 -530 303 185 151 163",
        "-846 -202 -288 246 175 162",
        "-145 -764 -462 -396 221 287 212 129",
    ),
    ("never", 1): (
        "-222 36 -232 -451 -475 188 129 145 172 258",
        "5 -62 -52 -475 222 185 240 258",
        "-264 -572 233 198",
        "-52 -550 240 174",
    ),
}


@pytest.mark.parametrize("comparison,anticipation", OTHER_POOLINGS)
def test_minimum_wages_with_anticipation_balancing_and_other_poolings(comparison, anticipation):
    options = dict(cluster="county", unit="county", outcome="lemp", first_treated="first_treated")
    options.update(comparison=comparison, anticipation=anticipation, folds=1)
    found, balanced = (
        study("minimum_wage_counties.csv", "lpop", **options, balanced=h) for h in (None, 1)
    )
    tables = found.tidy(), balanced.tidy(), found.pooled("cohort"), found.pooled("period")
    for table, numbers in zip(tables, OTHER_POOLINGS[comparison, anticipation]):
        estimate, error = np.array(numbers.split(), dtype=float).reshape(2, -1) / 1e4
        np.testing.assert_allclose(table["estimate"], estimate, atol=0.0001)
        np.testing.assert_allclose(table["std_error"], error, rtol=0.1)


# R's HonestDiD at event time 0, in ten-thousandths: the limits for each of four bounds.
BOUNDS = {"relative": [0.5, 1, 1.5, 2], "smooth": [0, 0.01, 0.02, 0.03]}
HONEST = {
    ("medicaid", "relative"): [241, 673, 171, 720, 86, 796, -11, 883],
    ("medicaid", "smooth"): [259, 607, 132, 787, 29, 907, -71, 1010],
    ("bc", "relative"): [1181, 2716, 672, 3187, 133, 3696, -422, 4250],
    ("bc", "smooth"): [1314, 2162, 1550, 2704, 1773, 3160, 1894, 3485],
}


@pytest.mark.parametrize("name,restriction", HONEST)
def test_sensitivity_equals_the_authors_package(name, restriction):
    table = pd.read_csv(Path(FOLDER) / f"honestdid_{name}.csv", index_col="event_time")
    found = cd.sensitivity(table.pop("estimate"), table, BOUNDS[restriction], restriction)
    limits = found[["conf_low", "conf_high"]].to_numpy().ravel()
    np.testing.assert_allclose(limits, np.divide(HONEST[name, restriction], 1e4), atol=0.001)


def test_store_openings_over_many_years():
    covariates = "log_emp1964 log_emp1977 retail_share_1978"
    options = dict(cluster="cz", unit="fips", outcome="log_retail_emp", first_treated="first_open")
    found = study(
        "walmart_cz_panel.csv",
        covariates,
        horizons=(-4, 3),
        peer_law="product",
        observed=True,
        **options,
    )
    table, total = found.tidy(), found.observed.query("effect == 'TATT'")
    # The independent figures have our cells up to event time 0. Later, as spillovers on the treated
    # are tiny, the total effect at the observed allocation is a check that censors nobody.
    gaps = table["estimate"] - [0, 0, 0, 0.020, *total["estimate"][4:]]
    assert (gaps.abs() < table["std_error"]).all()
    assert "cover 394 of the 599 treated units (66%)" in found.to_html()


def assert_plain(table, **expected):
    """Within a fifth of a standard error, and that within 15%."""
    for effect, (estimate, error) in expected.items():
        (found,) = table[table["effect"] == effect].itertuples()
        assert found.estimate == pytest.approx(estimate, abs=error / 5)
        assert found.std_error == pytest.approx(error, rel=0.15)


def test_insurance_offered_to_fixed_shares_of_villages():
    path = Path(FOLDER) / "rsby_india.csv"
    columns = dict(cluster="id", unit="X", treatment="Z", learners="glm")
    found = cd.exposure_effects(path, **columns, post="Y", exposure="A")
    assert_plain(found.tidy().query("exposure == 0"), DATT=(907, 554))
    assert_plain(found.tidy().query("exposure == 1"), DATT=(-713, 490))
    assert_plain(found.contrast(1, 0), SATU=(-108, 783), TATT=(-1729, 810))
    under_a_policy = cd.estimate(path, **columns, change="Y", delta=1, folds=2, observed=False)
    assert "fixed share of their members (40% and 78%)" in under_a_policy.warnings[0]


def test_voters_and_those_who_live_with_them():
    columns = dict(cluster="family", unit="member", pre="voted00p", post="voted02p")
    path = Path(FOLDER) / "nickerson_voters.csv"
    found = cd.exposure_effects(path, **columns, treatment="gotv", learners="glm")
    table = found.tidy().query("exposure == 'all'")
    assert_plain(table, DATT=(0.094, 0.031), SATU=(0.059, 0.030))
    assert not table.set_index("effect").loc["SATT", "supported"]  # one household has two treated


def test_the_tutorials_voters_are_headlined_with_the_experiments_findings(cli):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    options = re.search(r"cipsdid estimate voters.csv (.*?)--out", page, re.DOTALL)[1]
    path = Path(FOLDER) / "nickerson_voters.csv"
    lead = flat(cli("estimate", path, *options.replace("\\", "").split()).out).split("seed 0. ")[1]
    direct, spillover = map(float, re.findall(r"\((?:DATT|SATU)\) is (\S+)", lead)[:2])
    assert direct == pytest.approx(0.096, abs=0.005) and spillover == pytest.approx(0.06, abs=0.005)
    assert "Only 2 of the 486 treated" in lead and f"by {spillover} (SATU" in flat(page)


def test_rings_around_the_tennessee_valley():
    frame = cd.read_table(Path(FOLDER) / "tva_counties.csv")
    frame["growth"] = np.log(frame["farm_jobs_2000"] / frame["farm_jobs_1940"]) / 6
    rings = dict(coordinates=("lat", "lon"), rings_km=[100, 200], conley_km=300)
    columns = dict(unit="fips", treatment="tva", change="growth", covariates=[])
    found = cd.exposure_effects(frame, **columns, **rings, learners="glm")
    table = found.tidy()
    assert not table["supported"].any()  # the treated are one region
    table["std_error"] *= 1 - 1 / found.support()["effective_clusters"]  # before the widening
    near, far = (table[table["exposure"] == ring] for ring in ("0 to 100 km", "100 to 200 km"))
    assert_plain(near, TATT=(-0.1743, 0.0264), SATU=(-0.1345, 0.0216))
    assert_plain(far, SATU=(-0.1226, 0.0259))
