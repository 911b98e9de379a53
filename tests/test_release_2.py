"""A program written against the second release runs, and gets that release's numbers."""

import csv
from functools import lru_cache

import pytest

import cipsdid_sl as cd

from . import recorded
from .release_2 import analyses, inputs, shell, uses
from .samples import FIXTURES
from .watching import Watched, watched_command

LASTING = recorded.Recording(FIXTURES / "release-2-lasting.json")
PROVISIONAL = recorded.Recording(FIXTURES / "release-2-provisional.json")
WITHOUT_R = [case for case in analyses.LASTING if case != "in_r"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a part of the program, once. Gives the tables that it yields, and the names it uses."""

    @lru_cache
    def once(part, *arguments):
        used = set()
        with pytest.MonkeyPatch.context() as patch:
            for module in (analyses, inputs, uses):
                patch.setattr(module, "cd", Watched(cd, "cd", used))
            patch.setattr(shell, "cipsdid", watched_command(shell.cipsdid, used))
            return list(part(tmp_path_factory.mktemp("program"), *arguments) or ()), used

    return once


def assert_uses(names, needs=""):
    with open(FIXTURES / "release-2-names.csv", encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream) if row["needs"] == needs]
    listed = {(row["name"], each) for row in rows for each in (None, *row["keywords"].split())}
    assert listed and listed - names == set()


@pytest.mark.parametrize("case", [*WITHOUT_R, pytest.param("in_r", marks=pytest.mark.r)])
def test_numbers_that_never_change(run, case):
    ways, _ = run(*analyses.LASTING[case])
    assert ways
    for tables in ways:
        LASTING.assert_matches(case, tables)


@pytest.mark.parametrize("case", analyses.PROVISIONAL)
def test_numbers_that_a_correction_may_change(run, case):
    ways, _ = run(*analyses.PROVISIONAL[case])
    assert ways and all(len(table) for tables in ways for table in tables.values())
    if case in PROVISIONAL.cases:
        for tables in ways:
            PROVISIONAL.assert_matches(case, tables)


def test_every_recorded_case_is_run():
    assert LASTING.cases.keys() == analyses.LASTING.keys()
    assert PROVISIONAL.cases.keys() <= analyses.PROVISIONAL.keys()


@pytest.mark.parametrize("part", uses.USES)
def test_the_other_calls(run, part):
    """The program asserts what each should give."""
    _, names = run(part)
    assert names


def test_the_program_uses_every_name(run):
    parts = [analyses.LASTING[case] for case in WITHOUT_R]
    parts += [*analyses.PROVISIONAL.values(), *((part,) for part in uses.USES)]
    assert_uses(set().union(*(run(*part)[1] for part in parts)))


@pytest.mark.r
def test_it_uses_every_name_that_needs_r(run):
    assert_uses(run(*analyses.LASTING["in_r"])[1], needs="r")


@pytest.mark.filterwarnings("ignore::DeprecationWarning:tornado")  # from an older Dask
def test_it_uses_every_name_that_needs_dask(run):
    pytest.importorskip("distributed")
    assert_uses(run(uses.on_dask)[1], needs="dask")
