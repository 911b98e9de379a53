"""A refused call, and each remedy that its message offers.

A call is a dict of keywords. Three are special: `table` is a function that changes the table;
`entry` is one of the entry points below, with its usual table and keywords; and `limit` is the name
of one of the package's limits, with a lower value that a small input can reach.
"""

import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np

import cipsdid_sl as cd

from ..reading.files import write_stata
from ..samples import LONG, as_long, households, run, study


@dataclass(frozen=True)
class Entry:
    call: Callable  # with the table, a folder and the keywords; it checks what it gets
    table: Any
    keywords: dict


@dataclass(frozen=True)
class Refusal:
    entry: Entry
    says: str  # a pattern
    given: dict
    remedies: dict[str, dict]  # by the words that offer it: what the user then does
    needs_r: bool = False

    def attempt(self, folder, remedy=None):
        entry, table, keywords = self.entry, self.entry.table, {}
        for step in (self.given, remedy or {}):
            entry, table = step.get("entry", entry), step.get("table", lambda same: same)(table)
            keywords |= {name: step[name] for name in step.keys() - {"entry", "table"}}
        limit = patch(*keywords.pop("limit")) if "limit" in keywords else nullcontext()
        with limit, warnings.catch_warnings():
            warnings.simplefilter("ignore", cd.CipsdidWarning)
            entry.call(table, folder, **{**entry.keywords, **keywords})


def analysis(function):
    """With `labels`, the table goes by way of a Stata file. `ask` is called with the result."""

    def call(table, folder, labels=None, value_labels=True, ask=None, **keywords):
        if labels:
            path = write_stata(table, folder / "survey.dta", labels)
            table = cd.read_table(path, value_labels=value_labels)
        result = function(table, **keywords)
        assert np.isfinite(result.tidy()["estimate"]).any()
        if ask:
            ask(result, folder)

    return call


def put(**columns):
    return lambda table: table.assign(**columns)


def first(name, value, rows=3):
    """Put a value in the first rows of a column."""

    def change(table):
        values = table[name].astype(object if isinstance(value, str) else float)
        return table.assign(**{name: values.mask(np.arange(len(table)) < rows, value)})

    return change


def swap(name, *pairs):
    """Replace each value with the one that follows it."""
    new = dict(zip(pairs[::2], pairs[1::2]))
    return lambda table: table.assign(**{name: [new.get(each, each) for each in table[name]]})


def rows(condition):
    return lambda table: table.query(condition)


def then(*changes):
    def change(table):
        for each in changes:
            table = each(table)
        return table

    return change


HOUSEHOLDS, STAGGERED = households(90), cd.synthetic.staggered(120).frame
QUICK = dict(folds=2, observed=False, effects=["DATT"])
WIDE = Entry(analysis(run), HOUSEHOLDS, dict(QUICK, delta=1))
TWO_WAVES = Entry(WIDE.call, as_long(HOUSEHOLDS), WIDE.keywords | LONG)
EVENTS = Entry(analysis(study), STAGGERED, dict(folds=2, effects=["DATT"], horizons=(0, 0)))
STARTS = Entry(
    EVENTS.call, STAGGERED, dict(EVENTS.keywords, treatment=None, first_treated="first_year")
)
# The same panel, given to `estimate`.
TWO_OF_MANY = Entry(WIDE.call, STAGGERED, TWO_WAVES.keywords | cd.synthetic.staggered(1).columns)
