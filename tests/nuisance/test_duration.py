"""The line that says how long a run will take. The clock here is the learner's own."""

import pytest
from sklearn.linear_model import LinearRegression

import cipsdid_sl as cd
from cipsdid_sl.nuisance import duration

from ..samples import assert_same, households, run, study


@pytest.fixture
def slow(monkeypatch):
    """A learner that takes so many seconds for each row that it is fitted on."""
    spent = [0.0]
    monkeypatch.setattr(duration, "perf_counter", lambda: spent[0])
    monkeypatch.setattr(duration, "SLOWEST_SECONDS_A_UNIT", 1.0)

    def learner(seconds):
        class Slow(LinearRegression):
            def fit(self, x, y):
                spent[0] += seconds * len(y)
                return super().fit(x, y)

        return Slow()

    return learner


@pytest.mark.parametrize(
    "stacking,minutes,choices",
    [("full", 40, "stacking= (--stacking) 'short'"), ("short", 8, "are learners=")],
)
def test_a_long_run_says_how_long_before_it_starts(slow, capsys, stacking, minutes, choices):
    """Ten fits of 960 rows at 0.05 seconds take 8 minutes, and inner folds make that five times."""
    frame, stack = households(600), cd.NativeSuperLearner([slow(0.05), "mean"])
    options = dict(learners=stack, stacking=stacking, peer_law="product", observed=False)
    result = run(frame, **options, progress=None)
    first, second, *_ = capsys.readouterr().err.splitlines()
    assert f"will take about {minutes} minutes. Quicker choices" in first and choices in first
    assert "0 of" in second
    assert_same(run(frame, **options), result)
    assert capsys.readouterr().err == ""


def test_a_short_run_says_nothing_of_it(slow, capsys):
    run(households(600), learners=slow(0.001), progress=None)
    assert "will take" not in capsys.readouterr().err


def test_an_event_study_counts_all_its_cells(slow, capsys):
    study(cd.synthetic.staggered(200).frame, learners=slow(0.5), repeats=2, progress=None)
    said = capsys.readouterr().err
    assert "hours, and longer if the peer law is fitted." in said and "fewer repeats=" in said
