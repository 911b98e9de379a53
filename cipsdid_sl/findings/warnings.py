"""What a check finds, and how that is put into words.

A check gives a `Concern`, which holds facts. Words come last: the remedy is chosen for the entry
point that was called, and is kept apart so that a format can leave it out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import option


@dataclass(frozen=True)
class Concern:
    code: str
    effect: str = ""
    place: str = ""  # such as a policy value, some event times or some cells
    detail: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Remedy:
    """With a `keyword`, {} in the text names it, and the remedy is to give it the `value`."""

    text: str
    keyword: str = ""
    value: Any = None
    cause: str = ""  # if given, it helps only a concern whose detail has this cause

    def helps(self, concern: Concern, settings: Mapping[str, Any]) -> bool:
        """Not if the entry point lacks the keyword, or it has that value already."""
        is_open = not self.keyword or settings.get(self.keyword, self.value) != self.value
        return is_open and self.cause in ("", concern.detail.get("cause"))


@dataclass(frozen=True)
class Message:
    code: str
    statement: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.statement} {self.remedy}".strip()


@dataclass(frozen=True)
class Wording:
    statement: str  # a format, of `effect`, `place` and the concern's detail
    remedies: Sequence[Remedy]  # the first that helps is given

    def of(self, concern: Concern, settings: Mapping[str, Any]) -> Message:
        """`settings` holds the keywords that the entry point takes, with the values used."""
        facts = {"effect": concern.effect, "place": concern.place, **concern.detail}
        helpful = [each for each in self.remedies if each.helps(concern, settings)]
        remedy = helpful[0].text.format(option(helpful[0].keyword)) if helpful else ""
        return Message(concern.code, self.statement.format(**facts), remedy)
