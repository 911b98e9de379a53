"""Each keyword is declared once, and Python and the command line follow that."""

import inspect
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import cipsdid_sl as cd
from cipsdid_sl import settings
from cipsdid_sl.cli.arguments import parse

from .samples import run

KINDS = settings.Settings, settings.Estimand, settings.Events
DEFAULTS = {item.name: item.default for kind in KINDS for item in fields(kind)}
REQUIRED = {
    "estimate": "--cluster c --treatment d",
    "event_study": "--cluster c --unit u --time t --outcome y",
}


@pytest.mark.parametrize("entry", REQUIRED)
def test_signatures_declarations_and_flags_agree(entry):
    parameters = inspect.signature(getattr(cd, entry)).parameters
    declared = {*DEFAULTS, *settings.COLUMNS, *settings.GRIDS, *settings.OTHERS}
    assert set(parameters) - declared == {"frame", "learners", "n_jobs", "scheduler", "progress"}
    for name in DEFAULTS.keys() & parameters.keys():
        assert parameters[name].default in (None, DEFAULTS[name])
    flags = set(vars(parse([entry.replace("_", "-"), "file", *REQUIRED[entry].split()])))
    assert set(parameters) - flags == {"frame", "progress"}
    assert flags & declared <= set(parameters)


@pytest.mark.parametrize(
    "options,message",
    [
        (dict(delta=np.linspace(1, 2, 20_000)), "20,000 values, and the limit is 2,000"),
        (dict(folds=10**6), "folds=.*limit is 1,000"),
        (dict(repeats=10**6), "repeats=.*limit is 1,000"),
    ],
)
def test_limits_are_refused_at_once(frame, no_fitting, options, message):
    with pytest.raises(cd.InputError, match=message):
        run(frame, **options)


def test_help_loads_no_numerical_library():
    code = "import sys, cipsdid_sl.cli.arguments as a; a.make_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "cipsdid_sl.settings" in loaded and not {"numpy", "pandas"} & set(loaded.split())
