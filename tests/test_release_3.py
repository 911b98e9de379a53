"""Fresh fits of every kind give the third release's numbers."""

import pytest

from . import recorded, release_3
from .samples import FIXTURES

RECORDING = recorded.Recording(FIXTURES / "release-3.json")


@pytest.mark.parametrize("case", release_3.CASES)
def test_the_recorded_numbers_hold(case):
    RECORDING.assert_matches(case, release_3.tables_of(release_3.CASES[case]()))
