"""Checking a table without fitting anything."""

from cipsdid_sl.sample.build import build_panels
from cipsdid_sl.sample.roles import Roles

from ..samples import COLUMNS


def panel(data, missing="drop-cluster", **roles):
    return build_panels(data, Roles(**{**COLUMNS, **roles}), missing)[0]


def same(first, second):
    return first.digest == second.digest
