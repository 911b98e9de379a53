"""Effects over policy values or event times, alike enough for one set of checks."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from ..arrays import Array
from ..effects import EFFECTS
from ..errors import count, join_words
from ..estimator.inference import Inference
from .curves import OBSERVED, Numbers


class Series(Protocol):
    """One effect over some points: a curve over policy values, or a path over event times."""

    @property
    def policy(self) -> str:
        """The family's name, or `OBSERVED`."""

    @property
    def effect(self) -> str:
        """A key of `EFFECTS`."""

    @property
    def subgroup(self) -> Any:
        """Its label, or None for the whole sample."""

    @property
    def points(self) -> Numbers | Inference:
        """The estimates, with their intervals and support."""

    @property
    def middle(self) -> int:
        """The point that is quoted if it can be."""

    def place(self, points: Sequence[int] | Array) -> str:
        """Where these points are, to follow "at"."""


def name_of(series: Series) -> str:
    return series.effect + ("" if series.subgroup is None else f" in group {series.subgroup}")


def quoted_point(series: Series, points: Array) -> int:
    return series.middle if series.middle in points else int(points[0])


def is_sum(series: Series) -> bool:
    effect = EFFECTS[series.effect]
    return bool(effect.observed_parts if series.policy == OBSERVED else effect.parts)


def by_effect(series: Iterable[Series]) -> list[list[Series]]:
    together: dict[tuple[Any, ...], list[Series]] = {}
    for each in series:
        together.setdefault((each.policy, each.effect, each.subgroup), []).append(each)
    return list(together.values())


def flagged(series: Iterable[Series], field: str) -> Iterator[dict[str, Any]]:
    """Once for each cause, the effects that have a reason in this field of `Support`.

    The first effect's place and reason are quoted, and the `others` follow with their places.
    """

    def reasons(each: Series) -> Any:
        return getattr(each.points.support, field)

    causes: dict[str, tuple[Any, dict[str, list[str]]]] = {}
    for first, *others in by_effect(each for each in series if any(reasons(each))):
        points = np.flatnonzero(reasons(first).astype(bool))
        more = f" and at {count(len(others), 'other policy value')}" if others else ""
        place, reason = first.place(points) + more, reasons(first)[quoted_point(first, points)]
        places = causes.setdefault(reason.cause, (reason, {}))[1]
        places.setdefault(place, []).append(name_of(first))
    for reason, places in causes.values():
        (place, names), *rest = places.items()
        others_words = [f"{join_words(each)} at {at.split(';')[0]}" for at, each in rest]
        yield {
            "effect": join_words(names),
            "verb": "is" if len(names) == 1 else "are",
            "place": place,
            "reason": reason,
            "others": f" The same goes for {'; and for '.join(others_words)}." if rest else "",
        }
