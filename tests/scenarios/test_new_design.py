"""The design that CONTRIBUTING.md shows runs on the core as it stands."""

import inspect
import re

import pandas as pd
import pytest

import cipsdid_sl as cd
from cipsdid_sl.analysis.run import run
from cipsdid_sl.results.base import BaseResult
from cipsdid_sl.storage.files import read_findings

from ..samples import COLUMNS, ROOT, households

FRAME = households(400).assign(early=lambda frame: frame["x"] ** 2)


@pytest.fixture(scope="module")
def design():
    names, page = {}, (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    return names["BySize"]()


def by_size(design, frame, **options):
    keywords = inspect.signature(cd.exposure_effects).bind(frame, **{**COLUMNS, **options})
    keywords.apply_defaults()
    quick = {"average": "units", "effects": ["DATT"], "n_jobs": 1, "progress": False}
    return BaseResult(*run(design, frame, keywords.arguments | quick, ["glm"]))


def test_without_covariates_it_gives_the_differences_of_means(design):
    sizes = FRAME.groupby("hh")["hh"].transform("size")
    means = (FRAME["y1"] - FRAME["y0"]).groupby([sizes, FRAME["d"]]).mean().unstack()
    expected, treated = means[1] - means[0], FRAME["d"].groupby(sizes).sum()
    result = by_size(design, FRAME, covariates=[], folds=1)
    overall = expected @ treated / treated.sum()
    assert result.tidy()["size"].tolist() == [1, 2, 3, "all"]
    assert result.tidy()["estimate"].tolist() == pytest.approx([*expected, overall])
    assert result.plain["estimate"].item() == pytest.approx(overall)


def test_it_has_subgroups_a_placebo_sensitivity_and_a_saved_form(design, tmp_path):
    result = by_size(design, FRAME.assign(side=FRAME["hh"] % 2), by="side", placebo="early")
    result.save(tmp_path / "saved")
    loaded = BaseResult(read_findings(tmp_path / "saved", {design.name: design}))
    assert len(result.sensitivity(1)) == len(result.support()) == 8
    for table in (BaseResult.tidy, BaseResult.equality, lambda own: own.sensitivity(1)):
        pd.testing.assert_frame_equal(table(loaded), table(result))
