"""The `cipsdid` command: arguments in, library calls out."""

import atexit
import gc
from collections.abc import Sequence

from .arguments import ANALYSES, parse
from .head_start import head_start
from .running import guarded


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    atexit.register(gc.freeze)  # or Python would search all the libraries for garbage as it ends

    def work() -> int | None:
        with head_start(arguments):
            from . import commands

            if arguments.command in ANALYSES:
                return commands.analyse(ANALYSES[arguments.command], arguments)
            return getattr(commands, arguments.command.replace("-", "_"))(arguments)

    return guarded(work)
