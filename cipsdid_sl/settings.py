"""The statistical settings of a run: the defaults, the paper's preset, and their checks."""

from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from .choices import CHOICES
from .errors import InputError, option, show, show_some

PAPER: dict[str, Any] = {
    "layout": "stacked",
    "peer_law": "product",
    "truncation": "paper",
    "rare_sizes": "refuse",
    "zero_weights": "zero",
}


@dataclass(frozen=True)
class Settings:
    preset: str | None = None
    layout: str = "auto"
    peer_law: str = "auto"
    truncation: str | float = 0.01
    rare_sizes: str = "pool"
    zero_weights: str = "best"
    missing: str = "drop-cluster"
    folds: int | str = 5
    repeats: int = 1
    seed: int = 0
    level: float = 0.95


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option(name)} is {show(value)}. Give a whole number, {least} or more.")
    return int(value)


def _is_between(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high


def make_settings(**given: Any) -> Settings:
    """Lay the settings that are not None over the preset, and the preset over the defaults."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, allowed in CHOICES.items():
        if name in given and given[name] not in allowed:
            raise InputError(f"{option(name)} is {show(given[name])}. Use {show_some(allowed)}.")
    settings = Settings(**{**(PAPER if "preset" in given else {}), **given})

    truncation = settings.truncation
    if truncation == "default":
        truncation = Settings.truncation
    if truncation != "paper" and not _is_between(truncation, 0, 0.5):
        raise InputError(
            f"{option('truncation')} is {show(truncation)}. Use 'paper', 'default', or a floor "
            "between 0 and 0.5 for the probabilities that are divided by."
        )
    if not _is_between(settings.level, 0, 1):
        raise InputError(
            f"{option('level')} is {show(settings.level)}. Give a number between 0 and 1, "
            "such as 0.95."
        )
    folds = settings.folds
    settings = replace(
        settings,
        truncation=truncation if truncation == "paper" else float(truncation),
        level=float(settings.level),
        folds=folds if isinstance(folds, str) else whole_number("folds", folds, 2),
        repeats=whole_number("repeats", settings.repeats, 1),
        seed=whole_number("seed", settings.seed, 0),
    )
    if isinstance(folds, str) and settings.repeats > 1:
        raise InputError(
            f"{option('repeats')} is {settings.repeats}, but column {folds!r} fixes the folds, so "
            "every repeat would be the same split. Give a number of folds, or one repeat."
        )
    return settings
