"""The native stack keeps the second release's numbers under the paper's preset."""

import pytest

from . import native_pin, recorded
from .samples import FIXTURES

RECORDING = recorded.Recording(FIXTURES / "release-2-native.json")


@pytest.mark.skipif(
    RECORDING.versions != recorded.versions(),
    reason=f"the native stack's numbers hold only for {RECORDING.versions}",
)
@pytest.mark.parametrize("case", RECORDING.cases)
def test_estimates_errors_and_ensemble_weights(case):
    RECORDING.assert_matches(case, native_pin.CASES[case]())


def test_every_member_has_weight_in_some_recorded_fit():
    tables = [case["weights"] for case in RECORDING.cases.values()]
    used = {name for t in tables for name, weight in zip(t["learner"], t["weight"]) if weight > 0}
    assert used == {*native_pin.WITHOUT_THE_NET, "nnet"}
