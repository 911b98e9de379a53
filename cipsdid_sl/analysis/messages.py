"""How a check is declared, and how what it finds is put into words.

A check yields facts. Words come last: the remedy is chosen for the entry point that was called, and
is kept apart so that a format can leave it out.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..errors import Remedy, option
from .analysis import Analysis

Facts = Iterator[dict[str, Any]]  # each fills a check's statement, and may name a `cause`
Find = Callable[[Analysis], Facts]


class Advice(Remedy):
    """A warning's remedy. With a `keyword`, {} in the text names it, to be set to `value`.

    With a `cause`, it helps only where the facts name that cause.
    """

    def __init__(self, text: str, keyword: str = "", value: Any = None, cause: str = ""):
        super().__init__(text.format(option(keyword)), *filter(None, [keyword]))
        self.value, self.cause = value, cause

    def helps(self, facts: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
        """Say whether the remedy applies: the entry point has the keyword, at another value."""
        is_open = all(settings.get(name, self.value) != self.value for name in self.keywords)
        return is_open and self.cause in ("", facts.get("cause"))


@dataclass(frozen=True)
class Message:
    code: str
    statement: str
    remedy: str = ""

    def about(self, subject: str) -> "Message":
        return replace(self, statement=f"{subject}: {self.statement}")

    def __str__(self) -> str:
        return f"{self.statement} {self.remedy}".strip()


@dataclass(frozen=True)
class Check:
    find: Find
    statement: str  # a format of the facts
    remedies: Sequence[Advice]  # the first that helps is given

    def messages(
        self,
        analysis: Analysis,
        settings: Mapping[str, Any],
        referrals: Mapping[str, Sequence[Remedy]],
    ) -> Iterator[Message]:
        """Word what the check finds. `settings` has the keywords that may be advised, as used."""
        code = self.find.__name__
        for facts in self.find(analysis):
            helpful: list[Remedy] = [own for own in self.remedies if own.helps(facts, settings)]
            helpful += referrals.get(code, ())
            yield Message(code, self.statement.format(**facts), helpful[0].text if helpful else "")


def registry(checks: list[Check]) -> Callable[..., Callable[[Find], Find]]:
    """Make a decorator that takes a statement and its remedies, and adds a check to the list."""

    def check(statement: str, *remedies: Advice) -> Callable[[Find], Find]:
        def add(find: Find) -> Find:
            checks.append(Check(find, statement, remedies))
            return find

        return add

    return check
