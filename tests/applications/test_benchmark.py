"""The benchmark's own workings. Nothing here judges a time."""

import numpy as np
import pandas as pd
import pytest

from applications.benchmark.__main__ import main
from applications.benchmark.bench import Bench
from applications.benchmark.measure import Figure, largest_difference

OTHER_PACKAGE = """
import types
def estimate(frame, **options):
    open("called", "w").write(str(len(frame)))
    return types.SimpleNamespace(tidy=list)
"""


def test_a_workload_runs_the_checkout_that_it_is_given(tmp_path):
    (tmp_path / "cipsdid_sl").mkdir()
    (tmp_path / "cipsdid_sl" / "__init__.py").write_text(OTHER_PACKAGE)
    bench = Bench(tmp_path, tmp_path, replications=1, seed=1, trial=True)
    cost, _ = bench.workload("households", 50, bench.release)
    assert (tmp_path / "called").read_text() == "50" and cost.gigabytes > 0


def test_a_missing_number_never_meets_a_target():
    full, holed = pd.DataFrame({"a": [1.0, 2.0]}), pd.DataFrame({"a": [1.0, np.nan]})
    assert largest_difference(full, holed, ["a"]) == np.inf
    assert largest_difference(full, full[:1], ["a"]) == np.inf
    assert largest_difference(holed, holed + 0.5, ["a"]) == 0.5
    assert Figure("gap", np.nan, 1).verdict == "MISSED"


@pytest.mark.parametrize("option,value", [("--baseline", "nowhere"), ("--seed", "0")])
def test_bad_options_are_refused_before_any_run(option, value, capsys):
    assert main([option, value]) == 2
    printed = capsys.readouterr()
    assert f"{option} is {value}" in printed.err and not printed.out
