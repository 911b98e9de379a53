"""What a kind of study supplies to the core. CONTRIBUTING.md shows how to add one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..errors import Remedy
from ..nuisance.plan import Plan
from .analysis import Analysis
from .arguments import Arguments
from .contrast import Pooling
from .messages import Check
from .plain import PlainRow
from .series import Axis

Plans = Mapping[Any, Plan | None]  # by cell; None for one that is left out


class Design(ABC):
    """A kind of study. It holds no state: all that belongs to one study is in its `Analysis`."""

    name: str  # of its entry point, in messages and in saved files
    axis: Axis
    lacks: Collection[str] = ()  # the common settings that it does not have
    facts: Sequence[str] = ()  # those of its series' that the table of estimates shows
    checks: Sequence[Check] = ()  # its own, which follow the common ones
    referrals: Mapping[str, Sequence[Remedy]] = {}  # to other designs, by a message's code

    @abstractmethod
    def prepare(self, frame: Any, arguments: Arguments) -> list[Analysis]:
        """Check the table, and return its analysis and then any placebo's. Nothing is fitted."""

    @abstractmethod
    def plan(self, analysis: Analysis) -> Plans:
        """Make the cells and their plans, or refuse a study in which too few can be fitted."""

    @abstractmethod
    def poolings(self, analysis: Analysis) -> list[Pooling]:
        """Say which contrasts of the fitted cells are to be estimated."""

    @abstractmethod
    def plain_rows(self, analysis: Analysis) -> Iterable[PlainRow]:
        """Say which groups' unadjusted means are to be compared."""

    def needs_observed(self, analysis: Analysis) -> bool:
        """Say whether the policies' effects leave a question for the observed allocation."""
        return False

    def plan_observed(self, analysis: Analysis) -> Plans:
        """Make the further cells that the effects at the observed allocation need."""
        return {}

    def settings(self, analysis: Analysis) -> dict[str, Any]:
        """Return its own options, and any common setting that it resolves."""
        return {}

    def counts(self, analysis: Analysis) -> dict[str, Any]:
        """Return what it adds to the common counts of the sample."""
        return {}

    def notes(self, analysis: Analysis) -> list[str]:
        """Say what it chose, and why."""
        return []

    def details(self, analysis: Analysis) -> dict[str, Any]:
        """Return any other text and numbers that its report needs. They are saved as JSON."""
        return {}

    def tables(self, analysis: Analysis) -> Mapping[str, Callable[[], pd.DataFrame]]:
        """Say, by name, how its further tables are made, when they are asked for or saved."""
        return {}
