"""From a command's arguments to what the library takes: keywords, learners and the data."""

import inspect
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import cipsdid_sl as cd

from ..entry_point import EntryPoint
from ..errors import InputError, option, show_some
from ..files import check_writable
from ..options import as_list
from ..reading.read import read_named
from ..settings import COLUMNS

READING_OPTIONS = ("encoding", "decimal", "sheet", "value_labels")
COLUMN_ROLES = ("folds", "by", *(name for name in COLUMNS if COLUMNS[name].metavar == "COL"))


def given_keywords(arguments: Namespace, function: Callable[..., Any]) -> dict[str, Any]:
    """Return the options that were given, as keywords of an entry point."""
    known = inspect.signature(function).parameters
    given = {k: v for k, v in vars(arguments).items() if k in known and v is not None}
    if arguments.out is not None:
        check_writable(arguments.out)
        given.setdefault("checkpoint", arguments.out / "fits")
    return given


def read_file(arguments: Namespace, entry: EntryPoint) -> Any:
    """Read only the columns that the arguments name."""
    given = [getattr(arguments, role, None) for role in (*COLUMN_ROLES, *entry.columns)]
    wanted = [name for names in given for name in as_list(names) if isinstance(name, str)]
    options = {name: getattr(arguments, name) for name in READING_OPTIONS}
    return read_named(arguments.file, wanted, **options)


def chosen_stack(name: str, arguments: Namespace) -> Any:
    """Apply --source, --method and --inner-folds to a named stack."""
    inner = {} if arguments.inner_folds is None else {"inner_folds": arguments.inner_folds}
    kind = name.strip().lower()
    if kind in ("native", "glm") and arguments.method and arguments.command != "compare":
        raise InputError(
            f"--method is for R's SuperLearner, and the learners are {name!r}.", "Leave one out."
        )
    if kind == "native":
        return cd.NativeSuperLearner(**inner)
    stack = cd.RSuperLearner(source=arguments.source, **inner)
    if kind != "r":
        own = arguments.source is not None and kind != "glm"
        if not own and not name.strip().startswith(("SL.", "screen.")):
            return name
        stack = replace(stack, library=name)
    methods = arguments.method or [stack.method]
    if len(methods) > 2:
        remedy = "Give one name, or one for the treatment and one for the outcome."
        raise InputError(f"{option('method')} is {show_some(methods)}.", remedy)
    stacks = tuple(replace(stack, method=method) for method in methods)
    return stacks if len(stacks) == 2 else stacks[0]


def chosen_learners(entry: EntryPoint, arguments: Namespace) -> Any:
    if not entry.several_stacks:
        return chosen_stack(arguments.learners or "r", arguments)
    names = arguments.learners or ["r", "native", "glm"]
    if len(names) == 1 and "SL." not in names[0]:
        names = names[0].split(",")
    return [chosen_stack(name, arguments) for name in names]
