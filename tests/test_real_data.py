"""Three public data sets, against an independent implementation and DRDID.

They are read from the folder named by CIPSDID_TEST_DATA. docs/validation.md gives their sources.
"""

import os
from pathlib import Path

import pytest

import cipsdid_sl as cd

from .samples import row

FOLDER = os.environ.get("CIPSDID_TEST_DATA")
pytestmark = pytest.mark.skipif(not FOLDER, reason="CIPSDID_TEST_DATA is not set")
WIDE = dict(treatment="d", pre="y_pre", post="y_post")


def analyse(name, covariates, **options):
    frame = cd.read_table(Path(FOLDER) / name)
    return cd.estimate(frame, covariates=covariates.split(), **{"learners": "glm", **options})


@pytest.mark.parametrize("learners", ["glm", "native", pytest.param("r", marks=pytest.mark.r)])
def test_siblings(learners):
    covariates = "age_1982 female black hispanic exp_1982"
    options = dict(cluster="hh", unit="id", learners=learners, **WIDE)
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


def test_job_training_without_peers():
    covariates = "age educ black married nodegree hisp re74"
    options = dict(cluster="id", treatment="experimental", pre="re75", post="re78")
    result = analyse("nsw_lalonde_cps.csv", covariates, **options)
    assert row(result, "DATT").estimate == pytest.approx(-871.3, abs=50)
    assert row(result, "DATT").std_error == pytest.approx(396, abs=20)
    assert row(result, "SATT").estimate == row(result, "SATT").std_error == 0
