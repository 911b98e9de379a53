"""The `cipsdid` command, run in this process."""

import runpy
import sys
from unittest.mock import patch


def cipsdid(*words):
    """Its exit code."""
    with patch.object(sys, "argv", ["cipsdid", *map(str, words)]):
        try:
            runpy.run_module("cipsdid_sl", run_name="__main__")
        except SystemExit as stop:
            return stop.code


def flags(**keywords):
    """Keywords as the command line spells them."""
    words = []
    for name, value in keywords.items():
        if name == "observed":
            value = "yes" if value else "no"
        if value is not None:
            values = [] if value is True else value if isinstance(value, list) else [value]
            words += ["--" + name.replace("_", "-"), *values]
    return words


def on_file(command, folder, frame, *words, **keywords):
    """The exit code of a command that analyses `frame`."""
    frame.to_csv(folder / "data.csv", index=False)
    keywords = {"learners": "glm", "n_jobs": 1, **keywords}
    return cipsdid(command, folder / "data.csv", *words, *flags(**keywords))
