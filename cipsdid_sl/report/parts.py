"""The pieces of a report, before any markup."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from ..analysis.series import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any  # matplotlib is slow to load

Draw = Callable[..., Figure]
Content: TypeAlias = bytes | str | pd.DataFrame  # of a file
Files = dict[str, Content]
ALONE = "Estimate"  # the row of an effect that has no other


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]  # empty for a table of names and values
    rows: Sequence[Sequence[str]]
    remark: str = ""  # goes below it
    effects: Sequence[str] = ()  # those whose short names it uses


@dataclass(frozen=True)
class Section:
    """A part of the long report. What it holds is shown in this order."""

    heading: str
    items: Sequence[str] = ()
    figures: Mapping[str, Draw] = field(default_factory=dict)  # by what they show
    tables: Sequence[Table] = ()
    folded: "Section | None" = None  # more, which opens on a click


@dataclass(frozen=True, eq=False)
class Entry:
    """One estimate, with its place in a table for a paper."""

    estimate: Estimate
    panel: str
    row: str  # in its own result's table
    summary: str | None = None  # its panel's heading in a table of several results, if it is in one
    leads: bool = True  # if not, it only fills a row that another result brings to that table

    @property
    def effect(self) -> str:
        return self.estimate.series.effect

    @property
    def supported(self) -> bool:
        return self.estimate.supported

    def number(self, name: str) -> float:
        return float(getattr(self.estimate.series.numbers, name)[self.estimate.at])
