"""The options that shape a stack of learners."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import cipsdid_sl as cd

from ..errors import InputError, option, show_some


def add_stack_options(add: Callable[..., Any]) -> None:
    add("--source", type=Path, metavar="FILE", help="an R file of your own wrappers or screeners")
    add("--inner-folds", type=int, metavar="N", help="for the ensemble's weights (default 5)")
    add(
        "--method",
        nargs="+",
        metavar="NAME",
        help="how R weights its members (default method.NNLS); two names for treatment and outcome",
    )


def _with_methods(stack: Any, methods: list[str]) -> Any:
    if len(methods) > 2:
        raise InputError(
            f"{option('method')} is {show_some(methods)}.",
            "Give one name, or one for the treatment and one for the outcome.",
        )
    stacks = tuple(replace(stack, method=method) for method in methods or [stack.method])
    return stacks if len(stacks) == 2 else stacks[0]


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
    return _with_methods(stack, arguments.method or [])
