"""The `cipsdid` command: arguments in, library calls out."""

import atexit
import gc
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from importlib import import_module
from typing import Any

from ..bridge import bridge
from ..options import as_list
from .arguments import ANALYSES, parse
from .running import guarded


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    atexit.register(gc.freeze)  # or Python would search all the libraries for garbage as it ends

    def work() -> int | None:
        with _head_start(arguments):
            from . import commands

            if arguments.command in ANALYSES:
                return commands.analyse(ANALYSES[arguments.command], arguments)
            return getattr(commands, arguments.command.replace("-", "_"))(arguments)

    return guarded(work)


def _warm_up(learners: Sequence[str]) -> None:
    import_module("..nuisance.job", __package__)
    if "native" in learners:
        import_module("..learners.members", __package__)
    if "r" in learners:
        bridge().load_packages()


def _head_start(arguments: Namespace) -> AbstractContextManager[Any]:
    """Start a command's workers first, so that they load their libraries while it loads its own."""
    if arguments.command not in (*ANALYSES, "demo") or arguments.scheduler is not None:
        return nullcontext()
    from ..parallel.processes import started_early
    from ..parallel.workers import Workers

    learners = as_list(arguments.learners or "r")
    if learners == ["glm"] and arguments.n_jobs < 0:  # GLMs stay in this process
        return nullcontext()
    count = Workers(arguments.n_jobs).count
    return started_early(count, partial(_warm_up, learners)) if count > 1 else nullcontext()
