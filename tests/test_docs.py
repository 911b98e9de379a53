"""The examples in the README and the tutorial run, and the manual matches the product."""

import doctest
import inspect
import re
import shlex

import pytest

import cipsdid_sl as cd
from cipsdid_sl.designs.two_period.diagnostics import Diagnostics
from cipsdid_sl.estimator import influence, small_sample

from .samples import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def public_names():
    """Every public function, class, method and property, by its name."""
    found = {name: getattr(cd, name) for name in cd.__all__}
    for module in (found.pop("synthetic"), found.pop("toolkit")):
        found |= {name: getattr(module, name) for name in module.__all__}
    found["Diagnostics"] = Diagnostics
    for owner, kind in list(found.items()):
        for name, member in inspect.getmembers(kind) if inspect.isclass(kind) else ():
            member = getattr(member, "fget", None) or getattr(member, "func", member)
            is_ours = inspect.isfunction(member) and member.__module__.startswith("cipsdid_sl")
            if is_ours and not name.startswith("_") and owner != "Parser":
                found[f"{owner}.{name}"] = member
    return found


PUBLIC = public_names()


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_a_numpy_docstring_whose_example_runs(name):
    member = PUBLIC[name]
    text = inspect.getdoc(member)
    assert re.match(r"[A-Z].{20,}\.$", text.split("\n")[0])
    owner, _, attribute = name.rpartition(".")
    if inspect.isfunction(getattr(PUBLIC[owner], attribute) if owner else member):
        signature = inspect.signature(member)
        parameters = set(signature.parameters) - {"self"}
        if "are as in `estimate`" in " ".join(text.split()):
            parameters -= set(inspect.signature(cd.estimate).parameters)
        listed = re.findall(r"^([\w*, ]+?)(?: :.*)?$", text.partition("Parameters\n---")[2], re.M)
        assert parameters <= set(re.findall(r"\w+", " ".join(listed)))
        assert ("Returns\n-------" in text) == (signature.return_annotation is not None)
    for example in doctest.DocTestFinder(recurse=False).find(member, name, globs={}):
        assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("name", [name for name in cd.__all__ if name.islower() and name in PUBLIC])
def test_each_entry_point_has_an_example(name):
    assert "Examples\n--------\n>>>" in inspect.getdoc(PUBLIC[name])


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
