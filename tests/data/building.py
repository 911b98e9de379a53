"""Checking a table without fitting anything."""

from cipsdid_sl.conventions import ALL_CORRECTIONS
from cipsdid_sl.data.changes import build_samples
from cipsdid_sl.data.roles import Roles

from ..samples import COLUMNS


def sample(data, missing="drop-cluster", **roles):
    return build_samples(data, Roles(**{**COLUMNS, **roles}), missing, ALL_CORRECTIONS)[0]


def same(first, second):
    return first.digest == second.digest
