"""The one value that each kind of result fills, and each format renders. It holds no markup."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..findings.warnings import Message
from .formats import Table
from .methods import Methods
from .study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure
else:
    Figure = Any  # matplotlib is slow to load

__all__ = ["Draw", "Figure", "Files", "Guide", "Report", "Section", "Table"]
Draw = Callable[..., Figure]
Files = dict[str, bytes | str | pd.DataFrame]


@dataclass(frozen=True)
class Section:
    """A part of the long report. What it holds is shown in this order."""

    heading: str
    items: Sequence[str] = ()
    figures: Mapping[str, Draw] = field(default_factory=dict)  # by what they show
    tables: Sequence[Table] = ()
    folded: "Section | None" = None  # more, which opens on a click


@dataclass(frozen=True)
class Guide:
    """How to read the estimates: as the paper's, unless a report says otherwise."""

    reading: str = (
        "A unit's peers are the others in its cluster. A policy sets how likely they are to be "
        "treated: delta = 1 leaves each one's odds as they are, and delta = 2 doubles them. "
        "Effects at the observed allocation need no policy. An interval is for one estimate; a "
        "uniform band covers the whole curve at once."
    )
    assumes: str = "parallel trends and on there being no spillover between clusters"


@dataclass(frozen=True)
class Report:
    """The parts that a summary does not need are functions, as they are slow to make."""

    title: str  # the user's, which may be empty
    kind: str  # serves as the title where one is needed
    about: str  # the sample and the method
    lead: str  # the finding
    tables: Sequence[Table]
    remarks: Sequence[str]  # follow the tables
    warnings: Sequence[Message]
    notes: Sequence[str]  # on what was chosen
    figure: Draw  # with `stacked=True`, its panels go one above the other
    details: Callable[[], Sequence[Table]]  # every estimate, and its checks
    sections: Callable[[], Sequence[Section]]
    files: Callable[[], Files]  # what `--out` writes, beside the renderings of this report
    studies: Callable[[], Mapping[str, Study]]  # one for each column of a table, by any name
    methods: Callable[[], Methods]
    explanation: str = ""  # of this kind of result, for a reader who is new to it
    guide: Guide = Guide()
