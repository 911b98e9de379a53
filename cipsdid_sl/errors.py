"""What can go wrong, and the helpers that word it."""

from collections.abc import Iterable, Sequence
from typing import Any


class Remedy:
    """What the user can do about a refusal or a warning, with the keywords that it advises."""

    def __init__(self, text: str, *keywords: str):
        self.text, self.keywords = text, keywords

    def __repr__(self) -> str:
        return f"Remedy({', '.join(map(repr, (self.text, *self.keywords)))})"


class InputError(ValueError):
    """The data, the settings or the installation cannot be used as they are.

    Its text is the statement, followed by the remedies.

    Parameters
    ----------
    statement : str
        What is wrong.
    *remedies : Remedy or str
        What to do about it. Plain text is a remedy that advises no keyword, and empty text is
        left out.
    code : str, optional
        Names the kind of error, for a caller that has further advice on it.

    Attributes
    ----------
    statement : str
    remedies : tuple of Remedy
        Each has its `text`, and the `keywords` that it advises.
    code : str
    """

    def __init__(self, statement: object = "", *remedies: Remedy | str, code: str = ""):
        self.statement, self.code = str(statement), code
        self.remedies = tuple(
            remedy if isinstance(remedy, Remedy) else Remedy(str(remedy))
            for remedy in remedies
            if remedy
        )
        super().__init__(" ".join([self.statement, *(remedy.text for remedy in self.remedies)]))


class FitError(RuntimeError):
    """A nuisance fit could not be finished."""


class CipsdidWarning(UserWarning):
    """The analysis ran, but there is something to know before its numbers are used."""


class NoReuseWarning(CipsdidWarning):
    """Stored work will not be reused. No result lists this, so commands let it through."""


def option(name: str) -> str:
    """Name a setting as both Python and the command line spell it."""
    return f"{name}= (--{name.replace('_', '-')})"


def show(value: Any) -> str:
    """Write a value from the user's data as they would know it."""
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        value = int(value)
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def show_some(values: Iterable[Any], most: int = 6) -> str:
    """List the first few values."""
    items = list(values)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(show(item) for item in items[:most]) + more


def count(number: int, noun: str) -> str:
    """Write "1 cluster" or "2,000 clusters"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def join_words(items: Sequence[str], comma: bool = False) -> str:
    """Write "a, b and c", with a `comma` before the last if asked."""
    return f"{', '.join(items[:-1])}{',' * comma} and {items[-1]}" if len(items) > 1 else items[0]
