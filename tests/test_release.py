"""What was released keeps working, and keeps its numbers."""

import numpy as np
import pandas as pd
import pytest

from . import release_program
from .samples import FIXTURES, UNCORRECTED


def test_a_program_written_against_the_first_release(cli, tmp_path):
    written = release_program.use_every_name(tmp_path, lambda *words: cli(*words).code)
    assert written >= {"result.cipsdid", "table.tex", "report.html", "fits", "out"}


@pytest.mark.parametrize("case", release_program.CASES)
def test_its_numbers(case):
    expected = pd.read_csv(FIXTURES / "release-1.csv", index_col=["case", "row"]).loc[case]
    found = release_program.numbers(case, **UNCORRECTED)
    exact = ["estimate", "std_error", "statistic"]
    np.testing.assert_allclose(found[exact], expected[exact], rtol=1e-10, atol=1e-10)
    # SciPy's t quantile differs between versions in its ninth digit.
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-7)
