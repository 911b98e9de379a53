"""The options that shape a stack of learners."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

import cipsdid_sl as cd


def add_stack_options(add: Callable[..., Any]) -> None:
    add("--source", type=Path, metavar="FILE", help="an R file that defines your own wrappers")
    add("--inner-folds", type=int, metavar="N", help="for the ensemble's weights (default 5)")


def chosen_stack(name: str, arguments: Namespace) -> Any:
    """Apply --source and --inner-folds to a named stack."""
    inner = {} if arguments.inner_folds is None else {"inner_folds": arguments.inner_folds}
    if name.lower() == "native":
        return cd.NativeSuperLearner(**inner)
    stack = cd.RSuperLearner(source=arguments.source, **inner)
    if name.lower() == "r":
        return stack
    own = arguments.source is not None and name.lower() != "glm"
    return replace(stack, library=name) if own or name.startswith("SL.") else name
