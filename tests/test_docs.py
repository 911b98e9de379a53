"""The examples in the README and the tutorial run, and the manual matches the product."""

import doctest
import inspect
import re
import shlex

import pytest

import cipsdid_sl as cd
from cipsdid_sl.estimator import influence, small_sample

from .samples import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page,written",
    [
        ("README.md", "results/report.html"),
        ("docs/tutorial.md", "wider/table.tex"),
        ("docs/event-studies.md", "events/report.html"),
        ("docs/sensitivity.md", None),
        ("docs/publishing.md", "paper/table.md"),
        ("docs/exposure.md", "rings/report.html"),
    ],
)
def test_the_examples_run(cli, tmp_path, monkeypatch, page, written):
    monkeypatch.chdir(tmp_path)
    names = {}
    text = (ROOT / page).read_text(encoding="utf-8")
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        elif code.startswith("cipsdid") and "voters.csv" not in code:  # see test_real_data.py
            done = cli(*shlex.split(code.replace("\\\n", " "))[1:])
            assert done.code == 0, done.err
    assert names.get("result", names.get("study")).tidy()["supported"].all()
    assert written is None or "Synthetic" in (tmp_path / written).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_names_everything_public():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    kinds = cd.Result, cd.Comparison, cd.EventStudy, cd.ExposureEffects, cd.ResultsTable
    members = [name for kind in kinds for name in dir(kind) if name[0] != "_"]
    names = [*cd.__all__, *inspect.signature(cd.estimate).parameters, *members]
    names += [*inspect.signature(cd.event_study).parameters, *cd.toolkit.__all__]
    names += inspect.signature(cd.exposure_effects).parameters
    assert [name for name in names if not re.search(rf"[`.(]{name}\b", text)] == []


@pytest.mark.parametrize(
    "name",
    "estimate compare event_study exposure_effects sensitivity table load read_table".split(),
)
def test_each_entry_point_says_what_it_returns_and_its_example_runs(name):
    assert "Returns:" in getattr(cd, name).__doc__
    assert_example_runs(getattr(cd, name))


def test_the_example_of_a_contrast_runs():
    assert_example_runs(cd.Result.influence)


def assert_example_runs(function):
    (example,) = doctest.DocTestFinder().find(function, globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


def test_the_method_names_every_formula_and_each_fits_on_a_screen():
    text = (ROOT / "docs/method.md").read_text(encoding="utf-8")
    for module in (influence, small_sample):
        functions = dict(inspect.getmembers(module, inspect.isfunction))
        own = {name: f for name, f in functions.items() if f.__module__ == module.__name__}
        assert {name for name in own if f"`{name}`" not in text} <= {
            "over_members",
            "sum_of_squares",
        }
        assert max(len(inspect.getsourcelines(each)[0]) for each in own.values()) <= 24
