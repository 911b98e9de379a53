"""How a design declares its function and its command. The command line loads nothing more."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from .options import Option


@dataclass(frozen=True)
class EntryPoint:
    function: str  # its public name
    result: str  # the public name of the class that it returns
    command: str
    help: str
    example: str  # follows the command's name
    required: Collection[str]  # keywords
    lacks: Collection[str] = ()  # the common keywords that it does not take
    grid: str = ""  # words for its default policy values, if it has policies
    options: Mapping[str, Option] = field(default_factory=dict)  # its own
    heading: str = ""  # of those, unless they stand among the common ones
    columns: Collection[str] = ()  # those of them that name columns of the data file
    defaults: Mapping[str, Any] = field(default_factory=dict)  # where they differ from the usual
    several_stacks: bool = False  # whether `learners` is a list of stacks
    exports_to_r: bool = False

    def result_class(self) -> Any:
        return getattr(import_module(__package__), self.result)
