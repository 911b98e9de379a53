"""The `cipsdid` command: arguments in, library calls out."""

from typing import Sequence

from .arguments import parse
from .running import guarded


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)

    def work() -> int | None:
        from . import commands

        return getattr(commands, arguments.command.replace("-", "_"))(arguments)

    return guarded(work)
