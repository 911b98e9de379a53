"""What can go wrong, and the helpers that word it."""

from collections.abc import Iterable, Sequence
from typing import Any

TO_EVENT_STUDY = (
    "For a panel in which units start at different times, use event_study (cipsdid event-study)."
)
BY_EXPOSURE = "exposure_effects (cipsdid exposure)"


class InputError(ValueError):
    """The data, the settings or the installation cannot be used as they are."""


class FitError(RuntimeError):
    """A nuisance fit could not be finished."""


class CipsdidWarning(UserWarning):
    """The analysis ran, but there is something to know before its numbers are used."""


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
