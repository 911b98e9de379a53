"""How a keyword is declared: its check, its help text, and its form on the command line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from .errors import InputError, option, show, show_some

Check = Callable[[str, Any], Any]  # (name, value) -> the value to use, or an InputError


@dataclass(frozen=True)
class Option:
    help: str
    check: Check = lambda name, value: value
    choices: tuple[str, ...] = ()
    metavar: str | tuple[str, ...] | None = None
    parse: Callable[[str], Any] = str  # from one word of the command line
    words: int | str | None = None  # as argparse's nargs; 0 for a switch

    def checked(self, name: str, value: Any) -> Any:
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise InputError(f"{option(name)} is {show(value)}.", f"Use {show_some(self.choices)}.")
        return self.check(name, value)


def declare(default: Any, help: str, **form: Any) -> Any:
    """A dataclass field that carries its `Option`."""
    return field(default=default, metadata={"option": Option(help, **form)})


def choice(*choices: str, help: str) -> Any:
    """A dataclass field that takes one of the choices, of which the first is the default."""
    return declare(choices[0], help, choices=choices)


def options_of(kind: type) -> dict[str, Option]:
    return {item.name: item.metadata["option"] for item in fields(kind)}


def checked(declared: Mapping[str, Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked value of each declared keyword that was given and is not None."""
    names = [name for name in declared if given.get(name) is not None]
    return {name: declared[name].checked(name, given[name]) for name in names}


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """Check that a setting is a whole number within its limits.

    Parameters
    ----------
    name : str
        The setting's keyword, for the message.
    value : object
        What the user gave. Floats and booleans are refused.
    least : int
        The smallest value allowed.
    most : int, optional
        The largest value allowed.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If the value is not allowed.
    """
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        remedy = f"Give a whole number, {least} or more."
        raise InputError(f"{option(name)} is {show(value)}.", remedy)
    if most is not None and int(value) > most:
        statement = f"{option(name)} is {show(value)}, and the limit is {most:,}."
        raise InputError(statement, "Give fewer.")
    return int(value)


def is_between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high


def switch(name: str, value: Any) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise InputError(f"{option(name)} is {show(value)}.", "Use True or False.")
    return bool(value)


def as_list(given: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)


def or_text(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """A parser of command-line words that leaves as text what `parse` cannot read."""

    def parsed(word: str) -> Any:
        try:
            return parse(word)
        except ValueError:
            return word

    return parsed
