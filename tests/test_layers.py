"""Imports run one way. Those inside functions, and those for the type checker, count too."""

import ast
import graphlib
import re
from collections import Counter

from cipsdid_sl.designs import ENTRY_POINTS

from .samples import ROOT

LAYERS = [
    {"__main__", "toolkit"},
    {"cli"},
    {"api", "synthetic"},
    {"designs"},
    {"results"},
    {"report"},
    {"storage"},
    {"analysis"},
    {"robustness"},
    {"estimator"},
    {"nuisance"},
    {"parallel"},
    {"data"},
    {"learners"},
    {"reading"},
    {"settings", "entry_point", "options", "bridge", "files"},
    {"errors", "arrays", "threads", "effects", "conventions", "version", "r_bridge"},
]
PACKAGE = "cipsdid_sl"


def modules(*folders):
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    parts = {path: path.relative_to(ROOT).with_suffix("").parts for path in paths}
    return {".".join(parts[path]).removesuffix(".__init__"): path for path in paths}


MODULES = modules(PACKAGE, "r_bridge", "applications")


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(name):
    """Every module that one imports, ours or not."""
    path = MODULES[name]
    package = name.split(".")[: None if path.stem == "__init__" else -1]
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            source = ".".join([*start, *filter(None, [node.module])])
            for each in node.names:
                yield f"{source}.{each.name}" if f"{source}.{each.name}" in MODULES else source


GRAPH = {name: set(imports(name)) for name in MODULES}


def depth(name):
    top, *rest = name.split(".")
    place = rest[0] if top == PACKAGE and rest else top
    return 2 if place == PACKAGE else next(i for i, each in enumerate(LAYERS) if place in each)


def test_each_layer_imports_only_from_those_below():
    ours = [name for name in MODULES if not name.startswith("applications")]
    assert [(a, b) for a in ours for b in GRAPH[a] if b in ours and depth(b) < depth(a)] == []


def test_no_files_import_each_other_in_a_circle():
    order = list(graphlib.TopologicalSorter(GRAPH).static_order())
    assert set(MODULES) <= set(order)


def folder_of_design(name):
    parts = name.split(".")
    is_inside = parts[:2] == [PACKAGE, "designs"] and len(parts) > 2
    return parts[2] if is_inside and (ROOT / PACKAGE / "designs" / parts[2]).is_dir() else None


def test_no_design_imports_another():
    pairs = {(folder_of_design(a), folder_of_design(b)) for a in GRAPH for b in GRAPH[a]}
    assert [(a, b) for a, b in pairs if a and b and a != b] == []


def test_nothing_below_the_designs_names_one():
    """Not in code, comments or messages. The readers of older formats must, as those files do."""
    names = {folder_of_design(name) for name in MODULES} - {None, "exposure"}  # that is data too
    for entry in ENTRY_POINTS:
        names |= {f"cipsdid {entry.command}", f"cd.{entry.function}", f"`{entry.function}`"}
        names |= {name for name in (entry.function, entry.result) if re.search("_|.[A-Z]", name)}
    pattern = re.compile("|".join(map(re.escape, names)))
    below = [name for name in MODULES if name.startswith(PACKAGE) and "legacy" not in name]
    below = [name for name in below if depth(name) > depth(f"{PACKAGE}.designs")]
    assert len(below) > 150 and {"event_study", "ExposureEffects", "two_period"} <= names
    code = {name: MODULES[name].read_text(encoding="utf-8") for name in below}
    code = {name: re.sub(r" *(>>>|\.\.\.) .*", "", text) for name, text in code.items()}  # examples
    assert {name: found for name in code if (found := pattern.findall(code[name]))} == {}


def test_no_folder_is_a_heap_of_prefixed_files():
    paths = modules(PACKAGE, "r_bridge").values()
    prefixes = Counter((path.parent, path.stem.split("_")[0]) for path in paths)
    assert [key for key, count in prefixes.items() if count > 2] == []


def test_only_the_bridge_imports_rpy2():
    users = {name.split(".")[0] for name in GRAPH if any(i.startswith("rpy2") for i in GRAPH[name])}
    assert users <= {"r_bridge"}


def test_applications_use_the_public_interface_alone():
    studies = [name for name in MODULES if name.startswith("applications")]
    used = {
        each for name in studies for each in GRAPH[name] if each.startswith((PACKAGE, "r_bridge"))
    }
    assert used <= {PACKAGE, f"{PACKAGE}.toolkit"}


def test_reports_storage_and_applications_read_no_private_field():
    paths = modules(f"{PACKAGE}/report", f"{PACKAGE}/storage", "applications").values()
    private = [
        (path.name, node.attr)
        for path in paths
        for node in nodes(path)
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.startswith(("__", "_asdict", "_replace", "_fields"))
        and getattr(node.value, "id", "") != "self"
    ]
    assert private == []
