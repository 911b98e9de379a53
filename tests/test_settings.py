"""Each keyword is declared once, and Python and the command line follow that."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import cipsdid_sl as cd
from cipsdid_sl import settings
from cipsdid_sl.cli.arguments import parse
from cipsdid_sl.designs.event_study.options import Events

from .samples import NUMBERS, UNCORRECTED, households, run, study

KINDS = settings.Settings, settings.Estimand, Events, settings.Exposures
DEFAULTS = {item.name: item.default for kind in KINDS for item in fields(kind)}
REQUIRED = {
    "estimate": "--cluster c --treatment d",
    "event_study": "--cluster c --unit u --time t --outcome y",
    "exposure_effects": "--treatment d",
}


@pytest.mark.parametrize("entry", REQUIRED)
def test_signatures_declarations_and_flags_agree(entry):
    parameters = inspect.signature(getattr(cd, entry)).parameters
    declared = {*DEFAULTS, *settings.COLUMNS, *settings.GRIDS, *settings.OTHERS}
    assert set(parameters) - declared == {"frame", "learners", "n_jobs", "scheduler", "progress"}
    for name in DEFAULTS.keys() & parameters.keys():
        assert parameters[name].default in (None, DEFAULTS[name])
    command = entry.removesuffix("_effects").replace("_", "-")
    flags = set(vars(parse([command, "file", *REQUIRED[entry].split()])))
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


def test_what_is_given_overrides_the_preset_even_if_it_is_auto():
    frame = households(sizes=(4,), odds=2)  # hardly any cluster is wholly untreated
    frame["y1"] = frame["y1"].mask(frame.index % 7 == 0)
    paper, chosen = run(frame, preset="paper"), run(frame, preset="paper", missing="auto")
    assert (paper.settings["missing"], paper.observed) == ("drop-cluster", None)
    assert chosen.diagnostics.sample["units"] == len(frame)
    assert run(frame, preset="paper", observed="auto").observed is not None


@pytest.mark.parametrize("words,times", [("2", [-2, 0, 1, 2]), ("2 2", [2]), ("0 1", [0, 1])])
def test_horizons_mean_the_same_as_a_flag_and_as_a_keyword(cli, tmp_path, words, times):
    frame = cd.synthetic.staggered(200).frame
    frame.to_csv(tmp_path / "panel.csv", index=False)
    roles = "--cluster household --unit member --time year --outcome income --treatment enrolled"
    command = f"{roles} --learners glm --folds 2 --effects DATT --horizons {words}".split()
    printed = cli("event-study", tmp_path / "panel.csv", *command).out
    assert list(map(int, re.findall(r"DATT +(-?\d) ", printed))) == times
    given = list(map(int, words.split()))
    found = study(frame, horizons=given if len(given) > 1 else given[0], folds=2, effects="DATT")
    assert found.tidy()["event_time"].tolist() == times


@pytest.mark.parametrize("others", [{}, UNCORRECTED])
def test_the_support_checks_move_no_estimate(frame, others):
    strict, basic = (run(frame, **others | {"support": rule}) for rule in ("strict", "basic"))
    assert strict.tidy()[NUMBERS].equals(basic.tidy()[NUMBERS])
